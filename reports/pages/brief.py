"""The parts of a first page that stands alone."""

from collections.abc import Sequence
from typing import Any

from optimizer.ties import is_tie
from reports.document import Block, Cell, Figures, Paragraph, Points, Table
from reports.numbers import Shown, chance, listed, money, number, percent, setting
from trialsim.estimates import Estimate, estimate

Data = dict[str, Any]
ALTERNATIVES = "Against the alternatives"
_SHARES = ("rate", "probability", "weight")  # how the path of a share ends
_UNSTEADY = 0.25  # a percentile's error over its size, where it sits at a jump
_NOT_STORED = (
    "This run holds no sensitivity analysis. Run it again to see which inputs matter most."
)


def size_of(figure: Estimate, unit: str) -> Shown:
    return money(estimate(abs(figure["mean"]), figure["se"]), unit)


def against(gain: Estimate, unit: str, rival: str) -> str:
    if is_tie(gain):
        return f"It is worth about the same as {rival}: {money(gain, unit, signed=True)}."
    return (
        f"It is worth {size_of(gain, unit)} {'more' if gain['mean'] > 0 else 'less'} than {rival}."
    )


def brief(
    recommendation: str, figures: Data, alternatives: Sequence[str], more: Sequence[Block] = ()
) -> list[Block]:
    """`figures` has the keys of `enpv value`."""
    unit, npv = figures["unit"], figures["npv"]
    low, high = (npv["percentiles"][rank] for rank in ("5", "95"))
    at_risk = Shown("Rare loss" if npv["prob_loss"]["mean"] else "None")
    at_risk = size_of(low, unit) if low["mean"] < 0 else at_risk
    launch = "Chance of any launch" if "assets" in figures else "Chance of launch"
    text = (
        f"At least nine times in ten, the outcome is between {money(low, unit)} and "
        f"{money(high, unit)}."
    )
    if low["mean"] == high["mean"]:
        text = f"At least nine times in ten, the outcome is {money(low, unit)}."
    if npv["prob_loss"]["mean"] and low["mean"] >= 0:
        text += " A loss comes less than one time in twenty, and may still be large."
    if low["se"] > _UNSTEADY * abs(low["mean"]) and low["mean"] < 0:
        text += " The low end is unsteady: a much larger or smaller loss has nearly that chance."
    if high["mean"] < figures["enpv"]["mean"] and high["mean"] < 0:
        text += " The rest of the worth lies in rare successes."
    if years := figures.get("years_to_launch"):
        text += f" A launch would come in about {number(years, 1).mean} years."
    return [
        Paragraph(recommendation, "lead"),
        Figures(
            [
                ("Worth today (eNPV)", money(figures["enpv"], unit)),
                (launch, chance(figures["prob_launch"], 1)),
                ("Chance of a loss", chance(npv["prob_loss"], 1)),
                ("Money at risk", at_risk),
            ]
        ),
        Paragraph(text),
        *more,
        Points(alternatives, ALTERNATIVES),
        top_assumptions(figures),
    ]


def input_setting(bar: Data, value: float) -> str:
    if bar["is_factor"]:
        return f"{value - 1:+.0%}".replace("-", "−") if value != 1 else "as planned"
    return percent(round(value, 4)) if bar["path"].endswith(_SHARES) else setting(value, False)


def fewer_trials(figures: Data) -> str:
    """A note for a tornado that rests on fewer trials than the run's other figures."""
    few, trials = figures.get("tornado_trials"), figures.get("trials")
    if not few or not trials or few >= trials:
        return ""
    return (
        f"These changes are from {few:,} paired trials, not the run's {trials:,}. "
        "The scenarios command gives them from as many as you ask for."
    )


def top_assumptions(figures: Data) -> Block:
    if not figures.get("tornado"):
        said = "No input that was varied moves it." if "tornado" in figures else _NOT_STORED
        return Paragraph(said, "note")
    rows: list[list[Cell]] = []
    for bar in figures["tornado"][:3]:
        now = "" if bar["is_factor"] else f" (now {input_setting(bar, bar['now'])})"
        rows.append([bar["name"] + now])
        for end in (bar["low"], bar["high"]):
            change = money(end["change"], figures["unit"], signed=True)
            rows[-1] += [input_setting(bar, end["setting"]), change]
    columns = ["Assumption", "If lower", "Effect on eNPV", "If higher", "Effect on eNPV"]
    return Table("The assumptions that matter most", columns, rows, fewer_trials(figures))


def _advice(figures: Data) -> str:
    """Whether to go ahead, from the worth and the study's own limits."""
    enpv = figures["enpv"]
    if is_tie(enpv):
        return "Money does not decide it: this programme about breaks even."
    if enpv["mean"] < 0:
        return "Do not go ahead: this programme is expected to lose money."
    if unmet := [each["label"] for each in figures.get("constraints", ()) if not each["met"]]:
        limits = listed([label[0].lower() + label[1:] for label in unmet])
        return (
            "Revise the design before going ahead: it pays, but does not clearly meet your "
            f"limit on {limits}."
        )
    return "Go ahead: this programme is worth more than it costs."


def without_the_trial(figures: Data) -> list[str]:
    unit, said = figures["unit"], [against(figures["enpv"], figures["unit"], "stopping now")]
    if gain := figures.get("over_straight"):
        caveat = " That would test an unproven dose, and regulators may not allow it."
        said.append(against(gain, unit, "going straight to Phase 3") + caveat * (gain["mean"] < 0))
    return said


def planned_brief(figures: Data) -> list[Block]:
    """For the programme as its study has it."""
    plan = [Paragraph(f"The plan: {figures['description']}.")] if "description" in figures else []
    return brief(_advice(figures), figures, without_the_trial(figures), plan)
