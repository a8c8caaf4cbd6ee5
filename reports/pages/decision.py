"""The page for `enpv decide`."""

from collections.abc import Sequence

from reports.charts.trial import posterior_curves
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
from reports.escalation_tables import in_parts
from reports.escalation_words import estimate_rows, prior_warnings, safety_reading
from reports.numbers import Shown, listed, one_chance, plural, rough, rough_amount, some_of
from reports.pages.analysis_notes import fallback_warnings
from reports.pages.brief import top_assumptions
from reports.pages.doubt import (
    doubt_sections,
    headline_figures,
    inputs_in_brief,
    range_ahead,
    sign_warning,
)
from reports.pages.money import cash_blocks, cash_of, waterfall_chart
from reports.pages.under_truth import (
    is_reliable,
    shown_chance,
    shown_value,
    truth_warnings,
    two_values,
    updated_weights,
    which_to_believe,
)
from reports.results.decide import (
    ArmCounts,
    DecisionFigures,
    DosingDecision,
    LevelDecision,
    McpModFigures,
    Phase2Decision,
    UnfittedDecision,
    ValuedPhase3Plan,
    has_a_fit,
    has_levels,
    is_a_dose,
    is_valued,
)
from reports.results.run import DataRead
from reports.results.value import Priced
from trialsim.estimates import Estimate, estimate
from trialsim.families import FAMILIES
from valuation.doubt.results import Doubt


def decision_page(name: str, result: DecisionFigures, data: DataRead) -> Document:
    """`data` says how the file was read. It is empty if the data were an outcome string."""
    unread, notes = (data["columns_not_read"], data["notes"]) if data else ([], [])
    decision, earlier = result["decision"], []
    if result["stage"] == "escalation" and "escalation_decision" in result:
        earlier = [f"Escalation: {result['escalation_decision']['text']}"]
    updated = result.get("under_truth")
    reasons: list[Block] = [
        *(Paragraph(note, "warning") for note in result["notes"]),
        *(truth_warnings(updated, decision["action"] == "go", result["unit"]) if updated else ()),
        Points(
            [
                *earlier,
                decision["because"],
                *([f"The rule: {decision['rule']}"] if decision["rule"] else []),
            ]
        ),
    ]
    summary: list[Block] = [
        Paragraph(decision["text"], "lead"),
        *reasons,
        *(Paragraph(note, "warning") for note in notes),
        *_phase3(result),
        *_doubt_summary(result),
        *(_phase2(result) if result["stage"] == "phase2" else ()),
        *(_escalation(result) if result["stage"] == "escalation" else ()),
        Paragraph(_what_was_read(result, unread), "note"),
    ]
    kind, sections = "Decision in dose escalation", []
    if result["stage"] == "other":
        kind = f"{result['title']}: decision"
    elif result["stage"] == "phase2":
        kind = (
            "Decision after Phase 2"
            if result["look"] == "final"
            else f"Decision at interim analysis {result['look']}"
        )
        if has_a_fit(result):
            found = result["mcp_mod"]
            sections = [_curves(result), *([_mcp_mod(found, result["endpoint"])] if found else [])]
    if updated:
        sections.append(updated_weights(updated))
    plan = result["phase3"]
    if not (plan and is_valued(plan) and plan["cash_by_year"]):
        return Document(name, kind, summary, sections)
    figures: Priced = {
        "unit": result["unit"],
        "enpv": estimate(plan["value"]),
        "discount_rate": plan["discount_rate"],
        "waterfall": plan["waterfall"],
        "cash_by_year": plan["cash_by_year"],
    }
    _, doubt = _value_in_doubt(result, plan)
    sections += doubt_sections({"doubt": doubt, "truth_parameters": None}, result["unit"])
    basis = ", under the analysis's priors" if updated else ""
    money = [waterfall_chart(figures), *cash_blocks(figures)]
    sections += [Section(f"The money, if it goes on{basis}", money)]
    cash = cash_of(figures, name=f"eNPV of going on{basis}")
    return Document(name, kind, summary, sections, _brief(result, plan, reasons), cash)


def _brief(result: DecisionFigures, plan: ValuedPhase3Plan, reasons: list[Block]) -> list[Block]:
    def said(figure: float) -> str:
        return rough_amount(figure, result["unit"])

    launch, if_launched, if_not = plan["prob_launch"], plan["npv_if_launched"], plan["npv_if_not"]
    if launch is None or if_launched is None or if_not is None:
        return []
    items = [
        ("Worth of going on (eNPV)", Shown(said(plan["value"]))),
        ("Launch if it goes on (PTRS)", Shown(one_chance(launch))),
        ("Cost of Phase 3, at risk", Shown(said(plan["cost"]))),
    ]
    spread = (
        f"Going on would be worth {said(if_launched)} on average if the drug is launched, and "
        f"{said(if_not)} if it is not. Stopping is worth nothing, since what has been spent is "
        "left out. These values are discounted and after tax. The cost of Phase 3 is undiscounted "
        "and before tax."
    )
    note = ""
    if updated := result.get("under_truth"):
        if is_reliable(updated):
            items[:2] = [
                ("Worth of going on (eNPV)", shown_value(updated["value"], result["unit"])),
                ("Launch if it goes on (PTRS)", shown_chance(updated["prob_launch"])),
            ]
        values = (
            f"Going on is worth {shown_value(updated['value'], result['unit'])} under your truth, "
            f"updated by the data, and {said(plan['value'])} under the analysis's priors."
        )
        reasons = [*reasons, Paragraph(f"{values} {which_to_believe(updated, plan)}")]
        spread = spread.replace("Going on", "Under the analysis's priors, going on", 1)
        note = "These changes are under the analysis's priors."
    assumptions, unit = top_assumptions(plan["tornado"], result["unit"], note), result["unit"]
    enpv, doubt = _value_in_doubt(result, plan)
    if doubt:
        items[:1] = headline_figures(items[0][0], enpv, doubt, unit)
        assumptions = inputs_in_brief(doubt, unit)
    return [
        Paragraph(result["decision"]["text"], "lead"),
        Figures(items),
        *reasons,
        range_ahead(doubt, unit),
        Points([spread], "Against the alternative"),
        assumptions,
    ]


def _value_in_doubt(
    result: DecisionFigures, plan: ValuedPhase3Plan
) -> tuple[Estimate, Doubt | None]:
    """The value of going on that the first page leads with, and its range."""
    if (updated := result.get("under_truth")) and is_reliable(updated):
        return updated["value"], updated["doubt"]
    return estimate(plan["value"]), plan["doubt"]


def _doubt_summary(result: DecisionFigures) -> list[Block]:
    if not ((plan := result["phase3"]) and is_valued(plan)):
        return []
    (enpv, doubt), unit = _value_in_doubt(result, plan), result["unit"]
    return [range_ahead(doubt, unit), *(sign_warning(enpv, doubt, unit) if doubt else ())]


def _what_was_read(result: DecisionFigures, unread: list[str]) -> str:
    rows, enrolled = result["rows"], result["patients"]["enrolled"]
    text = (
        f"{plural(rows['read'], 'row')} read and {rows['used']:,} used: "
        if rows
        else "The data have "
    )
    text += plural(enrolled, "patient")
    if result["stage"] == "phase2" and (patients := result["patients"])["completers"] < enrolled:
        text += (
            f", of whom {patients['completers']:,} have had their last visit, "
            f"{patients['part_seen']:,} only earlier visits and {patients['not_seen']:,} none"
        )
    return f"{text}. Columns not read: {some_of(unread, 20)}." if unread else f"{text}."


def _phase3(result: DecisionFigures) -> list[Block]:
    if not (plan := result["phase3"]):
        return []
    items = [
        ("Phase 3's assurance", Shown(one_chance(plan["assurance"]))),
        ("Phase 3's sample size", Shown(f"{plan['patients']:,}")),
        ("Months to launch", Shown(f"{plan['months_to_launch']:.0f}")),
    ]
    text = (
        f"Phase 3 would test {listed(plan['doses'])}, with {plan['per_arm']:,} patients in "
        "each trial's control arm."
    )
    if is_valued(plan):
        value, cost = (rough_amount(plan[key], result["unit"]) for key in ("value", "cost"))
        items.insert(0, ("eNPV of going on, from today", Shown(value)))
        text += (
            f" It costs up to {cost}. What has been spent is left out. Today is taken as month "
            f"{plan['elapsed_months']:.1f} of the study, with {plan['patent_years_left']:.1f} "
            "years of exclusivity left."
        )
    if is_valued(plan) and (updated := result.get("under_truth")):
        return [*two_values(updated, plan, result["unit"]), Figures(items[2:]), Paragraph(text)]
    blocks: list[Block] = [Figures(items), Paragraph(text)]
    if is_valued(plan) and (plan["value"] > 0) != (result["decision"]["action"] == "go"):
        sign = "gain" if plan["value"] > 0 else "lose"
        text = (
            f"The study's go rule takes no account of money. Going on is expected to {sign} money."
        )
        blocks.append(Paragraph(text, "warning"))
    return blocks


def _observed_only(arms: Sequence[ArmCounts]) -> Table:
    rows: list[list[Cell]] = [
        [
            arm["arm"],
            f"{arm['patients']:,}",
            f"{arm['completers']:,}",
            "–" if arm["observed"] is None else f"{arm['observed']:.4g}".replace("-", "−"),
        ]
        for arm in arms
    ]
    return Table("", ["Arm", "Patients", "Completers", "Observed mean"], rows)


def _phase2(result: Phase2Decision | UnfittedDecision) -> list[Block]:
    if not has_a_fit(result):
        return [_observed_only(result["arms"])]
    arms = result["arms"]
    shares = arms[0]["next_share"] is not None
    rows: list[list[Cell]] = [
        [
            f"{arm['arm']} (dropped)" if is_a_dose(arm) and not arm["eligible"] else arm["arm"],
            f"{arm['patients']:,}",
            rough(arm["mean"], arm["sd"]),
            f"{rough(arm['effect'], arm['effect_sd'])} "
            f"({rough(arm['effect_sd'], arm['effect_sd'])})"
            if is_a_dose(arm)
            else "",
            f"{arm['toxicities']} of {arm['judged']}" if arm["judged"] else "–",
            one_chance(arm["prob_csmu"]) if is_a_dose(arm) else "",
            *([f"{arm['next_share']:.1%}"] if shares else []),
        ]
        for arm in arms
    ]
    columns = [
        "Arm",
        "Patients",
        "Estimate",
        "Benefit (sd)",
        "Not tolerated",
        "Reaches CSMU",
        *(["Randomise next"] if shares else []),
    ]
    note = (
        "Reaches CSMU is the chance, given the data, that the dose's utility is at least the "
        "minimum worth developing."
    )
    if shares:
        note += " Randomise next is each arm's share of the patients who enrol from now on."
    return [Table("", columns, rows, note), *fallback_warnings(result["fallbacks"])]


def _curves(result: Phase2Decision) -> Section:
    best = result["arms"][1 + result["doses"].index(result["selected"])]
    assert is_a_dose(best)
    chart = Chart(
        f"{best['arm']} leads, with a chance of {one_chance(best['prob_csmu'])} of "
        "reaching the CSMU",
        posterior_curves(result),
        "Bars reach two standard deviations of the estimate. Observed is the mean of the "
        "completers.",
    )
    return Section("What the data say of each dose", [chart])


def _mcp_mod(found: McpModFigures, endpoint: str) -> Section:
    tests = [
        [each["model"].replace("_", " "), f"{each['statistic']:.3f}", f"{each['adjusted_p']:.4f}"]
        for each in found["tests"]
    ]
    fits = [
        [
            each["model"].replace("_", " "),
            ", ".join(f"{key} {number:.4g}" for key, number in each["coefficients"].items()),
        ]
        for each in found["fits"]
    ]
    target = f" The target dose is {found['target_dose']:.3g}." if found["target_dose"] else ""
    link = FAMILIES[endpoint].words.link_scale
    scale = f"In {link}." if link else ""
    if found["binary_test"] == "pooled":
        target = f" The contrasts compare response rates, with their pooled variance.{target}"
    return Section(
        "MCP-Mod",
        [
            Table(
                "The multiple contrast test",
                ["Candidate", "Statistic", "Adjusted p"],
                tests,
                f"The critical value is {found['critical_value']:.3f}.{target}",
            ),
            Table("The fitted curves", ["Family", "Coefficients"], fits, scale, text_columns=2),
        ],
    )


def _escalation(result: LevelDecision | DosingDecision) -> list[Block]:
    if not has_levels(result):
        return []
    stage, counts = result["escalation"], result["by_arm"]
    seen = [
        f"{toxic} of {patients}"
        for toxic, patients in zip(counts["toxicities"], counts["patients"], strict=True)
    ]
    rows: list[list[Cell]] = [["DLTs", *seen[1:]], *estimate_rows(result["advice"])]
    if "posterior" in result:
        posterior = result["posterior"]
        rows.append(
            ["Benefit over placebo", *map(rough, posterior["effect"], posterior["effect_sd"])]
        )
        # An untried dose is given no figure, since its tolerability would rest on the prior alone.
        tried = zip(posterior["prob_csmu"], counts["patients"][1:], strict=True)
        rows.append(
            ["Chance of reaching the CSMU", *(one_chance(p) if n else "–" for p, n in tried)]
        )
    notes = [f"Among the controls, {seen[0]} had a DLT."] if counts["patients"][0] else []
    if "control_rate" in result["advice"]:
        notes.append(f"The target DLT rate is now {result['advice']['target']:.1%}.")
    if "prob_too_toxic" in result["advice"]:
        notes.append(safety_reading(stage, result["advice"]))
    note = " ".join([*notes, f"The outcomes so far are {result['outcomes']}."])
    return [*in_parts(Table("", ["", *stage["dose_labels"]], rows, note)), *prior_warnings(stage)]
