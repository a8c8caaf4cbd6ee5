"""What is measured on each patient."""

from typing import Any, Literal

from pydantic import Field

from trialsim.spec import Label, Spec


class Endpoint(Spec):
    """The response measured on each patient."""

    name: Label = Field("response", description="Used in reports.")
    kind: Literal["continuous", "binary"] = Field(
        "continuous", description="A number, or whether the patient has the outcome."
    )
    better: Literal["higher", "lower"] = Field(
        "higher", description="Which way is good. Effects are benefits either way."
    )

    unit: Label | None = Field(
        None, description="Of a continuous response, such as mL. Real data are converted to it."
    )

    @property
    def binary(self) -> bool:
        return self.kind == "binary"

    @property
    def sign(self) -> float:
        return 1.0 if self.better == "higher" else -1.0

    def oriented(self, response: Any) -> Any:
        """A mean or rate as the simulator holds it, with higher better."""
        if self.better == "higher":
            return response
        return 1 - response if self.binary else -response
