"""How a design behaves: the page for `enpv simulate`, and its parts for the other pages."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from reports import charts, trial_charts
from reports.document import Block, Chart, Document, Figures, Paragraph, Points, Section, Table
from reports.numbers import Shown, chance, number, percent
from reports.pages.analysis_notes import dose_tables, fallback_block, summary_notes
from reports.pages.one_trial import one_trial_section
from trialsim.estimates import Estimate

Data = dict[str, Any]
_chance = partial(chance, most_decimals=1)
_count = partial(number, most_decimals=1)


def simulation_page(result: Data) -> Document:
    overall = result["overall"]
    summary: list[Block] = [
        Paragraph(f"{result['description']}.", "lead"),
        Figures(
            [
                ("Chance of go", chance(overall["prob_go"])),
                ("Mean patients", _count(overall["patients"])),
                ("Mean months", _count(overall["months"])),
            ]
        ),
        Points(result["rules"]),
        *summary_notes(result),
        _outcomes("By true efficacy curve", result["efficacy_curves"]),
    ]
    sections = operating_sections(result, repeat_curves=False)
    return Document(result["name"], "Operating characteristics", summary, sections)


def operating_sections(result: Data, repeat_curves: bool = True) -> list[Section]:
    curves, scenarios, arms = result["efficacy_curves"], result["scenarios"], result["arms"]
    doses = arms[1 : 1 + len(result["doses"])]
    selected = [figure["mean"] for figure in result["overall"]["prob_selected"]]
    favourite = doses[selected.index(max(selected))]
    rows = math.ceil(min(len(curves), charts.MOST_PANELS) / charts.PANELS_IN_A_ROW)

    closes = "dropping" in result["design"] or "subset" in result["design"]

    def by_scenario(title: str, key: str, show: Callable[[Estimate], Shown]) -> Table:
        columns = arms if key == "patients_by_arm" else doses
        cells = [[scenario["name"], *map(show, scenario[key])] for scenario in scenarios]
        return Table(title, ["Scenario", *columns], cells, folded=True)

    return [
        Section(
            "Allocation and selection by dose",
            [
                Chart(
                    f"{favourite} is selected most often"
                    if max(selected)
                    else "No dose is selected",
                    partial(charts.allocation_and_selection, result=result),
                    "Averaged over all scenarios. A trial stopped for futility selects no dose.",
                ),
                Table(
                    "The dose selected, by true efficacy curve",
                    ["True curve", *doses, "None"],
                    [
                        [
                            c["name"],
                            *map(_chance, [*c["prob_selected"], c["prob_stop"]["futility"]]),
                        ]
                        for c in curves
                    ],
                ),
                by_scenario("The dose selected, in every scenario", "prob_selected", _chance),
                by_scenario("Go with each dose, in every scenario", "prob_go_with", _chance),
                by_scenario("Mean patients by arm, in every scenario", "patients_by_arm", _count),
                *[by_scenario("Doses closed at a look, in every scenario", "prob_closed", _chance)]
                * closes,
            ],
        ),
        Section(
            "How the trial behaves",
            [
                *[_outcomes("Outcomes by true efficacy curve", curves)] * repeat_curves,
                replace(_outcomes("Outcomes in every scenario", scenarios), folded=True),
                Chart(
                    "The estimated effect beside the true one",
                    partial(trial_charts.fitted_curves, result=result),
                    "The gap is bias. It comes from smoothing across doses, from the priors, and "
                    "from any adaptation or early stopping."
                    + f" The first {charts.MOST_PANELS} curves are drawn."
                    * (len(curves) > charts.MOST_PANELS),
                    height=0.7 + 1.7 * rows,
                ),
                by_scenario("Bias of the estimated effect, in every scenario", "bias", number),
                by_scenario("Its root mean squared error, in every scenario", "rmse", number),
                *dose_tables(result),
                fallback_block(result),
            ],
        ),
        one_trial_section(result),
    ]


def _outcomes(title: str, groups: Sequence[Data]) -> Table:
    columns = ["If the truth is", "Weight", "Go", "Stops for futility", "Stops for success"]
    columns += ["Patients", "Months"] + ["eNPV"] * ("enpv" in groups[0])
    rows = [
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
