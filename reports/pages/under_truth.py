"""The two values of going on, under the study's truth and under the analysis's priors."""

from collections.abc import Sequence

from optimizer.ties import is_loss, is_tie
from reports.document import Block, Cell, Paragraph, Section, Table
from reports.numbers import Shown, chance, listed, money, one_chance, percent, rough_amount
from reports.results.decide import ValuedPhase3Plan
from reports.results.under_truth import UnderTruth, UpdatedWeight
from trialsim.estimates import Estimate

_NUISANCES = {
    "placebo": "the placebo response",
    "sd": "the sd",
    "comparator_effect": "the comparator's effect",
}
_FEW_DRAWS = 1000
_NOTABLE = 0.1  # a difference between two values, as a share of the larger
_MOST_ROWS = 24


def is_reliable(found: UnderTruth) -> bool:
    return not (found["misfits"] or found["efficacy_is_certain"])


def shown_chance(figure: Estimate) -> Shown:
    """Never 0% or 100%, since the scenarios are not all that could be true."""
    shown = chance(figure, 1)
    return shown if 0.001 <= figure["mean"] <= 0.999 else Shown(one_chance(figure["mean"]))


def shown_value(figure: Estimate, unit: str) -> Shown:
    return money(figure, unit) if figure["se"] else Shown(rough_amount(figure["mean"], unit))


def two_values(found: UnderTruth, plan: ValuedPhase3Plan, unit: str) -> list[Block]:
    launch = "–" if plan["prob_launch"] is None else one_chance(plan["prob_launch"])
    rows: list[list[Cell]] = [
        ["eNPV from today", shown_value(found["value"], unit), rough_amount(plan["value"], unit)],
        ["Phase 3's assurance", shown_chance(found["assurance"]), one_chance(plan["assurance"])],
        ["Launch (PTRS)", shown_chance(found["prob_launch"]), launch],
    ]
    columns = ["If it goes on", "Under your truth, updated", "Under the analysis's priors"]
    return [
        Table("", columns, rows, " ".join(found["left_out"])),
        Paragraph(which_to_believe(found, plan)),
    ]


def which_to_believe(found: UnderTruth, plan: ValuedPhase3Plan) -> str:
    if found["misfits"]:
        return (
            "Do not rely on the value under your truth, since none of its scenarios fits the data. "
            "The value under the analysis's priors follows the data, but tends to be too high, "
            "because it takes the best of several estimates at face value."
        )
    if found["efficacy_is_certain"]:
        return (
            "Your truth allows this dose only one effect, so no data can change it. Believe the "
            "value under the analysis's priors, or give truth the doubt that you really had."
        )
    text = (
        "Believe the value under your truth, if that section says what you believed before the "
        "trial. It weighs each scenario by how well it explains the data. "
    )
    if found["prior_prob_inert"]:
        text += (
            "The chance that the drug does nothing has gone from "
            f"{percent(round(found['prior_prob_inert'], 3))} to "
            f"{shown_chance(found['prob_inert']).mean}. "
        )
    if not _differ(found["value"]["mean"], plan["value"]):
        return text + "The analysis's priors, which the go rule reads, give much the same value."
    way, kinder = (
        ("higher", "better") if plan["value"] > found["value"]["mean"] else ("lower", "worse")
    )
    return text + (
        f"The analysis's priors, which the go rule reads, give a {way} value, because they allow "
        f"the dose to be {kinder} than your scenarios make likely."
    )


def _differ(first: float, second: float) -> bool:
    return abs(first - second) > _NOTABLE * max(abs(first), abs(second))


def truth_warnings(found: UnderTruth, goes: bool, unit: str) -> list[Block]:
    texts, value = [], found["value"]
    if goes and is_loss(value):
        texts.append(
            "The rule says go, but under your truth going on is expected to lose money: its eNPV "
            f"is {shown_value(value, unit)}."
        )
    elif not goes and value["mean"] > 0 and not is_tie(value):
        texts.append(
            "The rule does not say go, but under your truth going on is expected to gain "
            f"{shown_value(value, unit)}."
        )
    if found["misfits"]:
        texts.append(
            f"The data on {listed(found['misfits'])} conflict with every scenario in truth. The "
            "updated weights show only which scenario fits least badly. Add scenarios, or give "
            "their curves distributions, to cover what you would have thought possible."
        )
    texts += _on_the_nuisances(found, unit)
    if (draws := found["effective_draws"]) is not None and draws < _FEW_DRAWS:
        texts.append(
            f"The figures under your truth rest on only {draws:,.0f} effective draws, so their "
            "errors may be larger than shown."
        )
    return [Paragraph(text, "warning") for text in texts]


def _on_the_nuisances(found: UnderTruth, unit: str) -> list[str]:
    stated, estimated = found["value_as_stated"], found["value_with_nuisances_estimated"]
    if found["conflicts"]:
        gaps = [
            f"{_NUISANCES[each['key']]} is about {each['estimated']:.3g}, not {each['stated']:.3g}"
            for each in found["conflicts"]
        ]
        return [
            f"The data conflict with your truth: {'; '.join(gaps)}. ".replace("-", "−")
            + "So the value under your truth keeps its scenarios for the drug, and takes what "
            "describes the trial's patients from the data. With truth exactly as stated, it would "
            f"be {shown_value(stated, unit)}."
        ]
    if estimated and _differ(stated["mean"], estimated["mean"]):
        return [
            "The value under your truth leans on what it states of the trial's patients, such as "
            "the placebo response. With that taken from the data alone, it would be "
            f"{shown_value(estimated, unit)}."
        ]
    return []


def updated_weights(found: UnderTruth) -> Section:
    def table(title: str, weights: Sequence[UpdatedWeight]) -> Table:
        likeliest = sorted(weights, key=lambda each: -each["updated"]["mean"])[:_MOST_ROWS]
        rows: list[list[Cell]] = [
            [each["name"], percent(round(each["prior"], 5)), shown_chance(each["updated"])]
            for each in likeliest
        ]
        note = f"These are the likeliest of {len(weights)}." if len(rows) < len(weights) else ""
        return Table("", [title, "Before the trial", "Given the data"], rows, note)

    return Section(
        "What the data say of your truth",
        [
            table("Efficacy curve", found["efficacy_curves"]),
            table("Safety profile", found["safety_profiles"]),
        ],
    )
