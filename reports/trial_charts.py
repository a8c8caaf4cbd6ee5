"""Charts of estimated against true dose-response curves."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from reports.charts import (
    BLUE,
    GREY,
    INK,
    MOST_PANELS,
    PANELS_IN_A_ROW,
    bars,
    means,
    panels_of,
    shared_legend,
)
from reports.results.simulate import OneTrial, SimulationWithPhase2
from trialsim.families import FAMILIES
from trialsim.results.phase2 import Analysis
from trialsim.spec import dose_text


def _panels(
    figure: Any, result: SimulationWithPhase2, doses: Sequence[float], titles: Sequence[str]
) -> list[Any]:
    panels, columns = panels_of(figure, titles), min(len(titles), PANELS_IN_A_ROW)
    wide = doses[-1] > 20 * doses[0]
    places = np.log(doses) if wide else np.array(doses)
    ticks, last = [], -np.inf
    for dose, place in zip(doses, places, strict=True):
        if place - last >= 0.05 * columns * np.ptp(places):  # room for a label
            ticks.append(dose)
            last = place
    for axes in panels:
        if wide:
            axes.set_xscale("log")
            axes.minorticks_off()
        axes.set_xticks(ticks, list(map(dose_text, ticks)))
    notes = ", ".join(filter(None, [result["dose_unit"], "log scale" if wide else ""]))
    figure.supxlabel(f"Dose ({notes})" if notes else "Dose", fontsize=9)
    unit = FAMILIES[result["endpoint"]].words.effect_unit
    figure.supylabel("Benefit over placebo" + (f", in {unit}" if unit else ""), fontsize=9)
    return panels


def _truth(axes: Any, doses: Sequence[float], effects: Sequence[float]) -> None:
    axes.plot(doses, effects, "s--", color=INK, markersize=3, linewidth=1, label="True")


def fitted_curves(figure: Any, result: SimulationWithPhase2) -> None:
    curves, doses = result["efficacy_curves"][:MOST_PANELS], result["doses"]
    panels = _panels(figure, result, doses, [curve["name"] for curve in curves])
    for axes, curve in zip(panels, curves, strict=True):
        assert curve["bias"] and curve["rmse"]
        true, bias, rmse = (
            np.array(means(each)) for each in (curve["true_effect"], curve["bias"], curve["rmse"])
        )
        fitted, spread = true + bias, np.sqrt(np.maximum(rmse**2 - bias**2, 0))
        _truth(axes, doses, true.tolist())
        axes.fill_between(
            doses, fitted - spread, fitted + spread, color=BLUE, alpha=0.15, linewidth=0,
            label="± 1 sd between trials",
        )  # fmt: skip
        axes.errorbar(
            doses, fitted, bars(curve["bias"]), fmt="o-", color=BLUE, markersize=3,
            label="Mean estimate",
        )  # fmt: skip
    shared_legend(figure, panels)


def analyses_against_truth(
    figure: Any,
    result: SimulationWithPhase2,
    trial: OneTrial,
    panels: Sequence[tuple[str, Analysis]],
) -> None:
    given = trial["doses"]
    doses, titles = np.array(given), [f"{name}: month {each['month']:.1f}" for name, each in panels]
    drawn = _panels(figure, result, given, titles)
    for axes, (_, analysis) in zip(drawn, panels, strict=True):
        _truth(axes, given, trial["true_effect"])
        effect, sd, enrolling = (
            np.array(analysis[key]) for key in ("effect", "effect_sd", "enrolling")
        )
        for shown, colour, label in (
            (enrolling, BLUE, "Estimate"),
            (~enrolling, GREY, "Arm closed"),
        ):
            if shown.any():
                axes.errorbar(
                    doses[shown], effect[shown], 2 * sd[shown], fmt="o", color=colour,
                    markersize=4, elinewidth=1, label=label,
                )  # fmt: skip
    shared_legend(figure, drawn)
