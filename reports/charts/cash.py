"""Charts of where the eNPV comes from, and of how the NPV is spread."""

from collections.abc import Sequence
from itertools import accumulate

from reports.charts.parts import by_row, estimate_bars, means, shifted, upright_line
from reports.charts.plot import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    WHITE,
    Axis,
    Bars,
    Mark,
    Note,
    Panel,
    Plot,
    Rule,
    Series,
    Stroke,
)
from reports.numbers import chance, money, number
from reports.results.value import Priced, PricedWithRisk
from trialsim.estimates import Estimate
from valuation.results import ProgrammeEnding

_LONGEST_UNIT_IN_A_BOX, _LONGEST_NAME_IN_A_BOX = 12, 30
# How far across the decision tree its stages, chances and values are.
_STAGES, _CHANCES, _VALUES = 0.17, 0.455, 0.63


def waterfall(steps: list[tuple[str, Estimate]], enpv: Estimate, unit: str) -> Plot:
    figures = [*(value for _, value in steps), enpv]
    sizes = means(figures)
    starts = [*accumulate(sizes[:-1], initial=0.0)]
    starts[-1] = 0  # the last bar is the total
    colours = [BLUE if size > 0 else ORANGE for size in sizes[:-1]] + [INK]
    bars = Bars(range(len(sizes)), sizes, 0.62, colours, starts=starts, horizontal=True)
    marks: list[Mark] = [bars, upright_line(0)]
    for row, ((start, end), figure) in enumerate(zip(bars.spans(), figures, strict=True)):
        marks.append(Note(max(start, end), row, str(number(figure)), "right"))
        if row < len(steps):
            marks.append(Series([end, end], [row - 0.31, row + 1.31], GREY, line=Stroke(0.6)))
    names = [*(name for name, _ in steps), "eNPV"]
    return by_row(marks, names, Axis(f"Expected present value ({unit})", margin=0.02))


def decision_tree(endings: Sequence[ProgrammeEnding], unit: str) -> Plot:
    """Stages run down the left, and each has a branch on which the programme ends."""
    last, fits = len(endings) - 1, len(unit) <= _LONGEST_UNIT_IN_A_BOX
    marks: list[Mark] = [Series([_STAGES, _STAGES], [0, last], BLUE, line=Stroke(1.2))]
    for row, ending in enumerate(endings):
        is_launch, name = ending["stage"] is None, ending["stage"] or "Launch"
        if len(name) > _LONGEST_NAME_IN_A_BOX:
            name = f"{name[: _LONGEST_NAME_IN_A_BOX - 1]}…"
        colour = GREEN if is_launch else ORANGE
        said = f"{'Launches' if is_launch else 'Ends here'}: {chance(ending['probability'], 1)}"
        worth = "It does not happen"
        if npv := ending["npv"]:
            worth = f"Average NPV {money(npv, unit if fits else '')}"
        marks += [
            Series([_STAGES, _VALUES], [row, row], colour, line=Stroke()),
            Note(_STAGES, row, name, "centre", 9, WHITE, GREEN if is_launch else BLUE),
            Note(_CHANCES, row, said, "above", 9),
            Note(_VALUES, row, worth, "right", 9, WHITE, colour),
        ]
    x = Axis(low=0, high=1, ticks=())
    y = Axis(low=-0.4, high=last + 0.4, ticks=(), reverse=True)
    # A unit that is cut short may read as another, so a long one is given once, in full.
    heading = "" if fits else f"Money is in {unit}"
    return Plot([Panel(marks, x, y, grid=None, is_diagram=True)], heading=heading)


def yearly_cash(result: Priced) -> Plot:
    rows = result["cash_by_year"][:-1]
    years = [row["year"] for row in rows if row["year"]]
    paid, discounted = [row["net"] for row in rows], [row["discounted"] for row in rows]
    marks: list[Mark] = [
        estimate_bars(shifted(years, -0.2), paid, 0.4, GREY, "As paid"),
        estimate_bars(shifted(years, 0.2), discounted, 0.4, BLUE, "Discounted to today"),
        Rule("y", 0, INK, line=Stroke(0.8)),
    ]
    x, y = Axis("Year from today", whole=True), Axis(f"Expected net cash ({result['unit']})")
    return Plot([Panel(marks, x, y)])


def npv_histogram(result: PricedWithRisk) -> Plot:
    marks: list[Mark] = []
    for label, colour, is_loss in (("Loss", ORANGE, True), ("Gain", BLUE, False)):
        if bins := [each for each in result["npv"]["histogram"] if (each["from"] < 0) == is_loss]:
            chances = [each["probability"] for each in bins]
            centres = [(each["from"] + each["to"]) / 2 for each in bins]
            width = 0.92 * (bins[0]["to"] - bins[0]["from"])
            marks.append(estimate_bars(centres, chances, width, colour, label, scale=100))
    marks.append(Rule("x", result["enpv"]["mean"], INK, "eNPV", Stroke(dash="dashed")))
    return Plot([Panel(marks, Axis(f"Net present value ({result['unit']})"), Axis("Chance (%)"))])
