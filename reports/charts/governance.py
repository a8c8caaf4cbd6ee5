"""Charts for sensitivity and scenario analysis."""

from collections.abc import Sequence
from typing import Literal

from reports.charts.parts import break_even, by_row, errors, means, notes_at_ends, upright_line
from reports.charts.plot import BLUE, GREY, ORANGE, YELLOW, Axis, Bars, Mark, Plot
from reports.numbers import setting
from reports.results.scenarios import DecisionsInGroup
from reports.results.value import Priced
from trialsim.estimates import Estimate
from valuation.results import Bar, BreakEvenBar

_VERDICTS: dict[Literal["right_go", "right_stop", "wrong_stop", "wrong_go"], tuple[str, str]] = {
    "right_go": ("Correct go", BLUE),
    "right_stop": ("Correct stop", "#a9cce3"),
    "wrong_stop": ("False stop", YELLOW),
    "wrong_go": ("False go", ORANGE),
}


def values_side_by_side(rows: list[tuple[str, Estimate]], unit: str) -> Plot:
    figures = [each for _, each in rows]
    values = means(figures)
    colours = [BLUE if value > 0 else ORANGE for value in values]
    bars = Bars(range(len(rows)), values, 0.6, colours, errors=errors(figures), horizontal=True)
    digits = 0 if max(map(abs, values)) >= 100 else 1
    texts = [f"{value:,.{digits}f}".replace("-", "−") for value in values]
    marks: list[Mark] = [bars, upright_line(0), *notes_at_ends(bars, texts, size=9)]
    return by_row(marks, [name for name, _ in rows], Axis(f"Expected value ({unit})"))


def tornado(rows: Sequence[Bar | BreakEvenBar], result: Priced) -> Plot:
    base = result["enpv"]["mean"]
    marks: list[Mark] = []
    reached = [base]
    for ends, label, colour in (
        ([row["low"] for row in rows], "Input lower", GREY),
        ([row["high"] for row in rows], "Input higher", BLUE),
    ):
        changes = [end["change"] for end in ends]
        bars = Bars(
            range(len(rows)), means(changes), 0.6, colour, label, errors(changes),
            starts=[base] * len(rows), horizontal=True,
        )  # fmt: skip
        texts = [
            setting(end["setting"], row["is_factor"]) if end["change"]["mean"] else ""
            for row, end in zip(rows, ends, strict=True)
        ]
        notes = notes_at_ends(bars, texts)
        marks += [bars, *notes]
        reached += [note.x for note in notes]
    marks += [upright_line(base), *break_even(reached)]
    x = Axis(f"Expected value ({result['unit']})", margin=0.1)
    return by_row(marks, [row["name"] for row in rows], x)


def right_and_wrong(groups: Sequence[DecisionsInGroup]) -> Plot:
    rows, starts, marks = range(len(groups)), [0.0] * len(groups), []
    for key, (label, colour) in _VERDICTS.items():
        shares = means([group[key] for group in groups], 100)
        marks.append(Bars(rows, shares, 0.65, colour, label, starts=starts, horizontal=True))
        starts = [end for _, end in marks[-1].spans()]
    names = [group["name"] for group in groups]
    return by_row(marks, names, Axis("Share of programmes (%)", 0, 100))
