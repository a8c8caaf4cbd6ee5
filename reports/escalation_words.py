"""What several pages, and `enpv decide`, say of an escalation design's advice."""

from typing import Literal

from reports.document import Block, Cell, Paragraph
from reports.numbers import listed, one_chance, percent
from reports.results.pathways import EscalationSetUp
from trialsim.results.escalation import AdviceFigures, Move

_ENDINGS = {
    "too_toxic": "too toxic",
    "futile": "no dose in reach is admissible",
    "unsettled": "out of patients",
}
_ESTIMATES: dict[
    Literal["prob_tox", "prob_eff", "prob_tox_acceptable", "prob_eff_acceptable"], str
] = {
    "prob_tox": "Estimated DLT rate",
    "prob_eff": "Estimated response rate",
    "prob_tox_acceptable": "Chance that toxicity is acceptable",
    "prob_eff_acceptable": "Chance that efficacy is acceptable",
}
_MISFIT = 0.1


def what_follows(step: Move, labels: list[str]) -> str:
    if step["next"]:
        return f"Give {labels[step['next'] - 1]}"
    if step["selected"]:
        return f"End, and select {labels[step['selected'] - 1]}"
    assert step["ending"] is not None
    return f"Stop with no dose: {_ENDINGS[step['ending']]}"


def estimate_rows(advice: AdviceFigures) -> list[list[Cell]]:
    """The estimates behind one piece of advice, as rows with a column for each dose."""
    rows: list[list[Cell]] = [
        [label, *map(one_chance, advice[key])] for key, label in _ESTIMATES.items() if key in advice
    ]
    if "utility" in advice:
        rows.append(["Desirability", *(f"{u:.2f}".replace("-", "−") for u in advice["utility"])])
    if "admissible" in advice:
        rows.append(["Admissible", *("yes" if each else "no" for each in advice["admissible"])])
    return rows


def safety_reading(stage: EscalationSetUp, advice: AdviceFigures) -> str:
    """The posterior probability that the CRM's rule to stop for safety reads, as a sentence."""
    limit = stage["design"]["crm"].get("safety_limit")
    passed = percent(limit) if limit else "the target"
    chance = one_chance(advice["prob_too_toxic"])
    return f"The chance that the lowest dose's DLT rate exceeds {passed} is {chance}."


def key_to_letters(stage: EscalationSetUp, with_responses: bool) -> str:
    letters = "T is a patient with a DLT, and N one without."
    if with_responses:
        letters = "E is a patient who responds, T one with a DLT, B one with both, and N neither."
    if stage["design"]["controls_per_cohort"]:
        letters += " Controls come after the slash."
    return letters


def prior_warnings(stage: EscalationSetUp) -> list[Block]:
    if not (efftox := stage["efftox"]):
        return []
    prior, missed = stage["design"]["efftox"]["prior"], []
    if "efficacy" not in prior:  # its coefficients were given, so nothing was solved
        return []
    for key in ("efficacy", "toxicity"):
        pairs = zip(prior[key], efftox["implied"][key]["mean"], strict=True)
        if (gap := max(abs(wanted - got) for wanted, got in pairs)) > _MISFIT:
            missed.append(f"{key} by up to {100 * gap:.0f} points")
    text = (
        f"EffTox's solved prior misses the elicited {listed(missed)}. Its curves cannot bend that "
        "way: give the coefficients, or change prior.eff_curvature or tox_slope."
    )
    return [Paragraph(text, "warning")] if missed else []
