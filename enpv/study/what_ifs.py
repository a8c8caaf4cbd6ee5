"""The scenarios section of a study."""

from typing import Annotated, ClassVar

from pydantic import Field, JsonValue

from optimizer.space import MAX_TRIALS
from trialsim.spec import (
    Flaw,
    Flaws,
    Label,
    NonNegative,
    Number,
    Spec,
    Whole,
    check,
    must_give,
    must_rise,
)


class WhatIf(Spec):
    """A named change to the study. If it sets a weight, the other weights are rescaled."""

    name: Label = Field(description="Used in reports.")
    set: dict[str, JsonValue] = Field(
        default_factory=dict, max_length=30, description="New values for fields, by dotted path."
    )
    times: dict[str, NonNegative] = Field(
        default_factory=dict,
        max_length=30,
        description="Factors that multiply numbers or tables, by dotted path.",
    )

    @check
    def _each_path_once(self) -> Flaws:
        for path in sorted(self.set.keys() & self.times.keys()):
            yield Flaw(("times", path), "this is also in set", "Keep one of the two.")


class Range(Spec):
    """An input for the tornado chart and for a break-even. Give `values` or `times`."""

    alternatives: ClassVar = (("values",), ("times",))

    name: Label = Field(description="Used in reports and in `maps`.")
    path: Label = Field(
        description="The dotted path of a number. With `times`, it may also name a table."
    )
    values: tuple[Number, Number] | None = Field(
        None, description="The input's low and high values: `[low, high]`."
    )
    times: tuple[NonNegative, NonNegative] | None = Field(
        None, description="Low and high factors on the input's value in the study."
    )

    @check
    def _one_pair(self) -> Flaws:
        key = "times" if self.values is None and self.times else "values"
        yield from must_give(self, f"a range by {key}", (key,), (), ("values", "times"))
        yield from must_rise(getattr(self, key) or (), key)

    @property
    def ends(self) -> tuple[float, float]:
        return self.values or self.times or (1, 1)

    def at(self, setting: float) -> WhatIf:
        change = {"times" if self.times else "set": {self.path: float(setting)}}
        return WhatIf(name=self.name).model_copy(update=change)


class Scenarios(Spec):
    """What `enpv scenarios` varies."""

    what_ifs: tuple[WhatIf, ...] = Field(
        (), max_length=30, description="Named changes to the study, which are valued side by side."
    )
    ranges: Annotated[tuple[Range, ...], Field(max_length=30)] | None = Field(
        None,
        description=(
            "The inputs of the tornado chart. Default: revenue, effect, costs, time and a few more."
        ),
    )
    maps: Annotated[tuple[tuple[Label, Label], ...], Field(max_length=6)] | None = Field(
        None, description="Pairs of ranges to vary together, by name. Default: the first two."
    )
    trials: Annotated[Whole, Field(ge=10, le=MAX_TRIALS)] = Field(
        10_000,
        description=(
            "The number of simulated trials behind each figure, in place of `simulation.trials`."
        ),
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
