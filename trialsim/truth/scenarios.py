"""The prior over what is true: weighted scenarios of efficacy and safety."""

from collections import Counter
from collections.abc import Sequence
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from trialsim.estimates import Array
from trialsim.spec import (
    Flaw,
    Flaws,
    Label,
    NonNegative,
    Probability,
    Real,
    Spec,
    check,
    must_sum_to_one,
)
from trialsim.truth.course import Dropout, TimeCourse
from trialsim.truth.curves import Curve, EfficacyCurve, SafetyProfile
from trialsim.truth.distributions import Uncertain, UncertainPositive, must_stay_positive
from trialsim.truth.exposure import Exposure

MAX_SCENARIOS = 500


class Pair(Spec):
    """One scenario, where efficacy and safety are not independent."""

    efficacy: Label = Field(description="The name of an efficacy curve.")
    safety: Label = Field(description="The name of a safety profile.")
    weight: Probability = Field(description="Prior probability of the two together.")


class Scenario(NamedTuple):
    efficacy: EfficacyCurve
    safety: SafetyProfile
    weight: float

    @property
    def name(self) -> str:
        return f"{self.efficacy.name} / {self.safety.name}"


class Truth(Spec):
    """What may be true of the drug. Simulated trials draw from it; no decision sees it."""

    placebo: Uncertain = Field(
        description="The mean response on placebo, or for a binary endpoint the response rate."
    )
    sd: UncertainPositive | None = Field(
        None, description="Continuous: the standard deviation of one patient's final response."
    )
    effect_scale: Literal["difference", "log_odds"] = Field(
        "difference",
        description=(
            "Binary: whether the effects in `truth` are differences in rate or in log odds. "
            "Effects elsewhere are always differences in rate."
        ),
    )
    effect_factor: NonNegative = Field(1.0, description="Multiplies every efficacy curve.")
    comparator_effect: Uncertain | None = Field(
        None, description="The active comparator's benefit over placebo."
    )
    efficacy: tuple[EfficacyCurve, ...] = Field(
        min_length=1, max_length=MAX_SCENARIOS, description="The efficacy curves that may be true."
    )
    safety: tuple[SafetyProfile, ...] = Field(
        min_length=1, max_length=MAX_SCENARIOS, description="The safety profiles that may be true."
    )
    pairs: tuple[Pair, ...] | None = Field(
        None,
        min_length=1,
        max_length=MAX_SCENARIOS,
        description=(
            "Joint weights of curves and profiles. If left out, efficacy and safety are "
            "independent."
        ),
    )
    time_course: TimeCourse | None = Field(
        None, description="How the response builds up over the earlier visits."
    )
    dropout: Dropout | None = Field(None, description="Patients who leave early.")
    tolerability_correlation: Real = Field(
        0.0,
        ge=-0.99,
        le=0.99,
        description=(
            "The latent correlation between a patient's benefit and their not tolerating the "
            "treatment."
        ),
    )
    late_toxicity: Annotated[Real, Field(gt=0, lt=1)] | None = Field(
        None,
        description=(
            "TITE-CRM: the share of DLTs that fall in the second half of the observation window. "
            "Default: 0.5."
        ),
    )
    exposure: Exposure | None = Field(
        None, description="For individualised dosing: how the dose sets a patient's exposure."
    )

    @check
    def _positive_sd(self) -> Flaws:
        yield from must_stay_positive(self, "sd")

    @check
    def _efficacy_weights(self) -> Flaws:
        yield from self._weights_of("efficacy", self.efficacy)

    @check
    def _safety_weights(self) -> Flaws:
        yield from self._weights_of("safety", self.safety)

    def _weights_of(self, key: str, curves: Sequence[Curve]) -> Flaws:
        crossed = self.pairs is None
        for index, curve in enumerate(curves):
            location = (key, index, "weight")
            if crossed and curve.weight is None and len(curves) > 1:
                yield Flaw(location, "this curve has no weight", "Add its prior probability.")
                return
            if not crossed and curve.weight is not None:
                yield Flaw(location, "pairs already gives the weights", "Remove this weight.")
        if crossed:
            yield from must_sum_to_one([_weight(curve) for curve in curves], key)

    @check
    def _pair_weights(self) -> Flaws:
        if self.pairs is not None:
            yield from must_sum_to_one([pair.weight for pair in self.pairs], "pairs")

    @check
    def _names_differ(self) -> Flaws:
        seen = set()
        for key in ("efficacy", "safety"):
            for index, curve in enumerate(getattr(self, key)):
                if curve.name in seen:
                    yield Flaw(
                        (key, index, "name"),
                        f"the name '{curve.name}' is used twice",
                        "Give every curve and profile its own name.",
                    )
                seen.add(curve.name)

    @check
    def _pairs_name_curves(self) -> Flaws:
        seen: Counter[tuple[str, str]] = Counter()
        for index, pair in enumerate(self.pairs or ()):
            for key in ("efficacy", "safety"):
                names = [curve.name for curve in getattr(self, key)]
                if getattr(pair, key) not in names:
                    yield Flaw(
                        ("pairs", index, key),
                        f"truth.{key} has nothing named '{getattr(pair, key)}'",
                        f"Use one of: {', '.join(map(str, names))}.",
                    )
            seen[pair.efficacy, pair.safety] += 1
            if seen[pair.efficacy, pair.safety] == 2:
                yield Flaw(("pairs", index), "this pair is listed twice", "Merge the two.")

    @check
    def _few_enough(self) -> Flaws:
        if self.scenario_count() > MAX_SCENARIOS:
            yield Flaw(
                ("efficacy",),
                f"curves times profiles makes {self.scenario_count()} scenarios; "
                f"the limit is {MAX_SCENARIOS}",
                "Use fewer, with distributions on their parameters.",
            )

    def scenario_count(self) -> int:
        return len(self.pairs) if self.pairs else len(self.efficacy) * len(self.safety)

    def scenarios(self) -> list[Scenario]:
        if self.pairs is None:
            return [
                Scenario(curve, profile, _weight(curve) * _weight(profile))
                for curve in self.efficacy
                for profile in self.safety
            ]
        curves = {curve.name: curve for curve in self.efficacy}
        profiles = {profile.name: profile for profile in self.safety}
        return [Scenario(curves[p.efficacy], profiles[p.safety], p.weight) for p in self.pairs]

    def names(self) -> list[str]:
        """All that `weights` accepts: curves, profiles and whole scenarios."""
        pairs = [(p.efficacy, p.safety) for p in self.pairs or ()] or [
            (curve.name, profile.name) for curve in self.efficacy for profile in self.safety
        ]
        curves, profiles = zip(*pairs, strict=True)
        return list(dict.fromkeys([*curves, *profiles, *(f"{c} / {p}" for c, p in pairs)]))

    def weights(self, given: str | None = None) -> Array:
        """The scenarios' probabilities, or those given that a named one is true."""
        scenarios = self.scenarios()
        member = np.array(
            [given in (None, s.name, s.efficacy.name, s.safety.name) for s in scenarios], float
        )
        weights = member * [s.weight for s in scenarios]
        if not weights.any():
            # A curve of weight 0 is kept only to be tested against: it meets the other
            # side's weights, or failing those, each of its scenarios equally.
            other = [s.safety if given == s.efficacy.name else s.efficacy for s in scenarios]
            weights = member * [_weight(curve) for curve in other]
            weights = weights if weights.any() else member
        return weights / weights.sum()


def _weight(curve: Curve) -> float:
    return 1.0 if curve.weight is None else curve.weight
