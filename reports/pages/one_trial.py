"""One simulated trial, told look by look."""

from functools import partial
from typing import Any

from reports import trial_charts
from reports.charts import MOST_PANELS, panels_height
from reports.document import Cell, Chart, Paragraph, Section, Table
from reports.numbers import listed, one_chance

Data = dict[str, Any]


def one_trial_section(result: Data) -> Section:
    trial = result["one_trial"]
    analyses, given = trial["analyses"], trial.get("doses", result["doses"])
    doses = [result["arms"][1 + result["doses"].index(dose)] for dose in given]
    names = [*(f"Look {look}" for look in range(1, len(analyses))), "Final"]
    outcome = _ending(result, given.index(trial["selected"]), doses)
    steps = [_step(result, index, doses) for index in range(len(analyses) - 1)] + [outcome]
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
        [name, label, *(show.format(figure).replace("-", "−") for figure in each[key])]
        if key == "assigned" or _has_fit(each)
        else [name, label, *["–"] * len(doses)]
        for name, each in zip(names, analyses, strict=True)
        for key, label, show in (
            ("assigned", "patients", "{:,}"),
            ("effect", "estimated benefit", "{:.3g}"),
            ("prob_csmu", "chance of reaching the CSMU", "{:.1%}"),
        )
    ]
    panels = [(name, each) for name, each in zip(names, analyses, strict=True) if _has_fit(each)]
    panels = [*panels[:-1][: MOST_PANELS - 1], *panels[-1:]]
    chart = Chart(
        f"This trial's data favour {doses[given.index(trial['selected'])]} in the end",
        partial(trial_charts.looks_against_truth, result=result, given=given, panels=panels),
        "What each analysis saw, against the truth. Bars reach two standard "
        "deviations of that analysis's own uncertainty.",
        height=panels_height(max(len(panels), 1)),
    )
    return Section(
        "One simulated trial, look by look",
        [
            Paragraph(
                f"In this trial the truth is '{trial['scenario']}', the scenario behind the most "
                "go decisions. It is the first such trial to reach the most looks, and need not be "
                "typical."
            ),
            Table(
                "",
                ["Analysis", "What was decided", "Month", "Enrolled", "Completers", "Part seen"],
                rows,
                "Months are from the start of enrolment to the data cut. Part seen: patients with "
                "an earlier visit and no last one, if the design uses such visits.",
                text_columns=2,
            ),
            *([chart] if _has_fit(analyses[-1]) else []),
            Table(
                "That trial by dose", ["Analysis", "", *doses], by_dose, text_columns=2, folded=True
            ),
        ],
    )


def _has_fit(analysis: Data) -> bool:
    return analysis.get("has_fit", True)  # older results do not say


def _step(result: Data, index: int, doses: list[str]) -> str:
    analyses, design = result["one_trial"]["analyses"], result["design"]
    look = analyses[index]
    if not _has_fit(look):
        return "Go on unchanged: there are too few data for any fit."
    if look["stop"] != "completed":
        reading = look[f"{look['stop']}_reads"]
        return (
            f"Stop enrolling for {look['stop']}: the best dose's chance is {one_chance(reading)}."
        )

    def lost(key: str) -> list[str]:
        before = analyses[index - 1][key] if index else [True] * len(doses)
        return [dose for dose, was, now in zip(doses, before, look[key], strict=True) if was > now]

    parts = ["Go on."]
    if dropped := lost("eligible"):
        parts.append(f"Drop {listed(dropped)}.")
    if closed := [dose for dose in lost("enrolling") if dose not in dropped]:
        parts.append(f"Enrol no more at {listed(closed)}.")
    if design["allocation"]["kind"] == "adaptive":
        shares = zip(doses, look["next_share"], strict=True)
        given = [f"{share:.0%} to {dose}" for dose, share in shares if share >= 0.005]
        parts.append(f"Of the doses' patients, give {listed(given)}.")
    return " ".join(parts)


def _ending(result: Data, selected: int, doses: list[str]) -> str:
    trial = result["one_trial"]
    final = trial["analyses"][-1]
    if final["stop"] == "futility":
        return "No go, after the stop for futility."
    if not _has_fit(final):
        return "No go: there are too few data for any fit."
    if not trial["signal"]:
        return "No go: the analysis finds no signal."
    outcome = f"{'Go' if trial['go'] else 'No go'} with {doses[selected]}."
    if trial.get("verdict") == "consider":
        outcome = f"Consider {doses[selected]}, which counts as {'a' if trial['go'] else 'no'} go."
    # Older results do not hold what the go rule read.
    return f"{outcome} {trial.get('because', '')}".strip()
