"""The groups of scenarios by which operating characteristics are reported."""

from typing_extensions import TypedDict

from trialsim.estimates import Strata
from trialsim.truth.scenarios import Truth


class Group(TypedDict):
    """The scenarios that share an efficacy curve or a safety profile, or one scenario."""

    name: str
    """The name of the curve, profile or scenario."""
    weight: float
    """Its prior probability."""


class ScenarioGroup(Group):
    """One scenario: an efficacy curve with a safety profile."""

    trials: int
    """The simulated trials in which it was the truth."""


def efficacy_groups(truth: Truth, strata: Strata) -> list[Group]:
    return _by_name([scenario.efficacy.name for scenario in truth.scenarios()], strata)


def safety_groups(truth: Truth, strata: Strata) -> list[Group]:
    return _by_name([scenario.safety.name for scenario in truth.scenarios()], strata)


def scenario_groups(truth: Truth, strata: Strata) -> list[ScenarioGroup]:
    return [
        {"name": scenario.name, "weight": float(weight), "trials": int(count)}
        for scenario, weight, count in zip(
            truth.scenarios(), strata.weights, strata.counts, strict=True
        )
    ]


def _by_name(names: list[str], strata: Strata) -> list[Group]:
    totals = dict.fromkeys(names, 0.0)
    for name, weight in zip(names, strata.weights, strict=True):
        totals[name] += float(weight)
    return [{"name": name, "weight": weight} for name, weight in totals.items()]
