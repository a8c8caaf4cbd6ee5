"""The page for `enpv scenarios`, written for a reader who is not a statistician."""

import math
from functools import partial
from typing import Any

from optimizer.ties import is_loss, is_tie
from reports import governance_charts as charts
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
from reports.pages.brief import planned_brief, size_of
from reports.pages.money import cash_of, money_section, tornado_chart

Data = dict[str, Any]
_DECISIONS = {"go": "Go", "no_go": "No go", "too_close": "Too close to call"}
_MOST_IN_SUMMARY, _MOST_GROUPS = 4, 24
_chance = partial(chance, most_decimals=1)


def scenarios_page(result: Data) -> Document:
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
        *[_what_if_table(result)] * (len(cases) > 1),
        Paragraph(
            "Expected value (eNPV) is the average, over all that may happen and failure included, "
            "of the cash to come in today's money. Go means that it is above zero."
            + (f" Figures are from {result['trials']:,} trials." if result["trials"] else ""),
            "note",
        ),
    ]
    sections = [
        *[_what_ifs(result)] * (len(cases) > 1),
        *([_one_at_a_time(result)] if result["tornado"] else []),
        *([_two_at_a_time(result)] if result["maps"] else []),
        *([_information(result)] if result["information"] else []),
        *([_decisions(result)] if result["decisions"] else []),
    ]
    planned = result["planned"] | {"tornado": result["tornado"]}
    return Document(
        result["name"],
        "Scenario analysis",
        summary,
        [*sections, money_section(planned, with_tornado=False)],
        [*planned_brief(planned), answer_changers],
        cash_of(planned),
    )


def _headline_figures(result: Data) -> list[Block]:
    unit, planned, information = result["unit"], result["what_ifs"][0], result["information"]
    items = [("Expected value", money(result["enpv"], unit))]
    if "prob_launch" in planned:
        items += [
            ("Goes on to Phase 3", _chance(planned["prob_go"])),
            ("Launches", _chance(planned["prob_launch"])),
        ]
    if not information:
        return [Figures(items)]
    items.append(
        ("Gain over skipping to Phase 3", money(information["over_straight"], unit, signed=True))
    )
    straight = information["straight"]
    text = (
        "On money alone, going straight to Phase 3 is worth more: "
        f"{money(straight['enpv'], unit)}. "
        "It would take a dose that is not worth developing into Phase 3 "
        f"{_chance(straight['prob_false_go']).mean} "
        f"of the time, against {_chance(information['prob_false_go']).mean}, and regulators "
        "may not allow it."
    )
    return [Figures(items), *[Paragraph(text, "warning")] * _straight_wins(result)]


def _straight_wins(result: Data) -> bool:
    information = result["information"]
    return information["straight"]["enpv"]["mean"] > 0 and is_loss(information["over_straight"])


def _break_even(bar: Data) -> Shown:
    """To three digits at most."""
    figure = bar["break_even"]
    digits = math.floor(math.log10(abs(figure["mean"]) or 1))
    found = number(figure, most_decimals=max(2 - digits, 0))
    return Shown("×" * bar["is_factor"] + found.mean, found.error)


def _break_evens(result: Data) -> list[str]:
    def distance(bar: Data) -> float:
        return abs(bar["break_even"]["mean"] - bar["now"]) / (
            bar["high"]["setting"] - bar["low"]["setting"]
        )

    near = sorted((bar for bar in result["tornado"] if bar["break_even"]), key=distance)
    if not near:
        return ["No one of the inputs tried can change it alone."]
    texts = []
    for bar in near[:_MOST_IN_SUMMARY]:
        found, way = (
            _break_even(bar),
            "falls" if bar["break_even"]["mean"] < bar["now"] else "rises",
        )
        change = f"{way} from {setting(bar['now'], False)} to {found}"
        if bar["is_factor"]:
            change = f"{way} to {str(found).removeprefix('×')} times the plan's"
        texts.append(f"{bar['name']} {change}.")
    return texts


def _what_if_table(result: Data) -> Table:
    keys = [key for key in ("prob_launch",) if key in result["what_ifs"][0]]
    rows: list[list[Cell]] = [
        [
            case["name"],
            _DECISIONS[case["decision"]],
            number(case["enpv"]),
            number(case["change"], signed=True) if index else "",
            *(_chance(case[key]) for key in keys),
        ]
        for index, case in enumerate(result["what_ifs"])
    ]
    columns = [
        "What if",
        "Decision",
        f"Expected value ({result['unit']})",
        "Change",
        *["Launches"] * len(keys),
    ]
    return Table("", columns, rows, text_columns=2)


def _changes(changes: Data) -> str:
    def said(value: Any) -> str:
        if isinstance(value, dict):
            return f"({', '.join(f'{key} {said(each)}' for key, each in value.items())})"
        return "removed" if value is None else str(value)

    parts = [f"{path} is {said(value)}" for path, value in changes["set"].items()]
    parts += [f"{path} times {factor:g}" for path, factor in changes["times"].items()]
    return listed(parts) or "no change"


def _what_ifs(result: Data) -> Section:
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
        "Every what-if meets the same simulated trials, so the changes are more precise "
        "than the values." * bool(result["trials"])
    )
    chart = Chart(
        title,
        partial(charts.values_side_by_side, rows=rows, unit=result["unit"]),
        note,
        0.9 + 0.3 * len(rows),
    )
    return Section("What if", [chart, Points(meanings, "What each one changes in the study")])


def _one_at_a_time(result: Data) -> Section:
    bars = result["tornado"]
    rows: list[list[Cell]] = [
        [
            bar["name"],
            *(
                setting(each, bar["is_factor"])
                for each in (bar["now"], bar["low"]["setting"], bar["high"]["setting"])
            ),
            *(number(bar[key]["enpv"]) for key in ("low", "high")),
            _break_even(bar) if bar["break_even"] else "none",
        ]
        for bar in bars
    ]
    return Section(
        "One input at a time",
        [
            tornado_chart(result),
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
                "Break-even is the input at which the expected value is zero, with the trial "
                "and its rules unchanged.",
            ),
        ],
    )


def _two_at_a_time(result: Data) -> Section:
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
                partial(charts.two_way_map, grid=grid, unit=result["unit"]),
                "The lines are drawn between nine settings of each input.",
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


def _chosen_on(result: Data) -> str:
    few = result["information"]["straight"].get("chosen_on_trials")
    if not few or few >= result["trials"]:
        return ""
    return f" It was chosen on {few:,} of the trials, and valued on all of them."


def _information(result: Data) -> Section:
    information, unit = result["information"], result["unit"]
    straight, adds = information["straight"], information["value_of_trial"]
    rows = [
        ("Stop now", {"mean": 0.0, "se": 0.0}),
        ("Go straight to Phase 3", straight["enpv"]),
        ("Run the trial, then decide", result["enpv"]),
        ("Know the truth today, for free", information["perfect"]),
    ]
    size = size_of(adds, unit)
    rival = "going straight to Phase 3" if straight["enpv"]["mean"] > 0 else "stopping now"
    return Section(
        "What the trial itself is worth",
        [
            Chart(
                f"The trial is worth about the same as {rival}"
                if is_tie(adds)
                else f"The trial is worth {size} {'more' if adds['mean'] > 0 else 'less'} "
                f"than {rival}",
                partial(charts.values_side_by_side, rows=rows, unit=unit),
                "The trial's value is after its own cost and the patent life that it uses up.",
                2.1,
            ),
            Points(
                [
                    f"Going straight on would test {listed(straight['doses'])} with "
                    f"{straight['per_arm']:,} patients on placebo, the best choice on what is "
                    f"believed today.{_chosen_on(result)}",
                    "Knowing the truth would add "
                    f"{money(information['value_of_perfect_information'], unit)} to {rival}. "
                    "No trial can add more.",
                ]
            ),
        ],
    )


def _decisions(result: Data) -> Section:
    decisions, keys = result["decisions"], ("right_go", "wrong_go", "right_stop", "wrong_stop")
    overall, scenarios = decisions["overall"], decisions["scenarios"]
    groups = (
        scenarios if len(scenarios) <= _MOST_GROUPS else decisions["efficacy_curves"][:_MOST_GROUPS]
    )
    rows: list[list[Cell]] = [
        [
            each["name"],
            percent(round(each["weight"], 5)),
            *(_chance(each[key]) for key in keys),
            number(each["enpv"]),
        ]
        for each in (*scenarios, {"name": "All, by weight", "weight": 1, **overall})
    ]
    columns = [
        "If the truth is",
        "Weight",
        "Right go",
        "Wrong go",
        "Right stop",
        "Wrong stop",
        f"Value ({result['unit']})",
    ]
    return Section(
        "How often the trial would decide rightly",
        [
            Chart(
                f"It goes on with a poor dose {_chance(overall['wrong_go']).mean} of the time, "
                f"and stops a good drug {_chance(overall['wrong_stop']).mean}",
                partial(charts.right_and_wrong, groups=groups),
                "Each row is one way that the drug may truly be: how well it works, then how "
                "well it is tolerated. "
                "A dose is good if it reaches the least clinical utility worth developing.",
                0.9 + 0.22 * len(groups),
            ),
            Table("The same in figures", columns, rows, folded=True),
        ],
    )
