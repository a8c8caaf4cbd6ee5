"""The page for `enpv optimize`."""

from functools import partial
from typing import Any

from optimizer.ties import TIE_SE, is_loss, is_tie
from reports import charts
from reports.document import Block, Cell, Chart, Document, Paragraph, Points, Section, Table
from reports.numbers import chance, listed, money, number, percent, plural
from reports.pages.analysis_notes import summary_notes
from reports.pages.brief import against, brief, size_of, without_the_trial
from reports.pages.money import cash_of, money_section
from reports.pages.operating import operating_sections
from reports.pages.worth import constraint_table, key_figures
from reports.vocabulary import DESIGN_NAMES, design_name

Data = dict[str, Any]
# What a design's short description already says.
_SHOWN = (
    *("design.patients", "design.doses", "design.allocation.kind", "design.looks.count"),
    *("escalation.kind", "escalation.patients", "escalation.cohort_size"),
    *("escalation.controls_per_cohort", "escalation.hand_over.below"),
)
_LABELS = {
    "design.looks.months": "the month of the look",
    "design.looks.enrolled": "patients enrolled at the look",
    "design.looks.completers": "completers at the look",
}


def search_page(result: Data) -> Document:
    best, valuation = result["best"], result["valuation"]
    summary: list[Block] = [
        Paragraph(_verdict(result), "lead"),
        *(Paragraph(text, "warning") for text in _warnings(result)),
        key_figures(valuation),
        Points([*best["rules"], *_other_choices(best)]),
        *summary_notes(valuation),
        _comparison(result),
    ]
    if best["constraints"]:
        summary.append(constraint_table(best["constraints"], result["binding"]))
    if edges := result["at_edge"]:
        text = f"At the edge of the search space, where more room might help: {listed(edges)}."
        summary.append(Paragraph(text))
    if example := result["search"].get("invalid_example"):
        count = plural(result["search"]["invalid_skipped"], "combination")
        summary.append(
            Paragraph(f"{count} made no valid trial, and went untried. In one, {example}.")
        )
    summary.append(Paragraph(_footnote(result), "note"))
    sections = [money_section(valuation), *_search_sections(result), *operating_sections(valuation)]
    stage = "early-phase" if best.get("escalation") else "Phase 2"
    kind = f"Recommended {stage} design" if result["feasible"] else "No feasible design found"
    return Document(result["name"], kind, summary, sections, _brief(result), cash_of(valuation))


def _brief(result: Data) -> list[Block]:
    best, own, valuation = result["best"], result["own"], result["valuation"]
    design = best["description"][0].lower() + best["description"][1:]
    advice = f"Run the design with {design}."
    if not result["feasible"]:
        advice = _verdict(result)
    elif is_tie(result["enpv"]):
        advice = (
            f"Money does not decide it. The best design found, with {design}, about breaks even."
        )
    elif result["enpv"]["mean"] < 0:
        advice = f"Run no trial. The best design found, with {design}, is expected to lose money."
    elif own["feasible"] and own["best_minus_this"]["mean"] < 0 and not own["tied"]:
        advice = f"Keep your design. It beats the best found, which has {design} and is shown here."
    rivals = {
        "your design": own,
        "the best design with no looks": _has_fixed(result) and result["best_fixed"],
        "the runner-up": next(iter(result["runners_up"]), None),
    }
    said = [
        against(entry["best_minus_this"], result["unit"], name)
        + " That design fails your limits." * (not entry["feasible"])
        for name, entry in rivals.items()
        if entry and not entry["is_best"]
    ]
    return brief(
        advice,
        valuation,
        [*said[:2], *without_the_trial(valuation)[-1:]],
        _go_rule(best, valuation),
    )


def _go_rule(best: Data, valuation: Data) -> list[Block]:
    rules = [rule for rule in best["rules"] if rule.startswith(("Go to Phase 3", "But stop"))]
    wrong = (
        "The chance of going on with a dose not worth developing is "
        f"{chance(valuation['prob_false_go'], 1)}."
    )
    return [Paragraph(" ".join([*rules, wrong]))]


def _verdict(result: Data) -> str:
    best, own, unit = result["best"], result["own"], result["unit"]
    design = best["description"][0].lower() + best["description"][1:]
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
    return (
        f"The best design found has {design}. It is worth {money(result['enpv'], unit)}, {against}."
    )


def _other_choices(best: Data) -> list[str]:
    """What the search chose outside the trial's own rules, such as its model."""
    chosen = [
        f"{_heading(path)} {_setting(value)}"
        for path, value in best["settings"].items()
        if not path.startswith(("design", "decision", *_SHOWN)) and value is not None
    ]
    return [f"Also chosen: {'; '.join(chosen)}."] if chosen else []


def _warnings(result: Data) -> list[str]:
    warnings = []
    if result["feasible"] and is_loss(result["enpv"]):
        warnings.append(
            "Even this design is expected to lose money. Running no trial is worth more."
        )
    if close := result.get("close_call"):
        warnings.append(
            f"A design worth {size_of(close['best_minus_this'], result['unit'])} more "
            "was within the "
            "limits, but too near one to be sure. A search with more trials may confirm it."
        )
    for name, entry in _rivals(result):
        ahead = entry["best_minus_this"]["mean"] < 0 and not entry["tied"]
        if entry["feasible"] and (ahead or not result["feasible"]):
            why = "" if entry["in_space"] else " It lies outside the search space."
            worth = " and is worth more" if ahead else ""
            warnings.append(
                f"{name} ({entry['summary']}) meets the constraints{worth} in the final run.{why}"
            )
    return warnings


def _has_fixed(result: Data) -> bool:
    """A search of escalation with no looks anywhere has no use for that yardstick."""
    designs = result["search"]["designs"]
    return not result["best"].get("escalation") or len({each["fixed"] for each in designs}) > 1


def _rivals(result: Data) -> list[tuple[str, Data]]:
    rivals = [
        ("Your design", result["own"]),
        ("Best fixed", _has_fixed(result) and result["best_fixed"]),
    ]
    rivals += [(f"Runner-up {rank}", entry) for rank, entry in enumerate(result["runners_up"], 1)]
    return [(name, entry) for name, entry in rivals if entry]


def _differences(entry: Data, best: Data) -> str:
    """Settings that two designs' short descriptions would not tell apart."""
    # With no looks, it goes without saying that their rules are not set.
    has_looks = "looks" in (entry["design"] or ()) or "looks" not in (best["design"] or ())
    changed = [
        f"{_heading(path)} {'not set' if value is None else _setting(value)}"
        for path, value in entry["settings"].items()
        if value != best["settings"][path]
        and (value is not None or (has_looks and not path.startswith("escalation")))
        and path not in (*_SHOWN, "decision.go_probability")
        and not (path == "design.looks.months" and len(value or ()) == 1)
    ]  # fmt: skip
    return "".join(f"; {text}" for text in changed)


def _comparison(result: Data) -> Table:
    best = result["best"]
    rows: list[list[Cell]] = []
    for name, entry in [("Best" if result["feasible"] else "Nearest", best), *_rivals(result)]:
        lead = entry["best_minus_this"]
        threshold = entry["go_probability"]
        go = "if it pays" if threshold is None else f"at {percent(threshold)}"
        notes = ["tied"] * (entry["tied"] and not entry["is_best"]) + ["fails"] * (
            not entry["feasible"]
        )
        gap = number({"mean": -lead["mean"], "se": lead["se"]}, signed=True)
        rows.append(
            [
                name,
                f"{entry['summary']}; go {go}{_differences(entry, best)}",
                number(entry["enpv"]),
                "" if entry is best else "the same" if entry["is_best"] else gap,
                ", ".join(notes),
            ]
        )
    columns = ["", "Design", f"eNPV ({result['unit']})", "Paired difference", "Note"]
    return Table("", columns, rows, text_columns=2)


def _footnote(result: Data) -> str:
    fixed = " Best fixed: the best of those tried with no looks." * _has_fixed(result)
    text = (
        f"These figures are from {result['valuation']['trials']:,} fresh trials that "
        "played no part "
        f"in ranking the designs.{fixed} Tied: within {TIE_SE} standard errors."
    )
    if constraints := result["best"]["constraints"]:
        text += " Fails: does not meet a constraint. Binds: it rules out a design worth more."
    if any(each["is_rate"] for each in constraints):
        text += f" A rate is met if it clears its limit by {result['margin_se']:g} standard errors."
    return text


def _search_sections(result: Data) -> list[Section]:
    search, unit = result["search"], result["unit"]
    ranked = sorted(search["designs"], key=lambda d: (not d["feasible"], -d["enpv"]["mean"]))
    paths = list(ranked[0]["settings"])
    rows: list[list[Cell]] = [
        [
            *(_setting(design["settings"][path]) for path in paths),
            number(design["enpv"]),
            "met" if design["feasible"] else "not met",
        ]
        for design in ranked
    ]
    staged = bool(result["best"].get("escalation"))
    headings = [
        "Phase 2 " * (staged and path.startswith("design.")) + _heading(path) for path in paths
    ]
    columns = [*headings, f"eNPV ({unit})", "Constraints"]
    skipped = search["invalid_skipped"]
    note = (
        f"{plural(len(ranked), 'design')} met the same {search['trials']:,} simulated truths and "
        "patients. Each is shown under its best go rule. The highest of these values are partly "
        "luck, which is why the finalists are run again."
    ) + (f" {plural(skipped, 'combination')} made no valid trial, and so went untried.") * (
        skipped > 0
    )
    return [
        _profile_section(result),
        Section(
            "The designs tried",
            [
                Chart(
                    f"The search's leader was design {1 + search['designs'].index(ranked[0])} "
                    f"of {len(ranked)}",
                    partial(charts.search_history, result=result),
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
    ranked: list[Data], columns: list[str], rows: list[list[Cell]]
) -> list[Table]:
    leaders: dict[str | None, list[Cell]] = {}
    for design, row in zip(ranked, rows, strict=True):
        leaders.setdefault(design.get("escalation_kind"), row)
    note = "Most of the search goes on the kinds that lead, so the others are less well tuned."
    table = Table(
        "The best tried of each kind of escalation", columns, list(leaders.values()), note, 0
    )
    return [table] * (len(leaders) > 1)


def _profile_section(result: Data) -> Section:
    """Against sample size, or if that was not varied, against the first number that was."""
    designs, best = result["search"]["designs"], result["best"]
    rank = "best" if result["feasible"] else "nearest"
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
            label = _LABELS.get(path, _heading(path))
            title = f"The {rank} design has {best['summary']}"
            draw = partial(
                charts.value_by_setting, result=result, path=path, label=label.capitalize()
            )
            return Section(f"eNPV against {label}", [Chart(title, draw, small, height=3.8)])
    chart = Chart(
        f"The {rank} design plans for {charts.planned_patients(best):,} patients",
        partial(charts.value_by_size, result=result),
        f"More patients decide better, but cost money and patent life. {small}",
        height=3.8,
    )
    return Section("eNPV against sample size", [chart])


def _heading(path: str) -> str:
    if path.count(".") > 1:
        path = path.removeprefix("escalation.")
    return (
        path.removeprefix("design.").removeprefix("decision.").replace(".", " ").replace("_", " ")
    )


def _setting(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_setting, value))
    if isinstance(value, float):
        return f"{value:g}"
    if isinstance(value, str) and value in DESIGN_NAMES:
        return design_name(value)
    return "–" if value is None else str(value)
