"""A trial's sheet: its doses, visits and counts."""

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from enpv.data.cells import AMOUNT, Cells, bare_header
from enpv.data.sheets import Layout, Row, normal
from enpv.data.spec import DataFile

PLACEBO, COMPARATOR = "placebo", "comparator"
_OTHER_HEADERS = {
    "patient": ("patient id", "subject", "subject id", "id", "usubjid"),
    "dose": ("arm", "treatment"),
    "response": ("outcome", "efficacy"),
    "month": ("visit month",),
    "toxicity": ("not tolerated", "non tolerability", "non-tolerability", "dlt"),
    "patients": ("n",),
}
_ARMS = dict.fromkeys(("placebo", "control", "pbo"), PLACEBO)
_ARMS |= dict.fromkeys(("comparator", "active comparator", "active control"), COMPARATOR)
_VISIT = re.compile(r"(?:month|m) ?([0-9]+(?:[.,][0-9]+)?)")
_LAYOUT = Layout("dose", "data", "--column {role}=HEADER", _OTHER_HEADERS)


class Table(Cells):
    def __init__(self, path: Path, settings: DataFile, dose_unit: str | None) -> None:
        super().__init__(path, settings, _LAYOUT)
        self._unit = normal(dose_unit or "")
        if self._unit:
            self.check_unit("dose", [self._unit], "Convert the doses, or mend dose_unit.")
        self.finish()

    def visit_columns(self) -> Iterator[tuple[int, float | None]]:
        """Each with its month, or with None if the study lists it."""
        cells = self.header[1]
        for name in self._settings.columns.visits or ():
            places = [n for n, cell in enumerate(cells) if normal(cell) == normal(name)]
            yield from ((place, None) for place in places)
            if not places:
                self._note_absent(name)
        for place, cell in enumerate(() if self._settings.columns.visits else cells):
            if (
                match := _VISIT.fullmatch(bare_header(cell))
            ) and place not in self.columns.values():
                yield place, float(match[1].replace(",", "."))

    def dose(self, row: Row) -> float | str | None:
        """An amount, PLACEBO or COMPARATOR. None, and noted, if it is none of them."""
        text, labels = self.text(row, "dose"), self._settings.labels or {}
        given = {normal(label): arm for label, arm in labels.items()}.get(text, _ARMS.get(text))
        if given is None and (match := AMOUNT.fullmatch(text)) and match[2] in ("", self._unit):
            cell = self.cell(row, "dose")
            given = float(cell) if type(cell) is float else self._parsed(row, "dose", match[1])
        if given is None:
            unit = (
                f", with or without {self._unit}"
                if self._unit
                else " with no unit (or set dose_unit)"
            )
            fix = (
                f"Write a number{unit}, or placebo or comparator. data.labels can translate codes."
            )
            self.note(
                row, "dose", f"'{text[:40]}' is not a dose" if text else "there is no dose", fix
            )
        return None if given != given else given or (PLACEBO if given == 0 else None)

    def arm(self, row: Row, doses: Sequence[float], comparator: bool = False) -> int:
        """0 for placebo, then each dose, then the comparator. Also 0, and noted, for any other."""
        arms: list[float | str] = [PLACEBO, *doses, *[COMPARATOR] * comparator]
        if (given := self.dose(row)) is None:
            return 0
        for index, arm in enumerate(arms):
            if arm == given or (
                isinstance(arm, float) and isinstance(given, float) and math.isclose(arm, given)
            ):
                return index
        known = ", ".join(arm if isinstance(arm, str) else f"{arm:g}" for arm in arms)
        message = f"'{self.text(row, 'dose')[:40]}' is not an arm of the study's design"
        self.note(row, "dose", message, f"Use one of {known}, or add it to the study.")
        return 0

    def check_once_each(self, *roles: str) -> None:
        """That no two rows agree in all these columns."""
        first: dict[tuple[object, ...], int] = {}
        for row in self.rows if roles[0] in self.columns else ():
            key = (self.text(row, roles[0]), *(self.number(row, role) for role in roles[1:]))
            if not key[0]:
                self.note(row, roles[0], "this is blank", "Give every row its identifier.")
            elif first.setdefault(key, row[0]) != row[0]:
                message = f"'{self.cell(row, roles[0])}' is also in row {first[key]}"
                self.note(row, roles[0], message, f"Keep one row for each {' and '.join(roles)}.")

    def has_counts(self, binary: bool) -> bool:
        """Whether a row stands for several patients. Its outcomes are then counts or means."""
        if "patients" not in self.columns:
            if self.columns.keys() & {"mean", "sd", "responders", "toxicities"}:
                self.require("rows of counts or means", "patients")
            return False
        for single, several in (
            ("toxicity", "toxicities"),
            ("response", "responders" if binary else "mean"),
        ):
            if single in self.columns:
                self.columns.setdefault(several, self.columns[single])
        return True
