"""Charts of a portfolio."""

from collections.abc import Sequence

from optimizer.portfolio.results import LaunchesByYear
from reports.charts.parts import diamond, errors, estimate_bars, means, panel_grid, star
from reports.charts.plot import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    Axis,
    Mark,
    Marker,
    Panel,
    Plot,
    Rule,
    Series,
    Stroke,
)
from reports.results.portfolio import ChosenPortfolio, OfferedOption


def value_by_budget(result: ChosenPortfolio) -> Plot:
    points = {100 * each["scale"]: each["enpv"] for each in result["frontier"] if each["enpv"]}
    places, figures = list(points), list(points.values())
    values = means(figures)
    # Each value holds until the next budget.
    steps_x, steps_y = ([each for each in side for _ in range(2)] for side in (places, values))
    marks = [
        Series(steps_x[1:], steps_y[:-1], BLUE, line=Stroke()),
        Series(places, values, BLUE, "Best found", None, Marker(size=6), errors(figures)),
        diamond(100, result["ranking"]["enpv"]["mean"], "By ranking"),
        star([100], [result["enpv"]["mean"]], "Recommended", 19),
    ]
    x = Axis("Every year's budget (% of the plan's)")
    return Plot([Panel(marks, x, Axis(f"eNPV ({result['unit']})"))])


def spend_by_year(result: ChosenPortfolio) -> Plot:
    rows = [row for row in result["years"] if row["prob_overrun"]]
    years = [row["year"] for row in rows if row["year"] is not None]
    spending: list[Mark] = [
        estimate_bars(years, [row["spend"] for row in rows], 0.6, BLUE, "Expected spending")
    ]
    for year, row in zip(years, rows, strict=True):
        if (budget := row["budget"]) is not None:
            across = [year - 0.45, year + 0.45]
            spending.append(Series(across, [budget, budget], INK, "Budget", Stroke(1.5)))
    chances = [row["prob_overrun"] for row in rows if row["prob_overrun"]]
    overruns: list[Mark] = [estimate_bars(years, chances, 0.6, ORANGE, scale=100)]
    if limit := result["overrun_chance"]:
        overruns.append(Rule("y", 100 * limit, INK, "Limit on overrun risk", Stroke(dash="dashed")))
    highest = max([limit or 0, *(each["mean"] + 2 * each["se"] for each in chances)])
    x = Axis("Year from today", whole=True)
    left = Panel(spending, x, Axis(f"Spending on trials ({result['unit']})"))
    right = Panel(overruns, x, Axis("Chance of an overrun (%)", 0, max(105 * highest, 1)))
    return Plot([left, right], columns=2)


def launches_by_year(rows: Sequence[LaunchesByYear]) -> Plot:
    years, x = [row["year"] for row in rows], Axis("By the end of year", whole=True)
    panels = [
        Panel([estimate_bars(years, figures, 0.6, BLUE, scale=scale)], x, Axis(title))
        for figures, scale, title in (
            ([row["launches"] for row in rows], 1, "Expected launches so far"),
            ([row["prob_any"] for row in rows], 100, "Chance of at least one (%)"),
        )
    ]
    return Plot(panels, columns=2)


def options_by_cost(by_asset: dict[str, list[OfferedOption]], unit: str) -> Plot:
    panels = []
    for asset, options in by_asset.items():
        marks = []
        for label, marker, colour, shown in (
            ("Starts now", Marker(), BLUE, [each for each in options if not each["delay_years"]]),
            (
                "Delayed",
                Marker("square", 4),
                GREY,
                [each for each in options if each["delay_years"]],
            ),
            ("Chosen", Marker("star", 13), GREEN, [each for each in options if each["chosen"]]),
        ):
            if shown:
                costs, values = [each["cost"] for each in shown], [each["enpv"] for each in shown]
                points = Series(means(costs), means(values), colour, label, marker=marker)
                marks.append(points._replace(y_errors=errors(values), error_width=0.6))
        panels.append(Panel(marks, Axis(margin=0.18), Axis(margin=0.18), asset))
    x_title = f"Expected spending on trials ({unit})"
    return panel_grid(panels, x_title, f"eNPV ({unit})", share_y=False)
