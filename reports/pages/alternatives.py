"""A plan set against its alternatives, in words."""

from collections.abc import Sequence

from optimizer.ties import is_tie
from reports.document import Block, Paragraph
from reports.numbers import Shown, chance, listed, money, number, percent
from reports.results.scenarios import PlannedProgramme
from reports.results.straight import Reversal, StraightToPhase3
from trialsim.estimates import Estimate, estimate

_INPUTS = {
    "prob_inert": "the chance that the drug does nothing",
    "phase3_cost": "Phase 3's cost",
    "trial_cost": "Phase 2's cost",
    "trial_months": "Phase 2's length",
    "revenue": "revenue",
}


def size_of(figure: Estimate, unit: str) -> Shown:
    return money(estimate(abs(figure["mean"]), figure["se"]), unit)


def against(gain: Estimate, unit: str, rival: str) -> str:
    if is_tie(gain):
        return f"It is worth about the same as {rival}: {money(gain, unit, signed=True)}."
    return (
        f"It is worth {size_of(gain, unit)} {'more' if gain['mean'] > 0 else 'less'} than {rival}."
    )


def without_the_trial(figures: PlannedProgramme) -> list[str]:
    """Against stopping, and then against going straight to Phase 3 if that was valued."""
    unit, straight = figures["unit"], figures["straight"]
    said = [against(figures["enpv"], unit, "stopping now")]
    if gain := figures["over_straight"]:
        sentences = [against(gain, unit, straight_on(straight))]
        if straight and (broken := broken_limits(straight)):
            sentences.append(broken)
        elif gain["mean"] < 0 and (straight is None or not straight["skips_only_the_go_rule"]):
            sentences.append("That would test an unproven dose, and regulators may not allow it.")
        if straight and straight["reversals"]:
            sentences.append(what_would_reverse(straight["reversals"]))
        said.append(" ".join(sentences))
    return said


def if_straight_wins(figures: PlannedProgramme) -> list[Block]:
    """For a summary, which says nothing of an alternative that is no better."""
    straight = figures["straight"]
    if not (straight and straight["reversals"]):
        return []
    return [Paragraph(without_the_trial(figures)[-1].replace("It is", "This plan is", 1))]


def straight_on(straight: StraightToPhase3 | None) -> str:
    """The alternative's name, to follow "than"."""
    if straight is None or straight["after_escalation"] is None:
        return "going straight to Phase 3"
    if not straight["skips_only_the_go_rule"]:
        return "going straight to Phase 3 after escalation"
    return "going straight to Phase 3 after escalation without the go rule"


def broken_limits(straight: StraightToPhase3) -> str:
    """Empty if it meets them all."""
    unmet = [each for each in straight["constraints"] or () if not each["met"]]
    if not unmet:
        return ""
    limits = [
        f'"{each["label"]}" ({chance(each["value"], 1).mean}, against '
        f"{each['direction'].replace('_', ' ')} {percent(each['limit'])})"
        for each in unmet
    ]
    is_clear = any(abs(each["value"]["mean"] - each["limit"]) > each["margin"] for each in unmet)
    verb = "fails" if is_clear else "does not clearly meet"
    noun = "limits" if len(unmet) > 1 else "limit"
    return f"That alternative {verb} your {noun} on {listed(limits)}."


def what_would_reverse(reversals: Sequence[Reversal]) -> str:
    changes = [_change(each, found) for each in reversals if (found := each["break_even"])]
    text = f"On money, the plan would draw level {listed(changes, 'or')}." if changes else ""
    if others := [_INPUTS[each["input"]] for each in reversals if not each["break_even"]]:
        inputs = listed(others, "or")
        text += f" No change to {inputs} alone would make the plan the most valuable choice."
    return text.strip()


def _change(reversal: Reversal, found: Estimate) -> str:
    name = _INPUTS[reversal["input"]]
    if reversal["input"] == "prob_inert":
        now = percent(round(reversal["now"], 3))
        way = "rose" if found["mean"] > reversal["now"] else "fell"
        return f"if {name} {way} from {now} to {chance(found, 1)}"
    if found["mean"] < 1:
        return f"if {name} were {chance(found, 1)} of what is planned"
    return f"if {name} were {number(found, 2)} times what is planned"
