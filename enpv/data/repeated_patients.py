"""Signs that rows which are about to be read as patients are really their visits."""

import re
from collections import Counter

from enpv.data.grid import as_typed, at, normal
from enpv.data.table import Table
from enpv.data.units import DAY, MONTH, WEEK
from enpv.data.visits import When, matched, when
from trialsim.parallel.timeline import Timeline

_NUMBERED_VISIT = re.compile(r"v(is[a-z]*)?[ .]?[0-9]+")
_MOST_VISITS = 30  # a value that more rows share is of a group, such as a batch
_MOST_COLUMNS_OF_VISITS = 5  # to try, so that a very wide sheet stays quick
_FIX = (
    "If a row is a visit, name the columns with --column patient=HEADER and --column month=HEADER."
)


def check_for_repeated_patients(table: Table, timeline: Timeline) -> None:
    """Counting each visit as a patient would overstate what is known, and mix the visits."""
    place = table.columns.get("patient")
    if place is not None and table.headings[place].names[0] != "id":  # which may number the rows
        return
    known = {*table.columns.values(), *(each.place for each in table.visit_columns)}
    columns = {
        n: [normal(as_typed(at(row, n))) for row in table.rows]
        for n, heading in enumerate(table.headings)
        if heading.names and n not in known
    }
    arms = [table.written(row, "dose") for row in table.rows]
    named = [n for n, cells in columns.items() if _names_visits(cells)]
    timed = [n for n, cells in columns.items() if _has_the_times(cells, timeline)]
    repeated = {n: cells for n, cells in columns.items() if _repeats(cells, arms)}
    pairs = [
        (n, visit)
        for visit in [*named, *timed][:_MOST_COLUMNS_OF_VISITS]
        for n, cells in repeated.items()
        if len(set(zip(arms, cells, columns[visit], strict=True))) == len(arms)
    ]
    within_arms = [n for n, cells in repeated.items() if _is_within_arms(cells, arms)]
    for n, visit in pairs:
        if n in within_arms and visit in named and not table.visit_columns:
            message = f"this seems to name patients, with a row for each of {table.name(visit)}"
            table.note(table.header, n, message, f"{_FIX} If not, remove one of the two.")
            table.finish()
    if suspects := within_arms or [n for n, _ in pairs]:
        sign = f"{table.name(suspects[0])} repeats as a patient's identifier would"
    elif named and place is None:
        sign = f"{table.name(named[0])} names several visits"
    else:
        return
    table.cautions.append(f"Each row was counted as a patient, but {sign}. {_FIX}")


def _names_visits(cells: list[str]) -> bool:
    names = set(cells) - {""}
    visits = sum(bool(when(name) or _NUMBERED_VISIT.fullmatch(name)) for name in names)
    return visits > 1 and 2 * visits > len(names)


def _has_the_times(cells: list[str], timeline: Timeline) -> bool:
    """Whether its numbers are those of several visits, in months, weeks or days."""
    numbers = set(cells) - {"", "0"}
    if not 1 < len(numbers) <= len(timeline.visits) or not all(map(str.isdecimal, numbers)):
        return False
    return any(
        len(matched({When(float(each) * unit, unit) for each in numbers}, timeline.visits))
        == len(numbers)
        for unit in (MONTH, WEEK, DAY)
    )


def _repeats(cells: list[str], arms: list[str]) -> bool:
    """Whether it parts the arms into small groups, most of whose rows are not alone."""
    sizes = Counter(pair for pair in zip(arms, cells, strict=True) if pair[1]).values()
    is_shared = 2 * sum(size for size in sizes if size > 1) >= len(cells)
    return is_shared and len(sizes) > len(set(arms)) and max(sizes) <= _MOST_VISITS


def _is_within_arms(cells: list[str], arms: list[str]) -> bool:
    pairs = {pair for pair in zip(arms, cells, strict=True) if pair[1]}
    return len(pairs) == len({cell for _, cell in pairs})
