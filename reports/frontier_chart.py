"""The chart of a search's frontier: eNPV against cost, time to launch and chance of success."""

from collections.abc import Sequence
from typing import Any, TypeVar

from optimizer.frontier import Aim, TradeOffs
from reports.charts import BLUE, GREEN, GREY, INK, bars, means
from reports.results.robustness import Frontier
from trialsim.estimates import Estimate

_Design = TypeVar("_Design", bound=TradeOffs)


def _placed(designs: Sequence[_Design], aim: Aim) -> tuple[list[Estimate], list[Estimate]]:
    """The figures in the aim, and the eNPVs, of the designs that have such a figure."""
    pairs = [(place, design["enpv"]) for design in designs if (place := design[aim])]
    return [place for place, _ in pairs], [enpv for _, enpv in pairs]


def frontier_panels(figure: Any, frontier: Frontier, unit: str) -> None:
    labels: dict[Aim, str] = {
        "cost": f"Cost up to the go/no-go ({unit})",
        "years_to_launch": "Years to launch",
        "prob_phase3_success": "Probability of success (%)",
    }
    panels, points = figure.subplots(1, len(labels), sharey=True), frontier["points"]
    for axes, (aim, label) in zip(panels, labels.items(), strict=True):
        scale = 100 if aim == "prob_phase3_success" else 1
        places, values = _placed(frontier["tried"], aim)
        axes.plot(
            means(places, scale), means(values), ".", color=GREY, alpha=0.6, markersize=4,
            label="Tried in the search",
        )  # fmt: skip
        places, values = _placed([point for point in points if aim in point["aims"]], aim)
        axes.errorbar(
            means(places, scale), means(values), bars(values), bars(places, scale), fmt="o-",
            color=BLUE, markersize=4, linewidth=1, label="Frontier, on fresh trials",
        )  # fmt: skip
        places, values = _placed([point for point in points if point["is_best"]], aim)
        if places:
            axes.plot(
                means(places, scale), means(values), "*", color=GREEN, markeredgecolor="white",
                markersize=15, label="Recommended", zorder=5,
            )  # fmt: skip
        for number, point in enumerate(points, 1):
            if aim in point["aims"] and (place := point[aim]):
                at = place["mean"] * scale, point["enpv"]["mean"]
                axes.annotate(
                    str(number), at, (-5, 5), textcoords="offset points", ha="right", color=INK
                )
        axes.margins(0.1)
        axes.locator_params(axis="x", nbins=4)
        axes.set_xlabel(label)
    panels[0].set_ylabel(f"eNPV ({unit})")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
