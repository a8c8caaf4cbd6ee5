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
    """Cohorts of three: up after 0 of 3 or 1 of 6, and too toxic at 2."""

    de_escalate: StrictBool = Field(
        True, description="Whether the dose below a toxic one needs six patients to be selected."
    )


class Boin(Spec):
    """The Bayesian optimal interval design."""

    p_safe: Rate | None = Field(
        None, description="A rate low enough to call for going up. Default: 0.6 × target."
    )
    p_toxic: Rate | None = Field(
        None, description="A rate high enough to call for going down. Default: 1.4 × target."
    )
    elimination_cutoff: _Cutoff = Field(
        0.95, description="Close a dose, and all above, if Pr(toxicity > target) is above this."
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

    skeleton: Rates | None = Field(None, description="The prior guess of toxicity at each dose.")
    half_width: Rate | None = Field(
        None, description="Calibrate the skeleton: half the indifference interval."
    )
    prior_dose: DoseOrZero | None = Field(
        None, description="With `half_width`: the dose that is guessed to be on target."
    )
    model: Literal["power", "logistic"] = Field(
        "power", description="Toxicity is sᵃ, or expit(c + a × (logit s − c)), for skeleton s."
    )
    intercept: Real = Field(3.0, ge=-10, le=10, description="Logistic: c.")
    prior: Literal["lognormal", "exponential"] = Field(
        "lognormal", description="For the slope a: log a is normal about 0, or a has mean 1."
    )
    prior_sd: Real = Field(
        1.157584, ge=0.01, le=10, description="Lognormal: the sd of log a. The default is √1.34."
    )
    estimate: Literal["plug_in", "posterior_mean"] = Field(
        "plug_in", description="Toxicity at the parameter's posterior mean, or its own mean."
    )
    no_skipping: StrictBool = Field(True, description="Go up by at most one level.")
    coherent: StrictBool = Field(
        True, description="Do not go up if the latest cohort's own rate is at least the target."
    )
    select_untried: StrictBool = Field(
        True, description="Whether the dose selected may be above all that were given."
    )
    safety_limit: Rate | None = Field(
        None, description="The toxicity that the safety stop tests for. Default: the target."
    )
    stop_above: _Cutoff = Field(
        0.95,
        description="Stop with no dose if Pr(lowest dose's toxicity > safety_limit) is above "
        "this. 1 never stops.",
    )
    time_to_event: StrictBool = Field(
        False, description="TITE: enrol without pause, and weight patients by their follow-up."
    )
    wait_months: Months = Field(
        0.0, description="TITE: the least follow-up of a cohort's last patient before the next."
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
    """A Beta prior for the controls' toxicity."""

    alpha: Real = Field(1.0, ge=0.001, le=1e6, description="Prior controls with a toxicity.")
    beta: Real = Field(1.0, ge=0.001, le=1e6, description="Prior controls with none.")


class PlaceboCrm(Spec):
    """Cai et al.: the CRM's target is the controls' toxicity rate plus an excess."""

    excess: Real = Field(ge=0, lt=1, description="δ: the toxicity over control that is sought.")
    control_prior: ControlPrior = Field(
        default_factory=ControlPrior, description="Prior for the controls' rate."
    )

    @property
    def first_target(self) -> float:
        prior = self.control_prior
        return prior.alpha / (prior.alpha + prior.beta) + self.excess
