"""The settings of EffTox."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from trialsim.escalation.rules.spec import Rate, Rates
from trialsim.spec import Flaw, Flaws, Real, Spec, check, must_give

# Beyond these the contour is a right angle, and its powers overflow.
EXPONENT_RANGE = (0.02, 100.0)
_Cutoff = Annotated[Real, Field(ge=0, lt=1)]


class Contour(Spec):
    """Three equally desirable pairs of (efficacy, toxicity)."""

    eff_at_no_tox: Annotated[Real, Field(ge=0, lt=1)] = Field(
        description="The efficacy of the first pair, whose toxicity is 0."
    )
    tox_at_full_eff: Annotated[Real, Field(gt=0, le=1)] = Field(
        description="The toxicity of the second pair, whose efficacy is 1."
    )
    eff_mid: Rate = Field(description="The third pair's efficacy.")
    tox_mid: Rate = Field(description="The third pair's toxicity.")

    @check
    def _middle_lies_between(self) -> Flaws:
        problem = "these three points give no contour: "
        if self.eff_mid <= self.eff_at_no_tox:
            yield Flaw(
                ("eff_mid",),
                f"{problem}a point with some toxicity needs more efficacy than one with none",
                f"Use more than eff_at_no_tox, {self.eff_at_no_tox:g}.",
            )
        elif self.tox_mid >= self.tox_at_full_eff:
            yield Flaw(
                ("tox_mid",),
                f"{problem}a point short of full efficacy needs less toxicity than one with it",
                f"Use less than tox_at_full_eff, {self.tox_at_full_eff:g}.",
            )
        elif self.overshoot(EXPONENT_RANGE[0]) <= 0 or self.overshoot(EXPONENT_RANGE[1]) >= 0:
            yield Flaw(
                (),
                f"{problem}it would bend at a right angle",
                "Move the middle point towards the line between the other two.",
            )

    def overshoot(self, exponent: float) -> float:
        """Zero at the exponent whose contour passes through the middle point."""
        shortfall = (1 - self.eff_mid) / (1 - self.eff_at_no_tox)
        return shortfall**exponent + (self.tox_mid / self.tox_at_full_eff) ** exponent - 1


class Coefficient(Spec):
    """A normal prior for a coefficient, in log odds."""

    mean: Real = Field(ge=-100, le=100, description="Prior mean.")
    sd: Real = Field(ge=0.001, le=100, description="Prior standard deviation.")


class EffToxPrior(Spec):
    """Give all four coefficients, or an elicited `efficacy`, `toxicity` and `sample_size`."""

    alternatives: ClassVar = (
        ("tox_intercept", "tox_slope", "eff_intercept", "eff_slope"),
        ("efficacy", "toxicity", "sample_size"),
    )

    tox_intercept: Coefficient | None = Field(
        None, description="The log odds of toxicity at the mean log dose."
    )
    tox_slope: Coefficient | None = Field(
        None, description="Toxicity's slope on log dose, before any truncation at 0."
    )
    eff_intercept: Coefficient | None = Field(
        None, description="The log odds of efficacy at the mean log dose."
    )
    eff_slope: Coefficient | None = Field(None, description="Efficacy's slope on log dose.")
    efficacy: Rates | None = Field(
        None, description="Elicited prior: the expected rate of efficacy at each dose."
    )
    toxicity: Rates | None = Field(
        None, description="Elicited prior: the expected rate of toxicity at each dose."
    )
    sample_size: Annotated[Real, Field(ge=0.1, le=100)] | None = Field(
        None,
        description=(
            "Elicited prior: the effective sample size, or how many patients the prior for each "
            "rate is worth."
        ),
    )
    eff_curvature: Coefficient = Field(
        default_factory=lambda: Coefficient(mean=0, sd=0.2),
        description="Efficacy's coefficient on squared log dose. Default: mean 0, sd 0.2.",
    )
    association: Coefficient = Field(
        default_factory=lambda: Coefficient(mean=0, sd=1),
        description="The association ψ between a patient's two outcomes. Default: mean 0, sd 1.",
    )

    @check
    def _one_way(self) -> Flaws:
        given, elicited = self.alternatives
        is_elicited = any(getattr(self, key) is not None for key in elicited)
        what = "an elicited prior" if is_elicited else "a prior with no elicited means"
        yield from must_give(self, what, elicited if is_elicited else given, (), given + elicited)


class EffTox(Spec):
    """Thall and Cook's trade-off between efficacy and toxicity. It needs a binary endpoint."""

    eff_limit: Rate = Field(description="The lowest rate of the good outcome that is of interest.")
    tox_limit: Rate = Field(description="The highest acceptable rate of toxicity.")
    eff_cutoff: _Cutoff = Field(
        0.1, description="An admissible dose has Pr(efficacy > eff_limit) above this."
    )
    tox_cutoff: _Cutoff = Field(
        0.1, description="An admissible dose has Pr(toxicity < tox_limit) above this."
    )
    contour: Contour = Field(description="The trade-off between efficacy and toxicity.")
    prior: EffToxPrior = Field(description="The prior for the model's six parameters.")
    tox_slope: Literal["positive", "unconstrained"] = Field(
        "positive", description="Whether toxicity must rise with dose."
    )
    draws: Literal[1024, 2048, 4096, 8192, 16384] = Field(
        4096, description="The number of quasi-random draws from which each posterior is computed."
    )
