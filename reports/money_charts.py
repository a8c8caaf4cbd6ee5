"""Charts of where the eNPV comes from, and of a portfolio."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from optimizer.portfolio.results import LaunchesByYear
from reports.charts import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    bars,
    by_row,
    means,
    panels_of,
    shared_legend,
    shortened,
)
from reports.numbers import chance, money, number
from reports.results.portfolio import ChosenPortfolio, OfferedOption
from trialsim.estimates import Estimate
from valuation.results import ProgrammeEnding

_LONGEST_UNIT_IN_A_BOX = 12


def waterfall(figure: Any, steps: list[tuple[str, Estimate]], enpv: Estimate, unit: str) -> None:
    axes, figures = figure.subplots(), [*(value for _, value in steps), enpv]
    sizes = means(figures)
    starts = [0, *np.cumsum(sizes[:-2]), 0][-len(sizes) :]
    colours = [BLUE if size > 0 else ORANGE for size in sizes[:-1]] + [INK]
    axes.barh(range(len(sizes)), sizes, 0.62, starts, color=colours)
    for row, (start, each) in enumerate(zip(starts, figures, strict=True)):
        end = start + each["mean"]
        place = {"xytext": (4, 0), "textcoords": "offset points", "va": "center", "fontsize": 8}
        axes.annotate(str(number(each)), (max(start, end), row), **place)
        if row < len(steps):
            axes.plot([end, end], [row - 0.31, row + 1.31], color=GREY, linewidth=0.6)
    axes.axvline(0, color=INK, linewidth=0.8)
    low, high = min(*starts, *np.add(starts, sizes)), max(*starts, *np.add(starts, sizes))
    reach = high - low or 1
    axes.set_xlim(low - 0.02 * reach * (low < 0), high + 0.14 * reach)
    by_row(axes, [*(name for name, _ in steps), "eNPV"], f"Expected present value ({unit})")


def decision_tree(figure: Any, endings: Sequence[ProgrammeEnding], unit: str) -> None:
    """Stages run down the left, and each has a branch on which the programme ends."""
    axes, last = figure.subplots(), len(endings) - 1
    axes.set(xlim=(0, 1), ylim=(last + 0.4, -0.4))
    axes.axis("off")

    def box(x: float, y: float, text: str, colour: str, align: str) -> None:
        frame = {"boxstyle": "round,pad=0.5", "facecolor": "white", "edgecolor": colour}
        axes.text(x, y, text, ha=align, va="center", bbox=frame, zorder=3)

    # A unit that is cut short may read as another, so a long one is given once, in full.
    if not (fits := len(unit) <= _LONGEST_UNIT_IN_A_BOX):
        axes.set_title(f"Money is in {unit}", loc="right")
    axes.plot([0.17, 0.17], [0, last], color=BLUE, linewidth=1.2)
    for row, ending in enumerate(endings):
        is_launch = ending["stage"] is None
        colour = GREEN if is_launch else ORANGE
        name = shortened(ending["stage"] or "Launch", 30)
        box(0.17, row, name, GREEN if is_launch else BLUE, "center")
        axes.plot([0.17, 0.64], [row, row], color=colour, linewidth=1)
        said = f"{'Launches' if is_launch else 'Ends here'}: {chance(ending['probability'], 1)}"
        axes.annotate(said, (0.37, row), xytext=(0, 4), textcoords="offset points")
        worth = "It does not happen"
        if npv := ending["npv"]:
            worth = f"Average NPV {money(npv, unit if fits else '')}"
        box(0.64, row, worth, colour, "left")


def value_by_budget(figure: Any, result: ChosenPortfolio) -> None:
    axes, unit = figure.subplots(), result["unit"]
    points = {100 * each["scale"]: each["enpv"] for each in result["frontier"] if each["enpv"]}
    places, values = list(points), list(points.values())
    axes.errorbar(places, means(values), bars(values), fmt="o", color=BLUE, label="Best found")
    axes.step(places, means(values), where="post", color=BLUE, linewidth=1)
    axes.plot(100, result["enpv"]["mean"], "*", color=GREEN, markersize=17, label="Recommended")
    axes.plot(100, result["ranking"]["enpv"]["mean"], "D", color=INK, label="By ranking")
    axes.set(xlabel="Every year's budget (% of the plan's)", ylabel=f"eNPV ({unit})")
    figure.legend(loc="outside right upper")


def spend_by_year(figure: Any, result: ChosenPortfolio) -> None:
    (left, right), rows = figure.subplots(1, 2), [r for r in result["years"] if r["prob_overrun"]]
    years, spend = np.array([row["year"] for row in rows]), [row["spend"] for row in rows]
    left.bar(years, means(spend), 0.6, yerr=bars(spend), color=BLUE, label="Expected spending")
    left.hlines([row["budget"] for row in rows], years - 0.45, years + 0.45, INK, label="Budget")
    left.set(ylabel=f"Spending on trials ({result['unit']})")
    over = [row["prob_overrun"] for row in rows if row["prob_overrun"]]
    right.bar(years, means(over, 100), 0.6, yerr=bars(over, 100), color=ORANGE)
    if limit := result["overrun_chance"]:
        right.axhline(
            100 * limit, color=INK, linestyle="--", linewidth=1, label="Limit on overrun risk"
        )
    right.set(ylabel="Chance of an overrun (%)", ylim=(0, max(right.get_ylim()[1], 1)))
    for axes in (left, right):
        axes.locator_params(axis="x", integer=True, min_n_ticks=1)
        axes.set(xlabel="Year from today")
    shared_legend(figure, [left, right])


def launches_by_year(figure: Any, rows: Sequence[LaunchesByYear]) -> None:
    years = [row["year"] for row in rows]
    for axes, values, scale, label in zip(
        figure.subplots(1, 2),
        ([row["launches"] for row in rows], [row["prob_any"] for row in rows]),
        (1, 100),
        ("Expected launches so far", "Chance of at least one (%)"),
        strict=True,
    ):
        axes.bar(years, means(values, scale), 0.6, yerr=bars(values, scale), color=BLUE)
        axes.locator_params(axis="x", integer=True, min_n_ticks=1)
        axes.set(xlabel="By the end of year", ylabel=label)


def options_by_cost(figure: Any, by_asset: dict[str, list[OfferedOption]], unit: str) -> None:
    panels = panels_of(figure, list(by_asset), sharey=False)
    for axes, options in zip(panels, by_asset.values(), strict=True):
        for label, marker, colour, size, shown in (
            ("Starts now", "o", BLUE, 5, [each for each in options if not each["delay_years"]]),
            ("Delayed", "s", GREY, 4, [each for each in options if each["delay_years"]]),
            ("Chosen", "*", GREEN, 13, [each for each in options if each["chosen"]]),
        ):
            if shown:
                costs, values = ([each[key] for each in shown] for key in ("cost", "enpv"))
                style = {"fmt": marker, "color": colour, "markersize": size, "label": label}
                axes.errorbar(means(costs), means(values), bars(values), elinewidth=0.6, **style)
        axes.margins(0.18)
        axes.locator_params(nbins=4)
    figure.supxlabel(f"Expected spending on trials ({unit})", fontsize=9)
    figure.supylabel(f"eNPV ({unit})", fontsize=9)
    shared_legend(figure, panels)
