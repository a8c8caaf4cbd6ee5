"""Charts of an escalation design's behaviour. Each is given a result's `escalation`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from reports.charts import BLUE, GREEN, GREY, INK, ORANGE, bars, means, panels_of, shared_legend
from reports.results.pathways import DesirabilityContour
from reports.results.simulate import EscalationFigures
from trialsim.results.escalation import DosingCharacteristics, EscalationInGroup, SimulatedCohort
from trialsim.spec import dose_text

MOST_DOSE_TICKS = 16  # up the side of a chart
_OUTCOMES = {
    "N": ("Neither", "o", "white", GREY),
    "E": ("Response", "o", GREEN, GREEN),
    "T": ("DLT", "X", ORANGE, ORANGE),
    "B": ("Both", "D", "#cc79a7", "#cc79a7"),
}


def _true_efficacy(group: EscalationInGroup) -> list[float]:
    return [group["true_placebo"]["mean"] + effect for effect in means(group["true_effect"])]


def selection_and_allocation(
    figure: Any, stage: EscalationFigures, groups: Sequence[EscalationInGroup], unit: str
) -> None:
    places = np.arange(len(stage["doses"]))
    every = 1 + len(places) // 8  # doses to a tick
    no_dose = places[::every][-1] + every + every // 2
    panels = panels_of(figure, [group["name"] for group in groups])
    for axes, group in zip(panels, groups, strict=True):
        chosen, given = [*group["prob_selected"], group["prob_no_dose"]], group["patients_by_dose"]
        scale = 100 / sum(means(given))
        axes.bar(
            [*(places - 0.19), no_dose], means(chosen, 100), 0.36, yerr=bars(chosen, 100),
            color=BLUE, label="Selected",
        )  # fmt: skip
        axes.bar(
            places + 0.19, means(given, scale), 0.36, yerr=bars(given, scale), color=GREY,
            label="Patients treated",
        )  # fmt: skip
        line = {"markersize": 3, "markevery": every, "linewidth": 1.2}
        toxicity = means(group["true_toxicity"], 100)
        axes.plot(places, toxicity, "X-", color=ORANGE, label="True DLT rate", **line)
        if stage["binary"] and group in stage["scenarios"]:
            efficacy = 100 * np.array(_true_efficacy(group))
            axes.plot(places, efficacy, "o-", color=GREEN, label="True response rate", **line)
        dotted = {"color": INK, "linestyle": ":", "linewidth": 1}
        if "efftox" in stage["design"]:
            limit = stage["design"]["efftox"]["tox_limit"]
            axes.axhline(100 * limit, label="Toxicity limit", **dotted)
        elif target := group["true_target"]:
            axes.axhline(100 * target["mean"], label="Target DLT rate", **dotted)
        labels = list(map(dose_text, stage["doses"]))
        axes.set_xticks([*places[::every], no_dose], [*labels[::every], "none"], fontsize=8)
    figure.supxlabel(f"Dose ({unit})" if unit else "Dose", fontsize=9)
    figure.supylabel("Share of trials or patients, or true rate (%)", fontsize=9)
    shared_legend(figure, panels)


def doses_on_the_contours(
    figure: Any,
    stage: EscalationFigures,
    contours: Sequence[DesirabilityContour],
    groups: Sequence[EscalationInGroup],
) -> None:
    efftox = stage["design"]["efftox"]
    panels = panels_of(figure, [group["name"] for group in groups], sharey=False)
    least = max(efftox["tox_limit"], efftox["contour"]["tox_at_full_eff"])
    for axes, group in zip(panels, groups, strict=True):
        highest = max(least, *means(group["true_toxicity"]))
        for contour in contours:
            style: dict[str, Any] = {"color": GREY, "linewidth": 0.6, "label": "Equally desirable"}
            if contour["utility"] == 0:
                style = {"color": INK, "linewidth": 1.4, "label": "Target contour"}
            axes.plot(*(100 * np.array(contour[key]) for key in ("efficacy", "toxicity")), **style)
        limit = {"color": ORANGE, "linestyle": ":", "linewidth": 1}
        axes.axhline(100 * efftox["tox_limit"], label="Limits", **limit)
        axes.axvline(100 * efftox["eff_limit"], **limit)
        x, y = 100 * np.array(_true_efficacy(group)), means(group["true_toxicity"], 100)
        axes.scatter(x, y, means(group["prob_selected"], 700), BLUE, alpha=0.3, linewidth=0)
        axes.plot(x, y, "o-", color=BLUE, markersize=2.5, linewidth=0.6, label="Doses")
        named = list(zip(stage["doses"], zip(x, y, strict=True), strict=True))
        for dose, place in named[:: 1 + len(named) // 9]:
            axes.annotate(
                dose_text(dose),
                place,
                (-3, 4),
                textcoords="offset points",
                fontsize=7.5,
                ha="right",
            )
        axes.set(xlim=(0, 100), ylim=(-3 * highest, 115 * highest))
        axes.grid(False)
    figure.supxlabel("True efficacy (%)", fontsize=9)
    figure.supylabel("True toxicity (%)", fontsize=9)
    shared_legend(figure, panels)


def one_escalation(figure: Any, stage: EscalationFigures) -> None:
    axes, cohorts = figure.subplots(), stage["one_trial"]["cohorts"]
    patients = [
        (level, letter)
        for cohort in cohorts
        for level, letters in ((cohort["level"], cohort["outcomes"]), (0, cohort["controls"]))
        for letter in letters
    ]
    for letter, (label, marker, fill, edge) in _OUTCOMES.items():
        if places := [(n, level) for n, (level, own) in enumerate(patients, 1) if own == letter]:
            label = "No DLT" if letter == "N" and not stage["binary"] else label
            axes.scatter(
                *np.transpose(places), min(60, 3600 / len(patients)), fill, marker=marker,
                edgecolors=edge, linewidths=1.3, label=label, zorder=3,
            )  # fmt: skip
    size = len(patients) // len(cohorts)
    for cohort in range(1, len(cohorts), 2):
        axes.axvspan(cohort * size + 0.5, (cohort + 1) * size + 0.5, color="#f1f4f7", zorder=0)
    if selected := cohorts[-1]["selected"]:
        axes.axhline(selected, color=BLUE, linewidth=1, label="Selected")
    first = 0 if cohorts[0]["controls"] else 1
    labels = ["control", *stage["dose_labels"]][first:]
    every = 1 + (len(labels) - 1) // MOST_DOSE_TICKS
    axes.set_yticks(range(first, first + len(labels), every), labels[::every])
    axes.locator_params(axis="x", integer=True)
    axes.set(
        xlabel="Patients in order of enrolment, with a band for each cohort",
        ylim=(first - 0.5, len(stage["doses"]) + 0.5),
    )
    figure.legend(loc="outside right upper")


def dosing_rules(figure: Any, dosing: DosingCharacteristics, names: dict[str, str]) -> None:
    axes, clearance = figure.subplots(), dosing["clearance"]
    styles = {
        "final": (BLUE, "o-"),
        "ideal": (INK, "--"),
        "clearance_equation": (ORANGE, "-"),
        "body_surface": (GREY, "-"),
    }
    for key, rule in dosing["rules"].items():
        (colour, line), dose = styles[key], np.array(means(rule["dose"]))
        axes.errorbar(
            clearance, dose, bars(rule["dose"]), fmt=line, color=colour, markersize=3,
            linewidth=1.3, label=names[key],
        )  # fmt: skip
        if key == "final":
            sd = np.array(means(rule["dose_sd"]))
            axes.fill_between(
                clearance, dose - sd, dose + sd, color=colour, alpha=0.15, linewidth=0,
                label="± 1 sd between trials",
            )  # fmt: skip
    axes.set(xlabel="Predicted clearance", ylabel=f"Mean dose ({dosing['unit']})")
    figure.legend(loc="outside right upper")


def one_dosing_trial(
    figure: Any, cohorts: Sequence[SimulatedCohort], dosing: DosingCharacteristics, unit: str
) -> None:
    left, right = figure.subplots(1, 2)
    dose, clearance, exposure = (
        [each for cohort in cohorts for each in cohort[key]]
        for key in ("dose", "clearance", "exposure")
    )
    left.plot(clearance, dose, "o", color=BLUE, markersize=4, label="A patient")
    ideal = means(dosing["rules"]["ideal"]["dose"])
    left.plot(dosing["clearance"], ideal, "--", color=INK, linewidth=1, label="Ideal rule")
    left.set(xlabel="Predicted clearance", ylabel=f"Dose ({dosing['unit']})")
    right.axhspan(*dosing["window"], color=GREEN, alpha=0.15, linewidth=0, label="Window")
    right.plot(range(1, len(exposure) + 1), exposure, "o", color=BLUE, markersize=4)
    right.locator_params(axis="x", integer=True)
    right.set(xlabel="Patient on the drug", ylabel=f"Exposure ({unit})" if unit else "Exposure")
    shared_legend(figure, [left, right])
