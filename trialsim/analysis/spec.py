"""The analysis section of a study: the models and their priors."""

from typing import Literal

from pydantic import Field

from trialsim.analysis.mcp_mod.spec import EffectiveDose, McpMod
from trialsim.analysis.priors import (
    BetaPrior,
    EmaxPriors,
    Ndlm2Priors,
    NdlmPriors,
    NormalPrior,
    ScalePrior,
)
from trialsim.analysis.unfinished.spec import BitpPriors, ItpPriors, RegressionPriors
from trialsim.spec import Flaw, Flaws, Spec, check

LONGITUDINAL = ("regression", "itp", "bitp")


class Analysis(Spec):
    """How a trial's data are analysed. Sections of models not in use may stay, for a search."""

    model: Literal["ndlm", "ndlm2", "independent", "emax", "sigmoid_emax", "mcp_mod"] = Field(
        "ndlm", description="The dose-response model."
    )
    placebo: NormalPrior | None = Field(None, description="Bayesian models: prior for placebo.")
    comparator: NormalPrior | None = Field(None, description="Prior for the active comparator.")
    sigma: ScalePrior | None = Field(
        None, description="Continuous: prior for the sd of one patient's final response."
    )
    ndlm: NdlmPriors | None = Field(None, description="Priors of `ndlm`.")
    ndlm2: Ndlm2Priors | None = Field(None, description="Priors of `ndlm2`.")
    independent: NormalPrior | None = Field(None, description="`independent`: each dose's prior.")
    emax: EmaxPriors | None = Field(None, description="Priors of `emax` and `sigmoid_emax`.")
    mcp_mod: McpMod | None = Field(None, description="Settings of `mcp_mod`.")
    unfinished: Literal["completers", "locf", "regression", "itp", "bitp"] = Field(
        "completers", description="How patients with no last visit are used."
    )
    at_end: Literal["same", "completers", "locf"] = Field(
        "same", description="The same for dropouts in the final analysis, if it differs."
    )
    regression: RegressionPriors | None = Field(None, description="Priors of `regression`.")
    itp: ItpPriors | None = Field(None, description="Priors of `itp`.")
    bitp: BitpPriors | None = Field(None, description="Priors of `bitp`.")
    effective_dose: EffectiveDose | None = Field(
        None, description="An EDx to estimate and report, and for `design.subset` to aim at."
    )
    non_tolerability: BetaPrior = Field(
        default_factory=BetaPrior, description="Prior for each arm's rate."
    )
    draws: Literal[256, 512, 1024, 2048, 4096, 8192, 16384] = Field(
        1024, description="Quasi-random posterior draws behind the utility summaries."
    )

    @property
    def bayesian(self) -> bool:
        return self.model != "mcp_mod"

    @property
    def model_key(self) -> str:
        """The section that the model reads."""
        return "emax" if self.model == "sigmoid_emax" else self.model

    @check
    def _model_has_its_priors(self) -> Flaws:
        yield from self.needs(
            f"the {self.model} model", self.model_key, *["placebo"] * self.bayesian
        )
        if self.model == "sigmoid_emax" and self.emax and self.emax.hill is None:
            yield Flaw(
                ("emax", "hill"),
                "the sigmoid_emax model needs a prior for hill",
                "Add one, such as {median: 1.5, log_sd: 0.6}.",
            )

    @check
    def _longitudinal_model_has_its_priors(self) -> Flaws:
        if self.unfinished in LONGITUDINAL:
            yield from self.needs(f"unfinished: {self.unfinished}", self.unfinished)

    def needs(self, what: str, *keys: str) -> Flaws:
        for key in keys:
            if getattr(self, key) is None:
                yield Flaw((key,), f"{what} needs analysis.{key}", f"Add {key}.")
