"""The chart of a search's frontier: eNPV against cost, time to launch and chance of success."""

from collections.abc import Sequence
from typing import TypeVar

from optimizer.frontier import Aim, TradeOffs
from reports.charts.parts import errors, means, star
from reports.charts.plot import BLUE, GREY, Axis, Mark, Marker, Note, Panel, Plot, Series, Stroke
from reports.results.robustness import Frontier
from trialsim.estimates import Estimate

_Design = TypeVar("_Design", bound=TradeOffs)


def _placed(designs: Sequence[_Design], aim: Aim) -> tuple[list[Estimate], list[Estimate]]:
    """The figures in the aim, and the eNPVs, of the designs that have such a figure."""
    pairs = [(place, design["enpv"]) for design in designs if (place := design[aim])]
    return [place for place, _ in pairs], [enpv for _, enpv in pairs]


def _marks(frontier: Frontier, aim: Aim) -> list[Mark]:
    points, scale = frontier["points"], 100 if aim == "prob_phase3_success" else 1
    places, values = _placed(frontier["tried"], aim)
    tried = Series(
        means(places, scale), means(values), GREY, "Tried in the search", marker=Marker(size=2),
        opacity=0.6,
    )  # fmt: skip
    places, values = _placed([point for point in points if aim in point["aims"]], aim)
    confirmed = Series(
        means(places, scale), means(values), BLUE, "Frontier, on fresh trials", Stroke(),
        Marker(size=4), errors(values), errors(places, scale),
    )  # fmt: skip
    places, values = _placed([point for point in points if point["is_best"]], aim)
    best = [star(means(places, scale), means(values), "Recommended", 15)] if places else []
    numbers = [
        Note(place["mean"] * scale, point["enpv"]["mean"], str(number), "corner", 9)
        for number, point in enumerate(points, 1)
        if aim in point["aims"] and (place := point[aim])
    ]
    return [tried, confirmed, *best, *numbers]


def frontier_panels(frontier: Frontier, unit: str) -> Plot:
    titles: dict[Aim, str] = {
        "cost": f"Cost up to the go/no-go ({unit})",
        "years_to_launch": "Years to launch",
        "prob_phase3_success": "Probability of success (%)",
    }
    panels = [
        Panel(_marks(frontier, aim), Axis(title, margin=0.1), Axis(margin=0.1))
        for aim, title in titles.items()
    ]
    return Plot(panels, len(panels), share_y=True, y_title=f"eNPV ({unit})", legend="top")
