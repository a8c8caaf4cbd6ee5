"""Charts for scenario analysis, and for a decision from real data."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from reports.charts import BLUE, GREEN, GREY, INK, ORANGE, bars, by_row, means, shortened
from reports.numbers import in_full, setting
from reports.results.decide import Phase2Decision, is_a_dose
from reports.results.scenarios import DecisionsInGroup
from reports.results.value import Priced
from trialsim.estimates import Estimate
from trialsim.families import FAMILIES
from valuation.results import Bar, BreakEvenBar, TwoWayMap

_VERDICTS: dict[Literal["right_go", "right_stop", "wrong_stop", "wrong_go"], tuple[str, str]] = {
    "right_go": ("Correct go", BLUE),
    "right_stop": ("Correct stop", "#a9cce3"),
    "wrong_stop": ("False stop", "#e69f00"),
    "wrong_go": ("False go", ORANGE),
}


def values_side_by_side(figure: Any, rows: list[tuple[str, Estimate]], unit: str) -> None:
    axes, figures = figure.subplots(), [each for _, each in rows]
    colours = [BLUE if each["mean"] > 0 else ORANGE for each in figures]
    drawn = axes.barh(range(len(rows)), means(figures), 0.6, xerr=bars(figures), color=colours)
    digits = 0 if max(map(abs, means(figures))) >= 100 else 1
    axes.bar_label(
        drawn, [f"{each:,.{digits}f}".replace("-", "−") for each in means(figures)], padding=4
    )
    axes.axvline(0, color=INK, linewidth=0.8)
    axes.margins(x=0.08)
    by_row(axes, [name for name, _ in rows], f"Expected value ({unit})")


def tornado(figure: Any, rows: Sequence[Bar | BreakEvenBar], result: Priced) -> None:
    axes, base = figure.subplots(), result["enpv"]["mean"]
    for ends, label, colour in (
        ([row["low"] for row in rows], "Input lower", GREY),
        ([row["high"] for row in rows], "Input higher", BLUE),
    ):
        changes = [end["change"] for end in ends]
        drawn = axes.barh(
            range(len(rows)),
            means(changes),
            0.6,
            base,
            xerr=bars(changes),
            color=colour,
            label=label,
        )
        texts = [
            setting(end["setting"], row["is_factor"]) if end["change"]["mean"] else ""
            for row, end in zip(rows, ends, strict=True)
        ]
        axes.bar_label(drawn, texts, padding=4, fontsize=8)
    axes.axvline(base, color=INK, linewidth=0.8)
    axes.use_sticky_edges = False
    axes.margins(x=0.1)
    if axes.get_xlim()[0] < 0 < axes.get_xlim()[1]:
        axes.axvline(0, color=ORANGE, linewidth=1, label="Break-even")
    by_row(axes, [row["name"] for row in rows], f"Expected value ({result['unit']})")
    figure.legend(loc="outside right upper")


def two_way_map(figure: Any, grid: TwoWayMap, unit: str) -> None:
    axes, x, y = figure.subplots(), grid["x"], grid["y"]
    values = np.ma.masked_invalid(
        [[each["mean"] if each else np.nan for each in row] for row in grid["enpv"]]
    )
    places, (low, high) = (x["settings"], y["settings"]), (values.min(), values.max())
    for levels, colour, label in (
        ((0, high), "#d6e8f5", "Worth doing"),
        ((low, 0), "#f7d3b8", "Not worth doing"),
    ):
        if levels[0] < levels[1]:
            axes.contourf(*places, values, levels, colors=[colour])
            axes.fill([], [], color=colour, label=label)
    if low < high:
        lines = axes.contour(*places, values, 7, colors=BLUE, linewidths=0.6)
        axes.clabel(
            lines,
            [level for level in lines.levels if level and low < level < high],
            fontsize=8,
            fmt=in_full,
        )
        axes.plot([], [], color=BLUE, linewidth=0.6, label=f"Expected value ({unit})")
    if low < 0 < high:
        axes.contour(*places, values, [0], colors=ORANGE, linewidths=2)
        axes.plot([], [], color=ORANGE, linewidth=2, label="Break-even")
    axes.plot(x["now"], y["now"], "D", color=INK, label="As planned", clip_on=False, zorder=5)
    xlabel, ylabel = (
        f"{each['name']}, as a multiple of the plan" if each["is_factor"] else each["name"]
        for each in (x, y)
    )
    axes.set(xlabel=xlabel, ylabel=ylabel)
    axes.grid(False)
    figure.legend(loc="outside right upper")


def right_and_wrong(figure: Any, groups: Sequence[DecisionsInGroup]) -> None:
    axes, left = figure.subplots(), np.zeros(len(groups))
    for key, (label, colour) in _VERDICTS.items():
        shares = means([group[key] for group in groups], 100)
        axes.barh(range(len(groups)), shares, 0.65, left, color=colour, label=label)
        left += shares
    by_row(axes, [group["name"] for group in groups], "Share of programmes (%)")
    figure.legend(loc="outside right upper")


def posterior_curves(figure: Any, result: Phase2Decision) -> None:
    left, right = figure.subplots(1, 2)
    arms = result["arms"]
    prob_csmu = {n: arm["prob_csmu"] for n, arm in enumerate(arms) if is_a_dose(arm)}
    places, doses = np.arange(len(arms)), list(prob_csmu)
    mean, sd = (np.array([arm[key] for arm in arms]) for key in ("mean", "sd"))
    left.errorbar(places, mean, 2 * sd, fmt="o", color=BLUE, label="Estimate")
    left.plot(places[: 1 + len(doses)], mean[: 1 + len(doses)], color=BLUE, linewidth=1)
    observed = [np.nan if arm["observed"] is None else arm["observed"] for arm in arms]
    left.plot(places + 0.12, observed, "x", color=INK, label="Observed")
    left.set(ylabel=FAMILIES[result["endpoint"]].words.axis)
    figure.legend(loc="outside upper left", ncols=2)
    colours = [GREEN if result["doses"][n - 1] == result["selected"] else GREY for n in doses]
    right.bar(doses, [100 * prob_csmu[n] for n in doses], 0.6, color=colours)
    right.set(ylabel="Chance of reaching the CSMU (%)", ylim=(0, 100))
    for axes, shown in ((left, places), (right, doses)):
        labels = [shortened(arms[n]["arm"], 14) for n in shown]
        axes.set_xticks(
            shown, labels, **({"rotation": 45, "ha": "right"} if len("".join(labels)) > 32 else {})
        )
