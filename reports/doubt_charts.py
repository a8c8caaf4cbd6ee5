"""The chart of the range of the eNPV over the uncertain inputs."""

from collections.abc import Sequence
from typing import Any

from reports.charts import BLUE, GREY, INK, ORANGE, by_row
from reports.numbers import setting
from valuation.doubt.results import Doubt, UncertainInputFigures


def ranges(figure: Any, doubt: Doubt, inputs: Sequence[UncertainInputFigures], unit: str) -> None:
    axes, mean = figure.subplots(), doubt["mean"]["mean"]
    low, high = (doubt["percentiles"][each]["mean"] for each in ("10", "90"))
    axes.barh(0, high - low, 0.6, low, color=BLUE)
    for row, each in enumerate(inputs, 1):
        ends = [(each["enpv_if_low"], each["low"]), (each["enpv_if_high"], each["high"])]
        left, right = sorted((enpv["mean"], value) for enpv, value in ends)
        axes.barh(row, right[0] - left[0], 0.6, left[0], color=GREY)
        for (place, value), offset, side in ((left, -4, "right"), (right, 4, "left")):
            axes.annotate(
                setting(value, each["is_factor"]),
                (place, row),
                (offset, 0),
                textcoords="offset points",
                ha=side,
                va="center",
                fontsize=8,
            )
    axes.axvline(mean, color=INK, linewidth=0.8, label="Mean")
    axes.use_sticky_edges = False
    axes.margins(x=0.12)
    if axes.get_xlim()[0] < 0 < axes.get_xlim()[1]:
        axes.axvline(0, color=ORANGE, linewidth=1, label="Break-even")
    by_row(axes, ["All inputs together", *(each["name"] for each in inputs)], f"eNPV ({unit})")
    figure.legend(loc="outside right upper")
