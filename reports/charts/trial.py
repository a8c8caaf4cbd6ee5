"""Charts of a Phase 2 design's behaviour, and of the analysis of a real trial."""

import math
from collections.abc import Sequence

from reports.charts.parts import (
    MOST_PANELS,
    errors,
    estimate_bars,
    means,
    named_axis,
    panel_grid,
    shifted,
    spread_between_trials,
)
from reports.charts.plot import (
    BLUE,
    GREEN,
    GREY,
    INK,
    Axis,
    Bars,
    Mark,
    Marker,
    Numbers,
    Panel,
    Plot,
    Series,
    Stroke,
)
from reports.results.decide import Phase2Decision, is_a_dose
from reports.results.simulate import OneTrial, Phase2Figures, SimulationWithPhase2
from trialsim.families import FAMILIES
from trialsim.results.phase2 import Analysis
from trialsim.spec import dose_text


def allocation_and_selection(result: Phase2Figures) -> Plot:
    overall, arms = result["overall"], result["arms"]
    doses = arms[1 : 1 + len(result["doses"])]
    colours = [BLUE if 1 <= arm <= len(doses) else GREY for arm in range(len(arms))]
    patients = estimate_bars(range(len(arms)), overall["patients_by_arm"], 0.7, colours)
    shares = [
        estimate_bars(shifted(range(len(doses)), shift), chances, 0.36, colour, label, scale=100)
        for shift, chances, label, colour in (
            (-0.19, overall["prob_selected"], "Selected", BLUE),
            (0.19, overall["prob_go_with"], "Goes to Phase 3", GREEN),
        )
    ]
    left = Panel([patients], named_axis(arms), Axis("Mean sample size"), "Allocation")
    right = Panel(shares, named_axis(doses), Axis("Share of trials (%)", margin=0.25), "Selection")
    return Plot([left, right], columns=2, legend="inside")


def _against_dose(
    result: SimulationWithPhase2, doses: Numbers, panels: Sequence[tuple[str, Sequence[Mark]]]
) -> Plot:
    """Panels of the benefit by dose, each given as its title and its marks."""
    wide = 0 < 20 * doses[0] < doses[-1]
    x = Axis(ticks=[(dose, dose_text(dose)) for dose in doses], log=wide)
    notes = ", ".join(filter(None, [result["dose_unit"], "log scale" if wide else ""]))
    unit = FAMILIES[result["endpoint"]].words.effect_unit
    return panel_grid(
        [Panel(marks, x, title=title) for title, marks in panels],
        f"Dose ({notes})" if notes else "Dose",
        "Benefit over placebo" + (f", in {unit}" if unit else ""),
    )


def _truth(doses: Numbers, effects: Numbers) -> Series:
    return Series(doses, effects, INK, "True", Stroke(dash="dashed"), Marker("square", 3))


def fitted_curves(result: SimulationWithPhase2) -> Plot:
    doses, panels = result["doses"], []
    for curve in result["efficacy_curves"][:MOST_PANELS]:
        assert curve["bias"] and curve["rmse"]
        true, biases, rmses = map(means, (curve["true_effect"], curve["bias"], curve["rmse"]))
        fitted = [effect + bias for effect, bias in zip(true, biases, strict=True)]
        sds = [
            math.sqrt(max(rmse**2 - bias**2, 0)) for rmse, bias in zip(rmses, biases, strict=True)
        ]
        estimates = Series(
            doses, fitted, BLUE, "Mean estimate", Stroke(1.5), Marker(size=3), errors(curve["bias"])
        )
        marks: list[Mark] = [
            _truth(doses, true),
            spread_between_trials(doses, fitted, sds),
            estimates,
        ]
        panels.append((curve["name"], marks))
    return _against_dose(result, doses, panels)


def analyses_against_truth(
    result: SimulationWithPhase2, trial: OneTrial, analyses: Sequence[tuple[str, Analysis]]
) -> Plot:
    doses, panels = trial["doses"], []
    for name, analysis in analyses:
        marks = [_truth(doses, trial["true_effect"])]
        effects, sds = analysis["effect"], analysis["effect_sd"]
        assert effects and sds
        for is_open, colour, label in ((True, BLUE, "Estimate"), (False, GREY, "Arm closed")):
            if shown := [n for n, each in enumerate(analysis["enrolling"]) if each == is_open]:
                x, y = [doses[n] for n in shown], [effects[n] for n in shown]
                reach = [2 * sds[n] for n in shown]
                marks.append(Series(x, y, colour, label, marker=Marker(size=4), y_errors=reach))
        panels.append((f"{name}: month {analysis['month']:.1f}", marks))
    return _against_dose(result, doses, panels)


def posterior_curves(result: Phase2Decision) -> Plot:
    arms = result["arms"]
    names = [arm["arm"] for arm in arms]
    chances = {n: 100 * arm["prob_csmu"] for n, arm in enumerate(arms) if is_a_dose(arm)}
    observed = {n: arm["observed"] for n, arm in enumerate(arms) if arm["observed"] is not None}
    fitted, reach = [arm["mean"] for arm in arms], [2 * arm["sd"] for arm in arms]
    on_curve = 1 + len(chances)
    estimates = [
        Series(range(on_curve), fitted[:on_curve], BLUE, line=Stroke()),
        Series(range(len(arms)), fitted, BLUE, "Estimate", None, Marker(size=6), reach, (), 1.5),
        Series(
            shifted(observed, 0.12), [*observed.values()], INK, "Observed", None, Marker("cross", 6)
        ),
    ]
    colours = [GREEN if result["doses"][n - 1] == result["selected"] else GREY for n in chances]
    left = Panel(estimates, named_axis(names), Axis(FAMILIES[result["endpoint"]].words.axis))
    right = Panel(
        [Bars(list(chances), list(chances.values()), 0.6, colours)],
        named_axis(names[1:on_curve], first=1),
        Axis("Chance of reaching the CSMU (%)", 0, 100),
    )
    return Plot([left, right], columns=2, legend="top")
