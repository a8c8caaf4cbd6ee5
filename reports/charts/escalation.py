"""Charts of an escalation design's behaviour. Each is given a result's `escalation`."""

import math
from collections.abc import Iterator, Sequence

from reports.charts.parts import (
    errors,
    estimate_bars,
    means,
    panel_grid,
    shifted,
    spread_between_trials,
)
from reports.charts.plot import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PINK,
    WHITE,
    Axis,
    Bubbles,
    Mark,
    Marker,
    Note,
    Panel,
    Plot,
    Rule,
    Series,
    Shape,
    Stripe,
    Stroke,
)
from reports.results.pathways import DesirabilityContour
from reports.results.simulate import EscalationFigures
from trialsim.results.escalation import DosingCharacteristics, EscalationInGroup, SimulatedCohort
from trialsim.spec import dose_text

MOST_DOSE_TICKS = 16  # up the side of a chart
_DOTTED = Stroke(dash="dotted")
_OUTCOMES: dict[str, tuple[str, Shape, str, str]] = {
    "N": ("Neither", "circle", WHITE, GREY),
    "E": ("Response", "circle", GREEN, GREEN),
    "T": ("DLT", "bold cross", ORANGE, ORANGE),
    "B": ("Both", "diamond", PINK, PINK),
}


def _true_efficacy(group: EscalationInGroup) -> list[float]:
    """By dose, in percent."""
    return shifted(means(group["true_effect"], 100), 100 * group["true_placebo"]["mean"])


def _true_rate(rates: list[float], colour: str, label: str, shape: Shape) -> Series:
    marker = Marker(shape, 3) if len(rates) <= MOST_DOSE_TICKS else None
    return Series(range(len(rates)), rates, colour, label, Stroke(1.2), marker)


def selection_and_allocation(
    stage: EscalationFigures, groups: Sequence[EscalationInGroup], unit: str
) -> Plot:
    places = range(len(stage["doses"]))
    every = 1 + len(places) // 8  # doses to a tick
    no_dose = places[::every][-1] + every + every // 2
    ticks = [(place, dose_text(stage["doses"][place])) for place in places[::every]]
    x, panels = Axis(ticks=[*ticks, (no_dose, "none")], size=8), []
    for group in groups:
        chosen, given = [*group["prob_selected"], group["prob_no_dose"]], group["patients_by_dose"]
        to_percent = 100 / sum(means(given))
        marks: list[Mark] = [
            estimate_bars([*shifted(places, -0.19), no_dose], chosen, 0.36, BLUE, "Selected", 100),
            estimate_bars(shifted(places, 0.19), given, 0.36, GREY, "Patients treated", to_percent),
            _true_rate(means(group["true_toxicity"], 100), ORANGE, "True DLT rate", "bold cross"),
        ]
        if stage["binary"] and group in stage["scenarios"]:
            marks.append(_true_rate(_true_efficacy(group), GREEN, "True response rate", "circle"))
        if "efftox" in stage["design"]:
            limit = stage["design"]["efftox"]["tox_limit"]
            marks.append(Rule("y", 100 * limit, INK, "Toxicity limit", _DOTTED))
        elif target := group["true_target"]:
            marks.append(Rule("y", 100 * target["mean"], INK, "Target DLT rate", _DOTTED))
        panels.append(Panel(marks, x, title=group["name"]))
    y_title = "Share of trials or patients, or true rate (%)"
    return panel_grid(panels, f"Dose ({unit})" if unit else "Dose", y_title)


def _contour_lines(contours: Sequence[DesirabilityContour]) -> Iterator[Series]:
    for contour in contours:
        x = [100 * rate for rate in contour["efficacy"]]
        y = [100 * rate for rate in contour["toxicity"]]
        if contour["utility"] == 0:
            yield Series(x, y, INK, "Target contour", Stroke(1.4))
        else:
            yield Series(x, y, GREY, "Equally desirable", Stroke(0.6))


def doses_on_the_contours(
    stage: EscalationFigures,
    contours: Sequence[DesirabilityContour],
    groups: Sequence[EscalationInGroup],
) -> Plot:
    efftox, panels = stage["design"]["efftox"], []
    least = max(efftox["tox_limit"], efftox["contour"]["tox_at_full_eff"])
    for group in groups:
        highest = max(least, *means(group["true_toxicity"]))
        x, y = _true_efficacy(group), means(group["true_toxicity"], 100)
        marks: list[Mark] = [
            *_contour_lines(contours),
            Rule("y", 100 * efftox["tox_limit"], ORANGE, "Limits", _DOTTED),
            Rule("x", 100 * efftox["eff_limit"], ORANGE, line=_DOTTED),
            Bubbles(x, y, [*map(math.sqrt, means(group["prob_selected"], 700))], BLUE),
            Series(x, y, BLUE, "Doses", Stroke(0.6), Marker(size=2.5)),
        ]
        named = list(zip(stage["doses"], x, y, strict=True))
        marks += [
            Note(efficacy, toxicity, dose_text(dose), "corner", 7.5, optional=True)
            for dose, efficacy, toxicity in named[:: 1 + len(named) // 9]
        ]
        across, up = Axis(low=0, high=100), Axis(low=-3 * highest, high=115 * highest)
        panels.append(Panel(marks, across, up, group["name"], grid=None))
    return panel_grid(panels, "True efficacy (%)", "True toxicity (%)", share_y=False)


def one_escalation(stage: EscalationFigures) -> Plot:
    cohorts = stage["one_trial"]["cohorts"]
    patients = [
        (level, letter)
        for cohort in cohorts
        for level, letters in ((cohort["level"], cohort["outcomes"]), (0, cohort["controls"]))
        for letter in letters
    ]
    each = len(patients) // len(cohorts)
    marks: list[Mark] = [
        Stripe("x", cohort * each + 0.5, (cohort + 1) * each + 0.5, "#f1f4f7")
        for cohort in range(1, len(cohorts), 2)
    ]
    if selected := cohorts[-1]["selected"]:
        marks.append(Rule("y", selected, BLUE, "Selected"))
    size = math.sqrt(min(60, 3600 / len(patients)))
    for letter, (label, shape, fill, edge) in _OUTCOMES.items():
        if places := [(n, level) for n, (level, own) in enumerate(patients, 1) if own == letter]:
            label = "No DLT" if letter == "N" and not stage["binary"] else label
            numbers, levels = zip(*places, strict=True)
            marks.append(Series(numbers, levels, edge, label, marker=Marker(shape, size, fill)))
    first = 0 if cohorts[0]["controls"] else 1
    ticks = list(enumerate(["control", *stage["dose_labels"]]))[first:]
    every = 1 + (len(ticks) - 1) // MOST_DOSE_TICKS
    x = Axis("Patients in order of enrolment, with a band for each cohort", whole=True)
    y = Axis(low=first - 0.5, high=len(stage["doses"]) + 0.5, ticks=ticks[::every])
    return Plot([Panel(marks, x, y)])


def dosing_rules(dosing: DosingCharacteristics, names: dict[str, str]) -> Plot:
    styles = {
        "final": (BLUE, Stroke(1.3), Marker(size=3)),
        "ideal": (INK, Stroke(1.3, "dashed"), None),
        "clearance_equation": (ORANGE, Stroke(1.3), None),
        "body_surface": (GREY, Stroke(1.3), None),
    }
    clearance = dosing["clearance"]
    marks: list[Mark] = []
    for key, rule in dosing["rules"].items():
        (colour, line, marker), doses = styles[key], means(rule["dose"])
        marks.append(
            Series(clearance, doses, colour, names[key], line, marker, errors(rule["dose"]))
        )
        if key == "final":
            marks.append(spread_between_trials(clearance, doses, means(rule["dose_sd"])))
    return Plot([Panel(marks, Axis("Predicted clearance"), Axis(f"Mean dose ({dosing['unit']})"))])


def one_dosing_trial(
    cohorts: Sequence[SimulatedCohort], dosing: DosingCharacteristics, unit: str
) -> Plot:
    dose, clearance, exposure = (
        [each for cohort in cohorts for each in cohort[key]]
        for key in ("dose", "clearance", "exposure")
    )
    ideal, (low, high) = means(dosing["rules"]["ideal"]["dose"]), dosing["window"]
    doses = [
        Series(clearance, dose, BLUE, "A patient", marker=Marker(size=4)),
        Series(dosing["clearance"], ideal, INK, "Ideal rule", Stroke(dash="dashed")),
    ]
    exposures: list[Mark] = [
        Stripe("y", low, high, "#d9f0ea", "Window"),
        Series(range(1, len(exposure) + 1), exposure, BLUE, marker=Marker(size=4)),
    ]
    left = Panel(doses, Axis("Predicted clearance"), Axis(f"Dose ({dosing['unit']})"))
    y = Axis(f"Exposure ({unit})" if unit else "Exposure")
    return Plot([left, Panel(exposures, Axis("Patient on the drug", whole=True), y)], columns=2)
