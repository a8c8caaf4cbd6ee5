"""The analysis section of a study: the model and its priors."""

from typing import Annotated, Literal

from pydantic import Field

from trialsim.spec import Number, Positive, Real, Spec

_BetaShape = Annotated[Real, Field(ge=0.05, le=1e6)]


class NormalPrior(Spec):
    """A normal prior for an arm's mean response, on the endpoint's own scale."""

    mean: Number = Field(description="Prior mean.")
    sd: Positive = Field(description="Prior standard deviation.")


class ScalePrior(Spec):
    """The square is inverse gamma, with shape weight/2 and scale centre² × weight/2."""

    centre: Positive = Field(description="A central value of the standard deviation.")
    weight: Real = Field(ge=0.001, le=1e6, description="How many observations the centre is worth.")


class BetaPrior(Spec):
    """A Beta prior for each arm's non-tolerability."""

    alpha: _BetaShape = Field(1.0, description="Prior patients who did not tolerate the arm.")
    beta: _BetaShape = Field(1.0, description="Prior patients who did.")


class NdlmPriors(Spec):
    """The normal dynamic linear model: each dose's mean is normal around the one below."""

    first_dose: NormalPrior = Field(description="Prior for the lowest dose in the trial.")
    tau: ScalePrior = Field(
        description="Drift: the variance between neighbouring doses is tau² times their gap."
    )


class Analysis(Spec):
    """How a trial's data are analysed, at every look and at the end."""

    model: Literal["ndlm"] = Field("ndlm", description="The dose-response model.")
    placebo: NormalPrior = Field(description="Prior for placebo.")
    comparator: NormalPrior | None = Field(None, description="Prior for the active comparator.")
    sigma: ScalePrior = Field(description="Prior for the sd of one patient's response.")
    ndlm: NdlmPriors = Field(description="Priors of the NDLM.")
    non_tolerability: BetaPrior = Field(
        default_factory=BetaPrior, description="Prior for each arm's rate."
    )
    draws: Literal[256, 512, 1024, 2048, 4096, 8192, 16384] = Field(
        1024, description="Quasi-random posterior draws behind the utility summaries."
    )
