"""How an escalation design behaves: parts for the pages of simulate, value and optimize."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from reports import escalation_charts as charts
from reports.charts import MOST_PANELS, panels_height
from reports.document import Block, Cell, Chart, Figures, Paragraph, Section, Table
from reports.escalation_tables import by_dose, in_parts
from reports.escalation_words import estimate_rows, key_to_letters, what_follows
from reports.numbers import Shown, chance, number, percent
from reports.pages.pathways import pathway_sections
from reports.pathway_chart import outcome_label
from trialsim.estimates import Estimate

Data = dict[str, Any]
_chance = partial(chance, most_decimals=1)
_count = partial(number, most_decimals=1)
_OUTCOMES: dict[str, tuple[str, Callable[[Estimate], Shown]]] = {
    "prob_right": ("Right choice", _chance),
    "prob_unsafe_selection": ("Unsafe choice", _chance),
    "prob_no_dose": ("No dose", _chance),
    "prob_early_stop": ("Stops early", _chance),
    "patients": ("Patients", _count),
    "toxicities": ("Toxicities", _count),
    "overdosed_patients": ("Overdosed", _count),
    "months": ("Months", _count),
    "prob_go": ("Go", _chance),
    "enpv": ("eNPV", number),
}
_TABLES = (
    (
        "What comes of it",
        ("prob_right", "prob_unsafe_selection", "prob_no_dose", "prob_go", "enpv"),
    ),
    (
        "What it takes",
        ("patients", "toxicities", "overdosed_patients", "prob_early_stop", "months"),
    ),
)
_RULES = {
    "final": "The trial's final rule",
    "ideal": "Ideal rule",
    "clearance_equation": "Clearance equation",
    "body_surface": "Body-surface rule",
}


def escalation_figures(stage: Data) -> Figures:
    overall = stage["overall"]
    first = ("Right choice of dose", overall["prob_right"])
    if stage["dosing"]:
        first = ("In the window, by the final rule", stage["dosing"]["rules"]["final"]["within"])
    counts = {
        "patients": "Mean patients in escalation",
        "toxicities": "With a toxicity",
        "overdosed_patients": "Overdosed",
        "months": "Mean months",
    }
    return Figures(
        [
            *([(first[0], _chance(first[1]))] if first[1] else []),
            *((label, _count(overall[key])) for key, label in counts.items() if overall[key]),
        ]
    )


def _all_groups(stage: Data) -> list[Data]:
    """A design that reads toxicity alone behaves the same under every efficacy curve."""
    few = len(stage["scenarios"]) == len(stage["safety_profiles"])
    return stage["scenarios" if stage["efftox"] or few else "safety_profiles"]


def _heaviest(stage: Data) -> list[Data]:
    kept = sorted(_all_groups(stage), key=lambda group: -group["weight"])[:MOST_PANELS]
    return [group for group in _all_groups(stage) if group in kept]


def _which(stage: Data) -> str:
    return f" These are the {MOST_PANELS} likeliest." * (len(_all_groups(stage)) > MOST_PANELS)


def outcomes_table(stage: Data, title: str, keys: Sequence[str], every: bool = False) -> Table:
    groups = stage["scenarios"] if every else _heaviest(stage)
    moot = ("prob_no_dose", "prob_early_stop") if stage["dosing"] else ()
    keys = [key for key in keys if groups[0].get(key) and key not in moot]
    rows: list[list[Cell]] = [
        [g["name"], percent(round(g["weight"], 5)), *(_OUTCOMES[key][1](g[key]) for key in keys)]
        for g in groups
    ]
    over = "exposed above the window" if stage["dosing"] else "given a truly unsafe dose"
    meanings = {
        "prob_right": "Right choice: the dose that the design would select if it knew the truth, "
        "or none if none will do.",
        "prob_early_stop": "Stops early: with no dose, before its last cohort.",
        "overdosed_patients": f"Overdosed: patients {over}.",
    }
    note = " ".join(text for key, text in meanings.items() if key in keys)
    columns = ["If the truth is", "Weight", *(_OUTCOMES[key][0] for key in keys)]
    return Table(title, columns, rows, "" if every else note + _which(stage), folded=every)


def escalation_sections(result: Data) -> list[Section]:
    if not (stage := result.get("escalation")):
        return []
    unit, tables = result["dose_unit"] or "", [outcomes_table(stage, *each) for each in _TABLES]
    if _heaviest(stage) != stage["scenarios"]:
        tables += [
            outcomes_table(stage, f"{title}, in every scenario", keys, True)
            for title, keys in _TABLES
        ]
    tables = [table for table in tables if len(table.columns) > 2]
    if stage["dosing"]:
        behaviour = Section("Individualised dosing", [*_dosing(stage["dosing"]), *tables])
    else:
        behaviour = Section("Escalation: selection and allocation", _by_dose(stage, unit, tables))
    return [behaviour, *pathway_sections(stage, unit), _one_trial(stage, unit)]


def _by_dose(stage: Data, unit: str, outcomes: list[Table]) -> list[Block]:
    labels, overall, groups = stage["dose_labels"], stage["overall"], _heaviest(stage)
    chances = [figure["mean"] for figure in overall["prob_selected"]]
    title = f"{labels[chances.index(max(chances))]} is selected most often"
    height = panels_height(len(groups), 1.9)

    def table(title: str, key: str, show: Callable[[Estimate], Shown]) -> list[Table]:
        rows = [[g["name"], *map(show, g[key])] for g in _all_groups(stage)]
        rows.append(["All, by weight", *map(show, overall[key])])
        return by_dose(Table(title, ["If the truth is", *labels], rows, folded=True))

    blocks: list[Block] = [
        Chart(
            title if max(chances) else "No dose is selected",
            partial(charts.selection_and_allocation, stage=stage, groups=groups, unit=unit),
            f"Bars are the design's behaviour, and lines the truth that it met.{_which(stage)}",
            height,
        ),
        *outcomes,
        *table("The dose selected", "prob_selected", _chance),
        *table("Mean patients by dose", "patients_by_dose", _count),
        *table("Mean toxicities by dose", "toxicities_by_dose", partial(number, most_decimals=2)),
    ]
    if stage["efftox"]:
        blocks.append(
            Chart(
                "The doses on EffTox's contours: lower and further right is better",
                partial(charts.doses_on_the_contours, stage=stage, groups=groups),
                "The area of a dose's circle is its chance of being selected.",
                panels_height(len(groups), 2.2),
            )
        )
    return blocks


def _dosing(dosing: Data) -> list[Block]:
    bands, (low, high), final = (
        ("below", "within", "above"),
        dosing["window"],
        dosing["rules"]["final"],
    )
    rows: list[list[Cell]] = [
        ["Patients in the trial", *(_chance(dosing["in_trial"][b]) for b in bands), ""]
    ]
    rows += [
        [_RULES[key], *(_chance(rule[band]) for band in bands), number(rule["error"], 3)]
        for key, rule in dosing["rules"].items()
    ]
    return [
        Chart(
            f"The final rule puts {_chance(final['within'])} of patients within the window",
            partial(charts.dosing_rules, dosing=dosing, names=_RULES),
            "The ideal rule knows the true coefficients, and keeps to the same limits on dose.",
        ),
        Table(
            f"Exposures against the window of {low:g} to {high:g}",
            ["", "Below", "Within", "Above", "Error in log dose"],
            rows,
            "Each rule's figures are for future patients. The error is the root mean squared "
            "distance from the ideal rule: 0.1 is about 10%.",
        ),
    ]


def _one_trial(stage: Data, unit: str) -> Section:
    trial, labels = stage["one_trial"], stage["dose_labels"]
    cohorts = trial["cohorts"]
    outcome = {
        None: "",
        True: " The programme goes on to Phase 3.",
        False: " The programme does not reach Phase 3.",
    }
    opening = Paragraph(
        f"In this trial the truth is '{trial['scenario']}'. One trial need not be typical."
        + outcome[trial["go"]]
    )
    title, months = (
        "One simulated escalation, cohort by cohort",
        "Months are from the start of enrolment to the data cut.",
    )
    if stage["dosing"]:
        rows = [
            [
                str(n),
                *(
                    ", ".join(f"{x:.3g}" if x < 100 else f"{x:,.0f}" for x in each[key])
                    for key in ("clearance", "dose", "exposure")
                ),
                f"{each['month']:.1f}",
            ]
            for n, each in enumerate(cohorts, 1)
        ]
        columns = ["Cohort", "Clearance", f"Dose ({stage['dosing']['unit']})", "Exposure", "Month"]
        low, high = stage["dosing"]["window"]
        inside = [low <= exposure <= high for each in cohorts for exposure in each["exposure"]]
        chart = Chart(
            f"{sum(inside)} of this trial's {len(inside)} patients are within the window",
            partial(charts.one_dosing_trial, stage=stage, unit=unit),
        )
        return Section(
            title,
            [opening, chart, Table("That trial in figures", columns, rows, months, 4, folded=True)],
        )
    moving = "control_rate" in cohorts[0]
    rows = [
        [
            str(n),
            labels[each["level"] - 1],
            outcome_label(each),
            what_follows(each, labels),
            *([f"{each['target']:.1%}"] if moving else []),
            f"{each['month']:.1f}",
        ]
        for n, each in enumerate(cohorts, 1)
    ]
    columns = ["Cohort", "Dose", "Outcomes", "What was decided", *["Target"] * moving, "Month"]
    late = " Some of a cohort's toxicities may come after its cut." * stage["design"].get(
        "crm", {}
    ).get("time_to_event", False)
    blocks: list[Block] = [
        opening,
        Chart(
            f"This trial goes as high as {labels[max(each['level'] for each in cohorts) - 1]}",
            partial(charts.one_escalation, stage=stage),
            height=max(2.2, 1 + 0.25 * min(len(labels), charts.MOST_DOSE_TICKS)),
        ),
        Table("", columns, rows, f"{key_to_letters(stage, stage['binary'])} {months}{late}", 4),
    ]
    if estimates := [
        [str(n), *row] for n, each in enumerate(cohorts, 1) for row in estimate_rows(each)
    ]:
        truth: list[Cell] = [
            "",
            "True toxicity",
            *(f"{rate:.1%}" for rate in trial["true_toxicity"]),
        ]
        blocks += in_parts(
            Table(
                "That trial's estimates by dose",
                ["Cohort", "", *labels],
                [truth, *estimates],
                text_columns=2,
                folded=True,
            )
        )
    return Section(title, blocks)
