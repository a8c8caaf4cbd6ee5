"""How an escalation design behaves: parts for the pages of simulate, value and optimize."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Literal

from reports.charts import escalation as charts
from reports.charts.parts import MOST_PANELS, panels_height
from reports.charts.pathways import outcome_label
from reports.document import Block, Cell, Chart, Figures, Paragraph, Section, Table
from reports.escalation_tables import by_dose, in_parts
from reports.escalation_words import estimate_rows, key_to_letters, what_follows
from reports.numbers import Shown, chance, number, percent
from reports.pages.pathways import pathway_sections
from reports.results.simulate import EscalationFigures, Simulation
from trialsim.estimates import Estimate
from trialsim.results.escalation import DosingCharacteristics, EscalationInGroup, ExposureBands

_chance = partial(chance, most_decimals=1)
_count = partial(number, most_decimals=1)
Outcome = Literal[
    "prob_right", "prob_unsafe_selection", "prob_no_dose", "prob_early_stop", "patients",
    "toxicities", "overdosed_patients", "months", "prob_go", "enpv",
]  # fmt: skip
_ByDose = Literal["prob_selected", "patients_by_dose", "toxicities_by_dose"]
_OUTCOMES: dict[Outcome, tuple[str, Callable[[Estimate], Shown]]] = {
    "prob_right": ("Correct selection", _chance),
    "prob_unsafe_selection": ("Unsafe selection", _chance),
    "prob_no_dose": ("No dose", _chance),
    "prob_early_stop": ("Stops early", _chance),
    "patients": ("Patients", _count),
    "toxicities": ("DLTs", _count),
    "overdosed_patients": ("Overdosed", _count),
    "months": ("Months", _count),
    "prob_go": ("Go", _chance),
    "enpv": ("eNPV", number),
}
_TABLES: tuple[tuple[str, tuple[Outcome, ...]], ...] = (
    (
        "Selection and its consequences",
        ("prob_right", "prob_unsafe_selection", "prob_no_dose", "prob_go", "enpv"),
    ),
    (
        "Patients, safety and time",
        ("patients", "toxicities", "overdosed_patients", "prob_early_stop", "months"),
    ),
)
_RULES = {
    "final": "The trial's final rule",
    "ideal": "Ideal rule",
    "clearance_equation": "Clearance equation",
    "body_surface": "Body-surface rule",
}


def escalation_figures(stage: EscalationFigures) -> Figures:
    overall = stage["overall"]
    aim = "the best dose" if stage["efftox"] else "the MTD"
    first = (f"Correct selection of {aim}", overall["prob_right"])
    if stage["dosing"]:
        first = ("On target under the final rule", stage["dosing"]["rules"]["final"]["within"])
    counts = {
        "Mean patients in escalation": overall["patients"],
        "With a toxicity" if stage["dosing"] else "With a DLT": overall["toxicities"],
        "Overdosed": overall["overdosed_patients"],
        "Mean months": overall["months"],
    }
    return Figures(
        [
            *([(first[0], _chance(first[1]))] if first[1] else []),
            *((label, _count(figure)) for label, figure in counts.items() if figure),
        ]
    )


def _all_groups(stage: EscalationFigures) -> Sequence[EscalationInGroup]:
    """A design that reads toxicity alone behaves the same under every efficacy curve."""
    few = len(stage["scenarios"]) == len(stage["safety_profiles"])
    return stage["scenarios"] if stage["efftox"] or few else stage["safety_profiles"]


def _heaviest(stage: EscalationFigures) -> Sequence[EscalationInGroup]:
    kept = sorted(_all_groups(stage), key=lambda group: -group["weight"])[:MOST_PANELS]
    return [group for group in _all_groups(stage) if group in kept]


def _which(stage: EscalationFigures) -> str:
    if len(_all_groups(stage)) <= MOST_PANELS:
        return ""
    return f" Only the {MOST_PANELS} likeliest truths are shown."


def outcomes_table(
    stage: EscalationFigures, title: str, keys: Sequence[Outcome], every: bool = False
) -> Table:
    groups = stage["scenarios"] if every else _heaviest(stage)
    moot = ("prob_no_dose", "prob_early_stop") if stage["dosing"] else ()
    keys = [key for key in keys if key in groups[0] and groups[0][key] and key not in moot]
    rows: list[list[Cell]] = [
        [
            g["name"],
            percent(round(g["weight"], 5)),
            *(_OUTCOMES[key][1](figure) for key in keys if (figure := g[key])),
        ]
        for g in groups
    ]
    over = "exposed above the window" if stage["dosing"] else "given a truly unsafe dose"
    aim = "the most desirable of the truly acceptable doses" if stage["efftox"] else "the true MTD"
    meanings = {
        "prob_right": f"A selection is correct if it is {aim}, or no dose when none will do.",
        "prob_early_stop": "A trial stops early if it ends with no dose before its last cohort.",
        "overdosed_patients": f"Overdosed patients are those {over}.",
    }
    note = " ".join(text for key, text in meanings.items() if key in keys)
    columns = ["If the truth is", "Weight", *(_OUTCOMES[key][0] for key in keys)]
    if stage["dosing"]:  # its toxicities limit no dose
        columns = ["Toxicities" if column == "DLTs" else column for column in columns]
    return Table(title, columns, rows, "" if every else note + _which(stage), folded=every)


def escalation_sections(result: Simulation) -> list[Section]:
    if not (stage := result["escalation"]):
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


def _by_dose(stage: EscalationFigures, unit: str, outcomes: list[Table]) -> list[Block]:
    labels, overall, groups = stage["dose_labels"], stage["overall"], _heaviest(stage)
    chances = [figure["mean"] for figure in overall["prob_selected"]]
    role = "" if stage["efftox"] else " as the MTD"
    title = f"{labels[chances.index(max(chances))]} is selected{role} most often"
    height = panels_height(len(groups), 1.9)

    def table(title: str, key: _ByDose, show: Callable[[Estimate], Shown]) -> list[Table]:
        rows: list[list[Cell]] = [[g["name"], *map(show, g[key])] for g in _all_groups(stage)]
        rows.append(["All, by weight", *map(show, overall[key])])
        return by_dose(Table(title, ["If the truth is", *labels], rows, folded=True))

    blocks: list[Block] = [
        Chart(
            title if max(chances) else "No dose is selected",
            charts.selection_and_allocation(stage, groups, unit),
            f"The bars show what the design does, and the lines the true rates.{_which(stage)}",
            height,
        ),
        *outcomes,
        *table("The dose selected", "prob_selected", _chance),
        *table("Mean patients by dose", "patients_by_dose", _count),
        *table("Mean DLTs by dose", "toxicities_by_dose", partial(number, most_decimals=2)),
    ]
    if stage["efftox"]:
        blocks.append(
            Chart(
                "The doses on EffTox's contours: lower and further right is better",
                charts.doses_on_the_contours(stage, stage["efftox"]["contours"], groups),
                "The area of a dose's circle is its chance of being selected.",
                panels_height(len(groups), 2.2),
            )
        )
    return blocks


def _dosing(dosing: DosingCharacteristics) -> list[Block]:
    (low, high), final = dosing["window"], dosing["rules"]["final"]

    def shares(bands: ExposureBands) -> list[Shown]:
        return [_chance(bands[band]) for band in ("below", "within", "above")]

    rows: list[list[Cell]] = [["Patients in the trial", *shares(dosing["in_trial"]), ""]]
    rows += [
        [_RULES[key], *shares(rule), number(rule["error"], 3)]
        for key, rule in dosing["rules"].items()
    ]
    return [
        Chart(
            f"The final rule puts {_chance(final['within'])} of patients within the window",
            charts.dosing_rules(dosing, _RULES),
            "The ideal rule knows the true coefficients, and keeps to the same limits on dose.",
        ),
        Table(
            f"Exposures against the window of {low:g} to {high:g}",
            ["", "Below", "Within", "Above", "Error in log dose"],
            rows,
            "Each rule's figures are for future patients. Its error is the root mean squared "
            "difference between its log dose and the ideal rule's, so 0.1 is about 10% of a dose.",
        ),
    ]


def _one_trial(stage: EscalationFigures, unit: str) -> Section:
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
            charts.one_dosing_trial(cohorts, stage["dosing"], unit),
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
    columns = [
        "Cohort",
        "Dose",
        "Outcomes",
        "What was decided",
        *(["Target DLT rate"] if moving else []),
        "Month",
    ]
    design, late = stage["design"], ""
    if "crm" in design and design["crm"]["time_to_event"]:
        late = " Some of a cohort's DLTs may come after that cut."
    blocks: list[Block] = [
        opening,
        Chart(
            f"This trial goes as high as {labels[max(each['level'] for each in cohorts) - 1]}",
            charts.one_escalation(stage),
            height=max(2.2, 1 + 0.25 * min(len(labels), charts.MOST_DOSE_TICKS)),
        ),
        Table("", columns, rows, f"{key_to_letters(stage, stage['binary'])} {months}{late}", 4),
    ]
    estimates: list[list[Cell]] = [
        [str(n), *row] for n, each in enumerate(cohorts, 1) for row in estimate_rows(each)
    ]
    if estimates:
        truth: list[Cell] = [
            "",
            "True DLT rate",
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
