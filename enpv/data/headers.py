"""A sheet's header, of one row or several, and the role that each of its columns has."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import zip_longest
from typing import Any, NamedTuple

from enpv.data.grid import Merged, Row, as_typed, is_blank, normal, without_footnote_mark
from enpv.data.numbers import spelling
from enpv.data.quantities import Count, Duration, Quantity, is_a_unit
from enpv.data.spec import SheetSettings
from enpv.data.units import without_remarks

_LONGEST = 200
_BRACKETS = re.compile(r"(.*?) ?[(\[]([^()\[\]]*)[)\]]")
_IN_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
# A footnote's mark in brackets, or a list of the ways in which the cells are written.
_AFTERWORD = re.compile(r"(?<=[)\]]) ?[(\[][1-9a-e][)\]]$|(?<=[a-z]),? (n ?\(%\)|y/n|yes/no)$")
_PLUS_OR_MINUS = re.compile(r" ?(?:±|\+/-) ?(sd|sem?)$")
_TIME_IN_A_WORD = re.compile(r"days|weeks|months|years")
_GROUP_OF_NUMBERS = ("month", "months", "week", "weeks", "day", "days")
# Ranks: a role's own name, its synonyms, then the looser names that are used if there is no other.
NAMED, SYNONYM, FALLBACK = 0, 1, 2
_UNBRACKETED = 100


class Heading(NamedTuple):
    """What the header says of one column."""

    written: str
    names: tuple[str, ...]  # the normalised texts by which it may be known
    unit: str = ""  # from a row of units
    group: str = ""  # the cell above it


class Layout(NamedTuple):
    """What kind of sheet is looked for."""

    key: str  # the column that marks its header
    section: str  # of the study, which says how to read it
    naming: str  # how a user names the column with a role
    other_headers: Mapping[str, Sequence[str]]  # by role and rank, each with | between its names
    quantities: Mapping[str, Quantity]  # of the roles that hold numbers
    needs: Sequence[Collection[str]]  # a whole sheet has a role from each of these
    shared: Collection[str]  # roles in which one merged cell can stand for several rows
    role_of_other: Callable[[Heading], str | None] = lambda _: None  # for repeated columns

    def option(self, role: str) -> str:
        return self.naming.format(role=role)


class Match(NamedTuple):
    rank: int
    place: int
    unit: str


def split_unit(name: str) -> tuple[str, str]:
    """`cost ($m)` is `cost` and `$m`."""
    match = _BRACKETS.fullmatch(name)
    return (match[1], match[2].strip()) if match else (name, "")


def _key(name: str) -> str:
    return re.sub(r"[ .:,?*-]", "", name).replace("#", "no")


@lru_cache(maxsize=4096)
def _unbracketed(name: str) -> tuple[tuple[str, str], ...]:
    """Each way to part `cost in $m` or `days watched` into a name and a unit."""
    words = _words(name)
    ways = [(" ".join(words[:n]), " ".join(words[n:])) for n in range(1, len(words))]
    return (*ways, *((rest, first) for first, rest in ways[:1]))


def _words(name: str) -> list[str]:
    between = r"(?<=[a-z]{3})(?=[$€£%]|days|weeks|months|years)|[,:]| / |\.(?![0-9])"
    return re.sub(between, " ", name).split()[:12]


def _units_within(name: str, quantity: Quantity) -> Iterator[str]:
    """Those that stand before the end of a header, as in `fev1 (l) change` or `$k per phase`."""
    in_brackets = (without_remarks(each.strip()) for each in _IN_BRACKETS.findall(name))
    yield from filter(quantity.takes, in_brackets)
    words = _words(name)
    for length in (3, 2, 1):
        for start in range(len(words) - length + 1):
            phrase = " ".join(words[start : start + length])
            # A lone letter, or the start of a phrase such as "m protein", is seldom a unit.
            is_clear = not (len(phrase) == 1 and phrase.isalpha())
            if is_clear and quantity.takes(phrase) and quantity.is_only_a_unit(phrase):
                yield phrase


class Roles:
    """Finds the columns of each role, by the names that a layout knows and those a study gives."""

    def __init__(self, layout: Layout, settings: SheetSettings) -> None:
        self._layout, given = layout, dict(settings.columns)
        self.named = {role: name for role, name in given.items() if isinstance(name, str)}
        listed = [name for names in given.values() if isinstance(names, tuple) for name in names]
        self._listed = set(map(normal, listed))
        self._known: dict[str, tuple[str, int]] = {}
        for role in (role for role in given if role not in self.named and role != "visits"):
            for rank, names in enumerate((normal(role), *layout.other_headers.get(role, ()))):
                self._known |= {_key(name): (role, rank) for name in names.split("|") if name}

    def matches(self, headings: Sequence[Heading]) -> dict[str, list[Match]]:
        """By role, with the best first."""
        found: dict[str, list[Match]] = {}
        for place, heading in enumerate(headings):
            for role, rank, unit in self._of(heading):
                found.setdefault(role, []).append(Match(rank, place, unit))
        return {role: sorted(each) for role, each in found.items()}

    def others(self, headings: Sequence[Heading]) -> list[str]:
        """The roles of repeated columns, such as visits."""
        roles = (self._other(heading) for heading in headings if heading.names)
        return [role for role in roles if role]

    def _other(self, heading: Heading) -> str | None:
        is_listed = not self._listed.isdisjoint(heading.names)
        return "visits" if is_listed else self._layout.role_of_other(heading)

    def _of(self, heading: Heading) -> Iterator[tuple[str, int, str]]:
        is_taken = False
        for role, given in self.named.items():
            bare = (split_unit(name)[0] for name in heading.names)
            if (is_whole := normal(given) in heading.names) or normal(given) in bare:
                is_taken = True
                yield role, NAMED if is_whole else FALLBACK, self.unit_of(heading, role)
        if is_taken or not heading.names or self._other(heading):
            return
        for name in heading.names:
            bare_name, unit = split_unit(name)
            if known := self._known.get(_key(bare_name)):
                yield *known, without_remarks(unit) or self.unit_of(heading, known[0])
                return
            if known := self._known.get(_key(f"{bare_name} {unit}")):  # such as "p(success)"
                yield *known, heading.unit
                return
        for start, unit in (way for name in heading.names for way in _unbracketed(name)):
            role, rank = self._known.get(_key(start), ("", 0))
            quantity = self._layout.quantities.get(role)
            # "% patients" is another thing than "patients".
            if quantity and quantity.takes(unit) and not isinstance(quantity, Count):
                yield role, _UNBRACKETED + rank, heading.unit or unit
                return

    def unit_of(self, heading: Heading, role: str) -> str:
        """Wherever the header gives it. The nearest to the column's own name comes first."""
        name, last = split_unit(heading.names[0])
        if unit := without_remarks(last) or heading.unit:
            return unit
        if (quantity := self._layout.quantities.get(role)) is None:
            return ""
        group, ways = heading.group, _unbracketed(name)
        # The last way has the unit first, and a unit in the middle is surer than that.
        units = [unit for _, unit in ways[:-1] if quantity.takes(unit)]
        units = [*filter(quantity.is_only_a_unit, units), *_units_within(name, quantity), *units]
        units += [unit for _, unit in ways[-1:] if quantity.takes(unit)]
        if isinstance(quantity, Duration):
            units += _TIME_IN_A_WORD.findall(name)
        units += [unit for unit in (split_unit(group)[1], group) if quantity.takes(unit)]
        units += [unit for _, unit in _unbracketed(group) if quantity.takes(unit)]
        return units[0].removeprefix("in ") if units else ""


def _text(cell: Any) -> str:
    typed = as_typed(cell.value if isinstance(cell, Merged) else cell)
    return without_footnote_mark(typed[:_LONGEST])


def _name(text: str) -> str:
    return _PLUS_OR_MINUS.sub(r" (\1)", _AFTERWORD.sub("", normal(text)))


def one_row(row: Row, above: Row | None) -> list[Heading]:
    groups = above[1] if above and above[0] == row[0] - 1 else ()
    headings = []
    for cell, group in zip_longest(row[1], groups[: len(row[1])]):
        is_beside = isinstance(cell, Merged) and not cell.is_below
        text = "" if is_beside else _text(cell)
        # The whole text too, for a study that names a column by it.
        names = dict.fromkeys((_name(text), normal(text), normal(as_typed(cell)))) if text else {}
        headings.append(Heading(text, tuple(filter(None, names)), "", normal(_text(group))))
    return headings


def two_rows(upper: Row, lower: Row) -> list[Heading] | None:
    """None if the lower row holds data. A group's name may stand over its first column alone."""
    headings, group = [], ""
    for top, bottom in zip_longest(upper[1], lower[1]):
        first, second = _text(top), "" if is_blank(bottom) else _text(bottom)
        group = first or (group if second else "")
        if spelling(second) and normal(group) not in _GROUP_OF_NUMBERS:
            return None
        if not second:
            headings.append(Heading(first, (normal(first),) if first else ()))
        else:
            whole = f"{group} {second}".strip()
            names = (normal(second), normal(whole))
            headings.append(Heading(whole if first else second, names, "", normal(group)))
    return headings


def with_units(headings: list[Heading], row: Row, numeric: Collection[int]) -> list[Heading] | None:
    """None unless the row gives units. `numeric` has the places of the columns of numbers."""
    texts = [normal(_text(cell)) if not is_blank(cell) else "" for cell in row[1]]
    if any(spelling(text) and not is_a_unit(text.strip("()[]")) for text in texts):
        return None
    own = [text for place, text in enumerate(texts) if place in numeric]
    if not any(_BRACKETS.fullmatch(text) or is_a_unit(text) for text in own):
        return None
    units = [text.strip("()[] ").removeprefix("in ") for text in texts]
    return [
        heading._replace(unit="" if unit in (None, "-", "1", "n/a", "none") else unit)
        for heading, unit in zip_longest(headings, units[: len(headings)])
    ]
