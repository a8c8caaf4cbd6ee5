"""Which of the study's visits each row or column of a Phase 2 table is."""

import math
from typing import NamedTuple

from enpv.data.grid import Row, as_typed, at, normal
from enpv.data.numbers import spelling
from enpv.data.table import Table
from enpv.data.units import MONTH, months_in
from enpv.data.visits import When, matched, time_within, when
from reports.numbers import some_of
from trialsim.parallel.timeline import Timeline

AT_BASELINE, LEFT_OUT = -1, -2
# CDISC numbers each visit in one column, and names it in another.
_NAMED_IN = {"avisitn": "avisit", "visitnum": "visit"}


class _Schedule(NamedTuple):
    timeline: Timeline
    places: dict[When, int]

    def visit(self, time: When) -> int | None:
        if time in self.places:
            return self.places[time]
        return AT_BASELINE if time.is_baseline else LEFT_OUT if time.months < 0 else None

    def lacks(self, time: When, name: str) -> tuple[str, str]:
        """The message and the fix."""
        known = ", ".join(f"{each:g}" for each in self.timeline.visits)
        what = f"month {time.months:g}"
        if time.unit != MONTH:
            what = f"'{name[:40]}', which is about month {time.months:.3g}"
        fix = (
            f"Its visits are at months {known}. Give data.visits, with the month of each visit to "
            "be read by its name in the data, such as {Week 12: 3}; the others are then left out."
        )
        return f"the study has no visit at {what}", fix


def _schedule(timeline: Timeline, times: set[When]) -> _Schedule:
    return _Schedule(timeline, matched(times, timeline.visits))


def visits_by_column(table: Table, timeline: Timeline) -> dict[int, int]:
    """The column of each visit that has one, and of AT_BASELINE."""
    count, found = len(timeline.visits), table.visit_columns
    if table.settings.columns.visits and len(found) != count:
        message = (
            f"data.columns.visits matches {len(found)} columns, and the study has {count} visits"
        )
        table.refuse(message, "List one header for each visit, the last included.")
    schedule = _schedule(timeline, {each.time for each in found if each.time})
    columns, others = dict[int, int](), list[str]()
    for index, (place, time) in enumerate(found):
        visit, name = schedule.visit(time) if time else index, table.headings[place].written
        if visit is None:
            assert time is not None
            if time.unit == MONTH and not table.settings.visits:
                table.note(table.header, place, *schedule.lacks(time, name))
            others.append(f"'{name}'")
        elif columns.setdefault(visit, place) != place:
            message = f"{table.name(columns[visit])} is the same visit"
            table.note(table.header, place, message, "Remove one of the two.")
    if "response" in table.columns:
        place, last = table.columns["response"], columns.get(count - 1)
        time = next((each.time for each in found if each.place == last), None)
        if last is None:
            if columns.keys() - {AT_BASELINE} and table.is_a_fallback("response"):
                table.tell_of_a_guess("response", "the response at the last visit")
            columns[count - 1] = place
        elif time and time.unit != MONTH and not table.is_a_fallback("response"):
            columns = _beside_the_response(table, columns, count - 1)
        elif table.is_a_fallback("response"):
            del table.columns["response"]
        else:
            message = f"{table.name(place)} is the same visit"
            table.note(table.header, last, message, "Remove one of the two.")
    table.visit_columns[:] = [each for each in found if each.place in columns.values()]
    table.share_a_unit(list(columns.values()))
    if others and not table.settings.visits:
        known = ", ".join(f"{each:g}" for each in timeline.visits)
        table.cautions.append(
            f"The study's visits are at months {known}, so the data of {some_of(others)} were not "
            "used. data.visits can say which visit a header is."
        )
    if columns.keys() - {AT_BASELINE}:
        _tell_of_missing_visits(table, timeline, columns)
    return columns


def _beside_the_response(table: Table, columns: dict[int, int], last: int) -> dict[int, int]:
    """Columns of weeks are of the response only if the last of them says what `response` says."""
    place = table.columns["response"]
    pairs = (
        [spelling(as_typed(at(row, each))) for each in (place, columns[last])] for row in table.rows
    )
    if not any(one and other and not math.isclose(one.value, other.value) for one, other in pairs):
        return columns | {last: place}
    table.cautions.append(
        f"Only {table.name(place)} was used. It differs from {table.name(columns[last])}, so the "
        "columns of visits were taken to be of something else."
    )
    return {last: place}


def _tell_of_missing_visits(table: Table, timeline: Timeline, columns: dict[int, int]) -> None:
    """A column such as `Week 12 LOCF` may be the visit that no other column gives."""
    known = {*columns.values(), *table.columns.values()}
    times = {
        heading.written: time
        for place, heading in enumerate(table.headings)
        if heading.names and place not in known and not when(heading.names[0])
        if (time := time_within(heading.names[0]))
    }
    visits = matched(set(times.values()), timeline.visits)
    missing = {*range(len(timeline.visits))} - columns.keys()
    fix = "To read other columns, list the header of every visit in data.columns.visits."
    if names := [f"'{name}'" for name, time in times.items() if visits.get(time) in missing]:
        table.cautions.append(
            f"The data of {some_of(names)} were not used, although no other column is of that "
            f"visit. {fix}"
        )
    elif len(timeline.visits) - 1 in missing:
        table.cautions.append(
            f"No column is of the last visit, month {timeline.follow_up_months:g}, so nobody is "
            f"taken to have finished. {fix}"
        )


def check_the_last_visit(table: Table, timeline: Timeline) -> None:
    """A response whose header says `Week 4` is probably not the one at the end of follow-up."""
    roles = () if "month" in table.columns else ("response", "mean", "responders")
    for place in {table.columns[role] for role in roles if role in table.columns}:
        time = time_within(table.headings[place].names[0])
        if time and matched({time}, timeline.visits).get(time) != len(timeline.visits) - 1:
            table.cautions.append(
                f"The data in {table.name(place)} were taken as those of the last visit, month "
                f"{timeline.follow_up_months:g}, but the header names another time."
            )


def has_rows_of_visits(table: Table, timeline: Timeline) -> bool:
    """A column headed `week` or `visit` may be something else, such as the week of enrolment."""
    if "month" not in table.columns:
        return False
    if not table.is_a_fallback("month"):
        return True
    if table.repeats_a_patient_or_an_arm():
        return True
    cells = [table.written(row, "month") for row in table.rows]
    # One row a patient, with a visit that is named: it may not be the last one.
    has_a_response = table.columns.keys() & {"response", "mean", "responders"}
    are_visits = all(map(when, cells)) or _are_all_visits(table, set(cells), timeline)
    if has_a_response and not table.visit_columns and are_visits:
        times = {_time_in(table, cell) for cell in cells}
        if any(time.months > 0 and not time.is_baseline for time in times):
            visits = matched(times, timeline.visits)
            if any(visits.get(time) != len(timeline.visits) - 1 for time in times):
                table.tell_of_a_guess("month", "the visit at which each response was measured")
            return True
        table.cautions.append(
            f"No row of {table.name(table.columns['month'])} is after baseline, so it was not "
            "read, and the responses were taken as those of the last visit."
        )
    del table.columns["month"]
    return False


def _time_in(table: Table, cell: str) -> When:
    """Of a cell that is known to be a visit's name, or a number in the header's unit."""
    unit, number = months_in(table.unit_of("month")) or MONTH, spelling(cell)
    return when(cell) or When(number.value * unit if number else 0.0, unit)


def _are_all_visits(table: Table, cells: set[str], timeline: Timeline) -> bool:
    """Whether each number under a header of weeks or days is the time of a visit."""
    unit, numbers = months_in(table.unit_of("month")), list(map(spelling, cells))
    if unit is None or not all(numbers):
        return False
    times = {When(number.value * unit, unit) for number in numbers if number}
    later = {time for time in times if not time.is_baseline}
    return bool(later) and later <= matched(later, timeline.visits).keys()


def visits_by_row(table: Table, timeline: Timeline) -> dict[int, int | None]:
    """By row number: a visit, AT_BASELINE or LEFT_OUT. None if the row has no visit."""
    named = {normal(name): month for name, month in (table.settings.visits or {}).items()}
    _prefer_names(table, named)
    examples = {table.text(row, "month"): row for row in reversed(table.rows)}
    examples.pop("", None)
    times = {name: _time_of(table, row, name, named) for name, row in examples.items()}
    schedule = _schedule(timeline, set(filter(None, times.values())))
    visits: dict[str, int | None] = {"": None}
    for name, time in times.items():
        visits[name] = visit = schedule.visit(time) if time else LEFT_OUT
        if time and visit is None:
            typed = table.label(examples[name], "month") or name
            table.note(examples[name], "month", *schedule.lacks(time, typed))
    table.finish()
    if left_out := [name for name, visit in visits.items() if visit == LEFT_OUT]:
        names = [f"'{table.label(examples[name], 'month')}'" for name in sorted(left_out)]
        table.notes.append(f"Rows of the visits {some_of(names)} were left out.")
    return {row[0]: visits[table.text(row, "month")] for row in table.rows}


def _prefer_names(table: Table, named: dict[str, float]) -> None:
    header = table.headings[table.columns["month"]].names[0]
    place = table.place_of(_NAMED_IN[header]) if header in _NAMED_IN else None
    if place is None or any(table.text(row, "month") in named for row in table.rows):
        return
    names = {table.text(row, place) for row in table.rows}
    if any(name in named or (when(name) or When(0, MONTH)).months > 0 for name in names):
        table.columns["month"] = place


def _time_of(table: Table, row: Row, name: str, named: dict[str, float]) -> When | None:
    """None if the row is left out, or has been noted as bad."""
    number = spelling(name)
    for given, month in named.items():
        other = spelling(given)
        if name == given or (number and other and number[:2] == other[:2]):
            return When(month, MONTH)
    time = when(name) if not (number and number.doubtful) else None
    if named:
        return time if time and time.is_baseline else None
    if time:
        return time
    unit, header = table.unit_of("month"), table.headings[table.columns["month"]].names[0]
    # A visit's number is not its time.
    if number and (unit or "visit" not in header or not table.is_a_fallback("month")):
        months = table.number(row, "month")
        return None if math.isnan(months) else When(months, months_in(unit) or MONTH)
    fix = (
        "Give data.visits, with the month of each visit to be read by its name, such as "
        "{Visit 2: 0, Visit 5: 3}. Rows of other visits are then left out."
    )
    table.note(row, "month", f"the time of the visit '{name[:40]}' is not known", fix)
    return None
