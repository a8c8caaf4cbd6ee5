"""The page for `enpv scenarios`, written for a reader who is not a statistician."""

import math
from functools import partial

from pydantic import JsonValue

from optimizer.ties import is_loss, is_tie
from reports.charts import governance as charts
from reports.charts.two_way_map import two_way_map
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
from reports.numbers import Shown, chance, listed, money, number, percent, setting
from reports.pages.alternatives import (
    against,
    broken_limits,
    size_of,
    straight_on,
    what_would_reverse,
)
from reports.pages.brief import programme_brief, top_assumptions, tree_brief
from reports.pages.money import (
    cash_of,
    endings_chart,
    money_section,
    programme_endings,
    tornado_chart,
)
from reports.results.scenarios import (
    Changes,
    Decisions,
    DecisionsInGroup,
    Information,
    ScenarioFigures,
    is_of_a_tree,
)
from reports.results.straight import StraightToPhase3
from trialsim.estimates import Estimate, estimate
from valuation.results import BreakEvenBar

_DECISIONS = {"go": "Go", "no_go": "No go", "too_close": "Too close to call"}
_MOST_IN_SUMMARY, _MOST_GROUPS = 4, 24
_chance = partial(chance, most_decimals=1)


def scenarios_page(name: str, result: ScenarioFigures) -> Document:
    unit, cases = result["unit"], result["what_ifs"]
    worth = {
        "go": "is worth doing",
        "no_go": "is not worth doing",
        "too_close": "about breaks even",
    }
    answer_changers = Points(_break_evens(result), "What would change the answer")
    summary: list[Block] = [
        Paragraph(
            f"As planned, this programme {worth[result['decision']]}: its expected value is "
            f"{money(result['enpv'], unit)}.",
            "lead",
        ),
        *_headline_figures(result),
        answer_changers,
        *([_what_if_table(result)] if len(cases) > 1 else []),
        Paragraph(
            "The expected value (eNPV) is all the cash to come, in today's money, averaged over "
            "everything that may happen, failure included. Go means that it is above zero."
            + (f" Figures are from {result['trials']:,} trials." if result["trials"] else ""),
            "note",
        ),
    ]
    sections = [
        *([_what_ifs(result)] if len(cases) > 1 else []),
        *([_one_at_a_time(result)] if result["tornado"] else []),
        *([_two_at_a_time(result)] if result["maps"] else []),
        *([_information(result, result["information"])] if result["information"] else []),
        *([_decisions(result["decisions"], unit)] if result["decisions"] else []),
    ]
    assumptions = top_assumptions(result["tornado"], unit)
    if is_of_a_tree(result):
        tree = result["planned"]
        first, endings = tree_brief(tree, assumptions, result), endings_chart(tree)
        cash = cash_of(tree, tree["dated_cash"])
    else:
        planned = result["planned"]
        first, endings = programme_brief(planned, assumptions, result), programme_endings(planned)
        cash = cash_of(planned)
    sections.append(money_section(result["planned"], endings))
    return Document(name, "Scenario analysis", summary, sections, [*first, answer_changers], cash)


def _headline_figures(result: ScenarioFigures) -> list[Block]:
    unit, planned, information = result["unit"], result["what_ifs"][0], result["information"]
    items = [("Expected value", money(result["enpv"], unit))]
    if "prob_launch" in planned:
        items += [
            ("Goes on to Phase 3", _chance(planned["prob_go"])),
            ("Launches (PTRS)", _chance(planned["prob_launch"])),
        ]
    if not information:
        return [Figures(items)]
    straight = information["straight"]
    label = "Gain over going straight to Phase 3"
    if straight["allowed"] is False:
        label += " (which fails your limits)"
    items.append((label, money(information["over_straight"], unit, signed=True)))
    if not _straight_wins(information):
        return [Figures(items)]
    sentences = [
        f"On money alone, {straight_on(straight)} is worth more: {money(straight['enpv'], unit)}.",
        broken_limits(straight)
        or "But it would take a dose that is not worth developing into Phase 3 "
        f"{_chance(straight['prob_false_go']).mean} of the time, against "
        f"{_chance(information['prob_false_go']).mean} under the plan, and regulators may not "
        "allow it.",
        _within_limits(information, unit) if straight["allowed"] is False else "",
        what_would_reverse(straight["reversals"] or ()),
    ]
    return [Figures(items), Paragraph(" ".join(filter(None, sentences)))]


def _allowed_rival(information: Information) -> str:
    return "going straight on within your limits" if information["best_allowed"] else "stopping now"


def _within_limits(information: Information, unit: str) -> str:
    gain = information["value_within_limits"]
    if not (gain and information["best_allowed"]):
        return ""
    return against(gain, unit, _allowed_rival(information)).replace("It is", "The plan is", 1)


def _straight_wins(information: Information) -> bool:
    return information["straight"]["enpv"]["mean"] > 0 and is_loss(information["over_straight"])


def _break_even(figure: Estimate, is_factor: bool) -> Shown:
    """To three digits at most."""
    digits = math.floor(math.log10(abs(figure["mean"]) or 1))
    found = number(figure, most_decimals=max(2 - digits, 0))
    return Shown(f"×{found.mean}" if is_factor else found.mean, found.error)


def _break_evens(result: ScenarioFigures) -> list[str]:
    def distance(found: tuple[BreakEvenBar, Estimate]) -> float:
        bar, figure = found
        return abs(figure["mean"] - bar["now"]) / (bar["high"]["setting"] - bar["low"]["setting"])

    near = [(bar, bar["break_even"]) for bar in result["tornado"] if bar["break_even"]]
    if not near:
        return ["None of the inputs tried can change the answer on its own."]
    texts = []
    for bar, figure in sorted(near, key=distance)[:_MOST_IN_SUMMARY]:
        found = _break_even(figure, bar["is_factor"])
        way = "falls" if figure["mean"] < bar["now"] else "rises"
        change = f"{way} from {setting(bar['now'], False)} to {found}"
        if bar["is_factor"]:
            change = f"{way} to {str(found).removeprefix('×')} times the plan's"
        texts.append(f"{bar['name']} {change}.")
    return texts


def _what_if_table(result: ScenarioFigures) -> Table:
    is_simulated = not is_of_a_tree(result)
    rows: list[list[Cell]] = [
        [
            case["name"],
            _DECISIONS[case["decision"]],
            number(case["enpv"]),
            number(case["change"], signed=True) if index else "",
            *([_chance(case["prob_launch"])] if is_simulated else []),
        ]
        for index, case in enumerate(result["what_ifs"])
    ]
    columns = [
        "What if",
        "Decision",
        f"Expected value ({result['unit']})",
        "Change",
        *(["Launches"] if is_simulated else []),
    ]
    return Table("", columns, rows, text_columns=2)


def _changes(changes: Changes) -> str:
    def said(value: JsonValue) -> str:
        if isinstance(value, dict):
            return f"({', '.join(f'{key} {said(each)}' for key, each in value.items())})"
        return "removed" if value is None else str(value)

    parts = [f"{path} is {said(value)}" for path, value in changes["set"].items()]
    parts += [f"{path} times {factor:g}" for path, factor in changes["times"].items()]
    return listed(parts) or "no change"


def _what_ifs(result: ScenarioFigures) -> Section:
    cases = result["what_ifs"]
    others = [case["name"] for case in cases[1:] if case["decision"] != result["decision"]]
    title = (
        f"The decision changes in {len(others)} of {len(cases) - 1} what-ifs"
        if others
        else "No what-if changes the decision"
    )
    rows = [(case["name"], case["enpv"]) for case in cases]
    meanings = [f"{case['name']}: {_changes(case['changes'])}." for case in cases[1:]]
    note = (
        "Every what-if uses the same random numbers, so the changes are more precise than the "
        "values."
        if result["trials"]
        else ""
    )
    chart = Chart(
        title,
        charts.values_side_by_side(rows, result["unit"]),
        note,
        0.9 + 0.3 * len(rows),
    )
    return Section("What if", [chart, Points(meanings, "What each one changes in the study")])


def _one_at_a_time(result: ScenarioFigures) -> Section:
    bars = result["tornado"]
    rows: list[list[Cell]] = [
        [
            bar["name"],
            *(
                setting(each, bar["is_factor"])
                for each in (bar["now"], bar["low"]["setting"], bar["high"]["setting"])
            ),
            *(number(bar[key]["enpv"]) for key in ("low", "high")),
            _break_even(bar["break_even"], bar["is_factor"]) if bar["break_even"] else "none",
        ]
        for bar in bars
    ]
    return Section(
        "One input at a time",
        [
            *tornado_chart(bars, result["planned"]),
            Table(
                "",
                [
                    "Input",
                    "Plan",
                    "Low",
                    "High",
                    f"Value at low ({result['unit']})",
                    "At high",
                    "Break-even",
                ],
                rows,
                "Break-even is the setting at which the expected value is zero, with the trial "
                "and its rules unchanged.",
            ),
        ],
    )


def _two_at_a_time(result: ScenarioFigures) -> Section:
    blocks: list[Block] = []
    for grid in result["maps"]:
        x, y = grid["x"], grid["y"]
        rows: list[list[Cell]] = [
            [setting(place, y["is_factor"]), *(number(each) if each else "–" for each in row)]
            for place, row in zip(y["settings"], grid["enpv"], strict=True)
        ]
        columns = [y["name"], *(setting(place, x["is_factor"]) for place in x["settings"])]
        values = [each["mean"] > 0 for row in grid["enpv"] for each in row if each]
        blocks += [
            Chart(
                f"The programme pays at {sum(values)} of {len(values)} settings of "
                f"'{x['name']}' and '{y['name']}'",
                two_way_map(grid, result["unit"]),
                "The contours are interpolated from nine settings of each input.",
                3.8,
            ),
            Table(
                f"That map in figures ({result['unit']})",
                columns,
                rows,
                f"Across: {x['name']}.",
                folded=True,
            ),
        ]
    return Section("Two inputs at a time", blocks)


def _chosen_on(straight: StraightToPhase3, trials: int | None) -> str:
    few = straight["chosen_on_trials"]
    if not few or not trials or few >= trials:
        return ""
    return f" It was chosen on {few:,} of the trials, and valued on all of them."


def _information(result: ScenarioFigures, information: Information) -> Section:
    unit, straight, allowed = result["unit"], information["straight"], information["best_allowed"]
    fails = straight["allowed"] is False
    rows = [
        ("Stop now", estimate(0.0)),
        (f"Straight to Phase 3{' (fails your limits)' if fails else ''}", straight["enpv"]),
        *([("Straight on, within your limits", allowed["enpv"])] if fails and allowed else []),
        ("Run the trial, then decide", result["enpv"]),
        ("Know the truth today, for free", information["perfect"]),
    ]
    richest = straight_on(straight) if straight["enpv"]["mean"] > 0 else "stopping now"
    adds, rival = information["value_of_trial"], richest
    points = [f"{_straight_plan(straight)}{_chosen_on(straight, result['trials'])}"]
    if fails and (within_limits := information["value_within_limits"]):
        adds = within_limits
        rival = _allowed_rival(information)
        instead = (
            f"The best way of going straight on that meets them is worth "
            f"{money(allowed['enpv'], unit)}. {_straight_plan(allowed)}"
            if allowed
            else "No way of going straight on that meets them pays, so the trial is measured "
            "against stopping."
        )
        points.append(f"{broken_limits(straight)} {instead}")
    if straight["skips_only_the_go_rule"]:
        points.append(
            "Escalation is this study's only early trial, and cannot be skipped. So the gain over "
            "going straight on is what the go rule adds."
        )
    points.append(
        f"Knowing the truth would add {money(information['value_of_perfect_information'], unit)} "
        f"to {richest}. No trial can add more."
    )
    subject = "The plan" if straight["skips_only_the_go_rule"] else "The trial"
    chart = Chart(
        f"{subject} is worth about the same as {rival}"
        if is_tie(adds)
        else f"{subject} is worth {size_of(adds, unit)} {'more' if adds['mean'] > 0 else 'less'} "
        f"than {rival}",
        charts.values_side_by_side(rows, unit),
        "The trial's value is after its own cost and the patent life that it uses up.",
        0.9 + 0.3 * len(rows),
    )
    return Section("What the trial itself is worth", [chart, Points(points)])


def _straight_plan(straight: StraightToPhase3) -> str:
    if straight["after_escalation"] is None:
        return (
            f"Going straight on would test {listed(straight['doses'])} with "
            f"{straight['per_arm']:,} patients in each trial's control arm, the best choice on "
            "what is believed today."
        )
    steps = [
        f"{listed(each['doses'])} after it selects {each['selected']}"
        for each in straight["after_escalation"]
        if each["doses"]
    ]
    if not steps:
        return "Escalation never clears enough doses for Phase 3."
    return (
        f"Going straight on would keep escalation, and test {'; '.join(steps)}. After any other "
        "result it would stop."
    )


def _decisions(decisions: Decisions, unit: str) -> Section:
    overall, scenarios = decisions["overall"], decisions["scenarios"]
    groups = (
        scenarios if len(scenarios) <= _MOST_GROUPS else decisions["efficacy_curves"][:_MOST_GROUPS]
    )
    everything: DecisionsInGroup = {"name": "All, by weight", "weight": 1, **overall}
    rows: list[list[Cell]] = [
        [
            each["name"],
            percent(round(each["weight"], 5)),
            *(_chance(each[key]) for key in ("right_go", "wrong_go", "right_stop", "wrong_stop")),
            number(each["enpv"]),
        ]
        for each in (*scenarios, everything)
    ]
    columns = [
        "If the truth is",
        "Weight",
        "Correct go",
        "False go",
        "Correct stop",
        "False stop",
        f"Value ({unit})",
    ]
    return Section(
        "How often the go/no-go would be correct",
        [
            Chart(
                f"It goes on with a poor dose {_chance(overall['wrong_go']).mean} of the time, "
                f"and stops a good drug {_chance(overall['wrong_stop']).mean}",
                charts.right_and_wrong(groups),
                "Each row is one possible truth about how well the drug works and is tolerated. "
                "A dose is good if it reaches the minimum utility worth developing (CSMU). A go "
                "is false if its dose is not good, and a stop is false if some dose is.",
                0.9 + 0.22 * len(groups),
            ),
            Table("The same in figures", columns, rows, folded=True),
        ],
    )
