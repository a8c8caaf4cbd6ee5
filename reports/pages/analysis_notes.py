"""What a run found about its own analysis: calibration, estimated doses and fallbacks."""

from typing import Any

from reports.document import Block, Cell, Paragraph, Table
from reports.escalation_words import prior_warnings
from reports.numbers import amount, chance, effective_dose, number, percent

Data = dict[str, Any]
_FALLBACKS = {
    "empty_arm": ("An arm had no data", "its prior or the fitted curve stood for it"),
    "no_fit": (
        "Too few data for any fit",
        "with no fit, an interim analysis changes nothing and a final one gives no go",
    ),
    "separation": ("All or none of an arm responded", "half a patient was added on each side"),
    "at_bound": ("A fitted curve ran to a bound, as flat data do", "the fit at the bound was used"),
    "not_imputed": ("The longitudinal model had too little", "those patients were left out"),
    "poor_sample": ("Importance weights collapsed", "the unweighted Laplace draws were used"),
    "coarse_grid": ("A posterior was too sharp or far out for its grid", "the grid was used as is"),
    "few_draws": (
        "An EffTox posterior had under 200 effective draws",
        "they were used as they were",
    ),
    "no_target": (
        "No dose could be the target",
        "an interim analysis then shares patients equally, and a final one selects by utility",
    ),
    "strained": (
        "The curve lay far from an arm's ITP or BITP data",
        "the rougher fit was used, or completers alone if its weights collapsed",
    ),
}
# What follows, where a fallback was needed at interim analyses alone.
_AT_AN_INTERIM = {
    "no_fit": "those interim analyses changed nothing",
    "no_target": "the open doses shared the next patients equally",
}
# Fallbacks that are the ordinary business of a trial need no place on the first page.
_SERIOUS = ("no_fit", "not_imputed", "poor_sample", "coarse_grid", "strained", "few_draws")
_OFTEN = 0.01


def summary_notes(result: Data) -> list[Block]:
    notes: list[Block] = []
    if goal := result["calibration"]:
        text = (
            f"The go threshold of {percent(goal['go_probability'])} was set on {goal['trials']:,} "
            f"trials with '{goal['scenario']}' true. On as many fresh ones the chance of go is "
            f"{chance(goal['rate'])}, against a target of {percent(goal['false_positive_rate'])}."
        )
        moves = f"the threshold by about {100 * goal['go_probability_se']:.2g} points"
        if "enpv_se" in goal:
            shift = float(f"{goal['enpv_se']:.2g}")
            moves += f" and the eNPV by about {amount(shift, result['unit'])}"
        text += f" Calibrating again would move {moves}."
        if "go_probability_range" in goal:
            text += " Every other error and tie includes that noise."
        else:  # an older result
            text += " Every other error and tie takes each design's threshold as given."
        missed = " The target is NOT MET." * (not goal["confirmed"])
        notes.append(Paragraph(text + missed, "warning" if missed else "plain"))
    if verdicts := result.get("verdicts"):
        groups = [*verdicts["efficacy_curves"], {"name": "All, by weight", **verdicts["overall"]}]
        rows: list[list[Cell]] = [
            [g["name"], *(chance(g[key], 1) for key in ("go", "consider", "stop"))] for g in groups
        ]
        notes.append(Table("", ["If the truth is", "Go", "Consider", "Stop"], rows))
    stage = result.get("escalation")
    for figures in (stage, result if result["design"] else None):
        notes += _frequent_fallbacks(figures["overall"]) if figures else []
    notes += prior_warnings(stage) if stage else []
    return notes


def _remedy(kind: str, overall: Data) -> str:
    final = overall.get("prob_final_fallback")  # escalation and older results have none
    if final and not final[kind]["mean"] and kind in _AT_AN_INTERIM:
        return _AT_AN_INTERIM[kind]
    return _FALLBACKS[kind][1]


def _frequent_fallbacks(overall: Data) -> list[Block]:
    shares, final = overall["prob_fallback"], overall.get("prob_final_fallback")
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
        text = f"{_FALLBACKS[kind][0]} {when}: {_remedy(kind, overall)}."
        notes.append(Paragraph(text, "warning"))
    return notes


def fallback_warnings(kinds: list[str]) -> list[Block]:
    """Of one real analysis."""
    return [Paragraph("{}: {}.".format(*_FALLBACKS[kind]), "warning") for kind in kinds]


def fallback_block(result: Data) -> Block:
    overall = result["overall"]
    keys = {"Chance": "prob_fallback", "At the final analysis": "prob_final_fallback"}
    shares = {heading: overall[key] for heading, key in keys.items() if key in overall}
    rows: list[list[Cell]] = [
        [
            _FALLBACKS[kind][0],
            _remedy(kind, overall),
            f"{count:,}",
            *(chance(each[kind]) for each in shares.values()),
        ]
        for kind, count in result["fallback_trials"].items()
        if count
    ]
    if not rows:
        return Paragraph("No analysis in any trial needed a fallback.", "note")
    columns = ["At some analysis", "Fallback", "Trials", *shares]
    return Table("Fits that fell back", columns, rows, "No trial is left out.", text_columns=2)


def dose_tables(result: Data) -> list[Block]:
    tables: list[Block] = []
    unit = f" ({result['dose_unit']})" if result["dose_unit"] else ""

    def cells(curves: list[Data], *keys: str) -> list[list[Cell]]:
        def show(key: str, figure: Any) -> Cell:
            return "–" if figure is None else chance(figure, 1) if "prob" in key else number(figure)

        return [[curve["name"], *(show(key, curve[key]) for key in keys)] for curve in curves]

    if target := result["target_dose"]:
        tables.append(
            Table(
                f"MCP-Mod's target dose{unit}, for a benefit of {target['effect']:g}",
                ["True curve", "Found within the doses", "Mean when found"],
                cells(target["curves"], "prob_found", "estimate"),
            )
        )
    if aim := result["effective_dose"]:
        tables.append(
            Table(
                f"The estimated {effective_dose(aim['fraction'])}{unit}",
                ["True curve", "True", "Mean estimate", "Mean squared error"],
                cells(aim["curves"], "true", "estimate", "loss"),
                "Only Emax and sigmoid curves have a true value, and for a binary endpoint only "
                "those in log odds. The errors are heavy-tailed.",
            )
        )
    return tables
