"""Charts of estimated against true dose-response curves."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from reports.charts import BLUE, GREY, INK, MOST_PANELS, PANELS_IN_A_ROW, bars, means, shortened

Data = dict[str, Any]


def _panels(figure: Any, result: Data, titles: Sequence[str]) -> list[Any]:
    doses, columns = result["doses"], min(len(titles), PANELS_IN_A_ROW)
    grid = figure.subplots(math.ceil(len(titles) / columns), columns, sharey=True, squeeze=False)
    wide = doses[-1] > 20 * doses[0]
    places = np.log(doses) if wide else np.array(doses)
    ticks, last = [], -np.inf
    for dose, place in zip(doses, places, strict=True):
        if place - last >= 0.05 * columns * np.ptp(places):  # room for a label
            ticks.append(dose)
            last = place
    for axes, title in zip(grid.flat, titles, strict=False):
        axes.set_title(shortened(title))
        if wide:
            axes.set_xscale("log")
            axes.minorticks_off()
        axes.set_xticks(ticks, [f"{dose:g}" for dose in ticks])
    for axes in grid.flat[len(titles) :]:
        axes.remove()
    notes = ", ".join(filter(None, [result["dose_unit"], "log scale" * wide]))
    figure.supxlabel(f"Dose ({notes})" if notes else "Dose", fontsize=9)
    in_rate = ", in rate" * (result["endpoint"] == "binary")
    figure.supylabel(f"Benefit over placebo{in_rate}", fontsize=9)
    return list(grid.flat[: len(titles)])


def _truth(axes: Any, doses: Sequence[float], effects: Sequence[float]) -> None:
    axes.plot(doses, effects, "s--", color=INK, markersize=3, linewidth=1, label="True")


def _legend(figure: Any, panels: Sequence[Any]) -> None:
    entries: Data = {}
    for axes in panels:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    figure.legend(entries.values(), entries, loc="outside right upper")


def fitted_curves(figure: Any, result: Data) -> None:
    curves, doses = result["efficacy_curves"][:MOST_PANELS], result["doses"]
    panels = _panels(figure, result, [curve["name"] for curve in curves])
    for axes, curve in zip(panels, curves, strict=True):
        true, bias, rmse = (np.array(means(curve[key])) for key in ("true_effect", "bias", "rmse"))
        fitted, spread = true + bias, np.sqrt(np.maximum(rmse**2 - bias**2, 0))
        _truth(axes, doses, true.tolist())
        axes.fill_between(
            doses, fitted - spread, fitted + spread, color=BLUE, alpha=0.15, linewidth=0,
            label="± 1 sd of one trial",
        )  # fmt: skip
        axes.errorbar(
            doses, fitted, bars(curve["bias"]), fmt="o-", color=BLUE, markersize=3,
            label="Mean estimate",
        )  # fmt: skip
    _legend(figure, panels)


def looks_against_truth(figure: Any, result: Data, panels: Sequence[tuple[str, Data]]) -> None:
    doses = np.array(result["doses"])
    drawn = _panels(figure, result, [f"{name}: month {each['month']:.1f}" for name, each in panels])
    for axes, (_, analysis) in zip(drawn, panels, strict=True):
        _truth(axes, result["doses"], result["one_trial"]["true_effect"])
        effect, sd, enrolling = (
            np.array(analysis[key]) for key in ("effect", "effect_sd", "enrolling")
        )
        for shown, colour, label in (
            (enrolling, BLUE, "Estimate"),
            (~enrolling, GREY, "Dose closed"),
        ):
            if shown.any():
                axes.errorbar(
                    doses[shown], effect[shown], 2 * sd[shown], fmt="o", color=colour,
                    markersize=4, elinewidth=1, label=label,
                )  # fmt: skip
    _legend(figure, drawn)
