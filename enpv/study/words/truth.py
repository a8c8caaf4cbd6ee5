"""What may be true, in words."""

from collections.abc import Iterator

from enpv.study.spec import Study
from enpv.study.words.phrases import dose_list, settings, value
from reports.numbers import listed, percent, plural
from trialsim.truth.curves import Curve


def _curve(curve: Curve) -> str:
    parts = [] if curve.shape == "table" else [f"{curve.shape} shape"]
    parts += settings(curve, "name", "weight", "shape")
    weight = "" if curve.weight is None else f" ({percent(curve.weight)})"
    return f"'{curve.name}'{weight}: {', '.join(parts)}."


def truth_words(study: Study) -> Iterator[str]:
    truth, endpoint = study.truth, study.endpoint
    on_placebo = f"rate is {value(truth.placebo)}"
    if truth.sd is not None:
        on_placebo = f"mean is {value(truth.placebo)} and its sd {value(truth.sd)}"
    yield (
        f"The endpoint is {endpoint.name}, and {endpoint.better} is better. "
        f"On placebo its {on_placebo}."
    )
    if truth.effect_scale == "log_odds":
        yield "The true effects below are in log odds. All other effects are differences in rate."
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
    if (course := truth.time_course) and len(visits := study.timeline.visits) > 1:
        shares = listed([percent(round(share, 2)) for share in course.built_up(visits)])
        rest = listed(settings(course, "rate_per_month", "fractions"))
        yield f"By each visit, {shares} of the response has built up, with {rest}."
    if truth.dropout:
        rates = [percent(rate) for rate in study.dropout_by_arm()]
        by_arm = [f"{rate} on {arm}" for rate, arm in zip(rates, study.arm_labels(), strict=True)]
        yield f"Dropout is {listed(by_arm) if len(set(rates)) > 1 else f'{rates[0]} on every arm'}."
    if link := truth.tolerability_correlation:
        yield f"A patient's benefit has a latent correlation of {link:g} with not tolerating it."
