"""Whether a table's rows each stand for several patients, and where it says how many."""

import re

from enpv.data.body import mentions_a_total
from enpv.data.cells import meaning_of
from enpv.data.grid import as_typed, at, normal, rows_named
from enpv.data.headers import split_unit
from enpv.data.table import Table

_SUMMARIES = ("mean", "sd", "responders", "toxicities")
# In rows of single patients, these head a date or a yes or no. The best comes first.
_SIZES = [
    re.compile(rf"((n|no\.?|#|number|patients|subjects|pts)( of)? )?({word})( patients| subjects)?")
    for word in (
        "(dlt[ -])?evaluable|analy[sz]ed",
        "treated|dosed",
        "enrolled|randomi[sz]ed|npts|pts|count|freq|frequency",
    )
]
_A_YEAR = 1900  # a larger number under `Enrolled` is a date
_OUT_OF = re.compile(r"[0-9]+ ?(?:/|of) ?([0-9]+)(?: ?\(.*\))?")
_SIZE_IN_A_LABEL = re.compile(r"(.+?),? ?\(?\bn ?= ?([0-9]+)\)?", re.IGNORECASE)


def has_counts(table: Table) -> bool:
    """Whether a row stands for several patients. Its outcomes are then counts or means."""
    if "patients" in table.columns:
        _doubt_the_sizes(table)
    elif "patient" not in table.columns and _may_be_summaries(table):
        _find_the_sizes(table)
    if "patients" not in table.columns:
        summaries = table.columns.keys() & _SUMMARIES
        has_errors = _has_errors(table) and _may_be_summaries(table) and _is_one_row_each(table)
        if has_errors or not all(map(table.is_a_fallback, summaries)):
            table.require("rows of counts or means", "patients")
        return False
    for single, several in (
        ("toxicity", "toxicities"),
        ("response", "mean" if table.holds_numbers else "responders"),
    ):
        if single in table.columns:
            table.columns.setdefault(several, table.columns[single])
    return True


def _may_be_summaries(table: Table) -> bool:
    """A mean has its spread beside it. Counts of a yes or a no need no other column."""
    if "cohort" in table.columns:
        return not table.columns.keys() & {"se", "clearance"}
    if not table.holds_numbers or table.columns.keys() & {"mean", "sd", "se"}:
        return True
    return "response" in table.columns and table.unit_of("response") in ("sd", "se", "sem")


def _cells(table: Table, place: int) -> list[str]:
    return [text for row in table.rows if (text := as_typed(at(row, place)))]


def _is_yes_or_no(table: Table, role: str) -> bool:
    return all(meaning_of(normal(text)) in (0, 1) for text in _cells(table, table.columns[role]))


def _has_errors(table: Table) -> bool:
    """`SE` may also head side effects, in words or as a yes or a no."""
    if "se" not in table.columns:
        return False
    cells = list(map(normal, _cells(table, table.columns["se"])))
    numbers = {meaning_of(text) for text in cells if re.search("[0-9]", text)} - {None}
    return bool(numbers) and not (0 in numbers and numbers <= {0, 1})


def _may_be_patients(table: Table) -> bool:
    """Whether every outcome could be one patient's yes or no, as well as a count of 0 or 1."""
    roles = table.columns.keys() & {"toxicity", *["response"] * (not table.holds_numbers)}
    if table.columns.keys() & {*_SUMMARIES, *["se"] * _has_errors(table)}:
        return False
    return bool(roles) and all(_is_yes_or_no(table, role) for role in roles)


def _is_one_row_each(table: Table, *others: str) -> bool:
    """Whether no two rows are of the same arm, cohort and visit."""
    if "patient" in table.columns:
        return False
    # A column such as `Day` can tell any patients apart, and does not make their rows summaries.
    by_visit = "month" in table.columns and not (
        table.is_a_fallback("month") and _may_be_patients(table)
    )
    roles = ("dose", "cohort", *["month"] * by_visit, *others)
    keys = [tuple(table.written(row, role) for role in roles) for row in table.rows]
    return len(set(keys)) == len(keys)


def _columns_of_sizes(table: Table) -> list[int]:
    found = []
    for pattern in _SIZES:
        for place, heading in enumerate(table.headings):
            if heading.names and pattern.fullmatch(split_unit(heading.names[0])[0]):
                cells = set(_cells(table, place))
                if (
                    all(map(str.isdecimal, cells))
                    and 1 < max(map(float, cells), default=0) < _A_YEAR
                ):
                    found.append(place)
    return [place for place in found if place not in table.columns.values()]


def _find_the_sizes(table: Table) -> None:
    """Under another header, in cells such as `1/3`, or in labels such as `Placebo (N=40)`."""
    # A table of frequencies has a row for each arm and answer.
    answers = () if table.holds_numbers else ("response", "toxicity")
    if (places := _columns_of_sizes(table)) and _is_one_row_each(table, *answers):
        table.columns["patients"] = places[0]
        if _may_be_patients(table):
            table.tell_of_a_guess("patients", "the number of patients in each row")
        else:
            table.notes.append(f"The patients of each row are those in {table.name(places[0])}.")
        return
    for role in ("responders", "toxicities", "toxicity", "response"):
        place = table.columns.get(role)
        cells = [] if place is None else _cells(table, place)
        if place is not None and cells and all(map(_OUT_OF.fullmatch, cells)):
            table.split(place, "patients", lambda text: (text, _OUT_OF.sub(r"\1", text)))
            return
    labels = [text for text in _cells(table, table.columns["dose"]) if not mentions_a_total(text)]
    if labels and all(map(_SIZE_IN_A_LABEL.fullmatch, labels)) and _is_one_row_each(table):
        table.split(table.columns["dose"], "patients", _label_and_size)


def _label_and_size(text: str) -> tuple[str, str]:
    match = _SIZE_IN_A_LABEL.fullmatch(text)
    return (match[1], match[2]) if match else (text, "")


def _doubt_the_sizes(table: Table) -> None:
    """A rate is out of those who can be judged, who may be fewer than were enrolled."""
    if table.settings.columns.patients:
        return
    used = table.columns["patients"]
    for place in _columns_of_sizes(table):
        header = table.headings[place].written
        rows = [row for row in table.rows if as_typed(at(row, place)) != as_typed(at(row, used))]
        if rows and _SIZES[0].fullmatch(split_unit(normal(header))[0]):
            table.cautions.append(
                f"The patients were counted by {table.name(used)}, but {table.name(place)} "
                f"differs in {rows_named(rows)}. If the outcomes are out of those, name that "
                "column with --column patients=HEADER."
            )
