"""A sheet's rows of data and its columns by role, with the mistakes found in them."""

from collections.abc import Collection, Sequence
from typing import Any, NoReturn

from enpv.data import body
from enpv.data.formats import DataSource
from enpv.data.grid import Merged, Row, as_typed, at, is_blank, normal, rows_named
from enpv.data.headers import FALLBACK, Layout, Match, Roles
from enpv.data.sheets import read_sheet
from enpv.data.spec import SheetSettings
from enpv.errors import InputError, Mistake, printable
from reports.numbers import some_of

_MOST_MISTAKES = 200


class Columns:
    """A mistake is noted and the reading goes on. `finish` then tells of them all at once."""

    def __init__(self, data: DataSource, settings: SheetSettings, layout: Layout) -> None:
        self._settings, self._layout, self._roles = settings, layout, Roles(layout, settings)
        self._mistakes: dict[Mistake, None] = {}
        self._read: set[int | None] = set()
        self.sheet = sheet = read_sheet(data, settings, layout)
        self.source, self.header, self.headings = sheet.grid.source, sheet.header, sheet.headings
        self.notes = list(sheet.grid.notes)  # on how the file was read
        self.matches = self._roles.matches(self.headings)
        self.columns = {role: found[0].place for role, found in self.matches.items()}
        self._units = {found[0].place: found[0].unit for found in self.matches.values()}
        for role, name in self._roles.named.items():
            if role not in self.columns:
                self.note_absent(name)
        self._find_the_rows()
        self.finish()
        self.rows_in_all = len(self.rows)
        self._filter()
        for role, (chosen, *rivals) in self.matches.items():
            for rival in rivals:
                self._check_the_rival(role, chosen, rival)
        self.finish()
        for numbers, does, such in (
            (sheet.grid.hidden_rows, "hides", "Hidden"),
            (sheet.grid.struck_rows, "strikes through", "Such"),
        ):
            if marked := [row for row in self.rows if row[0] in numbers]:
                self.notes.append(
                    f"The workbook {does} {rows_named(marked)}. {such} rows are read like any "
                    f"other: to leave some out, delete them or use {layout.section}.where."
                )

    def _is_data_alone(self, place: int, cell: Any) -> bool:
        """Whether a row with only this text is data, and not a heading or a footnote."""
        raise NotImplementedError

    def _find_the_rows(self) -> None:
        repeated = (n for n, heading in enumerate(self.headings) if self._roles.others([heading]))
        known = {*self.columns.values(), *repeated}
        self.rows, self.remarks = body.parted(self.sheet, known, self._is_data_alone)
        self._say_skipped(self.remarks, "as a heading or a note")
        if not self.rows:
            self.note(self.header, None, "there are no rows under the header", "Add the data.")
        for row, message, fix in body.misshapen(self.sheet, self.rows):
            self.note(row, None, message, fix)

    def _filter(self) -> None:
        for name, wanted in (self._settings.where or {}).items():
            if (place := self.place_of(name)) is None:
                self.note_absent(name)
                continue
            self._read.add(place)
            values = wanted if isinstance(wanted, list) else [wanted]
            there = dict.fromkeys(as_typed(self._unmerged(row, place)) for row in self.rows)
            kept = {text for text in there if any(body.equals(text, each) for each in values)}
            absent = [v for v in values if not any(body.equals(text, v) for text in there)]
            if not kept:
                fix = f"Use one of: {some_of([text[:40] or 'a blank' for text in there])}."
                self.note(self.header, place, f"no row to be read has '{as_typed(values[0])}'", fix)
                continue
            if absent:
                self.notes.append(f"No row has '{as_typed(absent[0])}' as its {name}.")
            self.rows = [row for row in self.rows if as_typed(self._unmerged(row, place)) in kept]

    def _check_the_rival(self, role: str, chosen: Match, rival: Match) -> None:
        """A second column for a role does no harm if it only says again what the first says."""
        if rival.rank > max(chosen.rank, FALLBACK - 1):
            return
        pairs = {
            tuple(normal(as_typed(self._unmerged(row, each.place))) for each in (chosen, rival))
            for row in self.rows
        }
        firsts, seconds = (set(each) for each in zip(*pairs, strict=True))
        if rival.rank > chosen.rank:
            is_harmless = len(pairs) == len(firsts)
        elif role in self._layout.shared and role not in self._layout.quantities:
            is_harmless = len(pairs) == len(firsts) == len(seconds)
        else:
            is_harmless = rival.unit == chosen.unit and all(a == b for a, b in pairs)
        if not is_harmless:
            self.note_rivals(role, chosen.place, rival.place)

    def note_rivals(self, role: str, *places: int) -> None:
        first, second = sorted(places)
        fix = f"Remove one, or name the right one with {self._layout.option(role)}."
        self.note(self.header, second, f"{self.name(first)} could also be the {role}", fix)

    @staticmethod
    def _unmerged(row: Row, place: int | None) -> Any:
        cell = at(row, place)
        if isinstance(cell, Merged):
            return cell.value if cell.is_below else None
        return cell

    def place_of(self, name: str) -> int | None:
        places = (n for n, heading in enumerate(self.headings) if normal(name) in heading.names)
        return next(places, None)

    def is_a_fallback(self, role: str) -> bool:
        """Whether its column was taken for want of a better, so that it may be something else."""
        return role not in self._roles.named and self.matches[role][0].rank >= FALLBACK

    def unit_of(self, column: int | str) -> str:
        """What the header gives. It may be only a remark in brackets."""
        return self._units.get(self.columns[column] if isinstance(column, str) else column, "")

    def skip(self, rows: Sequence[Row], why: str) -> None:
        """Leave out rows that are not data, and say so. `why` follows "skipped"."""
        numbers = {row[0] for row in rows}
        self.rows = [row for row in self.rows if row[0] not in numbers]
        self.rows_in_all -= len(numbers)
        self._say_skipped(rows, why)

    def _say_skipped(self, rows: Sequence[Row], why: str) -> None:
        if rows:
            first = next(as_typed(cell) for cell in rows[0][1] if not is_blank(cell))
            start = f"'{first[:40]}{'…' if len(first) > 40 else ''}'"
            which = f"It starts {start}" if len(rows) == 1 else f"The first starts {start}"
            self.notes.append(f"Skipped {rows_named(rows)} {why}. {printable(which)}.")

    def fill_down(self, key: str, others: Collection[str] = ()) -> None:
        """Where a `key` is written only in its first row, as merged cells leave it in a CSV file.

        The `others` are filled in with it. A row in which one of them differs stays as it is.
        """
        place, places = self.columns[key], [self.columns[role] for role in others]
        cells = (self._unmerged(row, place) for row in self.rows)
        names = [normal(as_typed(cell)) for cell in cells if not body.is_total(cell)]
        given = list(filter(None, names))
        if len(given) == len(names) or len(set(given)) < len(given):
            return
        rows, count = self.rows[:1], 0
        for row in self.rows[1:]:
            above = rows[-1]
            if is_blank(self._unmerged(row, place)) and all(
                is_blank(at(row, n)) or body.equals(at(row, n), at(above, n)) for n in places
            ):
                cells_of_row = [*row[1], *[None] * (len(self.headings) - len(row[1]))]
                for n in (place, *places):
                    cells_of_row[n] = self._unmerged(above, n)
                row, count = (row[0], cells_of_row), count + 1
            rows.append(row)
        self.rows = rows
        if count:
            self.notes.append(f"A blank {key} was taken to be the same as in the row above.")

    def name(self, column: int) -> str:
        return f"column {column + 1} ({self.headings[column].written})"

    def note(self, row: Row, column: int | str | None, message: str, fix: str) -> None:
        place = self.columns[column] if isinstance(column, str) else column
        field = None if place is None else self.name(place)
        source = f"{self.source}, row {row[0]}" if row[0] else self.source
        self._mistakes[Mistake(source, None, field, message, fix)] = None
        if len(self._mistakes) >= _MOST_MISTAKES:
            self.finish()

    def note_absent(self, name: str) -> None:
        self.note(self.header, None, f"no column is headed '{name}'", f"Use one of: {self._all()}.")

    def _all(self) -> str:
        return ", ".join([each.written[:30] for each in self.headings if each.names][:40])

    def finish(self) -> None:
        if self._mistakes:
            raise InputError(self._mistakes)

    def refuse(self, message: str, fix: str) -> NoReturn:
        self.note(self.header, None, message, fix)
        raise InputError(self._mistakes)

    def require(self, purpose: str, *roles: str) -> None:
        for role in (role for role in roles if role not in self.columns):
            fix = (
                f"Head it `{role}`, or name it with {self._layout.option(role)}. The headers "
                f"are: {self._all()}."
            )
            self.note(self.header, None, f"there is no {role} column, which {purpose} need", fix)
        self.finish()

    def unread(self) -> list[str]:
        """The headers of the columns that nothing has looked at."""
        return [
            printable(heading.written)
            for place, heading in enumerate(self.headings)
            if place not in self._read and heading.names
        ]
