"""What a table's flags, such as ADaM's, say of the rows that are about to be read."""

import re

from enpv.data.grid import as_typed, at, normal, rows_named
from enpv.data.table import Table
from reports.numbers import plural, some_of
from reports.shell import command_line

_FLAG = re.compile(r"anl[0-9]{2}fl|(itt|mitt|eff|fas|pprot|saf)fl")
_EVALUABLE = re.compile(r"(dlt[ -])?evaluable( for dlt)?\??( ?\(.*\))?|dlt ?evl?fl|evalfl")
_NO = ("n", "no", "0", "false")


def check_the_flags(table: Table) -> None:
    """For each such column that the filter does not name."""
    filtered = set(map(normal, table.settings.where or ()))
    for place, heading in enumerate(table.headings):
        name = heading.names[0] if heading.names else ""
        if name not in filtered and _EVALUABLE.fullmatch(name):
            _tell_of_the_unevaluable(table, place)
        if name in filtered or not (name in ("paramcd", "dtype") or _FLAG.fullmatch(name)):
            continue
        values = [normal(as_typed(at(row, place)))[:40].rstrip(".").upper() for row in table.rows]
        kinds = sorted(set(values) - {"", "NA"})
        if name == "paramcd" and len(kinds) > 1:
            option = command_line(["--where", f"{heading.written}={kinds[0]}"])
            fix = f"Choose one, as with {option}."
            table.note(table.header, place, f"there are the parameters {some_of(kinds)}", fix)
        elif name == "dtype" and kinds:
            table.cautions.append(
                f"{heading.written} marks {plural(sum(v in kinds for v in values), 'row')} as "
                f"derived ({some_of(kinds)}). They are read as if observed, which overstates what "
                f"is known. To leave them out, add --where {heading.written}= with no value."
            )
        elif _FLAG.fullmatch(name) and (count := sum(v != "Y" for v in values)):
            table.cautions.append(
                f"{heading.written} is not Y in {plural(count, 'row')}, which were read all the "
                f"same. To leave them out, add --where {heading.written}=Y."
            )
    table.finish()


def _tell_of_the_unevaluable(table: Table, place: int) -> None:
    """A patient who left early with no toxicity makes a dose look safer than it is."""
    header, cells = table.headings[place].written, [as_typed(at(row, place)) for row in table.rows]
    rows = [row for row, cell in zip(table.rows, cells, strict=True) if normal(cell) in _NO]
    if rows and "patients" not in table.columns:
        yes = next((cell for cell in cells if cell and normal(cell) not in _NO), "Y")
        table.cautions.append(
            f"{header} says no in {rows_named(rows)}, but every patient was counted. To leave "
            f"those out, add {command_line(['--where', f'{header}={yes}'])}."
        )
