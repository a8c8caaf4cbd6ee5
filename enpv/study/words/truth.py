"""What may be true, in words."""

from collections.abc import Iterator

from enpv.study.spec import BaseStudy, Study
from enpv.study.words.phrases import dose_list, settings, value
from reports.numbers import listed, percent, plural
from trialsim.truth.curves import Curve
from trialsim.truth.exposure import Exposure


def _curve(curve: Curve) -> str:
    parts = [] if curve.shape == "table" else [f"{curve.shape} shape"]
    parts += settings(curve, "name", "weight", "shape")
    weight = "" if curve.weight is None else f" ({percent(curve.weight)})"
    return f"'{curve.name}'{weight}: {', '.join(parts)}."


def truth_words(study: BaseStudy) -> Iterator[str]:
    truth, endpoint = study.truth, study.endpoint
    on_placebo = f"{endpoint.family.words.mean} is {value(truth.placebo)}"
    if truth.sd is not None:
        on_placebo += f" and its sd {value(truth.sd)}"
    yield (
        f"The endpoint is {endpoint.name}, and {endpoint.better} is better. "
        f"On placebo its {on_placebo}."
    )
    if truth.effect_scale == "log_odds":
        yield "The true effects below are in log odds. All other effects are differences in rate."
    if truth.effect_factor != 1:
        yield f"Every efficacy curve below is multiplied by {truth.effect_factor:g}."
    if truth.comparator_effect is not None:
        yield f"The comparator's benefit over placebo is {value(truth.comparator_effect)}."
    yield (
        f"There {'is' if truth.scenario_count() == 1 else 'are'} "
        f"{plural(truth.scenario_count(), 'scenario')} at {dose_list(study, study.doses)}, each an "
        "efficacy curve with a safety profile."
    )
    yield from (f"Efficacy {_curve(curve)}" for curve in truth.efficacy)
    yield from (f"Safety {_curve(profile)}" for profile in truth.safety)
    if truth.pairs:
        pairs = (f"{p.efficacy} / {p.safety} {percent(p.weight)}" for p in truth.pairs)
        yield f"Joint weights: {', '.join(pairs)}."
    if link := truth.tolerability_correlation:
        yield (
            f"A patient's benefit has a latent correlation of {link:g} with not tolerating the "
            "treatment."
        )
    if late := truth.late_toxicity:
        yield (
            f"In escalation, {percent(late)} of DLTs fall in the second half of the observation "
            "window."
        )
    if truth.exposure:
        yield from _exposure(truth.exposure)
    if isinstance(study, Study):
        yield from _over_time(study)


def _exposure(exposure: Exposure) -> Iterator[str]:
    clearance, body, (low, high) = exposure.clearance, exposure.body_surface, exposure.window
    terms = {
        key: getattr(exposure, key) for key in ("intercept", "dose_slope", "clearance_slope", "sd")
    }
    yield f"Log exposure is linear in log dose and log clearance, with {listed(settings(terms))}."
    yield (
        f"Predicted clearance has mean {clearance.mean:g} (sd {clearance.sd:g}), and body surface "
        f"{body.mean:g} (sd {body.sd:g}). Their logs correlate by {exposure.correlation:g}."
    )
    yield (
        f"The curves above are for exposures from {low:g} to {high:g}. Below that window a patient "
        "keeps "
        f"{percent(exposure.benefit_below)} of the benefit, with {exposure.odds_below:g} times the "
        f"odds of non-tolerability. Above it a patient keeps {percent(exposure.benefit_above)}, "
        f"with {exposure.odds_above:g} times the odds."
    )


def _over_time(study: Study) -> Iterator[str]:
    truth = study.truth
    if (course := truth.time_course) and len(visits := study.timeline.visits) > 1:
        shares = listed([percent(round(share, 2)) for share in course.built_up(visits)])
        rest = listed(settings(course, "rate_per_month", "fractions"))
        yield f"By each visit, {shares} of the response has built up, with {rest}."
    if truth.dropout:
        rates = [percent(rate) for rate in study.dropout_by_arm()]
        by_arm = [f"{rate} on {arm}" for rate, arm in zip(rates, study.arms().names, strict=True)]
        yield f"Dropout is {listed(by_arm) if len(set(rates)) > 1 else f'{rates[0]} on every arm'}."
