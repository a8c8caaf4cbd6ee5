"""The studies that what-ifs and ranges make."""

from collections.abc import Mapping
from typing import Any, TypeVar

from enpv.study.file import StudyFile
from enpv.study.functions import why_it_cannot_vary
from enpv.study.paths import BadPath, assign, fields_of, found_at, location_at, opened, spec_at
from enpv.study.what_ifs import Range, Scenarios, WhatIf
from trialsim.spec import Flaw, Flaws, Location, Spec
from valuation.curves import is_curve

_File = TypeVar("_File", bound=StudyFile)
_NOT_ASSUMPTIONS = ("scenarios", "uncertain", "simulation", "search", "constraints", "data")
_SHARES = ("weight", "probability")  # of the items of a list, which sum to 1


def number_at(study: StudyFile, path: str) -> float:
    return found_at(type(study), opened(study), path)


def current_setting(study: StudyFile, varied: Range) -> float:
    """The input's value in the study as it stands, or 1 for a range of factors."""
    return 1.0 if varied.times else number_at(study, varied.path)


def scenario_flaws(scenarios: Scenarios, study: StudyFile) -> Flaws:
    """That each change makes a valid study."""
    changes: list[tuple[Location, WhatIf]] = [
        (("what_ifs", n), each) for n, each in enumerate(scenarios.what_ifs)
    ]
    for index, each in enumerate(scenarios.ranges or ()):
        changes += [(("ranges", index), each.at(end)) for end in each.ends]
    for place, change in changes:
        for flaw in changed(study, change)[1][:1]:
            field = ".".join(map(str, flaw.location))
            yield Flaw(place, f"{field}: {flaw.message}", flaw.fix)
    for index, each in enumerate(scenarios.ranges or ()):
        if not changed(study, each.at(each.ends[0]))[1] and type(
            current_setting(study, each)
        ) not in (
            int,
            float,
        ):
            yield Flaw(
                ("ranges", index, "path"),
                "the study has no single number here",
                "Give it one, or use times for a table.",
            )


def _scaled(value: Any, factor: float) -> Any:
    if isinstance(value, list):
        return [_scaled(each, factor) for each in value]
    if type(value) not in (int, float):
        raise BadPath("this is not a number or a table of numbers", "Use set, or name one.")
    return round(value * factor) if isinstance(value, int) else value * factor


def _holds_a_curve(root: type[Spec], location: Location) -> bool:
    """A factor multiplies a curve's heights, and leaves the places of its points alone."""
    spec = spec_at(root, location[:-1])
    field = fields_of(spec).get(str(location[-1])) if spec else None
    return field is not None and is_curve(field.annotation)


def changed(study: _File, *changes: WhatIf, are_drawn: bool = False) -> tuple[_File, list[Flaw]]:
    """The study after those changes, and what is wrong with it.

    `are_drawn` says that they are draws of uncertain inputs.
    """
    root, path = type(study), ""
    paths = [path for change in changes for path in (*change.set, *change.times)]
    sections = dict.fromkeys(path.partition(".")[0].partition("[")[0] for path in paths)
    data = {key: opened(getattr(study, key, None)) for key in sections}
    try:
        places = []
        for change in changes:
            for path in (*change.set, *change.times):
                if reason := why_it_cannot_vary(study, path):
                    raise BadPath(*reason)
                before = found_at(root, data, path)
                section = path.partition(".")[0]
                if section in _NOT_ASSUMPTIONS or spec_at(root, (section,)) is None:
                    raise BadPath(
                        "this cannot be varied", "Change a field of a section such as market."
                    )
                if path in change.set:
                    value: Any = change.set[path]
                elif before and _holds_a_curve(root, location_at(root, data, path)):
                    value = [[x, y * change.times[path]] for x, y in before]
                else:
                    value = _scaled(before, change.times[path])
                whole = type(before) is int and isinstance(value, float)
                places.append(assign(root, data, path, round(value) if whole else value))
    except BadPath as error:
        return study, [Flaw((path,), error.message, error.fix)]
    rescale_the_other_shares(data, places, are_drawn)
    return study.varied({key: data.get(key) for key in sections})


def rescale_the_other_shares(
    data: Mapping[str, Any], places: list[Location], are_drawn: bool
) -> None:
    """Restore a sum of 1 in each list whose weights were changed at `places`.

    The other weights keep their proportions. If every weight was drawn, all of them do.
    """
    shares = [place for place in places if len(place) == 4 and place[3] in _SHARES]
    for section, name, key in {(place[0], place[1], place[3]) for place in shares}:
        items = (data.get(str(section)) or {}).get(name)
        if not isinstance(items, list):
            continue
        items[:] = map(opened, items)
        if not all(isinstance(item, dict) for item in items):
            continue
        given = {place[2] for place in shares if place[:2] == (section, name)}
        if not all(type(item.get(key)) in (int, float) for item in items):
            continue
        if are_drawn and abs(sum(item[key] for item in items) - 1) < 1e-12:
            continue  # so that a study which is loaded twice stays the same to the last digit
        rest = [item for index, item in enumerate(items) if index not in given]
        if are_drawn and not any(item[key] for item in rest):
            rest = items
        had = sum(item[key] for item in rest)
        left = max(1 - sum(item[key] for item in items) + had, 0)
        for item in rest if had else ():
            item[key] = min(item[key] * left / had, 1.0)
