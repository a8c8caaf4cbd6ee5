"""What is measured on each patient."""

from typing import TYPE_CHECKING, Any, Literal

from pydantic import Field

from trialsim.families import FAMILIES
from trialsim.families.family import Family
from trialsim.spec import Label, Spec

if TYPE_CHECKING:
    Kind = str
else:
    Kind = Literal[*FAMILIES]


class Endpoint(Spec):
    """The response measured on each patient."""

    name: Label = Field("response", description="Used in reports.")
    kind: Kind = Field(
        "continuous", description="Whether the response is a number, or a yes or no."
    )
    better: Literal["higher", "lower"] = Field(
        "higher",
        description=(
            "Whether a higher or a lower response is better. Effects are benefits either way."
        ),
    )

    unit: Label | None = Field(
        None,
        description="The unit of a continuous response, such as mL. Real data are converted to it.",
    )

    @property
    def family(self) -> Family:
        return FAMILIES[self.kind]

    @property
    def binary(self) -> bool:
        """For users' scripts. Code here asks the family instead."""
        return self.kind == "binary"

    @property
    def sign(self) -> float:
        return 1.0 if self.better == "higher" else -1.0

    def oriented(self, response: Any) -> Any:
        """A mean or rate as the simulator holds it, with higher better."""
        return response if self.better == "higher" else self.family.reversed(response)
