"""The page for `enpv validate`."""

from typing import Any

from reports.document import Block, Cell, Document, Paragraph, Section, Table
from reports.numbers import number
from reports.results.validate import CaseOutcome, Validation


def validation_page(result: Validation) -> Document:
    cases = result["cases"]
    rows = [[str(c["id"]), str(c["kind"]), "pass" if c["passed"] else "FAIL"] for c in cases]
    summary: list[Block] = [
        Table("", ["Case", "Kind", "Outcome"], rows, text_columns=3),
        *(Paragraph(f"{case['id']}: {case['message']}") for case in cases if not case["passed"]),
        Paragraph(f"{sum(case['passed'] for case in cases)} of {len(cases)} cases pass.", "lead"),
    ]
    details = [_detail(case) for case in cases if case["observed"]]
    # A terminal shows its last line, and a page its first.
    first = summary[::-1]
    return Document(
        "Reference cases", "Validation", summary, [Section("Each case", details)], first
    )


def _detail(case: CaseOutcome) -> Table:
    expected = case["expected"] if isinstance(case["expected"], dict) else {}
    tolerance = case["tolerance"] if isinstance(case["tolerance"], dict) else {}
    rows: list[list[Cell]] = [
        [
            key,
            _text(expected.get(key, "")),
            _with_error(value, case["se"][key]) if key in case["se"] else _text(value),
            _text(tolerance.get(key, "")),
        ]
        for key, value in case["observed"].items()
    ]
    columns = ["Figure", "Expected", "Observed", "Tolerance"]
    return Table(str(case["id"]), columns, rows, f"Source: {case['source']}.", text_columns=4)


def _with_error(mean: Any, se: Any) -> Cell:
    if isinstance(mean, list):
        return ", ".join(str(_with_error(*pair)) for pair in zip(mean, se, strict=True))
    return number({"mean": mean, "se": se})


def _text(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_text, value))
    return "none" if value is None else f"{value:.5g}" if isinstance(value, float) else str(value)
