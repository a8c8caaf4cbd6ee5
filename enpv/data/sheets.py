"""The sheet of a file that holds the table, with its header found."""

from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from enpv.data.formats import DataSource, grids_in
from enpv.data.formats.frame import SOURCE
from enpv.data.grid import MAX_ROWS, Grid, Row, as_typed
from enpv.data.headers import Heading, Layout, Roles, one_row, two_rows, with_units
from enpv.data.spec import SheetSettings
from enpv.errors import InputError
from reports.numbers import some_of

_TITLE_ROWS = 30


class Sheet(NamedTuple):
    grid: Grid
    titles: list[Row]
    header: Row  # its first row
    headings: list[Heading]
    rows: list[Row]


class _Header(NamedTuple):
    score: int  # how many of its columns are known
    is_whole: bool  # whether it has all that the layout needs
    first: int
    last: int
    headings: list[Heading]


class _Found(NamedTuple):
    header: _Header
    grid: Grid
    top: list[Row]
    error: InputError | None  # met among the top rows


def read_sheet(data: DataSource, settings: SheetSettings, layout: Layout) -> Sheet:
    roles, found, errors = Roles(layout, settings), list[_Found](), list[InputError]()
    grids = grids_in(data, settings, layout.section)
    for grid in grids:
        top, error = _top_of(grid)
        if header := max(_headers(top, roles, layout), key=lambda each: each.score, default=None):
            found.append(_Found(header, grid, top, error))
        elif error:
            errors.append(error)
    source = data if isinstance(data, Path) else SOURCE
    if not found:
        name = roles.named.get(layout.key, layout.key)
        raise (
            errors[0]
            if errors
            else InputError.at(
                source,
                f"none of the first {_TITLE_ROWS} rows is a header with the column `{name}`",
                f"Head that column `{layout.key}`, or name it with {layout.option(layout.key)}.",
            )
        )
    header, grid, top, error = _chosen(source, found, layout)
    if error:
        raise error
    body = top[header.last + 1 :] + list(islice(grid.rows, MAX_ROWS + 1))
    if len(body) > MAX_ROWS:
        message = f"there are over {MAX_ROWS:,} rows"
        raise InputError.at(source, message, "Check that it is the right file.")
    headings, quantities = header.headings, layout.quantities
    numeric = {
        m.place for role, ms in roles.matches(headings).items() if role in quantities for m in ms
    }
    numeric |= {place for place, heading in enumerate(headings) if roles.others([heading])}
    if body and (completed := with_units(headings, body[0], numeric)):
        headings, body = completed, body[1:]
    return Sheet(grid, top[: header.first], top[header.first], headings, body)


def _top_of(grid: Grid) -> tuple[list[Row], InputError | None]:
    """An error is kept for later, since it may come only from trying the wrong separator."""
    top: list[Row] = []
    try:
        top.extend(islice(grid.rows, _TITLE_ROWS + 1))
    except InputError as error:
        return top, error
    return top, None


def _headers(top: Sequence[Row], roles: Roles, layout: Layout) -> Iterator[_Header]:
    """Each row that could be the header, then each pair of rows. Of equals, the first is best."""

    def scored(first: int, last: int, headings: list[Heading] | None) -> Iterator[_Header]:
        if headings and layout.key in (matches := roles.matches(headings)):
            found = [*matches, *roles.others(headings)]
            is_whole = all(not set(group).isdisjoint(found) for group in layout.needs)
            yield _Header(len(found) + (len(headings) > 1), is_whole, first, last, headings)

    places = []
    for place, row in enumerate(top[:_TITLE_ROWS]):
        for header in scored(place, place, one_row(row, top[place - 1] if place else None)):
            places += [place - 1, place]
            yield header
    for place in dict.fromkeys(places):
        if 0 <= place < len(top) - 1 and top[place + 1][0] == top[place][0] + 1:
            yield from scored(place, place + 1, two_rows(top[place], top[place + 1]))


def _chosen(source: object, found: list[_Found], layout: Layout) -> _Found:
    """The best way to split a text file, or the one sheet of a workbook that has the table."""
    whole = [each for each in found if each.header.is_whole]
    if found[0].grid.delimiter or not whole:
        return max(found, key=lambda each: each.header.score)
    visible = [each for each in whole if not each.grid.is_hidden] or whole
    if len(visible) > 1:
        names = some_of([_sheet_name(source, each) for each in visible])
        fix = f"Name the one to read, with --set {layout.section}.sheet=NAME."
        raise InputError.at(source, f"the sheets {names} could each be the one to read", fix)
    chosen = visible[0]
    if hidden := [_sheet_name(source, each) for each in whole if each is not chosen]:
        name = _sheet_name(source, chosen)
        note = f"The sheet {name} was read, and not the hidden {some_of(hidden)}."
        return chosen._replace(grid=chosen.grid._replace(notes=(note,)))
    return chosen


def _sheet_name(source: object, found: _Found) -> str:
    return f"'{as_typed(found.grid.source.removeprefix(f'{source}, sheet '))}'"
