"""The `uncertain` section of a study: numbers that are known only as a distribution."""

from typing import Annotated, ClassVar

from pydantic import Field

from enpv.study.what_ifs import WhatIf
from trialsim.spec import Flaws, Label, Spec, check, must_give
from trialsim.truth.distributions import Distribution

MAX_INPUTS = 40
# No input is drawn further out than this chance in either tail, and each must be valid that far.
TAIL = 1e-4


class UncertainInput(Spec):
    """An input that is in doubt. Give `path` or `paths`, and `value` or `times`."""

    alternatives: ClassVar = (("value",), ("times",))

    name: Label | None = Field(None, description="Used in reports. Default: made from the path.")
    path: Label | None = Field(
        None, description="The dotted path of a number. With `times`, it may also name a table."
    )
    paths: Annotated[tuple[Label, ...], Field(min_length=1, max_length=30)] | None = Field(
        None, description="Several paths that move together, since one draw serves them all."
    )
    value: Distribution | None = Field(None, description="The distribution of the number itself.")
    times: Distribution | None = Field(
        None, description="The distribution of a factor on what the study gives."
    )

    @check
    def _one_of_each_pair(self) -> Flaws:
        for usual, other in (("path", "paths"), ("value", "times")):
            key = other if getattr(self, usual) is None and getattr(self, other) else usual
            what = "an uncertain input"
            if getattr(self, key) is not None:
                what += f" with {key}"
            for flaw in must_give(self, what, (key,), (), (usual, other)):
                is_missing = flaw.location == (key,)
                yield flaw._replace(fix=f"Add {usual}, or {other}.") if is_missing else flaw

    @property
    def all_paths(self) -> tuple[str, ...]:
        return self.paths or (str(self.path),)

    @property
    def distribution(self) -> Distribution:
        distribution = self.value or self.times
        assert distribution is not None
        return distribution

    def at(self, setting: float) -> WhatIf:
        """The change to the study when this input takes one of its values."""
        change = {"times" if self.times else "set": dict.fromkeys(self.all_paths, float(setting))}
        return WhatIf(name="A draw").model_copy(update=change)
