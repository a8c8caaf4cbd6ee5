"""Why a trial goes on to Phase 3 or does not: what its go rule read, as a sentence."""

from reports.numbers import one_chance
from trialsim.readout import SAID_GO, SAID_NO_GO
from valuation.decision import Decision
from valuation.posterior_value import PosteriorValue


def go_reason(decision: Decision, posterior_value: PosteriorValue, trial: int) -> str:
    """For a trial whose final analysis has a fit. "Its" refers to the selected dose."""
    readout = posterior_value.readout
    if not readout.signal[trial]:
        return "The analysis finds no signal of a dose response."
    if posterior_value.lacks_a_second_dose[trial]:
        return "Phase 3 is planned with two doses, and no second one was tried and is still open."
    if name := decision.function_name:
        reading = readout.go_reading[trial]
        returned = {SAID_GO: "True", SAID_NO_GO: "False"}.get(reading) or one_chance(reading)
        return f"The Python function {name} returned {returned}."
    if decision.rule == "utility":
        chance = readout.at_selected(readout.prob_csmu)[trial]
        return f"Its chance of reaching the CSMU is {one_chance(chance)}."
    if decision.rule == "assurance":
        return f"Phase 3's chance of success is {one_chance(posterior_value.assurance[trial])}."
    if decision.rule == "value":
        outcome = "gain" if posterior_value.value[trial] > 0 else "lose"
        return f"Going on is expected to {outcome} money."
    targets = decision.targets if decision.rule == "targets" else None
    margins = [targets.lower_reference, targets.target] if targets else [decision.margin or 0]
    chances = (
        f"by {margin:g} is "
        + one_chance(posterior_value.prob_effect_above(margin, decision.against)[trial])
        for margin in margins
    )
    return f"Its chance of beating {decision.rival} {', and '.join(chances)}."
