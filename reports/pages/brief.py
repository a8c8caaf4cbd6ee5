"""The parts of a first page that stands alone."""

from collections.abc import Sequence

from optimizer.ties import is_tie
from reports.document import Block, Cell, Figures, Paragraph, Points, Table
from reports.numbers import Shown, chance, listed, money, number, percent, setting
from reports.pages.alternatives import against, without_the_trial
from reports.pages.doubt import (
    changes_the_sign,
    headline_figures,
    inputs_in_brief,
    range_paragraph,
    rounded,
)
from reports.results.design import Constraint
from reports.results.scenarios import PlannedProgramme
from reports.results.value import PricedWithRisk, Valuation
from trialsim.estimates import Estimate, estimate
from valuation.doubt.results import Doubt, DoubtFigures
from valuation.results import Bar, BreakEvenBar, NamedInput, Tornado, TreeFigures

ALTERNATIVES = "Against the alternatives"
_WORTH = "Worth today (eNPV)"
_ONE_PROGRAMME = (
    "One programme's NPV also depends on how its trials turn out, even at the central inputs."
)
_ON_AVERAGE = "That is on average over the uncertain inputs, and not at their central values."
_SHARES = ("rate", "probability", "weight")  # how the path of a share ends
_UNSTEADY = 0.25  # a percentile's error over its size, where it sits at a jump
_NOT_STORED = (
    "This run holds no sensitivity analysis. Run it again to see which inputs matter most."
)


def brief(
    recommendation: str,
    figures: PricedWithRisk,
    alternatives: Sequence[str],
    assumptions: Block,
    more: Sequence[Block] = (),
    years_to_launch: Estimate | None = None,
    launch: str = "Chance of launch (PTRS)",
    *,
    in_doubt: DoubtFigures | None = None,
) -> list[Block]:
    """`launch` is the label of the probability of a launch.

    A study's own uncertain inputs, if it has any, take the place of `assumptions`.
    """
    unit, npv = figures["unit"], figures["npv"]
    low, high = npv["percentiles"]["5"], npv["percentiles"]["95"]
    doubt = in_doubt["doubt"] if in_doubt else None

    def said(figure: Estimate) -> Shown:
        """Beside a range over the inputs, a Monte Carlo error would only be clutter."""
        return Shown(rounded(figure["mean"], doubt, unit)) if doubt else money(figure, unit)

    at_risk = Shown("Rare loss" if npv["prob_loss"]["mean"] else "None")
    at_risk = said(estimate(-low["mean"], low["se"])) if low["mean"] < 0 else at_risk
    text = f"At least nine times in ten, the NPV is between {said(low)} and {said(high)}."
    if low["mean"] == high["mean"]:
        text = f"At least nine times in ten, the NPV is {said(low)}."
    if npv["prob_loss"]["mean"] and low["mean"] >= 0:
        text += " A loss comes less than one time in twenty, but it may be large."
    if low["se"] > _UNSTEADY * abs(low["mean"]) and low["mean"] < 0:
        text += " The low end is imprecise: the true figure may be a much larger or smaller loss."
    if high["mean"] < figures["enpv"]["mean"] and high["mean"] < 0:
        text += " The eNPV is above that range because of rare successes."
    if years_to_launch:
        text += f" A launch would come in about {number(years_to_launch, 1).mean} years."
    worth = [(_WORTH, money(figures["enpv"], unit))]
    if doubt:
        worth = headline_figures(_WORTH, figures["enpv"], doubt, unit)
        assumptions = inputs_in_brief(doubt, unit)
        text = f"{_ONE_PROGRAMME} {text}"
    return [
        Paragraph(recommendation, "lead"),
        Figures(
            [
                *worth,
                (launch, chance(figures["prob_launch"], 1)),
                ("Chance of a loss", chance(npv["prob_loss"], 1)),
                ("Money at risk", at_risk),
            ]
        ),
        *([range_paragraph(in_doubt, unit)] if in_doubt else []),
        Paragraph(text),
        *more,
        Points(alternatives, ALTERNATIVES),
        assumptions,
    ]


def input_setting(bar: NamedInput, value: float) -> str:
    if bar["is_factor"]:
        return f"{value - 1:+.0%}".replace("-", "−") if value != 1 else "as planned"
    return percent(round(value, 4)) if bar["path"].endswith(_SHARES) else setting(value, False)


def fewer_trials(figures: Tornado, trials: int | None) -> str:
    """A note for a tornado that rests on fewer trials than the run's other figures."""
    few = figures["tornado_trials"]
    if not few or not trials or few >= trials:
        return ""
    return (
        f"These changes are from {few:,} paired trials, not the run's {trials:,}. "
        "The scenarios command gives them from as many as you ask for."
    )


def top_assumptions(bars: Sequence[Bar | BreakEvenBar] | None, unit: str, note: str = "") -> Block:
    if not bars:
        return Paragraph(
            _NOT_STORED if bars is None else "None of the inputs that were varied moves the eNPV.",
            "note",
        )
    rows: list[list[Cell]] = []
    for bar in bars[:3]:
        now = "" if bar["is_factor"] else f" (now {input_setting(bar, bar['now'])})"
        rows.append([bar["name"] + now])
        for end in (bar["low"], bar["high"]):
            change = money(end["change"], unit, signed=True)
            rows[-1] += [input_setting(bar, end["setting"]), change]
    columns = ["Assumption", "If lower", "Effect on eNPV", "If higher", "Effect on eNPV"]
    return Table("The assumptions that matter most", columns, rows, note)


def _advice(enpv: Estimate, doubt: Doubt | None, constraints: Sequence[Constraint] = ()) -> str:
    """Whether to go ahead, judged by the eNPV and the study's own constraints."""
    if doubt and changes_the_sign(enpv, doubt):
        return f"{_advice(doubt['mean'], None, constraints)} {_ON_AVERAGE}"
    if is_tie(enpv):
        return "The eNPV does not settle the decision: this programme about breaks even."
    if enpv["mean"] < 0:
        return "Do not go ahead: this programme is expected to lose money."
    if unmet := [each["label"] for each in constraints if not each["met"]]:
        limits = listed([f'"{label}"' for label in unmet])
        return (
            "Revise the design before going ahead: it pays, but does not clearly meet your "
            f"{'limits' if len(unmet) > 1 else 'limit'} on {limits}."
        )
    return "Go ahead: this programme is worth more than it costs."


def programme_brief(
    figures: PlannedProgramme, assumptions: Block, in_doubt: DoubtFigures
) -> list[Block]:
    """The first page for a simulated programme, as its study has it."""
    advice = _advice(figures["enpv"], in_doubt["doubt"], figures["constraints"])
    plan = figures["description"]
    more, years = [Paragraph(f"The plan: {plan}.")], figures["years_to_launch"]
    return brief(
        advice, figures, without_the_trial(figures), assumptions, more, years, in_doubt=in_doubt
    )


def tree_brief(figures: TreeFigures, assumptions: Block, in_doubt: DoubtFigures) -> list[Block]:
    """The first page for a decision tree."""
    enpv, years = figures["enpv"], figures["years_to_launch"]
    alternatives = [against(enpv, figures["unit"], "stopping now")]
    advice, launch = _advice(enpv, in_doubt["doubt"]), "Chance of launch"
    return brief(advice, figures, alternatives, assumptions, (), years, launch, in_doubt=in_doubt)


def assumptions_of(valuation: Valuation) -> Block:
    note = fewer_trials(valuation, valuation["trials"])
    return top_assumptions(valuation["tornado"], valuation["unit"], note)
