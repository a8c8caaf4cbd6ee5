"""An asset as a plain decision tree of stages, valued by rolling it back."""

from typing import Annotated, Any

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

_MOST = 50


class TreeStage(Spec):
    """A failure ends the project."""

    name: Label = Field(description="Used in reports.")
    cost: NonNegative = Field(description="Paid at its start.")
    duration_years: Real = Field(ge=0, le=100, description="The next starts as it ends.")
    success_probability: Probability = Field(description="Given that it starts.")
    salvage_on_failure: Number = Field(0.0, description="Received at its end if it fails.")


class Payoff(Spec):
    """What success may be worth, whatever happened in the stages."""

    name: Label | None = Field(None, description="Used in reports.")
    probability: Probability = Field(description="These sum to 1.")
    value: Number = Field(description="Received at the end of the last stage.")


class Tree(Spec):
    """Before any stage but the first, the owner abandons the project if it is worth less than 0."""

    unit: Label = Field("$M", description="The unit of all money.")
    discount_rate: Probability = Field(description="Yearly: 0.1 is 10%.")
    stages: tuple[TreeStage, ...] = Field(min_length=1, max_length=_MOST, description="In order.")
    payoffs: tuple[Payoff, ...] = Field(min_length=1, max_length=_MOST, description="One or more.")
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

    def solved(self) -> dict[str, Any]:
        count, known = len(self.stages), self.known_after_stage or len(self.stages)
        total = sum(payoff.probability for payoff in self.payoffs)
        weights = [payoff.probability / total for payoff in self.payoffs]
        later = [self._rolled_back(payoff.value, range(known, count)) for payoff in self.payoffs]
        values = [max(w[0], 0) if w else p.value for w, p in zip(later, self.payoffs, strict=True)]
        mean = sum(weight * value for weight, value in zip(weights, values, strict=True))
        earlier = self._rolled_back(mean, range(known))
        starts, finished = [0.0] * count, 0.0
        for alive, worths in zip(weights, later, strict=True):
            for index, worth in enumerate(earlier + worths):
                alive *= worth >= 0 or index == 0
                starts[index] += alive
                alive *= self.stages[index].success_probability
            finished += alive
        years = [sum(stage.duration_years for stage in self.stages[:n]) for n in range(count)]
        return {
            "value": earlier[0],
            "prob_payoff": finished,
            "payoff_values": values,
            "stages": [
                {
                    "name": stage.name,
                    "year": year,
                    "prob_start": chance,
                    "expected_cost": chance * stage.cost / (1 + self.discount_rate) ** year,
                }
                for stage, year, chance in zip(self.stages, years, starts, strict=True)
            ],
        }
