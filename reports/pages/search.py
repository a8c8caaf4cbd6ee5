"""The page for `enpv optimize`."""

from optimizer.ties import TIE_SE, is_loss, is_tie
from reports.charts import search as charts
from reports.document import Block, Cell, Chart, Document, Paragraph, Points, Section, Table
from reports.numbers import chance, listed, money, number, percent, plural
from reports.pages.alternatives import against, if_straight_wins, size_of, without_the_trial
from reports.pages.analysis_notes import summary_notes
from reports.pages.brief import assumptions_of, brief
from reports.pages.dose_set_check import dose_set_sections, dose_set_warnings
from reports.pages.frontier import frontier_sections, frontier_summary
from reports.pages.money import cash_of, valuation_section
from reports.pages.operating import operating_sections
from reports.pages.regret import regret_in_brief, regret_sections, regret_summary, regret_warnings
from reports.pages.worth import constraint_table, key_figures
from reports.results.optimize import Finalist, SearchFigures, TriedDesign
from reports.results.value import Valuation
from reports.searched_fields import THRESHOLD, differing, field_name, field_value, label, unsaid

_LABELS = {
    "design.looks.months": "the month of the interim analysis",
    "design.looks.enrolled": "patients enrolled at the interim analysis",
    "design.looks.completers": "completers at the interim analysis",
}


def search_page(name: str, result: SearchFigures) -> Document:
    best, valuation = result["best"], result["valuation"]
    summary: list[Block] = [
        Paragraph(_verdict(result), "lead"),
        *(Paragraph(text, "warning") for text in _warnings(result)),
        key_figures(valuation),
        Points([*best["rules"], *_other_choices(best)]),
        *summary_notes(valuation, result["unit"]),
        _comparison(result),
    ]
    if best["constraints"]:
        summary.append(constraint_table(best["constraints"], result["binding"]))
    summary += if_straight_wins(valuation)
    summary += [*regret_summary(result), *frontier_summary(result["frontier"], result["unit"])]
    if edges := result["at_edge"]:
        text = (
            "A wider search might do better, since the best design is at the edge of the search "
            f"space in {listed(edges)}."
        )
        summary.append(Paragraph(text))
    if skipped := result["search"]["invalid_skipped"]:
        text = f"The search skipped {plural(skipped, 'combination')} that made no valid trial."
        if example := result["search"]["invalid_example"]:
            text += f" In one, {example}."
        summary.append(Paragraph(text))
    summary.append(Paragraph(_footnote(result), "note"))
    sections = [
        valuation_section(valuation),
        *regret_sections(result["regret"], result["unit"]),
        *frontier_sections(result["frontier"], result["unit"]),
        *dose_set_sections(result["dose_set_check"], result["unit"]),
        *_search_sections(result),
        *operating_sections(valuation),
    ]
    stage = "early-phase" if best["escalation"] else "Phase 2"
    kind = f"Recommended {stage} design" if result["feasible"] else "No feasible design found"
    return Document(name, kind, summary, sections, _brief(result), cash_of(valuation))


def _brief(result: SearchFigures) -> list[Block]:
    best, own, valuation = result["best"], result["own"], result["valuation"]
    design = _best_design(result)
    advice = f"Run the design with {design}."
    if not result["feasible"]:
        advice = _verdict(result)
    elif result["highest_enpv"] and result["enpv"]["mean"] > 0 and not is_tie(result["enpv"]):
        advice += " Of the designs compared, it has the least worst regret."
    elif is_tie(result["enpv"]):
        advice = (
            f"The eNPV does not settle the decision. The best design found, with {design}, about "
            "breaks even."
        )
    elif result["enpv"]["mean"] < 0:
        advice = f"Run no trial. The best design found, with {design}, is expected to lose money."
    elif own["is_best"]:
        advice = f"Keep your design, with {design}. None that was tried is clearly better."
    elif own["feasible"] and own["best_minus_this"]["mean"] < 0 and not own["tied"]:
        advice = f"Keep your design. It beats the best found, which has {design} and is shown here."
    rivals = {
        "the design of highest eNPV": result["highest_enpv"],
        "your design": own,
        "the best design with no interim analyses": result["best_fixed"]
        if _has_fixed(result)
        else None,
        "the runner-up": next(iter(result["runners_up"]), None),
    }
    said = [
        against(entry["best_minus_this"], result["unit"], name)
        + ("" if entry["feasible"] else " That design does not meet your constraints.")
        for name, entry in rivals.items()
        if entry and not entry["is_best"]
    ]
    return brief(
        advice,
        valuation,
        [*said[:2], *regret_in_brief(result), *without_the_trial(valuation)[-1:]],
        assumptions_of(valuation),
        _go_rule(best, valuation),
        valuation["years_to_launch"],
        in_doubt=valuation,
    )


def _go_rule(best: Finalist, valuation: Valuation) -> list[Block]:
    wrong = (
        "The chance of a false go, with a dose that is not worth developing, is "
        f"{chance(valuation['prob_false_go'], 1)}."
    )
    return [Paragraph(" ".join([*best["go_rule"], wrong]))]


def _verdict(result: SearchFigures) -> str:
    own, unit = result["own"], result["unit"]
    design = _best_design(result)
    if not result["feasible"]:
        return f"No design tried meets every constraint. The nearest has {design}."
    lead = own["best_minus_this"]
    gap = size_of(lead, unit)
    if own["is_best"]:
        against = "and it is your own"
    elif own["tied"]:
        against = "statistically tied with your design"
    else:
        against = f"{gap} {'more' if lead['mean'] > 0 else 'less'} than your design"
    if not own["feasible"]:
        against += ", which does not meet the constraints"
    worth = f"It is worth {money(result['enpv'], unit)}, {against}."
    if highest := result["highest_enpv"]:
        given_up = size_of(highest["best_minus_this"], unit)
        price = "about the same" if highest["tied"] else f"{given_up} more"
        return (
            f"The design with the least worst regret has {design}. {worth} The design of highest "
            f"eNPV is worth {price} if the study is right."
        )
    if result["chosen_by"] == "worst_regret":
        worth += " No other design that meets the constraints has a clearly lower worst regret."
    return f"The best design found has {design}. {worth}"


def _best_design(result: SearchFigures) -> str:
    """The best design, as part of a sentence. Its trials' rules are given separately."""
    description, best = result["valuation"]["description"], result["best"]
    others = {
        path: value
        for path, value in best["settings"].items()
        if path.partition(".")[0] not in ("design", "escalation") and path != THRESHOLD
    }
    return label(description[0].lower() + description[1:], others, bool(best["escalation"]))


def _other_choices(best: Finalist) -> list[str]:
    """What the search chose outside the trial's own rules, such as its model."""
    others = {
        path: value
        for path, value in best["settings"].items()
        if not path.startswith(("design", "decision"))
    }
    chosen = unsaid(others, bool(best["escalation"]))
    return [f"Also chosen: {'; '.join(chosen)}."] if chosen else []


def _warnings(result: SearchFigures) -> list[str]:
    warnings = []
    if result["feasible"] and is_loss(result["enpv"]):
        this = "This" if result["highest_enpv"] else "Even this"
        warnings.append(f"{this} design is expected to lose money. Running no trial is worth more.")
    warnings += dose_set_warnings(result["dose_set_check"], result["unit"])
    warnings += regret_warnings(result["regret"])
    if result["highest_enpv"]:  # what follows is of a choice by eNPV
        return warnings
    if result["feasible"] and not result["best"]["in_space"] and not result["own"]["is_best"]:
        warnings.append(
            "This design lies outside the search space. It was tried for comparison, and did "
            "clearly better than the search's own choice."
        )
    if close := result["close_call"]:
        warnings.append(
            f"A design worth {size_of(close['best_minus_this'], result['unit'])} more was within "
            "the constraints, but too near one of them to be sure. A search with more trials may "
            "confirm it."
        )
    for name, entry in _rivals(result):  # only older results have a rival that is clearly better
        ahead = entry["best_minus_this"]["mean"] < 0 and not entry["tied"]
        if entry["feasible"] and (ahead or not result["feasible"]):
            why = "" if entry["in_space"] else " It lies outside the search space."
            worth = " and is worth more" if ahead else ""
            warnings.append(
                f"{name} ({_label(result, entry)}) meets the constraints{worth} in the final "
                f"run.{why}"
            )
    return warnings


def _has_fixed(result: SearchFigures) -> bool:
    """Whether to compare with a fixed design. In a search of escalation, all may be fixed."""
    designs = result["search"]["designs"]
    return not result["best"]["escalation"] or len({each["fixed"] for each in designs}) > 1


def _rivals(result: SearchFigures) -> list[tuple[str, Finalist]]:
    rivals = [
        ("Highest eNPV", result["highest_enpv"]),
        ("Your design", result["own"]),
        ("Best fixed", result["best_fixed"] if _has_fixed(result) else None),
    ]
    rivals += [(f"Runner-up {rank}", entry) for rank, entry in enumerate(result["runners_up"], 1)]
    return [(name, entry) for name, entry in rivals if entry]


def _label(result: SearchFigures, entry: Finalist) -> str:
    """With every searched field in which the designs that are compared differ."""
    compared = [result["best"], *(each for _, each in _rivals(result))]
    settings = differing(entry["settings"], [each["settings"] for each in compared])
    settings.pop(THRESHOLD, None)  # it may be calibrated, and is given below
    threshold = entry["go_probability"]
    go = "if it pays" if threshold is None else f"at {percent(threshold)}"
    if "go_function" in entry:
        is_chosen = THRESHOLD in entry["settings"] or result["valuation"]["calibration"]
        go = f"by {entry['go_function']} {go}" if is_chosen else f"by {entry['go_function']}"
    return label(f"{entry['summary']}; go {go}", settings, bool(entry["escalation"]))


def _comparison(result: SearchFigures) -> Table:
    best = result["best"]
    rows: list[list[Cell]] = []
    for name, entry in [("Best" if result["feasible"] else "Nearest", best), *_rivals(result)]:
        lead = entry["best_minus_this"]
        notes = ["tied"] if entry["tied"] and not entry["is_best"] else []
        if not entry["feasible"]:
            notes.append("fails")
        gap = number({"mean": -lead["mean"], "se": lead["se"]}, signed=True)
        rows.append(
            [
                name,
                _label(result, entry),
                number(entry["enpv"]),
                "" if entry is best else "the same" if entry["is_best"] else gap,
                ", ".join(notes),
            ]
        )
    columns = ["", "Design", f"eNPV ({result['unit']})", "Paired difference", "Note"]
    return Table("", columns, rows, text_columns=2)


def _footnote(result: SearchFigures) -> str:
    source = "fresh trials that played no part in ranking the designs."
    if result["overtook"]:
        source = (
            "fresh trials. On them this design overtook the one that was ranked first, so its "
            "value may be a little high."
        )
    text = f"These figures are from {result['valuation']['trials']:,} {source}"
    rivals = [each for _, each in _rivals(result)]
    if (result["best"]["trials"] or 0) > (result["own"]["trials"] or 0):
        text += " That is more than the study asks for, because a constraint was too close to call."
    if counts := {each["trials"] for each in rivals} - {None, result["valuation"]["trials"]}:
        fewer = " or ".join(f"{count:,}" for count in sorted(filter(None, counts), reverse=True))
        text += f" Some other designs are compared with it on {fewer}."
    if _has_fixed(result) and result["best_fixed"]:
        text += " Best fixed is the best design tried that has no interim analyses."
    text += f" Designs are tied if they differ by under {TIE_SE} standard errors."
    if constraints := result["best"]["constraints"]:
        text += (
            " A design fails if it does not meet a constraint, and a constraint binds if it rules "
            "out a design that is worth more."
        )
    if any(each["is_rate"] for each in constraints):
        text += f" A rate is met if it clears its limit by {result['margin_se']:g} standard errors."
    return text


def _search_sections(result: SearchFigures) -> list[Section]:
    search, unit = result["search"], result["unit"]
    # Each is marked down by its error, or the luckiest of the rough estimates would lead.
    ranked = sorted(
        search["designs"],
        key=lambda d: (not d["feasible"], 2 * d["enpv"]["se"] - d["enpv"]["mean"]),
    )
    paths = list(ranked[0]["settings"])
    rows: list[list[Cell]] = [
        [
            *(field_value(design["settings"][path]) for path in paths),
            number(design["enpv"]),
            "met" if design["feasible"] else "not met",
        ]
        for design in ranked
    ]
    staged = bool(result["best"]["escalation"])
    headings = [
        f"Phase 2 {field_name(path)}" if staged and path.startswith("design.") else field_name(path)
        for path in paths
    ]
    columns = [*headings, f"eNPV ({unit})", "Constraints"]
    trials = [design["trials"] or search["trials"] for design in ranked]
    effort = f"the same {trials[0]:,} simulated truths and patients"
    if min(trials) < max(trials):
        effort = f"{min(trials):,} to {max(trials):,} simulated trials, with more for the leaders"
    note = (
        f"The search tried {plural(len(ranked), 'design')} on {effort}. Each is shown under its "
        "best go rule. The highest of these values are partly due to chance, which is why the "
        "finalists are simulated again."
    )
    return [
        _profile_section(result),
        Section(
            "The designs tried",
            [
                Chart(
                    f"The search's leader was design {1 + search['designs'].index(ranked[0])} "
                    f"of {len(ranked)}",
                    charts.search_history(result),
                    note,
                ),
                *_best_of_each_kind(ranked, columns, rows),
                Table(
                    "The leaders in the search",
                    columns,
                    rows[:8],
                    "A dash marks a setting that has no effect.",
                    0,
                ),
                Table("Every design tried", columns, rows, text_columns=0, folded=True),
            ],
        ),
    ]


def _best_of_each_kind(
    ranked: list[TriedDesign], columns: list[str], rows: list[list[Cell]]
) -> list[Table]:
    leaders: dict[str | None, list[Cell]] = {}
    for design, row in zip(ranked, rows, strict=True):
        leaders.setdefault(design["escalation_kind"], row)
    note = "Most of the search goes on the kinds that lead, so the others are less well tuned."
    table = Table(
        "The best tried of each kind of escalation", columns, list(leaders.values()), note, 0
    )
    return [table] if len(leaders) > 1 else []


def _profile_section(result: SearchFigures) -> Section:
    """The eNPV against sample size or, if that was not varied, the first number that was."""
    designs, best = result["search"]["designs"], result["best"]
    rank = "best" if result["feasible"] else "nearest"
    has_escalation = bool(best["escalation"])
    small = (
        "Small points are the search's rougher estimates. "
        "Bars in all charts reach two standard errors."
    )
    one_size = len({design["patients"] for design in designs}) == 1
    for path in designs[0]["settings"] if one_size else ():
        values = {charts.as_number(design["settings"][path]) for design in designs}
        if len(values - {None}) > 1 and path.startswith(
            ("design.", "timeline.", "analysis.", "escalation.")
        ):
            name = _LABELS.get(path, field_name(path))
            chosen = label(best["summary"], {path: best["settings"][path]}, has_escalation)
            title = f"The {rank} design has {chosen}"
            plot = charts.value_by_setting(result, path, name.capitalize())
            return Section(f"eNPV against {name}", [Chart(title, plot, small, height=3.8)])
    chart = Chart(
        f"The {rank} design plans for {charts.planned_patients(best):,} patients",
        charts.value_by_size(result),
        f"A larger trial gives better decisions, but costs money and patent life. {small}",
        height=3.8,
    )
    return Section("eNPV against sample size", [chart])
