"""The search section of a study: which fields may vary, and over what."""

import math
from decimal import Decimal
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, JsonValue

from trialsim.spec import (
    LARGEST_DOSE,
    LARGEST_NUMBER,
    MAX_DOSES,
    Flaw,
    Flaws,
    Number,
    Positive,
    Real,
    Spec,
    Whole,
    check,
    must_give,
)

MAX_VALUES = 20_000
MAX_DESIGNS = 500
MAX_TRIALS = 5_000_000
_SetSize = Annotated[Whole, Field(ge=1, le=MAX_DOSES)]
_Member = Annotated[Real, Field(ge=-LARGEST_NUMBER, le=LARGEST_DOSE)]
_Set = Annotated[tuple[_Member, ...], Field(max_length=MAX_DOSES)]


class Dimension(Spec):
    """The values that one field may take: a range, a list of choices, or subsets of a list."""

    alternatives: ClassVar = (
        ("from", "to", "step"),
        ("one_of",),
        ("subset_of", "at_least", "at_most", "must_include"),
    )

    start: Number | None = Field(None, alias="from", description="Range: the first value.")
    to: Number | None = Field(None, description="Range: the last, if a step lands on it.")
    step: Positive | None = Field(None, description="Range: the spacing.")
    one_of: Annotated[tuple[JsonValue, ...], Field(max_length=50)] | None = Field(
        None, description="Choices: numbers, words, lists or whole sections."
    )
    subset_of: _Set | None = Field(None, description="Subsets: the doses to choose among.")
    at_least: _SetSize | None = Field(None, description="Subsets: the fewest doses, 1 if left out.")
    at_most: _SetSize | None = Field(None, description="Subsets: the most doses.")
    must_include: _Set | None = Field(
        None, description="Subsets: the doses that every subset includes."
    )

    @check
    def _one_kind(self) -> Flaws:
        allowed: tuple[str, ...]
        if self.one_of is None and self.subset_of is None:
            for key, value in (("from", self.start), ("to", self.to), ("step", self.step)):
                if value is None:
                    yield Flaw(
                        (key,), f"a range needs {key}", f"Add {key}, or use one_of or subset_of."
                    )
            what, allowed = "a range", self.alternatives[0]
        else:
            allowed = self.alternatives[1 if self.subset_of is None else 2]
            what = allowed[0]
            if self.start is not None:
                yield Flaw(("from",), f"{what} does not use from", "Remove from.")
        keys = [key for group in self.alternatives for key in group if key != "from"]
        yield from must_give(self, what, (), allowed, keys)

    @check
    def _range_has_values(self) -> Flaws:
        if self.start is None or self.to is None:
            return
        if self.start > self.to:
            yield Flaw(
                ("to",),
                f"the search space is empty: {self.to:g} is below {self.start:g}",
                "Put the lower value in from and the higher in to.",
            )
        elif self.step is not None and (self.to - self.start) / self.step >= MAX_VALUES:
            yield Flaw(("step",), f"this makes over {MAX_VALUES:,} values", "Use a larger step.")

    @check
    def _choices_exist(self) -> Flaws:
        if self.one_of is not None and len(self.one_of) == 0:
            yield Flaw(("one_of",), "the search space is empty", "List at least one choice.")

    @check
    def _subsets_exist(self) -> Flaws:
        if self.subset_of is None:
            return
        for index, member in enumerate(self.must_include or ()):
            if member not in self.subset_of:
                yield Flaw(
                    ("must_include", index),
                    f"{member:g} is not in subset_of",
                    "Add it there, or remove it here.",
                )
                return
        if not self.sizes:
            given = (key for key in ("at_least", "at_most") if getattr(self, key))
            yield Flaw(
                (next(given, "subset_of"),),
                f"the search space is empty: a subset would need at least {self.sizes.start} "
                f"and at most {self.sizes.stop - 1} members",
                "Lower at_least, raise at_most, or list more in subset_of.",
            )

    @property
    def sizes(self) -> range:
        least = max(self.at_least or 1, len(set(self.must_include or ())))
        return range(least, min(self.at_most or MAX_DOSES, len(set(self.subset_of or ()))) + 1)

    @cached_property
    def values(self) -> tuple[Any, ...]:
        """Every value of a range or a list of choices.

        Steps are taken in decimal, so that 0.2 + 2 × 0.05 is the 0.3 that a user would type.
        """
        if self.one_of is not None:
            return self.one_of
        start, to, step = (Decimal(repr(end)) for end in (self.start, self.to, self.step))
        kind = int if start == int(start) and step == int(step) else float
        return tuple(kind(start + k * step) for k in range(math.floor((to - start) / step) + 1))


class Search(Spec):
    """What `enpv optimize` may change. All else stays as the study has it."""

    space: dict[str, Dimension] = Field(
        max_length=20, description="Dotted paths of fields, each with the values it may take."
    )
    designs: Annotated[Whole, Field(ge=2, le=MAX_DESIGNS)] = Field(
        100, description="The most designs to simulate, counting the study's own."
    )
    trials: Annotated[Whole, Field(ge=100, le=MAX_TRIALS)] | None = Field(
        None,
        description=(
            "The most simulated trials for a design while others are still being proposed. A poor "
            "design gets as few as an eighth of them. Default: a fifth of `simulation.trials`."
        ),
    )
    choose: Literal["enpv", "worst_regret"] = Field(
        "enpv",
        description=(
            "How to choose among the designs that meet the constraints: by the highest eNPV, or by "
            "the least worst regret over the what-ifs and the uncertain inputs."
        ),
    )
    comparison_trials: Annotated[Whole, Field(ge=100, le=MAX_TRIALS)] | None = Field(
        None,
        description=(
            "The number of simulated trials behind each point of the frontier and each regret. "
            "Default: a third of `search.trials`."
        ),
    )

    close_call_trials: Annotated[Whole, Field(ge=0, le=MAX_TRIALS)] | None = Field(
        None,
        description=(
            "The number of trials on which to confirm a clearly better design, if it is too near a "
            "constraint for `simulation.trials` to tell. Give 0 for never. Default: 400,000 if "
            "`simulation.trials` is from 50,000 to 200,000, and otherwise never."
        ),
    )

    @check
    def _something_varies(self) -> Flaws:
        if len(self.space) == 0:
            yield Flaw(
                ("space",),
                "the search space is empty",
                "Add a field to vary, such as `design.patients: {from: 60, to: 540, step: 60}`.",
            )
