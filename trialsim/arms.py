"""A trial's arms, each with a name and a role.

Every array by arm has the control first, then the doses from lowest to highest, then any
comparator. A trial with no concurrent control keeps the control's place and gives it no patients,
so that its effects are measured against the prior for the control.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple, Self

from trialsim.endpoint import Endpoint
from trialsim.spec import dose_text

# Kernels index arms by these two: dose number `d` is arm `FIRST_DOSE + d`.
CONTROL, FIRST_DOSE = 0, 1
# The true values have a column for every arm that a study could use, the comparator included.
DOSE_COLUMNS, COMPARATOR_COLUMN = slice(FIRST_DOSE, -1), -1


class Role(StrEnum):
    CONTROL = "control"
    DOSE = "dose"
    COMPARATOR = "comparator"


class Arm(NamedTuple):
    name: str
    role: Role
    dose: float | None  # None unless the role is DOSE


def dose_name(dose: float, unit: str | None) -> str:
    return f"{dose_text(dose)} {unit}" if unit else f"dose {dose_text(dose)}"


@dataclass(frozen=True)
class Arms:
    """The arms of one trial, and the endpoint on which they are compared."""

    each: tuple[Arm, ...]
    endpoint: Endpoint

    @classmethod
    def of(
        cls, doses: Sequence[float], comparator: bool, endpoint: Endpoint, unit: str | None = None
    ) -> Self:
        """From the keys of a study file, where the control is always placebo."""
        arms = [Arm("placebo", Role.CONTROL, None)]
        arms += [Arm(dose_name(dose, unit), Role.DOSE, dose) for dose in doses]
        if comparator:
            arms.append(Arm("comparator", Role.COMPARATOR, None))
        return cls(tuple(arms), endpoint)

    def __iter__(self) -> Iterator[Arm]:
        return iter(self.each)

    @property
    def size(self) -> int:
        return len(self.each)

    @property
    def names(self) -> list[str]:
        return [arm.name for arm in self]

    @property
    def doses(self) -> tuple[float, ...]:
        return tuple(arm.dose for arm in self if arm.dose is not None)

    @property
    def dose_names(self) -> list[str]:
        return [arm.name for arm in self if arm.role is Role.DOSE]

    @property
    def comparator(self) -> bool:
        return any(arm.role is Role.COMPARATOR for arm in self)

    def position(self, role: Role) -> int:
        """The index of the first arm that has this role."""
        return [arm.role for arm in self].index(role)

    def columns(self, study_doses: Sequence[float]) -> list[int]:
        """Each arm's column in the true values. A dose that the study lacks has none."""
        by_role = {Role.CONTROL: CONTROL, Role.COMPARATOR: FIRST_DOSE + len(study_doses)}
        return [
            by_role[arm.role] if arm.dose is None else FIRST_DOSE + study_doses.index(arm.dose)
            for arm in self
            if arm.dose is None or arm.dose in study_doses
        ]
