"""The settings of MCP-Mod, and of other curves fitted by least squares."""

from typing import Annotated, Literal

from pydantic import Field

from trialsim.spec import Dose, Flaws, Positive, Real, Spec, check, must_give, must_rise

MAX_CANDIDATES = 12
Family = Literal["linear", "emax", "sigmoid_emax", "quadratic", "exponential"]
PARAMETERS = {"linear": 2, "emax": 3, "sigmoid_emax": 4, "quadratic": 3, "exponential": 3}
_GUESSES = {
    "linear": (),
    "emax": ("ed50",),
    "sigmoid_emax": ("ed50", "hill"),
    "quadratic": ("peak_dose",),
    "exponential": ("delta",),
}
_Hill = Annotated[Real, Field(ge=0.01, le=100)]


class Candidate(Spec):
    """A guess at the curve's shape, from which a contrast is made."""

    model: Family = Field(description="The candidate's dose-response model.")
    ed50: Dose | None = Field(None, description="Emax and sigmoid Emax: the guess of the ED50.")
    hill: _Hill | None = Field(None, description="Sigmoid Emax: the guess of the Hill coefficient.")
    peak_dose: Dose | None = Field(
        None, description="Quadratic: the dose at which the curve is highest."
    )
    delta: Positive | None = Field(None, description="Exponential: δ in e^(d/δ) − 1.")

    @check
    def _keys_suit_the_family(self) -> Flaws:
        keys = ("ed50", "hill", "peak_dose", "delta")
        yield from must_give(self, f"the {self.model} candidate", _GUESSES[self.model], (), keys)


class Bounded(Spec):
    ed50_bounds: tuple[Dose, Dose] | None = Field(
        None,
        description="Bounds on a fitted ED50. Default: 0.001 and 1.5 times the trial's top dose.",
    )
    hill_bounds: tuple[_Hill, _Hill] = Field(
        (0.5, 10.0), description="Bounds on a fitted Hill coefficient."
    )

    @check
    def _bounds_rise(self) -> Flaws:
        yield from must_rise(self.ed50_bounds or (), "ed50_bounds")
        yield from must_rise(self.hill_bounds, "hill_bounds")


class McpMod(Bounded):
    """MCP-Mod: a contrast test for any dose response, then a fit of the significant models."""

    candidates: tuple[Candidate, ...] = Field(
        min_length=1, max_length=MAX_CANDIDATES, description="The shapes to test for."
    )
    alpha: Real = Field(
        0.025,
        ge=1e-6,
        lt=0.5,
        description=(
            "The contrast test's one-sided type I error, over all contrasts together. If no "
            "contrast is significant, there is no go."
        ),
    )
    binary_test: Literal["wald", "pooled"] = Field(
        "wald",
        description="Binary: contrasts of log odds, as in DoseFinding, or of the rates with their "
        "pooled variance, which keeps its power when an arm has few responders or none.",
    )
    selection: Literal["aic", "average", "max_t"] = Field(
        "aic",
        description=(
            "How the model is chosen: by the lowest AIC, as an average with AIC weights, or by "
            "the largest test statistic."
        ),
    )
    target_effect: Positive | None = Field(
        None, description="The benefit over placebo whose dose is estimated and reported."
    )


class EffectiveDose(Bounded):
    """Huang and Fu's estimate of EDx: a curve fitted to each patient's last observation."""

    fraction: Real = Field(
        0.5,
        ge=0.01,
        le=0.99,
        description="The x of EDx: the share of the curve's asymptote that the dose achieves.",
    )
    model: Literal["emax", "sigmoid_emax"] = Field("emax", description="The curve that is fitted.")
