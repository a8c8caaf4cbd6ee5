"""Warnings that a trial's data and its study cannot be of the same thing.

The limits are ours. They are wide, so that an ordinary surprise in a trial does not reach them.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from reports.numbers import plural
from trialsim.escalation.dosing.real_data import Treated
from trialsim.estimates import Array
from trialsim.setting import Setting
from trialsim.truth.distributions import Distribution, typical

_ERRORS = 4  # standard errors
_SD_RATIO = 3
_PATIENT_SDS = 3
_RATE_GAP = 0.25
_OUTLYING_SDS = 10
_CHECK = "Check the unit, the sign, and whether these are values or changes from baseline."


def scale_warnings(study: Setting, arm: Array, response: Array, by_arm: bool) -> list[str]:
    """Of each patient's last response, on the endpoint's own scale. Arm 0 is placebo."""
    arm, response = arm[np.isfinite(response)], response[np.isfinite(response)]
    groups = {int(each): np.sort(response[arm == each]) for each in np.unique(arm)}
    if not groups:
        return []
    if study.endpoint.family.recorded_as == "yes or no":
        return [*_placebo_rate(study, groups), *_direction(study, groups)]
    return [
        *_placebo_mean(study, groups),
        *_spread(study, groups, by_arm),
        *(() if by_arm else _outliers(study, groups)),
        *_direction(study, groups),
    ]


def dosing_warnings(study: Setting, treated: Sequence[Treated]) -> Iterator[str]:
    """A patient's dose is computed from these, so another unit would give another dose."""
    truth = study.truth.exposure
    assert truth is not None
    expected = {
        "clearance": (truth.clearance.mean, truth.clearance.log_sd),
        "body_surface": (truth.body_surface.mean, truth.body_surface.log_sd),
        "exposure": (study.doses[0], math.hypot(typical(truth.sd), truth.clearance.log_sd)),
    }
    for key, (centre, log_sd) in expected.items():
        limit = max(math.log(_SD_RATIO), _ERRORS * log_sd)
        values = [value for each in treated if (value := getattr(each, key))]
        if far := [value for value in values if abs(math.log(value / centre)) > limit]:
            yield (
                f"The data may not be on the study's scale: the {key.replace('_', ' ')} of "
                f"{plural(len(far), 'patient')}, such as {_shown(far[0])}, is far from the study's "
                f"{_shown(centre)}. Check the unit before giving any dose."
            )


def _shown(number: float) -> str:
    return f"{float(f'{number:.4g}'):,.10g}".replace("-", "−")


def _expected_placebo(study: Setting) -> tuple[float, float]:
    """The range that the study's truth allows."""
    placebo = study.truth.placebo
    if isinstance(placebo, Distribution):
        low, high = placebo.quantile(np.array([0.001, 0.999]))
        return low, high
    return placebo, placebo


def _distance(value: float, low: float, high: float) -> float:
    return max(low - value, value - high, 0.0)


def _placebo_mean(study: Setting, groups: dict[int, Array]) -> Iterator[str]:
    if 0 not in groups or study.truth.sd is None:
        return
    mean, sd = float(groups[0].mean()), typical(study.truth.sd)
    error, analysis = sd / math.sqrt(len(groups[0])), study.analysis
    prior = analysis.placebo if analysis and analysis.bayesian else None
    start = f"The data may not be on the study's scale: placebo's mean is {_shown(mean)}, which is"
    if prior and abs(mean - prior.mean) > _ERRORS * math.hypot(prior.sd, error):
        yield (
            f"{start} {abs(mean - prior.mean) / prior.sd:,.0f} prior sd from the study's "
            f"{_shown(prior.mean)}. {_CHECK}"
        )
    elif _distance(mean, *_expected_placebo(study)) > max(_PATIENT_SDS * sd, _ERRORS * error):
        expected = typical(study.truth.placebo)
        yield (
            f"{start} {abs(mean - expected) / sd:,.0f} times a patient's sd from the study's "
            f"{_shown(expected)}. {_CHECK}"
        )


def _placebo_rate(study: Setting, groups: dict[int, Array]) -> Iterator[str]:
    if 0 not in groups:
        return
    rate, count = float(groups[0].mean()), len(groups[0])
    if _distance(rate, *_expected_placebo(study)) > max(_RATE_GAP, _ERRORS / 2 / math.sqrt(count)):
        yield (
            f"The data may not be of the study's endpoint: placebo's rate is {rate:.0%}, and the "
            f"study expects {typical(study.truth.placebo):.0%}. Check which way yes and no are "
            "coded."
        )


def _pooled_sd(groups: dict[int, Array]) -> tuple[float, int]:
    """With its degrees of freedom."""
    df = sum(len(each) - 1 for each in groups.values())
    sum_of_squares = sum(float(each.var()) * len(each) for each in groups.values())
    return math.sqrt(sum_of_squares / max(df, 1)), df


def _spread(study: Setting, groups: dict[int, Array], by_arm: bool) -> Iterator[str]:
    from scipy.special import chdtri

    (sd, df), planned = _pooled_sd(groups), study.truth.sd
    if planned is None or not sd:
        return
    ratio = sd / typical(planned)
    low, high = np.sqrt(chdtri(df, [1 - 1e-4, 1e-4]) / df)
    if min(1 / _SD_RATIO, low) <= ratio <= max(_SD_RATIO, high):
        return
    factor = _shown(float(f"{max(ratio, 1 / ratio):.2g}"))
    size = f"about {factor} times" if ratio > 1 else f"about 1/{factor} of"
    advice = "Check the unit."
    patients = sum(map(len, groups.values())) / len(groups)
    if by_arm and 0.5 < ratio * math.sqrt(patients) < 2:
        advice = "If that column holds standard errors, head it `se`, or use --column se=HEADER."
    yield (
        f"The data may not be on the study's scale: their standard deviation is {_shown(sd)}, "
        f"which is {size} the study's {_shown(typical(planned))}. {advice}"
    )


def _outliers(study: Setting, groups: dict[int, Array]) -> Iterator[str]:
    """Such as -999 for a missing value, or one site's figures in another unit."""
    values = np.concatenate(list(groups.values()))
    gaps = np.concatenate([abs(each - np.median(each)) for each in groups.values()])
    sd = max(1.4826 * float(np.median(gaps)), typical(study.truth.sd or 0.0))
    if sd and (count := int((gaps > _OUTLYING_SDS * sd).sum())):
        yield (
            f"The last response of {plural(count, 'patient')} is over {_OUTLYING_SDS} sd from the "
            f"rest of the arm, and the farthest is {_shown(values[gaps.argmax()])}. It was used. "
            "If it is a code for a missing value, leave the cell blank."
        )


def _direction(study: Setting, groups: dict[int, Array]) -> Iterator[str]:
    if 0 not in groups or len(groups) < 2:
        return
    # If the arms do not differ, all patients together give the sd, even for rare events.
    sd = float(np.concatenate(list(groups.values())).std(ddof=1))
    treated = np.concatenate([values for arm, values in groups.items() if arm])
    error = sd * math.sqrt(1 / len(treated) + 1 / len(groups[0]))
    if study.endpoint.sign * (treated.mean() - groups[0].mean()) < -_ERRORS * error:
        yield (
            f"The treated patients did clearly worse than those on placebo, since the study says "
            f"that {study.endpoint.better} is better. Check endpoint.better, and the sign or "
            "coding of the responses."
        )
