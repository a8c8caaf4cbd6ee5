"""The page for `enpv pathways`, and its parts for the other pages: what a design would do next."""

from dataclasses import replace
from typing import Literal

from reports.charts.pathways import drawable, outcome_label, pathway_grid
from reports.document import Block, Chart, Document, Paragraph, Points, Section, Table
from reports.escalation_tables import in_parts
from reports.escalation_words import (
    estimate_rows,
    key_to_letters,
    prior_warnings,
    safety_reading,
    what_follows,
)
from reports.numbers import listed
from reports.results.pathways import EscalationSetUp, Pathways, PathwaysFigures, PathwayStep
from reports.results.simulate import EscalationFigures

_BOIN_ROWS: dict[Literal["escalate_at_most", "de_escalate_at_least", "eliminate_at_least"], str] = {
    "escalate_at_most": "Escalate at or below",
    "de_escalate_at_least": "De-escalate at or above",
    "eliminate_at_least": "Eliminate at or above",
}
_MOST_IN_SUMMARY = 100


def _table(stage: EscalationSetUp, pathways: Pathways) -> Table:
    labels = stage["dose_labels"]
    steps = {step["path"]: step for step in pathways["steps"]}
    order, depth = {path: n for n, path in enumerate(steps)}, pathways["steps"][-1]["cohort"]

    def route(step: PathwayStep) -> list[PathwayStep]:
        return [*route(steps[step["before"]]), step] if step["before"] else [step]

    routes = [route(s) for s in steps.values() if s["cohort"] == depth or not s["next"]]
    routes.sort(key=lambda each: [order[step["path"]] for step in each])
    rows = []
    for each in routes:
        levels = [pathways["next"], *(step["next"] for step in each)]
        cells = [
            f"{labels[n - 1]}: {outcome_label(s)}" for n, s in zip(levels, each, strict=False) if n
        ]
        rows.append([*cells, *[""] * (depth - len(cells)), what_follows(each[-1], labels)])
    columns = [*(f"Cohort {pathways['cohorts_so_far'] + n}" for n in range(1, depth + 1)), "Then"]
    note = key_to_letters(stage, stage["efftox"] is not None)
    return Table("Every pathway", columns, rows, note, text_columns=len(columns), folded=True)


def _picture(stage: EscalationSetUp, pathways: Pathways, unit: str | None) -> list[Block]:
    start = pathways["next"]
    assert start is not None  # a trial that has ended has no steps
    depth, rows = drawable(pathways["steps"])
    if not depth:
        return []
    first = [step["next"] for step in pathways["steps"] if step["cohort"] == 1]
    title = (
        f"After a cohort at {stage['dose_labels'][start - 1]}, the dose rises in "
        f"{sum((level or 0) > start for level in first)} of {len(first)} outcomes"
    )
    letters = key_to_letters(stage, stage["efftox"] is not None)
    note = f"{letters} Each cohort is taken to have finished its follow-up."
    plot = pathway_grid(pathways, stage["doses"], unit or "")
    return [Chart(title, plot, note, height=0.9 + 0.24 * rows)]


def _settings(stage: EscalationSetUp) -> list[Block]:
    if table := stage["decision_table"]:
        rows = [
            [label, *("–" if count is None else str(count) for count in table[key])]
            for key, label in _BOIN_ROWS.items()
        ]
        columns = ["Patients at the dose", *map(str, table["patients"])]
        return [*in_parts(Table("BOIN's decision table, in DLTs", columns, rows), fits=20)]
    if not (efftox := stage["efftox"]):
        return []
    rows = [
        [f"{name.capitalize()}: {label}", *map(show.format, figures)]
        for name, moments in efftox["implied"].items()
        for figures, label, show in (
            (moments["mean"], "mean", "{:.1%}"),
            (moments["sample_size"], "effective sample size", "{:.2f}"),
        )
    ]
    priors = [
        f"{name.replace('_', ' ')} {each['mean']:.4g} (sd {each['sd']:.4g})"
        for name, each in efftox["prior"].items()
    ]
    note = f"Coefficients: {listed(priors)}. The contour's exponent is {efftox['exponent']:.3f}."
    return [
        *in_parts(Table("What EffTox's prior implies", ["", *stage["dose_labels"]], rows, note))
    ]


def pathway_sections(
    stage: EscalationFigures | PathwaysFigures, unit: str | None, with_table: bool = True
) -> list[Section]:
    blocks: list[Block] = []
    if (pathways := stage["pathways"]) and pathways["steps"]:
        blocks = [
            *_picture(stage, pathways, unit),
            *([_table(stage, pathways)] if with_table else []),
        ]
    blocks += _settings(stage)
    return [Section("Dose-transition pathways", blocks)] if blocks else []


def pathways_page(name: str, result: PathwaysFigures) -> Document:
    pathways, labels = result["pathways"], result["dose_labels"]
    summary: list[Block] = [Paragraph(f"{result['description']}.", "lead"), Points(result["rules"])]
    if now := pathways["now"]:
        summary.append(
            Paragraph(f"After {pathways['after']}: {what_follows(now, labels)}.", "lead")
        )
        summary += [Paragraph(note, "warning") for note in result["notes"]]
        if rows := estimate_rows(now):
            note = safety_reading(result, now) if "prob_too_toxic" in now else ""
            summary += in_parts(Table("", ["Now", *labels], rows, note))
    table = _table(result, pathways) if pathways["steps"] else None
    fits = table is not None and len(table.rows) <= _MOST_IN_SUMMARY
    if table and fits:
        summary.append(replace(table, folded=len(table.rows) > 16))
    elif table:
        summary.append(Paragraph(f"The report and the JSON list all {len(table.rows):,} pathways."))
    sections = pathway_sections(result, result["dose_unit"], with_table=not fits)
    return Document(name, "Dose-transition pathways", [*summary, *prior_warnings(result)], sections)
