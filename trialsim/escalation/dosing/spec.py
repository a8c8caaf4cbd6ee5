"""The settings of individualised dosing."""

from typing import Annotated

from pydantic import Field

from trialsim.spec import Flaw, Flaws, Label, Positive, Real, Spec, Whole, check


class Dosing(Spec):
    """Mao and Cheung's individualised dosing. The study's one dose is the target exposure."""

    unit: Label = Field("mg", description="The unit of a patient's dose. Used in reports.")
    lowest: Positive = Field(description="The lowest dose that a patient may be given.")
    highest: Positive = Field(description="The highest dose that a patient may be given.")
    per_body_surface: Positive | None = Field(
        None, description="The body-surface rule's dose for each square metre."
    )
    start_up: Annotated[Whole, Field(ge=3, le=1000)] = Field(
        6, description="Patients who are dosed by the clearance equation before the first fit."
    )
    start_up_spread: Real = Field(
        0.25,
        ge=0.01,
        le=2,
        description=(
            "How far the start-up patients' log doses lie, alternately, below and above the "
            "clearance equation's."
        ),
    )
    least_slope: Real = Field(
        0.1, ge=1e-6, le=10, description="A fitted slope on log dose is held at or above this."
    )
    ratio_scale: Positive | None = Field(
        None, description="`lsr_evc`: the eigenvalue ratio at n patients is at most this / nᵖ."
    )
    ratio_power: Real = Field(
        0.5, gt=0, lt=1, description="`lsr_evc`: the power p in the bound on the eigenvalue ratio."
    )

    @check
    def _limits_in_order(self) -> Flaws:
        if self.highest <= self.lowest:
            yield Flaw(("highest",), "this is not above lowest", f"Use more than {self.lowest:g}.")
