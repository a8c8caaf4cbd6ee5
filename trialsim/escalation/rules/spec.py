"""The settings of 3+3, BOIN and the CRM."""

import math
from typing import Annotated, ClassVar, Literal

from pydantic import Field, StrictBool

from trialsim.escalation.rules.crm_curve import coded_value, log_toxicity
from trialsim.spec import (
    MAX_LEVELS,
    DoseOrZero,
    Flaw,
    Flaws,
    Months,
    Real,
    Spec,
    check,
    must_give,
    must_rise,
)

Rate = Annotated[Real, Field(gt=0, lt=1)]
Rates = Annotated[tuple[Rate, ...], Field(min_length=1, max_length=MAX_LEVELS)]
# As multiples of the target: the usual ends of BOIN's interval.
TOO_SAFE, TOO_TOXIC = 0.6, 1.4
_Cutoff = Annotated[Real, Field(gt=0, le=1)]


class ThreePlusThree(Spec):
    """The 3+3 design: escalate after a DLT in 0 of 3 or 1 of 6; two DLTs make a dose too toxic."""

    de_escalate: StrictBool = Field(
        True,
        description=(
            "Whether the dose below a too toxic one needs six patients before it is selected as "
            "the MTD."
        ),
    )


class Boin(Spec):
    """The Bayesian optimal interval design."""

    p_safe: Rate | None = Field(
        None, description="A DLT rate low enough to call for escalation. Default: 0.6 × target."
    )
    p_toxic: Rate | None = Field(
        None, description="A DLT rate high enough to call for de-escalation. Default: 1.4 × target."
    )
    elimination_cutoff: _Cutoff = Field(
        0.95,
        description="Eliminate a dose, and all above it, if Pr(DLT rate > target) is above this.",
    )

    def interval(self, target: float) -> tuple[float, float]:
        return self.p_safe or TOO_SAFE * target, self.p_toxic or TOO_TOXIC * target

    def boundaries(self, target: float) -> tuple[float, float]:
        """Escalate if the DLT rate is at most the first, and de-escalate above the second."""

        def between(low: float, high: float) -> float:
            survival = math.log((1 - low) / (1 - high))
            return survival / (survival + math.log(high / low))

        safe, toxic = self.interval(target)
        return between(safe, target), between(target, toxic)


class Crm(Spec):
    """The continual reassessment method. Give `skeleton`, or `half_width` and `prior_dose`."""

    alternatives: ClassVar = (("skeleton",), ("half_width", "prior_dose"))

    skeleton: Rates | None = Field(
        None, description="The prior guess of the DLT rate at each dose."
    )
    half_width: Rate | None = Field(
        None,
        description=(
            "To calibrate the skeleton: half the width of the indifference interval around the "
            "target."
        ),
    )
    prior_dose: DoseOrZero | None = Field(
        None, description="With `half_width`: the prior guess of the MTD."
    )
    model: Literal["power", "logistic"] = Field(
        "power",
        description=(
            "The DLT rate is sᵃ (power), or expit(c + a × (logit s − c)) (logistic), for skeleton "
            "s."
        ),
    )
    intercept: Real = Field(
        3.0, ge=-10, le=10, description="Logistic model: the fixed intercept c."
    )
    prior: Literal["lognormal", "exponential"] = Field(
        "lognormal",
        description=(
            "The prior for the slope a: either log a is normal about 0, or a is exponential with "
            "mean 1."
        ),
    )
    prior_sd: Real = Field(
        1.157584, ge=0.01, le=10, description="Lognormal: the sd of log a. The default is √1.34."
    )
    estimate: Literal["plug_in", "posterior_mean"] = Field(
        "plug_in",
        description=(
            "Whether a dose's DLT rate is estimated at the parameter's posterior mean, or by the "
            "rate's own posterior mean."
        ),
    )
    no_skipping: StrictBool = Field(
        True, description="Escalate by at most one dose level at a time."
    )
    coherent: StrictBool = Field(
        True,
        description="Do not escalate if the latest cohort's own DLT rate is at least the target.",
    )
    select_untried: StrictBool = Field(
        True, description="Whether the selected MTD may be above every dose that was given."
    )
    safety_limit: Rate | None = Field(
        None, description="The DLT rate that the safety stop tests for. Default: the target."
    )
    stop_above: _Cutoff = Field(
        0.95,
        description=(
            "Stop with no dose if Pr(the lowest dose's DLT rate > safety_limit) is above this. A "
            "value of 1 never stops."
        ),
    )
    time_to_event: StrictBool = Field(
        False,
        description=(
            "Use the TITE-CRM, which does not wait for the whole DLT window, and weights patients "
            "by their follow-up."
        ),
    )
    wait_months: Months = Field(
        0.0,
        description=(
            "TITE-CRM: the follow-up that a cohort's last patient must have before the next "
            "cohort starts."
        ),
    )

    @check
    def _one_skeleton(self) -> Flaws:
        keys = ("skeleton", "half_width", "prior_dose")
        if self.skeleton is not None:
            yield from must_give(self, "a given skeleton", keys[:1], (), keys)
            yield from must_rise(self.skeleton, "skeleton")
        elif self.half_width is None and self.prior_dose is None:
            yield Flaw(
                ("skeleton",), "this is missing", "Add skeleton, or half_width and prior_dose."
            )
        else:
            yield from must_give(self, "a calibrated skeleton", keys[1:], (), keys)

    @property
    def is_logistic(self) -> bool:
        return self.model == "logistic"

    def coded(self, toxicity: float) -> float:
        """A chance of a DLT, on the scale that the slope multiplies."""
        return coded_value(toxicity, self.is_logistic, self.intercept)

    def skeleton_for(self, target: float, doses: tuple[float, ...]) -> list[float]:
        """The skeleton as given, or calibrated by Lee and Cheung's (2009) indifference interval."""
        if self.skeleton is not None:
            return list(self.skeleton)
        assert self.half_width is not None and self.prior_dose is not None
        ratio = self.coded(target + self.half_width) / self.coded(target - self.half_width)
        levels = (level - doses.index(self.prior_dose) for level in range(len(doses)))
        # Past these bounds the rate is 0 or 1 to a double, which the study's checks refuse.
        powers = (min(level * math.log(ratio), 50) for level in levels)
        coded = (max(-740, min(self.coded(target) * math.exp(p), 700)) for p in powers)
        return [math.exp(log_toxicity(x, self.is_logistic, self.intercept)) for x in coded]


class ControlPrior(Spec):
    """A Beta prior for the controls' DLT rate."""

    alpha: Real = Field(
        1.0, ge=0.001, le=1e6, description="The prior's count of controls with a DLT."
    )
    beta: Real = Field(
        1.0, ge=0.001, le=1e6, description="The prior's count of controls with no DLT."
    )


class PlaceboCrm(Spec):
    """Cai et al.'s design, in which the CRM's target is the controls' DLT rate plus an excess."""

    excess: Real = Field(
        ge=0,
        lt=1,
        description="The amount δ by which the target DLT rate exceeds the controls' rate.",
    )
    control_prior: ControlPrior = Field(
        default_factory=ControlPrior, description="Prior for the controls' rate."
    )

    @property
    def first_target(self) -> float:
        prior = self.control_prior
        return prior.alpha / (prior.alpha + prior.beta) + self.excess
