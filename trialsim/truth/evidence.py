"""What real patients say of the truth: their likelihood, and where they conflict with it."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from scipy.special import chdtrc, ndtr

from trialsim.arms import COMPARATOR_COLUMN, CONTROL, DOSE_COLUMNS
from trialsim.estimates import Array
from trialsim.families.family import ArmResponses, binomial_log_likelihood
from trialsim.readout import Truths
from trialsim.setting import Setting
from trialsim.truth.distributions import Distribution
from trialsim.truth.updating import Updated

# Parts of the truth that describe the trial's patients and not the drug.
Nuisance = Literal["placebo", "sd", "comparator_effect"]
Misfit = Literal["efficacy", "tolerability"]

CONFLICT_BELOW = 0.01  # a tail probability
_ROUNDING = 1e-9
_REACH = 5.0  # of a flat prior from its centre, in sds of one patient or in log odds


class Evidence(NamedTuple):
    """One trial's patients, summed up by the truths' columns."""

    responses: ArmResponses
    judged: Array  # patients whose tolerability is known
    events: Array  # those of them who did not tolerate their arm

    @classmethod
    def of(
        cls, doses: int, column: Array, response: Array, event: Array, error: Array | None = None
    ) -> Self:
        """From arrays by patient. `response` is the last visit's, oriented, and NaN is not known.

        `error` is the standard error of the patient's arm, if the data gave that.
        """

        def total(values: Array) -> Array:
            order = np.argsort(values)  # so that the order of rows cannot matter
            return np.bincount(column[order], np.nan_to_num(values[order]), doses + 2)

        patients = total(1.0 * np.isfinite(response))
        mean = total(response) / np.maximum(patients, 1)
        responses = ArmResponses(patients, mean, total((response - mean[column]) ** 2), patients)
        if error is not None:
            errors = total(error) / np.maximum(patients, 1)
            worth = responses.pooled_variance / np.where(errors > 0, errors, 1) ** 2
            responses = responses._replace(worth=np.where(errors > 0, worth, patients))
        return cls(responses, total(1.0 * np.isfinite(event)), total(1.0 * event))

    def of_responses(self, truths: Truths, means: Array | None = None) -> Array:
        """The log-likelihood by [truth, column], at the truths' means or at those given."""
        means = truths.placebo[:, None] + truths.effect if means is None else means
        sd = None if truths.sd is None else truths.sd[:, None]
        return truths.family.log_likelihood(self.responses, means, sd)

    def of_tolerability(self, rates: Array) -> Array:
        return binomial_log_likelihood(self.events, self.judged, rates)


def log_likelihood(trials: Sequence[Evidence], truths: Truths) -> Array:
    """Responses and tolerability are taken as independent, given the truth.

    Adaptive allocation and stopping rules read only the data, so they do not enter.
    """
    total = np.zeros(len(truths.keys))
    for each in trials:
        total += (each.of_responses(truths) + each.of_tolerability(truths.non_tolerability)).sum(1)
    return total


def with_vague_nuisances(setting: Setting, trial: Evidence) -> tuple[Setting, list[Nuisance]]:
    """The study with a vague prior on each nuisance that the trial measures, and their names."""
    seen, family = trial.responses, setting.endpoint.family
    is_a_rate, sd = family.recorded_as == "yes or no", float(np.sqrt(seen.pooled_variance))
    if sd < _ROUNDING * np.abs(seen.mean).max():
        sd = 0.0
    vague: dict[Nuisance, Distribution] = {}
    if family.has_sd and sd > 0:
        vague["sd"] = Distribution.model_construct(distribution="lognormal", median=sd, log_sd=1)
    if seen.patients[CONTROL] and (is_a_rate or sd > 0):
        if is_a_rate:
            is_in_log_odds = family.is_the_link_scale(setting.truth.effect_scale)
            placebo, comparator = _flat(0.5, 0.5), _flat(0, _REACH if is_in_log_odds else 1)
        else:
            placebo = _flat(setting.endpoint.oriented(seen.mean[CONTROL]), _REACH * sd)
            comparator = _flat(seen.mean[COMPARATOR_COLUMN] - seen.mean[CONTROL], _REACH * sd)
        vague["placebo"] = placebo
        if seen.patients[COMPARATOR_COLUMN]:
            vague["comparator_effect"] = comparator
    truth = setting.truth.model_copy(update={str(key): each for key, each in vague.items()})
    return setting.model_copy(update={"truth": truth}), list(vague)


def _flat(centre: float, reach: float) -> Distribution:
    """Not validated, since real data may lie beyond the bounds on a study's numbers."""
    ends: dict[str, Any] = {"lower": centre - reach, "upper": centre + reach}
    return Distribution.model_construct(distribution="uniform", **ends)


def nuisance_of(truths: Truths, name: Nuisance) -> Array:
    if name == "sd":
        assert truths.sd is not None
        return truths.sd
    return truths.placebo if name == "placebo" else truths.effect[:, COMPARATOR_COLUMN]


def tail_probability(name: Nuisance, prior: Truths, vague: Updated) -> float:
    """Two-sided: that the prior would give an estimate of the nuisance as far out as the data's."""
    values = nuisance_of(vague.truths, name)
    mean = vague.weights @ values
    sd = max(np.sqrt(vague.weights @ (values - mean) ** 2), 1e-100)
    above = prior.strata.mean(ndtr((nuisance_of(prior, name) - mean) / sd))["mean"]
    return 2 * min(above, 1 - above)


def misfits(trials: Sequence[Evidence], updated: Updated) -> list[Misfit]:
    """What no scenario accounts for, by the posterior predictive p-value of the deviance.

    Tolerability is judged on the doses alone, since many studies leave placebo's rate at zero.
    """
    truths = updated.truths
    deviances: dict[Misfit, Array] = {"efficacy": np.zeros(1), "tolerability": np.zeros(1)}
    arms = dict.fromkeys(deviances, 0)
    for each in trials:
        short = each.of_responses(truths, each.responses.mean) - each.of_responses(truths)
        deviances["efficacy"] = deviances["efficacy"] + 2 * short.sum(1)
        arms["efficacy"] += int(np.count_nonzero(each.responses.patients))
        best = each.of_tolerability(each.events / np.maximum(each.judged, 1))
        short = (best - each.of_tolerability(truths.non_tolerability))[:, DOSE_COLUMNS]
        deviances["tolerability"] = deviances["tolerability"] + 2 * short.sum(1)
        arms["tolerability"] += int(np.count_nonzero(each.judged[DOSE_COLUMNS]))
    return [
        name
        for name, deviance in deviances.items()
        if arms[name]
        and updated.weights @ chdtrc(arms[name], np.maximum(deviance, 0)) < CONFLICT_BELOW
    ]
