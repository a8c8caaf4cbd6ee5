"""The type of a field that names a therapeutic area. `enpv --help` lists them without pydantic."""

from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import BeforeValidator

from valuation.industry.areas import AREAS, area_named

if TYPE_CHECKING:
    AreaName = str
else:
    AreaName = Annotated[Literal[tuple(AREAS)], BeforeValidator(area_named)]
