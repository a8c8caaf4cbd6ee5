"""Distributions that are written in place of a number.

The loader moves each into the `uncertain` list and leaves its median behind, so no other code
meets a distribution where it expects a number. A study that is written out has them back in place.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import ValidationError

from enpv.study.changing import rescale_the_other_shares
from enpv.study.file import StudyFile
from enpv.study.messages import flaws_in, location_of
from enpv.study.paths import BadPath, assign, found_at, location_at, spec_at
from enpv.study.uncertain_checks import NOT_AN_ASSUMPTION, can_be_uncertain
from enpv.study.uncertain_input import UncertainInput
from trialsim.spec import Flaw, Location
from trialsim.truth.distributions import Distribution

# These hold distributions of their own, or values that are checked when they are used.
_LEFT_ALONE = ("uncertain", "scenarios", "search", "portfolio")
_DIGITS = 6
_NOT_A_NUMBER = Flaw(
    (),
    "a distribution can only stand in place of a single number",
    "For a table, keep its numbers, and list a factor on it under uncertain, with times.",
)


def central_value(distribution: Distribution) -> float:
    """The median, to the digits that a report can show."""
    law = distribution.law()
    return min(max(float(f"{law.quantile(0.5):.{_DIGITS}g}"), law.lower), law.upper)


def is_median(number: Any, distribution: Distribution) -> bool:
    median = central_value(distribution)
    return number == (round(median) if type(number) is int else median)


def has_uncertain_inputs(root: type[StudyFile], data: dict[str, Any]) -> bool:
    return bool(data.get("uncertain") or any(_distributions_in(root, data, ())))


class Lifted:
    """Moves the distributions in a study's unvalidated data, and remembers where they were."""

    def __init__(self, root: type[StudyFile], data: dict[str, Any]) -> None:
        self.flaws: list[Flaw] = []
        self._origins: dict[int, Location] = {}  # by position in `uncertain`
        self._unread: list[Location] = []
        if not isinstance(data.get("uncertain") or [], list):
            return
        filled = _fill_missing_numbers(root, data)
        for location, given in sorted(_distributions_in(root, data, ()), key=lambda x: str(x[0])):
            self._lift(data, location, given)
        filled += self._origins.values()
        rescale_the_other_shares(data, filled, are_drawn=True)
        _round_whole_numbers(root, data, filled)

    def _lift(self, data: dict[str, Any], location: Location, given: dict[str, Any]) -> None:
        flaws = list(_flaws_of(given)) if can_be_uncertain(location) else [NOT_AN_ASSUMPTION]
        if flaws:
            self.flaws += [flaw.within(*location) for flaw in flaws]
            self._unread.append(location)
            return
        listed = data["uncertain"] = data.get("uncertain") or []
        self._origins[len(listed)] = location
        listed.append({"path": ".".join(map(str, location)), "value": given})
        _holder(data, location)[location[-1]] = central_value(Distribution.model_validate(given))

    def placed(self, flaws: list[Flaw]) -> list[Flaw]:
        """These flaws and its own, each at the place where the user wrote the distribution."""
        placed = list(self.flaws)
        for flaw in flaws:
            location = flaw.location
            if location[:1] == ("uncertain",) and location[1:] and location[1] in self._origins:
                flaw = flaw._replace(location=self._origins[int(location[1])])
            elif location in self._origins.values() and flaw.message.startswith("expected"):
                flaw = _NOT_A_NUMBER.within(*location)
            elif location in self._origins.values() and flaw.message != "unknown key":
                flaw = flaw._replace(message=f"at this distribution's median, {flaw.message}")
            if not any(location[: len(place)] == place for place in self._unread):
                placed.append(flaw)
        return placed


def _distributions_in(
    root: type[StudyFile], node: Any, location: Location
) -> Iterator[tuple[Location, dict[str, Any]]]:
    """All but those of the fields that take a distribution themselves."""
    if location and location[0] in _LEFT_ALONE:
        return
    if isinstance(node, dict) and "distribution" in node and location:
        if spec_at(root, location) is None:
            yield location, node
    elif isinstance(node, dict | list):
        for key, part in node.items() if isinstance(node, dict) else enumerate(node):
            yield from _distributions_in(root, part, (*location, key))


def _flaws_of(given: Mapping[str, Any]) -> Iterator[Flaw]:
    try:
        yield from Distribution.model_validate(given).flaws()
    except ValidationError as error:
        yield from flaws_in(error, Distribution)


def _holder(data: dict[str, Any], location: Location) -> Any:
    node: Any = data
    for key in location[:-1]:
        node = node[key]
    return node


def _listed_values(data: Mapping[str, Any]) -> Iterator[tuple[dict[str, Any], UncertainInput]]:
    """The valid entries of `uncertain` that give the distribution of a value."""
    entries = data.get("uncertain")
    for entry in list(entries) if isinstance(entries, list) else ():
        try:
            each = UncertainInput.model_validate(entry)
        except ValidationError:
            continue
        if each.value and not any(each.flaws()):
            yield entry, each


def _fill_missing_numbers(root: type[StudyFile], data: dict[str, Any]) -> list[Location]:
    """A listed input for which the study has no number of its own takes its median."""
    filled = []
    for _, each in _listed_values(data):
        for path in each.all_paths:
            try:
                location = location_at(root, data, path)
            except BadPath:
                continue  # which the checks of `uncertain` report
            is_number = spec_at(root, location) in (None, Distribution)
            if is_number and location[0] in data and found_at(root, data, path) is None:
                filled.append(assign(root, data, path, central_value(each.distribution)))
    return filled


def _round_whole_numbers(
    root: type[StudyFile], data: dict[str, Any], places: list[Location]
) -> None:
    if not places:
        return
    try:
        root.model_validate(data)
    except ValidationError as error:
        for detail in error.errors():
            if detail["type"] == "int_type" and (place := location_of(detail)) in places:
                _holder(data, place)[place[-1]] = round(detail["input"])


def put_back(root: type[StudyFile], data: dict[str, Any]) -> dict[str, Any]:
    """Undo the lifting in a valid study's data, so that overrides meet what the user wrote."""
    for entry, each in _listed_values(data):
        if each.name or not each.path:
            continue
        try:
            location, now = location_at(root, data, each.path), found_at(root, data, each.path)
        except BadPath:
            continue
        if is_median(now, each.distribution) and spec_at(root, location) is None:
            _holder(data, location)[location[-1]] = entry["value"]
            data["uncertain"].remove(entry)
    if not data.get("uncertain"):
        data.pop("uncertain", None)
    return data
