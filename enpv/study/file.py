"""What every kind of study file has, and the kind that is only a decision tree."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PrivateAttr, ValidationError

from enpv.study.messages import flaws_in
from enpv.study.paths import assign, spec_at
from enpv.study.rechecking import Rechecker
from enpv.study.source import Source
from enpv.study.uncertain_input import MAX_INPUTS, UncertainInput
from enpv.study.what_ifs import Scenarios
from trialsim.spec import Flaw, Label, Location, Spec
from trialsim.user_functions import Replaceable
from valuation.industry.area_name import AreaName
from valuation.tree import Tree

FORMAT = 1


class StudyFile(Spec):
    format: Literal[1] = Field(description="The version of the file format: 1.")
    name: Label = Field("Untitled study", description="The title of reports.")
    scenarios: Scenarios | None = Field(None, description="What `enpv scenarios` varies.")
    uncertain: Annotated[tuple[UncertainInput, ...], Field(max_length=MAX_INPUTS)] | None = Field(
        None, description="Inputs that are in doubt, from which the range of the eNPV follows."
    )

    _source: Source = PrivateAttr(default_factory=Source)
    _rechecker: Rechecker = PrivateAttr(default_factory=Rechecker)  # shared by a study's copies

    def refuse(self, location: Location, message: str, fix: str) -> None:
        self._source.refuse([Flaw(location, message, fix)])

    def varied(self, values: Mapping[str, Any]) -> tuple[Self, list[Flaw]]:
        """A copy with values set by path, and what is wrong with it. Quick enough for a search."""
        sections = dict.fromkeys(path.partition(".")[0] for path in values)
        data = {key: getattr(self, key) for key in sections}
        for path, value in values.items():
            assign(type(self), data, path, value)
        changed, flaws = {}, []
        for key in sections:
            spec = spec_at(type(self), (key,))
            assert spec is not None
            try:
                changed[key] = spec.model_validate(data.get(key))
                if isinstance(section := changed[key], Replaceable):
                    section.carry_function_of(getattr(self, key))
                found = changed[key].flaws()
            except ValidationError as error:
                found = flaws_in(error, spec)
            flaws += [flaw.within(key) for flaw in found]
        study = self.model_copy(update=changed)
        return study, flaws or self._rechecker.flaws(study, self)


class AssetStudy(StudyFile):
    """A study of one drug, as opposed to a portfolio."""

    area: AreaName | None = Field(
        None,
        description=(
            "The therapeutic area whose published benchmarks reports set beside the study. "
            "It changes no figure of the study's own. Default: all areas together."
        ),
    )


class TreeStudy(AssetStudy):
    """A study file that is only a decision tree. Nothing in it is simulated."""

    tree: Tree = Field(description="The stages, and what success is worth.")
