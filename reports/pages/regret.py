"""What a search's page says of its designs' regrets."""

import math
from collections.abc import Callable, Sequence

from optimizer.ties import is_clearly_less
from reports.document import Block, Cell, Paragraph, Section, Table
from reports.numbers import Shown, listed, money, number, some_of
from reports.results.optimize import SearchFigures
from reports.results.robustness import Regret, RegretInCase, RegretOption

_OPTIONS_IN_A_TABLE = 5
_DEFINITION = (
    "A design's regret is how much less it is worth than the best option in that case, which may "
    "be to run no trial."
)


def _worst(option: RegretOption) -> float:
    return option["worst_regret"]["mean"] if option["worst_regret"] else math.inf


def _quoted(names: Sequence[str]) -> str:
    return some_of([f"'{name}'" for name in names], 4)


def regret_in_brief(result: SearchFigures) -> list[str]:
    """How far behind the recommended design could fall, and whether another option is safer."""
    regret, unit = result["regret"], result["unit"]
    if regret is None or len(regret["cases"]) == 1:
        return []
    best, *others = regret["options"]
    if (worst := best["worst_regret"]) is None:
        return []
    if worst["mean"] <= 0:
        return ["It has no regret: no option that was compared is worth more in any case."]
    said = f"Its worst regret is {money(worst, unit)}, under '{best['worst_case']}'."
    safest = min((option for option in others if option["feasible"]), key=_worst)
    least, figures = safest["worst_regret"], (cell["regret"] for cell in safest["cases"])
    if least and all(each and is_clearly_less(each, worst) for each in figures):
        said += f" '{safest['name']}' has a worst regret of only {money(least, unit)}."
        if result["chosen_by"] == "enpv" and safest["role"] != "stop":
            said += " To choose by it, set search.choose to worst_regret."
    return [said]


def regret_warnings(regret: Regret | None) -> list[str]:
    if regret is None:
        return []
    warnings = [
        f"The designs were not compared under '{case['name']}', since {case['because']}."
        for case in regret["left_out"]
    ]
    for case, cell in zip(regret["cases"], regret["options"][0]["cases"], strict=True):
        if cell["invalid"]:
            warnings.append(
                f"Under '{case['name']}' this design cannot be run ({cell['invalid']})."
            )
    return warnings


def _broken_in(regret: Regret, option: RegretOption) -> list[str]:
    pairs = zip(regret["cases"], option["cases"], strict=True)
    return [case["name"] for case, cell in pairs if cell["broken"]]


def regret_summary(result: SearchFigures) -> list[Block]:
    regret, unit = result["regret"], result["unit"]
    if regret is None or len(regret["cases"]) == 1:
        return []
    rows: list[list[Cell]] = [
        [
            option["name"],
            option["worst_case"] if _worst(option) else "",
            number(worst) if (worst := option["worst_regret"]) else "cannot be run",
            _constraints_in_short(regret, option),
        ]
        for option in regret["options"]
    ]
    notes = [_DEFINITION]
    if result["chosen_by"] == "worst_regret":
        notes.append(
            "The choice was made on other trials, so close designs may change places here."
        )
    if broken := _broken_in(regret, regret["options"][0]):
        notes.append(f"The best design breaks a constraint under {_quoted(broken)}.")
    if stop := [case["name"] for case in regret["cases"] if case["best"] == rows[-1][0]]:
        notes.append(f"No trial is worth running under {_quoted(stop)}.")
    columns = ["If the study is wrong", "Worst case", f"Worst regret ({unit})", "Constraints"]
    return [Table("", columns, rows, " ".join(notes), text_columns=2)]


def _constraints_in_short(regret: Regret, option: RegretOption) -> str:
    if not option["feasible"]:
        return "fails as planned"
    if all(cell["constraints"] is None for cell in option["cases"]):
        return ""
    broken = len(_broken_in(regret, option))
    return f"broken in {broken} of {len(regret['cases'])}" if broken else "none broken"


def _regret_cell(cell: RegretInCase) -> Cell:
    if cell["regret"] is None:
        return "cannot be run"
    shown = number(cell["regret"])
    return Shown(f"{shown.mean}†", shown.error) if cell["broken"] else shown


def _enpv_cell(cell: RegretInCase) -> Cell:
    return number(cell["enpv"]) if cell["enpv"] else "–"


def _by_case(
    regret: Regret, title: str, shown: Callable[[RegretInCase], Cell], note: str, folded: bool
) -> list[Table]:
    """Cases down and options across, in as many tables as the page's width needs."""
    options, tables = regret["options"], []
    count = math.ceil(len(options) / _OPTIONS_IN_A_TABLE)
    width = math.ceil(len(options) / count)
    for part in range(count):
        some = options[part * width : (part + 1) * width]
        rows: list[list[Cell]] = [
            [case["name"], *(shown(option["cases"][row]) for option in some)]
            for row, case in enumerate(regret["cases"])
        ]
        heading = f"{title}, continued" if part else title
        columns = ["Case", *(option["name"] for option in some)]
        tables.append(Table(heading, columns, rows, note if part == count - 1 else "", 1, folded))
    return tables


def _how_measured(regret: Regret) -> str:
    text = (
        f"{_DEFINITION} Only designs that meet the constraints as planned count as the best, so "
        "another's regret can be negative. Each design keeps its go threshold, and is run on the "
        f"same {regret['trials']:,} fresh trials in every what-if. A regret within two standard "
        "errors of zero may be only noise. † marks a design that clearly breaks a constraint there."
    )
    if regret["draws"]:
        text += (
            f" The uncertain inputs were drawn {regret['draws']} times. A design's regret there is "
            "its mean over the quarter of the draws that are worst for it, which is close to a "
            "90th percentile. Its eNPV and its constraints are averaged over all the draws."
        )
    return text


def _troubles(regret: Regret) -> list[list[Cell]]:
    return [
        [option["name"], case["name"], cell["invalid"] or listed(cell["broken"])]
        for option in regret["options"]
        for case, cell in zip(regret["cases"], option["cases"], strict=True)
        if cell["invalid"] or cell["broken"]
    ]


def regret_sections(regret: Regret | None, unit: str) -> list[Section]:
    if regret is None or len(regret["cases"]) == 1:
        return []
    options: list[list[Cell]] = [[each["name"], each["description"]] for each in regret["options"]]
    blocks: list[Block] = [
        Paragraph(
            "The finalists, and some unlike designs from the frontier, are valued again under each "
            "of the study's what-ifs and uncertain inputs. No design is tuned to a case, so the "
            "regrets compare only these options."
        ),
        *_by_case(regret, f"Regret ({unit})", _regret_cell, _how_measured(regret), folded=False),
        Table("The options compared", ["", "Design"], options, text_columns=2),
        *_by_case(regret, f"eNPV in each case ({unit})", _enpv_cell, "", folded=True),
    ]
    if troubles := _troubles(regret):
        title, columns = "Where a design breaks a constraint or cannot be run", ["", "Case", "What"]
        blocks.append(Table(title, columns, troubles, text_columns=3, folded=True))
    return [Section("If the study is wrong", blocks)]
