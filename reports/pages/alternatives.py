"""A plan set against its alternatives, in words."""

from optimizer.ties import is_tie
from reports.numbers import Shown, money
from reports.results.scenarios import PlannedProgramme
from trialsim.estimates import Estimate, estimate


def size_of(figure: Estimate, unit: str) -> Shown:
    return money(estimate(abs(figure["mean"]), figure["se"]), unit)


def against(gain: Estimate, unit: str, rival: str) -> str:
    if is_tie(gain):
        return f"It is worth about the same as {rival}: {money(gain, unit, signed=True)}."
    return (
        f"It is worth {size_of(gain, unit)} {'more' if gain['mean'] > 0 else 'less'} than {rival}."
    )


def without_the_trial(figures: PlannedProgramme) -> list[str]:
    unit, said = figures["unit"], [against(figures["enpv"], figures["unit"], "stopping now")]
    if gain := figures["over_straight"]:
        said.append(against(gain, unit, "going straight to Phase 3"))
        if gain["mean"] < 0:
            said[-1] += " That would test an unproven dose, and regulators may not allow it."
    return said
