"""The chart of the range of the eNPV over the uncertain inputs."""

from collections.abc import Sequence

from reports.charts.parts import break_even, by_row, upright_line
from reports.charts.plot import BLUE, GREY, Axis, Bars, Mark, Note, Plot
from reports.numbers import setting
from valuation.doubt.results import Doubt, UncertainInputFigures


def ranges(doubt: Doubt, inputs: Sequence[UncertainInputFigures], unit: str) -> Plot:
    lows, highs = ([doubt["percentiles"][each]["mean"]] for each in ("10", "90"))
    notes = []
    for row, each in enumerate(inputs, 1):
        ends = [(each["enpv_if_low"], each["low"]), (each["enpv_if_high"], each["high"])]
        (low, left), (high, right) = sorted((enpv["mean"], value) for enpv, value in ends)
        lows.append(low)
        highs.append(high)
        notes.append(Note(low, row, setting(left, each["is_factor"]), "left"))
        notes.append(Note(high, row, setting(right, each["is_factor"]), "right"))
    lengths = [high - low for low, high in zip(lows, highs, strict=True)]
    colours = [BLUE] + [GREY] * len(inputs)
    marks: list[Mark] = [
        Bars(range(len(lows)), lengths, 0.6, colours, starts=lows, horizontal=True),
        upright_line(doubt["mean"]["mean"], "Mean"),
        *break_even(lows + highs),
        *notes,
    ]
    names = ["All inputs together", *(each["name"] for each in inputs)]
    return by_row(marks, names, Axis(f"eNPV ({unit})", margin=0.12))
