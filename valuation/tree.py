"""An asset as a plain decision tree of stages, valued by rolling it back."""

from collections.abc import Iterable
from itertools import accumulate
from typing import Annotated, NamedTuple

from pydantic import Field

from trialsim.spec import (
    Flaw,
    Flaws,
    Label,
    NonNegative,
    Number,
    Probability,
    Real,
    Spec,
    Whole,
    check,
    must_sum_to_one,
)
from valuation.results import SolvedTree

_MOST = 50


class TreeStage(Spec):
    """One stage of development. If it fails, the project ends."""

    name: Label = Field(description="Used in reports.")
    cost: NonNegative = Field(description="The stage's cost, which is paid at its start.")
    duration_years: Real = Field(
        ge=0, le=100, description="How long the stage lasts. The next starts as it ends."
    )
    success_probability: Probability = Field(
        description="The stage's probability of success (PoS), given that it starts."
    )
    salvage_on_failure: Number = Field(
        0.0, description="The money received at the stage's end if it fails."
    )
    patients: NonNegative | None = Field(
        None, description="The stage's patients, for a portfolio's limit on patients."
    )


class Payoff(Spec):
    """What success may be worth, whatever happened in the stages."""

    name: Label | None = Field(None, description="Used in reports.")
    probability: Probability = Field(
        description="The chance of this payoff, given success. The payoffs' chances sum to 1."
    )
    value: Number = Field(description="Received at the end of the last stage.")


class Payment(NamedTuple):
    stream: str
    date: float
    amount: float


class Path(NamedTuple):
    """One way through the tree."""

    chance: float
    started: int  # stages
    passed: int
    pays_off: bool
    payments: list[Payment]


class Tree(Spec):
    """A decision tree. Before any stage but the first, a project worth less than 0 is abandoned."""

    unit: Label = Field("$M", description="The unit of all money.")
    discount_rate: Probability = Field(description="The yearly discount rate: 0.1 is 10%.")
    stages: tuple[TreeStage, ...] = Field(
        min_length=1, max_length=_MOST, description="The stages of development, in order."
    )
    payoffs: tuple[Payoff, ...] = Field(
        min_length=1,
        max_length=_MOST,
        description="What success may be worth, as one or more possibilities.",
    )
    known_after_stage: Annotated[Whole, Field(ge=1)] | None = Field(
        None, description="The payoff is learnt once this stage has succeeded. Default: the last."
    )

    @check
    def _payoffs_are_complete(self) -> Flaws:
        yield from must_sum_to_one([payoff.probability for payoff in self.payoffs], "payoffs")

    @check
    def _stage_exists(self) -> Flaws:
        if (self.known_after_stage or 0) > len(self.stages):
            yield Flaw(
                ("known_after_stage",),
                f"there are only {len(self.stages)} stages",
                f"Use 1 to {len(self.stages)}.",
            )

    def _rolled_back(self, value: float, stages: range) -> list[float]:
        """The worth of starting each of these stages, given the value after the last of them."""
        worths: list[float] = []
        for index in reversed(stages):
            stage, chance = self.stages[index], self.stages[index].success_probability
            at_end = chance * value + (1 - chance) * stage.salvage_on_failure
            worths.insert(0, at_end / (1 + self.discount_rate) ** stage.duration_years - stage.cost)
            value = max(worths[0], 0)
        return worths

    @property
    def dates(self) -> list[float]:
        """Of each stage's start, and then of the payoff. Rounded, so that tenths sum to a year."""
        lengths = (stage.duration_years for stage in self.stages)
        return [round(date, 12) for date in accumulate(lengths, initial=0.0)]

    def present_value(self, payments: Iterable[Payment]) -> float:
        return sum(each.amount * (1 + self.discount_rate) ** -each.date for each in payments)

    def _plans(self) -> tuple[list[float], list[float], list[list[float]]]:
        """By payoff: its chance, its value once learnt, and the worth of starting each stage."""
        count, known = len(self.stages), self.known_after_stage or len(self.stages)
        total = sum(payoff.probability for payoff in self.payoffs)
        weights = [payoff.probability / total for payoff in self.payoffs]
        later = [self._rolled_back(payoff.value, range(known, count)) for payoff in self.payoffs]
        values = [max(w[0], 0) if w else p.value for w, p in zip(later, self.payoffs, strict=True)]
        mean = sum(weight * value for weight, value in zip(weights, values, strict=True))
        earlier = self._rolled_back(mean, range(known))
        return weights, values, [earlier + each for each in later]

    def paths(self) -> list[Path]:
        (weights, _, plans), dates, paths = self._plans(), self.dates, []
        for alive, worths, payoff in zip(weights, plans, self.payoffs, strict=True):
            paid: list[Payment] = []
            for index, (stage, worth) in enumerate(zip(self.stages, worths, strict=True)):
                if index and worth < 0:
                    paths.append(Path(alive, index, index, False, paid))
                    break
                paid = [*paid, Payment("stages", dates[index], -stage.cost)]
                salvage = [Payment("salvage", dates[index + 1], stage.salvage_on_failure)]
                failed = paid + salvage * bool(stage.salvage_on_failure)
                chance = alive * (1 - stage.success_probability)
                paths.append(Path(chance, index + 1, index, False, failed))
                alive *= stage.success_probability
            else:
                paid = [*paid, Payment("payoffs", dates[-1], payoff.value)]
                paths.append(Path(alive, len(worths), len(worths), True, paid))
        return [path for path in paths if path.chance > 0]

    def solved(self) -> SolvedTree:
        (_, values, plans), paths, years = self._plans(), self.paths(), self.dates[:-1]
        starts = [sum(p.chance for p in paths if p.started > n) + 0.0 for n in range(len(years))]
        return {
            "value": plans[0][0],
            "prob_payoff": sum(path.chance for path in paths if path.pays_off) + 0.0,
            "payoff_values": values,
            "stages": [
                {
                    "name": stage.name,
                    "year": year,
                    "prob_start": chance,
                    "expected_cost": chance * stage.cost * (1 + self.discount_rate) ** -year,
                }
                for stage, year, chance in zip(self.stages, years, starts, strict=True)
            ],
        }
