"""One simulated trial, told analysis by analysis."""

from typing import Literal

from reports.charts.parts import MOST_PANELS, panels_height
from reports.charts.trial import analyses_against_truth
from reports.document import Cell, Chart, Paragraph, Section, Table
from reports.numbers import listed, one_chance
from reports.results.design import Phase2Settings
from reports.results.simulate import OneTrial, SimulationWithPhase2
from trialsim.results.phase2 import Analysis


def one_trial_section(result: SimulationWithPhase2, trial: OneTrial) -> Section:
    analyses, given, design = trial["analyses"], trial["doses"], result["design"]
    assert design is not None
    doses = [result["arms"][1 + result["doses"].index(dose)] for dose in given]
    names = [*(f"Interim {number}" for number in range(1, len(analyses))), "Final"]
    outcome = _ending(trial, given.index(trial["selected"]), doses)
    steps = [*(_step(analyses, n, doses, design) for n in range(len(analyses) - 1)), outcome]
    rows: list[list[Cell]] = [
        [
            name,
            step,
            f"{each['month']:.1f}",
            *(f"{each[key]:,}" for key in ("enrolled", "completers", "unfinished")),
        ]
        for name, step, each in zip(names, steps, analyses, strict=True)
    ]
    by_dose: list[list[Cell]] = [
        [name, *row] for name, each in zip(names, analyses, strict=True) for row in _by_dose(each)
    ]
    panels = [(name, each) for name, each in zip(names, analyses, strict=True) if _has_fit(each)]
    panels = [*panels[:-1][: MOST_PANELS - 1], *panels[-1:]]
    chart = Chart(
        f"This trial's data favour {doses[given.index(trial['selected'])]} in the end",
        analyses_against_truth(result, trial, panels),
        "Each panel sets one analysis's estimates against the truth. The bars reach two standard "
        "deviations of those estimates.",
        height=panels_height(max(len(panels), 1)),
    )
    return Section(
        "One simulated trial, analysis by analysis",
        [
            Paragraph(
                f"In this trial the truth is '{trial['scenario']}', the scenario behind the most "
                "go decisions. Of that scenario's trials, it is the first to hold the most interim "
                "analyses. It need not be typical."
            ),
            Table(
                "",
                ["Analysis", "What was decided", "Month", "Enrolled", "Completers", "Partial data"],
                rows,
                "Months are from the start of enrolment to the data cut. Partial data counts the "
                "patients with an earlier visit and no last one, if the design has a longitudinal "
                "model to use them.",
                text_columns=2,
            ),
            *([chart] if _has_fit(analyses[-1]) else []),
            Table(
                "That trial by dose", ["Analysis", "", *doses], by_dose, text_columns=2, folded=True
            ),
        ],
    )


def _has_fit(analysis: Analysis) -> bool:
    return analysis["has_fit"] is not False


def _by_dose(analysis: Analysis) -> list[list[str]]:
    def shown(figures: list[float], form: str) -> list[str]:
        return [
            form.format(each).replace("-", "−") if _has_fit(analysis) else "–" for each in figures
        ]

    return [
        ["patients", *(f"{count:,}" for count in analysis["assigned"])],
        ["estimated benefit", *shown(analysis["effect"], "{:.3g}")],
        ["chance of reaching the CSMU", *shown(analysis["prob_csmu"], "{:.1%}")],
    ]


def _step(analyses: list[Analysis], index: int, doses: list[str], design: Phase2Settings) -> str:
    interim = analyses[index]
    if not _has_fit(interim):
        return "Go on unchanged: there are too few data for any fit."
    if interim["stop"] != "completed":
        if "function_name" in design:
            return f"Stop enrolling for {interim['stop']}, as {design['function_name']} says."
        reading = (
            interim["futility_reads"] if interim["stop"] == "futility" else interim["success_reads"]
        )
        chance = one_chance(reading)
        return f"Stop enrolling for {interim['stop']}: the best dose's chance is {chance}."

    def lost(key: Literal["eligible", "enrolling"]) -> list[str]:
        before = analyses[index - 1][key] if index else [True] * len(doses)
        return [
            dose for dose, was, now in zip(doses, before, interim[key], strict=True) if was > now
        ]

    parts = ["Go on."]
    if dropped := lost("eligible"):
        parts.append(f"Drop {listed(dropped)}.")
    if closed := [dose for dose in lost("enrolling") if dose not in dropped]:
        parts.append(f"Enrol no more at {listed(closed)}.")
    if design["allocation"]["kind"] == "adaptive":
        shares = zip(doses, interim["next_share"], strict=True)
        given = [f"{share:.0%} to {dose}" for dose, share in shares if share >= 0.005]
        parts.append(f"Randomise the next patients on the drug: {listed(given)}.")
    return " ".join(parts)


def _ending(trial: OneTrial, selected: int, doses: list[str]) -> str:
    final = trial["analyses"][-1]
    if final["stop"] == "futility":
        return "No go, after the stop for futility."
    if not _has_fit(final):
        return "No go: there are too few data for any fit."
    if not trial["signal"]:
        return "No go: the analysis finds no dose-response signal."
    outcome = f"{'Go' if trial['go'] else 'No go'} with {doses[selected]}."
    if trial["verdict"] == "consider":
        outcome = f"Consider {doses[selected]}, which counts as {'a' if trial['go'] else 'no'} go."
    return f"{outcome} {trial['because']}" if trial["because"] else outcome
