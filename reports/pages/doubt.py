"""What a report says of doubt about the inputs: the range of the eNPV, and what to learn."""

import math
from collections.abc import Sequence
from dataclasses import replace

from reports.charts.doubt import ranges
from reports.document import Block, Cell, Chart, Document, Figures, Paragraph, Section, Table
from reports.numbers import Shown, amount, chance, listed, money, number, setting
from trialsim.estimates import Estimate
from valuation.doubt.results import (
    Action,
    Doubt,
    DoubtFigures,
    InputInDoubt,
    TruthParameterFigures,
    UncertainInputFigures,
)

_RANGE = "Range of the eNPV (80%)"
_ACTIONS: dict[Action, str] = {
    "run": "going ahead as planned",
    "straight_to_phase3": "going straight to Phase 3",
    "stop": "stopping",
}
# Otherwise a small value of learning would seem to say that the plan is safe from a loss.
_AGAINST_STRAIGHT = (
    " That decision is taken to be for going straight to Phase 3, which is worth more than this "
    "plan and breaks no limit that the study sets."
)
_MOST_IN_CHART, _MOST_IN_BRIEF = 12, 3
# A value of information below this share of the range's width is not worth a reader's attention.
_NEGLIGIBLE = 0.001


def _ends(doubt: Doubt) -> tuple[float, float]:
    return doubt["percentiles"]["10"]["mean"], doubt["percentiles"]["90"]["mean"]


def _width(doubt: Doubt) -> float:
    low, high = _ends(doubt)
    return high - low


def rounded(value: float, doubt: Doubt, unit: str) -> str:
    """To two digits, or to more where two would hide a narrow range."""
    magnitude = 10 ** math.floor(math.log10(max(map(abs, _ends(doubt))) or 1))
    digits = next((n for n in (2, 3) if magnitude / 10 ** (n - 1) <= _width(doubt) / 5), 4)
    return amount(float(f"{value:.{digits}g}"), unit)


def headline_figures(
    label: str, enpv: Estimate, doubt: Doubt, unit: str
) -> list[tuple[str, Shown]]:
    """The eNPV and its range. Its Monte Carlo error is left out where the range dwarfs it."""
    is_dwarfed = enpv["se"] < _width(doubt) / 20
    shown = Shown(rounded(enpv["mean"], doubt, unit)) if is_dwarfed else money(enpv, unit)
    mean = Shown(rounded(doubt["mean"]["mean"], doubt, unit))
    return [(label, shown), (_RANGE, _range(doubt, unit)), ("Its mean over the doubt", mean)]


def _range(doubt: Doubt, unit: str) -> Shown:
    return Shown(" to ".join(rounded(end, doubt, unit) for end in _ends(doubt)))


def _rough_chance(probability: float) -> str:
    if 0.01 <= probability <= 0.99:
        return f"{probability:.0%}"
    return "under 1%" if probability < 0.5 else "over 99%"


def range_paragraph(figures: DoubtFigures, unit: str) -> Paragraph:
    if (doubt := figures["doubt"]) is None:
        averaged = "The study gives no uncertain input, so"
        if figures["truth_parameters"]:
            averaged = "Apart from the distributions in the truth, which it averages over,"
        return Paragraph(f"{averaged} the eNPV takes every input as exact.", "note")
    low, high = (rounded(end, doubt, unit) for end in _ends(doubt))
    return Paragraph(
        "The eNPV takes each uncertain input at its central value. Given the doubt about them, "
        f"it has an 80% chance of lying between {low} and {high}, and its mean is "
        f"{rounded(doubt['mean']['mean'], doubt, unit)}. The chance that it is below zero is "
        f"{_rough_chance(doubt['prob_below_zero']['mean'])}. {_what_to_learn(doubt, unit)}"
        + (_AGAINST_STRAIGHT if doubt["best_action"] == "straight_to_phase3" else "")
    )


def range_ahead(doubt: Doubt | None, unit: str) -> Paragraph:
    """Of the value of going on from a real readout."""
    if doubt is None:
        return Paragraph("The eNPV takes every input of Phase 3 and the market as exact.", "note")
    text = range_paragraph({"doubt": doubt, "truth_parameters": None}, unit).text
    return Paragraph(f"{text} Only the inputs of Phase 3 and the market count towards this range.")


def _worth(figure: Estimate, unit: str) -> str:
    """A value of information, with its error if that is not small beside it."""
    if figure["se"] > figure["mean"] / 4:
        return str(money(figure, unit))
    return "about " + amount(float(f"{figure['mean']:.2g}"), unit)


def _what_to_learn(doubt: Doubt, unit: str) -> str:
    best, least = doubt["inputs"][0], _NEGLIGIBLE * _width(doubt)
    widest = max(doubt["inputs"], key=lambda each: each["variance_share"]["mean"])

    if best["evppi"]["mean"] > least:
        return (
            f'The input most worth learning about is "{best["name"]}": knowing it before the '
            f"decision would be worth {_worth(best['evppi'], unit)}."
        )
    if not widest["variance_share"]["mean"]:
        return "None of the uncertain inputs moves the eNPV."
    text = "No one input is likely to change the decision"
    if doubt["evpi"]["mean"] > least and len(doubt["inputs"]) > 1:
        text += f", although knowing them all would be worth {_worth(doubt['evpi'], unit)}"
    return f'{text}. Learning about "{widest["name"]}" would narrow the range most.'


def changes_the_sign(enpv: Estimate, doubt: Doubt | None) -> bool:
    return doubt is not None and enpv["mean"] * doubt["mean"]["mean"] < 0


def with_doubt(page: Document, figures: DoubtFigures, enpv: Estimate, unit: str) -> Document:
    """Adds a section, and puts the range after the eNPV, which is the summary's first figure."""
    summary, doubt = list(page.summary), figures["doubt"]
    place, key_figures = next((n, b) for n, b in enumerate(summary) if isinstance(b, Figures))
    said: list[Block] = [range_paragraph(figures, unit)]
    if doubt:
        first, *others = key_figures.items
        key_figures = Figures([first, (_RANGE, _range(doubt, unit)), *others])
        said += [*sign_warning(enpv, doubt, unit), inputs_in_brief(doubt, unit)]
    summary[place : place + 1] = [key_figures, *said]
    return replace(page, summary=summary, sections=[*doubt_sections(figures, unit), *page.sections])


def sign_warning(enpv: Estimate, doubt: Doubt, unit: str) -> list[Block]:
    if not changes_the_sign(enpv, doubt):
        return []
    text = (
        f"The eNPV is {money(enpv, unit)} at the central inputs, but "
        f"{money(doubt['mean'], unit)} on average over the doubt about them. A decision should "
        "follow the average."
    )
    return [Paragraph(text, "warning")]


def _settings(each: InputInDoubt) -> str:
    return " to ".join(setting(value, each["is_factor"]) for value in (each["low"], each["high"]))


def inputs_in_brief(doubt: Doubt, unit: str) -> Table:
    rows: list[list[Cell]] = []
    for each in doubt["inputs"][:_MOST_IN_BRIEF]:
        ends = (each["enpv_if_low"]["mean"], each["enpv_if_high"]["mean"])
        is_negligible = each["evppi"]["mean"] <= _NEGLIGIBLE * _width(doubt)
        rows.append(
            [
                each["name"],
                _settings(each),
                " to ".join(rounded(end, doubt, unit) for end in ends),
                _rough_chance(each["variance_share"]["mean"]),
                "about 0" if is_negligible else _worth(each["evppi"], unit),
            ]
        )
    columns = ["Input", "Its range (80%)", "eNPV over it", "Share of the doubt", "EVPPI"]
    return Table("The uncertain inputs that matter most", columns, rows)


def doubt_sections(figures: DoubtFigures, unit: str) -> list[Section]:
    blocks: list[Block] = []
    if doubt := figures["doubt"]:
        blocks += _range_in_full(doubt, unit)
    if parameters := figures["truth_parameters"]:
        note = (
            "Each simulated programme draws these afresh, so the eNPV already averages over them "
            "and they add nothing to a range. A curve's parameter acts only if that curve is true."
        )
        if doubt:
            note += " The uncertain inputs are held at their central values here."
        blocks.append(_learning_table("Distributions in the truth", parameters, unit, note))
    return [Section("Doubt about the inputs", blocks)] if blocks else []


def _range_in_full(doubt: Doubt, unit: str) -> list[Block]:
    rows: list[Sequence[Cell]] = [
        ["Mean eNPV over the uncertain inputs", money(doubt["mean"], unit)],
        *((f"{n}th percentile", money(each, unit)) for n, each in doubt["percentiles"].items()),
        ["Chance that the eNPV is below zero", chance(doubt["prob_below_zero"], 1)],
        ["Value of learning every uncertain input (EVPI)", money(doubt["evpi"], unit)],
    ]
    trials = doubt["trials_per_draw"]
    how = f"on {trials:,} simulated programmes" if trials else "in full"
    method = (
        f"The inputs were drawn {doubt['draws']:,} times, independently of each other, and each "
        f"draw was valued {how}. A regression on the inputs fills in between the draws."
    )
    shown = sorted(doubt["inputs"], key=lambda each: -each["variance_share"]["mean"])
    shown = shown[:_MOST_IN_CHART]
    shares = [each["variance_share"] for each in doubt["inputs"]]
    choice = (
        f"The decision is between {listed([_ACTIONS[each] for each in doubt['actions']])}, and on "
        f"average {_ACTIONS[doubt['best_action']]} is worth most. An input's EVPPI is 0 if no "
        "likely value of it would change that, however far it moves the eNPV. Its share of the "
        "doubt is of the eNPV's variance. The shares can sum to less than 100%, since inputs also "
        "act together."
    )
    return [
        Paragraph(
            "This is the range of the expected value, over what the inputs may be. It is not the "
            "spread of one programme's NPV, which also depends on how its trials turn out."
        ),
        Chart(
            "Where the range comes from",
            ranges(doubt, shown, unit),
            "The top bar runs from the 10th to the 90th percentile of the eNPV. Each other bar "
            "moves one input from its 10th to its 90th percentile, and averages over the rest.",
            1.3 + 0.32 * len(shown),
        ),
        Table("The range of the eNPV", ["Figure", "Value"], rows, method),
        _learning_table("What is worth most to learn", doubt["inputs"], unit, choice, shares),
    ]


def _learning_table(
    title: str,
    inputs: Sequence[UncertainInputFigures] | Sequence[TruthParameterFigures],
    unit: str,
    note: str,
    shares: Sequence[Estimate] = (),
) -> Table:
    rows: list[list[Cell]] = [
        [
            each["name"],
            _settings(each),
            number(each["enpv_if_low"], 3),
            number(each["enpv_if_high"], 3),
            *(chance(share, 1) for share in shares[row : row + 1]),
            chance(each["prob_changes_decision"], 1),
            number(each["evppi"], 2),
        ]
        for row, each in enumerate(inputs)
    ]
    columns = ["Input", "Its range (80%)", f"eNPV if low ({unit})", f"eNPV if high ({unit})"]
    columns += ["Share of the doubt"] if shares else []
    return Table(title, [*columns, "Chance of another decision", f"EVPPI ({unit})"], rows, note)
