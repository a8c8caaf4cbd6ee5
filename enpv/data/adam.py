"""What an ADaM data set's flags say of the rows that are about to be read."""

import re

from enpv.data.grid import as_typed, at, normal
from enpv.data.table import Table
from reports.numbers import plural, some_of
from reports.shell import command_line

_FLAG = re.compile(r"anl[0-9]{2}fl|(itt|mitt|eff|fas|pprot|saf)fl")


def check_the_flags(table: Table) -> None:
    """For each such column that the filter does not name."""
    filtered = set(map(normal, table.settings.where or ()))
    for place, heading in enumerate(table.headings):
        name = heading.names[0] if heading.names else ""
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
