"""What a run found about its own analysis: calibration, estimated doses and fallbacks."""

from reports.document import Block, Cell, Paragraph, Table
from reports.escalation_words import prior_warnings
from reports.numbers import amount, chance, effective_dose, number, percent
from reports.results.design import CalibrationFigures
from reports.results.simulate import (
    Phase2Figures,
    Simulation,
    SimulationWithPhase2,
    VerdictChances,
    has_phase2,
)
from trialsim.estimates import Estimate

# For each kind of fallback, what happened and what the analysis did about it.
_FALLBACKS = {
    "empty_arm": ("An arm had no data", "its prior or the fitted curve stood in for it"),
    "no_fit": (
        "Too few data for any fit",
        "with no fit, an interim analysis changes nothing and a final one gives no go",
    ),
    "separation": (
        "All or none of an arm's patients responded",
        "half a responder and half a non-responder were added to it",
    ),
    "at_bound": (
        "A fitted curve reached a bound on its parameters, as is common with flat data",
        "the fit at the bound was used",
    ),
    "not_imputed": (
        "The longitudinal model had too few data for imputation",
        "the patients who would have been imputed were left out",
    ),
    "poor_sample": (
        "The importance weights fell on too few draws",
        "the draws from the Laplace approximation were used without weights",
    ),
    "coarse_grid": (
        "A posterior was too narrow for its grid, or too far out on it",
        "the grid was used as it was",
    ),
    "few_draws": (
        "An EffTox posterior had under 200 effective draws",
        "they were used as they were",
    ),
    "no_target": (
        "No dose could be the target",
        "an interim analysis then randomises equally, and a final one selects by utility",
    ),
    "strained": (
        "The fitted curve lay far from an arm's own estimate under the ITP or BITP model",
        "the less accurate fit was used, or completers alone if its importance weights also failed",
    ),
}
# What the analysis did, for a fallback that was needed only at interim analyses.
_AT_AN_INTERIM = {
    "no_fit": "those interim analyses changed nothing",
    "no_target": "the next patients were randomised equally among the open doses",
}
# Fallbacks that are the ordinary business of a trial need no place on the first page.
_SERIOUS = ("no_fit", "not_imputed", "poor_sample", "coarse_grid", "strained", "few_draws")
_OFTEN = 0.01


def summary_notes(result: Simulation, unit: str = "") -> list[Block]:
    """`unit` is that of money, if the design was valued."""
    notes: list[Block] = []
    if goal := result["calibration"]:
        notes.append(_calibration_note(goal, unit, goal["scenario"] in null_curves(result)))
    if verdicts := result["verdicts"]:
        groups: list[tuple[str, VerdictChances]] = [
            (g["name"], g) for g in verdicts["efficacy_curves"]
        ]
        rows: list[list[Cell]] = [
            [name, *(chance(group[key], 1) for key in ("go", "consider", "stop"))]
            for name, group in [*groups, ("All, by weight", verdicts["overall"])]
        ]
        notes.append(Table("", ["If the truth is", "Go", "Consider", "Stop"], rows))
    if stage := result["escalation"]:
        notes += _frequent_fallbacks(stage["overall"]["prob_fallback"], None)
    if has_phase2(result):
        overall = result["overall"]
        notes += _frequent_fallbacks(overall["prob_fallback"], overall["prob_final_fallback"])
    return notes + (prior_warnings(stage) if stage else [])


def null_curves(result: Simulation) -> dict[str, Estimate]:
    """The efficacy curves with no effect at any of Phase 2's doses, each with its type I error."""
    return {
        curve["name"]: curve["prob_go"]
        for curve in (result["efficacy_curves"] if has_phase2(result) else ())
        if not any(effect["mean"] or effect["se"] for effect in curve["true_effect"])
    }


def _calibration_note(goal: CalibrationFigures, unit: str, is_null: bool) -> Paragraph:
    rate = "type I error" if is_null else "chance of go"
    moves = f"the threshold by about {100 * goal['go_probability_se']:.2g} points"
    if "enpv_se" in goal:
        moves += f" and the eNPV by about {amount(float(format(goal['enpv_se'], '.2g')), unit)}"
    noise = "Every other standard error and tie takes each design's threshold as given."
    if goal["go_probability_range"]:
        noise = "Every other standard error and tie includes that noise."
    text = (
        f"The go threshold of {percent(goal['go_probability'])} was calibrated on "
        f"{goal['trials']:,} trials in which '{goal['scenario']}' was true. On as many fresh "
        f"trials, the {rate} is {chance(goal['rate'])}, against a target of "
        f"{percent(goal['false_positive_rate'])}. Calibrating again would move {moves}. {noise}"
    )
    if goal["confirmed"]:
        return Paragraph(text)
    return Paragraph(f"{text} The target is NOT MET.", "warning")


def _remedy(kind: str, final: dict[str, Estimate] | None) -> str:
    if final and not final[kind]["mean"] and kind in _AT_AN_INTERIM:
        return _AT_AN_INTERIM[kind]
    return _FALLBACKS[kind][1]


def _frequent_fallbacks(
    shares: dict[str, Estimate], final: dict[str, Estimate] | None
) -> list[Block]:
    """`shares` are of trials that fell back at any analysis, and `final` at the final one."""
    notes: list[Block] = []
    for kind in _SERIOUS:
        if kind not in shares or shares[kind]["mean"] < _OFTEN:
            continue
        often = f"{chance(shares[kind], 1)} of trials"
        if final is None:
            when = f"at some analysis in {often}"
        elif not final[kind]["mean"]:
            when = f"at an interim analysis in {often}, but never at the final analysis"
        elif final[kind] == shares[kind]:
            when = f"at the final analysis in {often}"
        else:
            when = f"at some analysis in {often}, and at the final one in {chance(final[kind], 1)}"
        text = f"{_FALLBACKS[kind][0]} {when}: {_remedy(kind, final)}."
        notes.append(Paragraph(text, "warning"))
    return notes


def fallback_warnings(kinds: list[str]) -> list[Block]:
    """A warning for each fallback that the analysis of a real trial needed."""
    return [Paragraph("{}: {}.".format(*_FALLBACKS[kind]), "warning") for kind in kinds]


def fallback_block(result: Phase2Figures) -> Block:
    shares = {"At any analysis": result["overall"]["prob_fallback"]}
    if final := result["overall"]["prob_final_fallback"]:
        shares["At the final analysis"] = final
    rows: list[list[Cell]] = [
        [
            _FALLBACKS[kind][0],
            _remedy(kind, final),
            f"{count:,}",
            *(chance(each[kind]) for each in shares.values()),
        ]
        for kind, count in result["fallback_trials"].items()
        if count
    ]
    if not rows:
        return Paragraph("No analysis in any trial needed a fallback.", "note")
    columns = ["What happened", "What the analysis did", "Trials", *shares]
    return Table(
        "Analyses that needed a fallback",
        columns,
        rows,
        "These trials are counted in every figure, like any others.",
        text_columns=2,
    )


def dose_tables(result: SimulationWithPhase2) -> list[Block]:
    tables: list[Block] = []
    unit = f" ({result['dose_unit']})" if result["dose_unit"] else ""

    def numbers(*figures: Estimate | None) -> list[Cell]:
        return [number(figure) if figure else "–" for figure in figures]

    if target := result["target_dose"]:
        tables.append(
            Table(
                f"MCP-Mod's target dose{unit}, for a benefit of {target['effect']:g}",
                ["True curve", "Lies within the dose range", "Mean when it does"],
                [
                    [c["name"], chance(c["prob_found"], 1), *numbers(c["estimate"])]
                    for c in target["curves"]
                ],
            )
        )
    if aim := result["effective_dose"]:
        tables.append(
            Table(
                f"The estimated {effective_dose(aim['fraction'])}{unit}",
                ["True curve", "True", "Mean estimate", "Mean squared error"],
                [[c["name"], *numbers(c["true"], c["estimate"], c["loss"])] for c in aim["curves"]],
                "Only Emax and sigmoid Emax curves have a true value. For a binary endpoint, they "
                "must also be stated in log odds. A few trials have very large errors, so these "
                "means converge slowly.",
            )
        )
    return tables
