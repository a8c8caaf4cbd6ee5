"""The analysis section of a study: the models and their priors."""

from typing import TYPE_CHECKING, Any, ClassVar, Literal

from pydantic import Field, create_model

from trialsim.analysis.curves import CURVES
from trialsim.analysis.longitudinal.spec import BitpPriors, ItpPriors, RegressionPriors
from trialsim.analysis.mcp_mod.spec import EffectiveDose, McpMod
from trialsim.analysis.priors import BetaPrior, NormalPrior, ScalePrior
from trialsim.spec import Flaw, Flaws, Label, check
from trialsim.user_functions import Replaceable, function_name_field

# With less than this, prior weight included, a regression's imputation may have no finite variance.
LEAST_COMPLETERS = 5
TWO_COMPONENT = ("itp", "bitp")
LONGITUDINAL = ("regression", *TWO_COMPONENT)


def _keys_of_models() -> dict[str, Any]:
    choice = Literal[*CURVES, "mcp_mod"]  # type: ignore[valid-type]
    keys: dict[str, Any] = {
        "model": (choice, Field("ndlm", description="The dose-response model."))
    }
    for curve in CURVES.values():
        users = " and ".join(
            f"`{name}`" for name, each in CURVES.items() if each.section == curve.section
        )
        keys[curve.section] = curve.priors | None, Field(None, description=f"Priors of {users}.")
    return keys


if TYPE_CHECKING:

    class _Models(Replaceable):
        model: str
else:
    _Models = create_model("_Models", __base__=Replaceable, **_keys_of_models())


class Analysis(_Models):
    """How a trial's data are analysed. Unused models' sections may stay, for a search to try."""

    keyword: ClassVar = "analysis"
    replaced_keys: ClassVar = (
        *_keys_of_models(),
        *("placebo", "comparator", "sigma", "mcp_mod", "unfinished", "at_end", *LONGITUDINAL),
    )

    function_name: Label | None = function_name_field("the models and their priors", keyword)
    placebo: NormalPrior | None = Field(
        None, description="Bayesian models: the prior for the placebo arm."
    )
    comparator: NormalPrior | None = Field(None, description="Prior for the active comparator.")
    sigma: ScalePrior | None = Field(
        None, description="Continuous: prior for the sd of one patient's final response."
    )
    mcp_mod: McpMod | None = Field(None, description="Settings of `mcp_mod`.")
    unfinished: Literal["completers", "locf", "regression", "itp", "bitp"] = Field(
        "completers",
        description=(
            "The longitudinal model or imputation method for patients who have no last visit."
        ),
    )
    at_end: Literal["same", "completers", "locf"] = Field(
        "same",
        description="How the final analysis treats dropouts, if not by the method in `unfinished`.",
    )
    regression: RegressionPriors | None = Field(None, description="Priors of `regression`.")
    itp: ItpPriors | None = Field(None, description="Priors of `itp`.")
    bitp: BitpPriors | None = Field(None, description="Priors of `bitp`.")
    effective_dose: EffectiveDose | None = Field(
        None, description="An EDx to estimate and report, and for `design.subset` to aim at."
    )
    non_tolerability: BetaPrior = Field(
        default_factory=BetaPrior, description="The prior for each arm's rate of non-tolerability."
    )
    draws: Literal[256, 512, 1024, 2048, 4096, 8192, 16384] = Field(
        1024,
        description="The number of quasi-random posterior draws from which utilities are computed.",
    )

    @property
    def bayesian(self) -> bool:
        return self.model != "mcp_mod"

    @property
    def priors(self) -> Any:
        """Of a Bayesian model."""
        return getattr(self, CURVES[self.model].section)

    @check
    def _model_has_its_priors(self) -> Flaws:
        curve = CURVES.get(self.model)
        yield from self.needs(
            f"the {self.model} model", *((curve.section, "placebo") if curve else ("mcp_mod",))
        )
        if curve and self.priors:
            yield from (flaw.within(curve.section) for flaw in curve.flaws(self.priors))

    @check
    def _longitudinal_model_has_its_priors(self) -> Flaws:
        if self.unfinished in LONGITUDINAL:
            yield from self.needs(f"unfinished: {self.unfinished}", self.unfinished)

    def needs(self, what: str, *keys: str) -> Flaws:
        """A user's function needs none of the built-in models' settings."""
        for key in () if self.function_name else keys:
            if getattr(self, key) is None:
                yield Flaw((key,), f"{what} needs analysis.{key}", f"Add {key}.")
