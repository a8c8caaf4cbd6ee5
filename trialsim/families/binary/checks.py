"""That a binary endpoint's rates are rates, and its priors are log odds."""

from trialsim.analysis.curves import CURVES
from trialsim.families.checks import Checks, time_course_flaws
from trialsim.setting import Setting
from trialsim.spec import Flaw, Flaws
from trialsim.truth.distributions import extremes

_MOST_LOG_ODDS = 20


def _visits_share_a_patient_s_effect(setting: Setting) -> Flaws:
    yield from time_course_flaws(setting, needed="patient_sd", allowed="baseline_rate")


def _true_rates_are_rates(setting: Setting) -> Flaws:
    truth, endpoint = setting.truth, setting.endpoint
    low, high = extremes(truth.placebo)
    if low <= 0 or high > 1 or truth.placebo == 1:
        yield Flaw(
            ("truth", "placebo"),
            "for a binary endpoint this is a rate, and must lie between 0 and 1",
            "Use a rate such as 0.2, or a distribution within those limits.",
        )
        return
    if truth.effect_scale == "log_odds":
        return
    low, high = sorted(map(endpoint.oriented, (low, high)))
    effects = {
        ("truth", "efficacy", n): [
            truth.effect_factor and truth.effect_factor * end for end in curve.extremes()
        ]
        for n, curve in enumerate(truth.efficacy)
    }
    places: dict = {
        **effects,
        ("truth", "comparator_effect"): extremes(truth.comparator_effect or 0),
    }
    for place, (least, most) in places.items():
        if low + least < -1e-12 or high + most > 1 + 1e-12:
            yield Flaw(
                place,
                "with placebo's rate, this effect can make a rate outside 0 to 1",
                "Use a smaller effect, or bound it and truth.placebo: a normal distribution takes "
                "lower and upper. Or rewrite the effects as log odds ratios, with "
                "truth.effect_scale.",
            )


def _priors_are_log_odds(setting: Setting) -> Flaws:
    analysis = setting.analysis
    if analysis is None:
        return
    priors = {
        ("placebo",): analysis.placebo,
        ("comparator",): analysis.comparator,
        ("bitp", "baseline"): analysis.bitp and analysis.bitp.baseline,
    }
    for curve in CURVES.values():
        own = getattr(analysis, curve.section)
        for key in curve.on_response_scale if own else ():
            priors[(curve.section, key) if key else (curve.section,)] = getattr(own, key, own)
    for place, prior in priors.items():
        if prior and max(abs(prior.mean), prior.sd) > _MOST_LOG_ODDS:
            yield Flaw(
                ("analysis", *place),
                "in log odds, this prior says that the rate is all but surely 0 or 1",
                f"Keep mean and sd within {_MOST_LOG_ODDS}. An sd of 2 to 3 is already vague.",
            )


CHECKS = Checks(
    of_setting=(_visits_share_a_patient_s_effect, _true_rates_are_rates, _priors_are_log_odds),
    of_trial=(),
)
