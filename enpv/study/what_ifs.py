"""The scenarios section of a study, and the studies that its changes make."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, TypeVar

from pydantic import Field, JsonValue

from enpv.study.paths import BadPath, assign, found_at, plain, spec_at
from optimizer.space import MAX_TRIALS
from trialsim.spec import (
    Flaw,
    Flaws,
    Label,
    Location,
    NonNegative,
    Number,
    Spec,
    Whole,
    check,
    must_give,
    must_rise,
)

if TYPE_CHECKING:
    from enpv.study.file import StudyFile

_File = TypeVar("_File", bound="StudyFile")
_NOT_ASSUMPTIONS = ("scenarios", "simulation", "search", "constraints", "data")
_SHARES = ("weight", "probability")  # of the items of a list, which sum to 1


class WhatIf(Spec):
    """A named change. If it sets a weight, the others are rescaled to make up the rest."""

    name: Label = Field(description="Used in reports.")
    set: dict[str, JsonValue] = Field(
        default_factory=dict, max_length=30, description="New values, by dotted path."
    )
    times: dict[str, NonNegative] = Field(
        default_factory=dict, max_length=30, description="Factors on numbers or tables, by path."
    )

    @check
    def _each_path_once(self) -> Flaws:
        for path in sorted(self.set.keys() & self.times.keys()):
            yield Flaw(("times", path), "this is also in set", "Keep one of the two.")


class Range(Spec):
    """An input for the tornado chart, whose break-even is sought too. Give `values` or `times`."""

    alternatives: ClassVar = (("values",), ("times",))

    name: Label = Field(description="Used in reports and in `maps`.")
    path: Label = Field(description="Of a number, or with `times`, of a number or a table.")
    values: tuple[Number, Number] | None = Field(None, description="`[low, high]`.")
    times: tuple[NonNegative, NonNegative] | None = Field(None, description="The same as factors.")

    @check
    def _one_pair(self) -> Flaws:
        key = "times" if self.values is None and self.times else "values"
        yield from must_give(self, f"a range by {key}", (key,), (), ("values", "times"))
        yield from must_rise(getattr(self, key) or (), key)

    @property
    def ends(self) -> tuple[float, float]:
        return self.values or self.times or (1, 1)

    def now(self, study: "StudyFile") -> float:
        return 1.0 if self.times else found_at(type(study), plain(study), self.path)

    def at(self, setting: float) -> WhatIf:
        change = {"times" if self.times else "set": {self.path: float(setting)}}
        return WhatIf(name=self.name).model_copy(update=change)


class Scenarios(Spec):
    """What `enpv scenarios` varies."""

    what_ifs: tuple[WhatIf, ...] = Field((), max_length=30, description="Shown side by side.")
    ranges: Annotated[tuple[Range, ...], Field(max_length=30)] | None = Field(
        None, description="Default: revenue, effect, costs, time and a few more."
    )
    maps: Annotated[tuple[tuple[Label, Label], ...], Field(max_length=6)] | None = Field(
        None, description="Pairs of ranges, by name. Default: the first two."
    )
    trials: Annotated[Whole, Field(ge=10, le=MAX_TRIALS)] = Field(
        10_000, description="Behind each figure, in place of `simulation.trials`."
    )

    @check
    def _maps_name_ranges(self) -> Flaws:
        names = [each.name for each in self.ranges or ()]
        for index, name in enumerate(names):
            if name in names[:index]:
                yield Flaw(("ranges", index, "name"), f"'{name}' is used twice", "Rename one.")
        for index, pair in enumerate(self.maps or ()):
            paths = {each.path for each in self.ranges or () if each.name in pair}
            if len(paths) != 2:
                yield Flaw(
                    ("maps", index),
                    "this does not name ranges of two inputs",
                    f"Use two of: {', '.join(names)}." if names else "List scenarios.ranges first.",
                )

    def flaws_in(self, study: "StudyFile") -> Flaws:
        """That each change makes a valid study."""
        changes: list[tuple[Location, WhatIf]] = [
            (("what_ifs", n), each) for n, each in enumerate(self.what_ifs)
        ]
        for index, each in enumerate(self.ranges or ()):
            changes += [(("ranges", index), each.at(end)) for end in each.ends]
        for place, change in changes:
            for flaw in changed(study, change)[1][:1]:
                field = ".".join(map(str, flaw.location))
                yield Flaw(place, f"{field}: {flaw.message}", flaw.fix)
        for index, each in enumerate(self.ranges or ()):
            if not changed(study, each.at(each.ends[0]))[1] and type(each.now(study)) not in (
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


def changed(study: _File, *changes: WhatIf) -> tuple[_File, list[Flaw]]:
    """The study after those changes, and what is wrong with it."""
    root, path = type(study), ""
    paths = [path for change in changes for path in (*change.set, *change.times)]
    sections = dict.fromkeys(path.partition(".")[0].partition("[")[0] for path in paths)
    data = {key: plain(getattr(study, key, None)) for key in sections}
    try:
        places = []
        for change in changes:
            for path in (*change.set, *change.times):
                before = found_at(root, data, path)
                section = path.partition(".")[0]
                if section in _NOT_ASSUMPTIONS or spec_at(root, (section,)) is None:
                    raise BadPath(
                        "this cannot be varied", "Change a field of a section such as market."
                    )
                value: Any = (
                    change.set[path] if path in change.set else _scaled(before, change.times[path])
                )
                whole = type(before) is int and isinstance(value, float)
                places.append(assign(root, data, path, round(value) if whole else value))
    except BadPath as error:
        return study, [Flaw((path,), error.message, error.fix)]
    _rescale_the_other_shares(data, places)
    return study.varied({key: data.get(key) for key in sections})


def _rescale_the_other_shares(data: Mapping[str, Any], places: list[Location]) -> None:
    shares = [place for place in places if len(place) == 4 and place[3] in _SHARES]
    for section, name, key in {(place[0], place[1], place[3]) for place in shares}:
        items = (data.get(str(section)) or {}).get(name)
        if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
            continue
        given = {place[2] for place in shares if place[:2] == (section, name)}
        if not all(type(item.get(key)) in (int, float) for item in items):
            continue
        rest = [item for index, item in enumerate(items) if index not in given]
        had = sum(item[key] for item in rest)
        left = max(1 - sum(item[key] for item in items) + had, 0)
        for item in rest if had else ():
            item[key] = min(item[key] * left / had, 1.0)
