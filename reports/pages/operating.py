"""How a design behaves: the page for `enpv simulate`, and its parts for the other pages."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Literal

from reports.charts import trial as charts
from reports.charts.parts import MOST_PANELS, panels_height
from reports.document import (
    Block,
    Cell,
    Chart,
    Document,
    Figures,
    Paragraph,
    Points,
    Section,
    Table,
)
from reports.numbers import Shown, chance, listed, number, percent
from reports.pages.analysis_notes import dose_tables, fallback_block, null_curves, summary_notes
from reports.pages.escalation import (
    Outcome,
    escalation_figures,
    escalation_sections,
    outcomes_table,
)
from reports.pages.one_trial import one_trial_section
from reports.results.simulate import Simulation, SimulationWithPhase2, StageFigures, has_phase2
from trialsim.estimates import Estimate
from trialsim.results.phase2 import Phase2InGroup

_chance = partial(chance, most_decimals=1)
_count = partial(number, most_decimals=1)
_ByDose = Literal["prob_selected", "prob_go_with", "patients_by_arm", "prob_closed", "bias", "rmse"]
_IN_SUMMARY: tuple[Outcome, ...] = (
    "prob_right",
    "prob_no_dose",
    "patients",
    "overdosed_patients",
    "prob_go",
)


def simulation_page(name: str, result: Simulation) -> Document:
    stage = result["escalation"]
    summary: list[Block] = [Paragraph(f"{result['description']}.", "lead")]
    if stage:
        summary.append(escalation_figures(stage))
    if has_phase2(result):
        overall = result["overall"]
        summary.append(
            Figures(
                [
                    ("Chance of go", chance(overall["prob_go"])),
                    (
                        "Mean patients in Phase 2" if stage else "Mean patients",
                        _count(overall["patients"]),
                    ),
                    ("Mean months in all" if stage else "Mean months", _count(overall["months"])),
                ]
            )
        )
    summary += [Points(result["rules"]), *summary_notes(result)]
    if stage:
        summary.append(outcomes_table(stage, "", _IN_SUMMARY))
    elif has_phase2(result):
        summary.append(_by_curve("By true efficacy curve", result))
    sections = operating_sections(result, repeat_curves=bool(stage))
    return Document(name, "Operating characteristics", summary, sections)


def operating_sections(result: Simulation, repeat_curves: bool = True) -> list[Section]:
    first = [*escalation_sections(result), *map(_stage_section, result["other_stages"])]
    second = _phase2_sections(result, repeat_curves) if has_phase2(result) else []
    if first:
        second = [replace(s, title=f"Phase 2: {s.title[0].lower()}{s.title[1:]}") for s in second]
    return first + second


def _stage_section(stage: StageFigures) -> Section:
    figures = [
        ("Probability that it is held", chance(stage["prob_held"])),
        ("Probability of going on after it", chance(stage["prob_goes_on"])),
        ("Mean patients", _count(stage["patients"])),
        ("Mean months", _count(stage["months"])),
    ]
    note = "These are over all programmes. One that never reaches this stage counts as zero."
    return Section(stage["title"], [Figures(figures), Paragraph(note, "note")])


def _phase2_sections(result: SimulationWithPhase2, repeat_curves: bool) -> list[Section]:
    curves, scenarios, arms = result["efficacy_curves"], result["scenarios"], result["arms"]
    doses = arms[1 : 1 + len(result["doses"])]
    selected = [figure["mean"] for figure in result["overall"]["prob_selected"]]
    favourite = doses[selected.index(max(selected))]
    staged = bool(result["escalation"] or result["other_stages"])
    design = result["design"]
    closes = design is not None and ("dropping" in design or "subset" in design)

    def by_scenario(title: str, key: _ByDose, show: Callable[[Estimate], Shown]) -> Table:
        columns = arms if key == "patients_by_arm" else doses
        cells: list[list[Cell]] = [
            [scenario["name"], *map(show, scenario[key] or ())] for scenario in scenarios
        ]
        return Table(title, ["Scenario", *columns], cells, folded=True)

    def accuracy() -> list[Block]:
        biases = [bias for curve in curves for bias in curve["bias"] or ()]
        worst = max(biases, key=lambda bias: abs(bias["mean"]))
        note = (
            "The gap between the mean estimate and the truth is bias. It comes from smoothing "
            "across doses, from the priors, and from any adaptation or early stopping."
        )
        if len(curves) > MOST_PANELS:
            note += f" The first {MOST_PANELS} curves are drawn."
        return [
            Chart(
                f"The largest bias in an estimated effect is {number(worst, signed=True)}",
                charts.fitted_curves(result),
                note,
                height=panels_height(len(curves)),
            ),
            by_scenario("Bias of the estimated effect, in every scenario", "bias", number),
            by_scenario(
                "Root mean squared error of the estimated effect, in every scenario", "rmse", number
            ),
        ]

    months = Paragraph("Months are counted from today, so they include the earlier stages.", "note")
    averaged = (
        "These are averages over all scenarios. A trial stopped for futility selects no dose."
    )
    if staged:
        averaged += " A programme that never reaches Phase 2 counts as having no patients."
    closed = by_scenario("Arms dropped or closed, in every scenario", "prob_closed", _chance)
    return [
        Section(
            "Allocation and selection by dose",
            [
                Chart(
                    f"{favourite} is selected most often"
                    if max(selected)
                    else "No dose is selected",
                    charts.allocation_and_selection(result),
                    averaged,
                ),
                Table(
                    "The dose selected, by true efficacy curve",
                    ["True curve", *doses, "None", *(["No Phase 2"] if staged else [])],
                    [
                        [
                            c["name"],
                            *map(_chance, [*c["prob_selected"], c["prob_stop"]["futility"]]),
                            *(
                                [_chance(none)]
                                if staged and (none := c["prob_stop"]["no_dose"])
                                else []
                            ),
                        ]
                        for c in curves
                    ],
                ),
                by_scenario("The dose selected, in every scenario", "prob_selected", _chance),
                by_scenario("Go with each dose, in every scenario", "prob_go_with", _chance),
                by_scenario("Mean patients by arm, in every scenario", "patients_by_arm", _count),
                *([closed] if closes else []),
            ],
        ),
        Section(
            "Operating characteristics by true curve",
            [
                *([_by_curve("Outcomes by true efficacy curve", result)] if repeat_curves else []),
                replace(_outcomes("Outcomes in every scenario", scenarios), folded=True),
                *([months] if staged else accuracy()),
                *dose_tables(result),
                fallback_block(result),
            ],
        ),
        *([one_trial_section(result, result["one_trial"])] if result["one_trial"] else []),
    ]


def _by_curve(title: str, result: SimulationWithPhase2) -> Table:
    nulls = [f"{_chance(rate)} under '{name}'" for name, rate in null_curves(result).items()]
    note = "The chance of go under a curve with an effect is the power for that effect."
    if nulls:
        note = f"With no effect at any dose, a go is a type I error: {listed(nulls)}. {note}"
    return replace(_outcomes(title, result["efficacy_curves"]), note=note)


def _outcomes(title: str, groups: Sequence[Phase2InGroup]) -> Table:
    columns = ["If the truth is", "Weight", "Go", "Stops for futility", "Stops for success"]
    columns += ["Patients", "Months", *(["eNPV"] if "enpv" in groups[0] else [])]
    rows: list[list[Cell]] = [
        [
            group["name"],
            percent(round(group["weight"], 5)),
            _chance(group["prob_go"]),
            _chance(group["prob_stop"]["futility"]),
            _chance(group["prob_stop"]["success"]),
            _count(group["patients"]),
            _count(group["months"]),
            *([number(group["enpv"])] if "enpv" in group else []),
        ]
        for group in groups
    ]
    return Table(title, columns, rows)
