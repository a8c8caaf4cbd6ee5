"""What a user's analysis and rules are given. Their attributes are public: see own-python.md.

Each holds read-only copies, so a function can keep it, and can reach neither the loop's scratch
space nor what patients have yet to show. Whatever is costly is worked out when it is first read.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from trialsim.analysis.longitudinal.records import Records
from trialsim.endpoint import Endpoint
from trialsim.estimates import Array
from trialsim.user_functions import UserFunction

if TYPE_CHECKING:
    import pandas as pd


def read_only(values: Any) -> Array:
    array = np.asarray(values)
    array.flags.writeable = False
    return array


@dataclass(frozen=True, kw_only=True)
class Arm:
    name: str
    role: str  # "control", "dose" or "comparator"
    dose: float | None  # 0 for placebo, and None for the comparator


class Layout(NamedTuple):
    """What is the same at every analysis of a design."""

    arms: tuple[Arm, ...]
    visit_months: Array
    covariates: tuple[str, ...]
    endpoint: Endpoint
    has_patients: bool  # false if real data gave only a summary of each arm


class SeenRecords(NamedTuple):
    """The records of those enrolled, with NaN for all that has not been seen by the data cut."""

    arm: Array
    visits: Array
    not_tolerated: Array
    entry_month: Array
    covariates: Array

    @classmethod
    def of(cls, records: Records, endpoint: Endpoint) -> "SeenRecords":
        enrolled, judged = records.counts
        visit = np.arange(records.response.shape[1])
        is_seen = visit < records.seen[:enrolled, None]
        if (missed := records.missed[:enrolled]).any():
            is_seen &= (missed[:, None] >> visit) & 1 == 0
        visits = np.where(is_seen, endpoint.oriented(records.response[:enrolled]), np.nan)
        events = records.intolerance[:enrolled].astype(np.float64)
        events[judged:] = np.nan
        arm = records.arm[:enrolled].astype(np.int64)
        entry, covariates = records.entry[:enrolled].copy(), records.covariates[:enrolled].copy()
        return cls(*map(read_only, (arm, visits, events, entry, covariates)))


@dataclass(frozen=True, repr=False, eq=False)
class TrialData:
    """One trial's data at one analysis."""

    _function: UserFunction
    _layout: Layout
    _records: SeenRecords
    _entropy: int
    look: int | None  # which interim analysis, from 1; None at the final analysis

    @property
    def is_final(self) -> bool:
        return self.look is None

    @property
    def arms(self) -> tuple[Arm, ...]:
        return self._layout.arms

    @property
    def visit_months(self) -> Array:
        return self._layout.visit_months

    @property
    def _patients(self) -> SeenRecords:
        if not self._layout.has_patients:
            self._function.refuse(
                "it reads the patients, and the data have only a row for each arm",
                "Give data with a row for each patient.",
            )
        return self._records

    @property
    def arm(self) -> Array:
        """[patient]: a position in `arms`."""
        return self._patients.arm

    @property
    def visits(self) -> Array:
        """[patient, visit]: the response at each of `visit_months`."""
        return self._patients.visits

    @property
    def response(self) -> Array:
        """[patient]: the response at the last visit."""
        return self._patients.visits[:, -1]

    @property
    def not_tolerated(self) -> Array:
        return self._patients.not_tolerated

    @property
    def entry_month(self) -> Array:
        return self._patients.entry_month

    @cached_property
    def patients(self) -> "pd.DataFrame":
        """The same, with a row for each patient."""
        import pandas as pd

        doses = np.array([arm.dose for arm in self.arms], np.float64)
        columns = {
            "arm": pd.Categorical.from_codes(self.arm, [arm.name for arm in self.arms]),
            "dose": doses[self.arm],
            "response": self.response,
            "not_tolerated": self.not_tolerated,
            "entry_month": self.entry_month,
            **dict(zip(self._layout.covariates, self._patients.covariates.T, strict=True)),
        }
        earlier = enumerate(self.visits.T[:-1], 1)
        return pd.DataFrame(columns | {f"visit_{number}": each for number, each in earlier})

    @cached_property
    def rng(self) -> np.random.Generator:
        """Its numbers depend only on the seed, the trial, the analysis and the kind of function."""
        purpose = int.from_bytes(self._function.keyword.encode())
        return np.random.default_rng([self._entropy, self.look or 0, purpose])

    def __repr__(self) -> str:
        analysis = "the final analysis" if self.is_final else f"interim analysis {self.look}"
        return f"the data of {len(self._records.arm):,} patients at {analysis}"


@dataclass(frozen=True, kw_only=True, eq=False)
class DoseResult:
    """What the analysis says of one dose. An effect is a benefit over placebo."""

    name: str
    dose: float
    arm: int  # a position in `TrialData.arms`
    effect: float
    non_tolerability: float
    utility: float
    prob_csmu: float
    effect_draws: Array
    weights: Array

    @property
    def effect_sd(self) -> float:
        return float(np.sqrt((self.effect_draws - self.effect) ** 2 @ self.weights))

    def prob_effect_above(self, margin: float) -> float:
        return min(float((self.effect_draws > margin) @ self.weights), 1.0)

    def __repr__(self) -> str:
        return f"{self.name}, with an effect of {self.effect:.3g} (sd {self.effect_sd:.2g})"


@dataclass(frozen=True, repr=False, eq=False)
class AnalysedData(TrialData):
    """The data, with what the analysis made of them. A rule is given this."""

    candidates: tuple[DoseResult, ...]  # the doses that have not been dropped
    selected: DoseResult | None  # None at an interim analysis
