"""Parts of a study that are each valid, but make no sense together."""

from collections.abc import Callable

from trialsim.analysis.curves import CURVES
from trialsim.analysis.mcp_mod.spec import PARAMETERS
from trialsim.setting import Setting
from trialsim.spec import Flaw, Flaws, must_give, readable
from trialsim.trial import Trial
from trialsim.truth.distributions import extremes

_SUITS = {"regression": "continuous", "itp": "continuous", "bitp": "binary"}
_MOST_LOG_ODDS = 20


def must_be_a_rate_difference(effect: float, *location: str | int) -> Flaws:
    if effect > 1:
        yield Flaw(
            location,
            f"two rates cannot differ by {effect:g}",
            "Write effects as differences in rate: 15 points is 0.15.",
        )


def _truth_suits_the_endpoint(setting: Setting) -> Flaws:
    truth, binary = setting.truth, setting.endpoint.binary
    what = f"a {setting.endpoint.kind} endpoint"
    for flaw in must_give(truth, what, () if binary else ("sd",), (), ("sd",)):
        yield flaw.within("truth")
    if not binary and truth.effect_scale == "log_odds":
        yield Flaw(("truth", "effect_scale"), f"{what} has no log odds", "Remove effect_scale.")
    if course := truth.time_course:
        keys = ("patient_sd", "baseline_rate", "correlation", "carryover")
        needed, allowed = keys[:2] if binary else keys[2:]
        for flaw in must_give(course, what, (needed,), (allowed,), keys):
            yield flaw.within("truth", "time_course")


def _true_rates_are_rates(setting: Setting) -> Flaws:
    truth, endpoint = setting.truth, setting.endpoint
    if not endpoint.binary:
        return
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


def _utility_reads_rate_differences(setting: Setting) -> Flaws:
    if setting.endpoint.binary and setting.utility:
        largest = max(abs(x) for x, _ in setting.utility.effect)
        yield from must_be_a_rate_difference(largest, "utility", "effect")


def _effects_are_rate_differences(trial: Trial) -> Flaws:
    if not trial.endpoint.binary:
        return
    design, mcp_mod = trial.design, trial.analysis.mcp_mod
    effects: dict = {}
    for key in ("futility", "success", "dropping", "allocation", "selection"):
        if rule := getattr(design, key):
            effects["design", key, "margin"] = abs(rule.margin or 0)
    effects["analysis", "mcp_mod", "target_effect"] = mcp_mod and mcp_mod.target_effect
    for place, effect in effects.items():
        yield from must_be_a_rate_difference(effect or 0, *place)


def _analysis_suits_the_endpoint(setting: Setting) -> Flaws:
    analysis, kind = setting.analysis, setting.endpoint.kind
    if analysis is None:
        return
    if _SUITS.get(analysis.unfinished, kind) != kind:
        others = " or ".join(name for name, suits in _SUITS.items() if suits == kind)
        yield Flaw(
            ("analysis", "unfinished"),
            f"{analysis.unfinished} models a {_SUITS[analysis.unfinished]} response, "
            f"and this endpoint is {kind}",
            f"Use {others}.",
        )
    if kind == "binary":
        for flaw in must_give(analysis, "a binary endpoint", (), (), ("sigma",)):
            yield flaw.within("analysis")
    elif analysis.bayesian or analysis.unfinished in _SUITS:
        for flaw in analysis.needs("a continuous endpoint", "sigma"):
            yield flaw.within("analysis")


def _priors_are_log_odds(setting: Setting) -> Flaws:
    analysis = setting.analysis
    if analysis is None or not setting.endpoint.binary:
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


def _visits_are_described(trial: Trial) -> Flaws:
    analysis, visits = trial.analysis, trial.timeline.visits
    for key in ("unfinished", "at_end"):
        method = getattr(analysis, key)
        if method in ("completers", "same"):
            continue
        if not any(visits[:-1]) and max(trial.timeline.visit_months, default=0) <= visits[-1]:
            yield Flaw(
                ("analysis", key),
                f"{method} reads visits during follow-up, and there are none",
                "Add timeline.visit_months, or use completers.",
            )
        elif trial.truth.time_course is None:
            yield Flaw(
                ("analysis", key),
                f"{method} reads visits, but the truth does not say how responses build up",
                "Add truth.time_course, or use completers.",
            )
        return


def _visits_suit_the_truth(trial: Trial) -> Flaws:
    months, course = trial.timeline.visit_months, trial.truth.time_course
    if 0 in months and not trial.endpoint.binary:
        yield Flaw(
            ("timeline", "visit_months", months.index(0)),
            "a continuous response is a change from baseline, so month 0 holds no data",
            "Remove the 0.",
        )
    if course and course.fractions is not None and months:
        place = ("truth", "time_course", "fractions")
        if len(course.fractions) != len(months):
            yield Flaw(
                place,
                f"there are {len(course.fractions)} values for {len(months)} visits",
                "Give one for each of timeline.visit_months.",
            )
        elif months[-1] == trial.timeline.follow_up_months and course.fractions[-1] != 1:
            yield Flaw(place, "the last visit has the whole response", "End the list with 1.")
        elif months[0] == 0 and course.fractions[0] != 0:
            yield Flaw(place, "a baseline has none of the response", "Start the list with 0.")
        elif 0 in course.fractions and not trial.endpoint.binary:
            yield Flaw(place, "a visit with none of the response has no data", "Use more than 0.")


def _curves_have_enough_arms(trial: Trial) -> Flaws:
    analysis, arms = trial.analysis, 1 + len(trial.design.doses)
    fitted: dict = {}
    if analysis.mcp_mod and not analysis.bayesian:
        for index, candidate in enumerate(analysis.mcp_mod.candidates):
            fitted["mcp_mod", "candidates", index] = candidate.model
    if analysis.effective_dose:
        fitted["effective_dose", "model"] = analysis.effective_dose.model
    for place, family in fitted.items():
        if PARAMETERS[family] > arms:
            yield Flaw(
                ("analysis", *place),
                f"{family} has {PARAMETERS[family]} parameters, which placebo and "
                f"{arms - 1} dose{'s' * (arms > 2)} cannot fix",
                "Use more doses in the design, or a simpler curve.",
            )


def _subset_has_its_aim(trial: Trial) -> Flaws:
    if trial.design.subset and trial.analysis.effective_dose is None:
        yield Flaw(
            ("design", "subset"),
            "the subset is chosen to estimate an EDx, and none is named",
            "Add analysis.effective_dose, such as {fraction: 0.5}.",
        )


_SETTING_CHECKS: tuple[Callable[[Setting], Flaws], ...] = (
    _truth_suits_the_endpoint,
    _true_rates_are_rates,
    _utility_reads_rate_differences,
    _analysis_suits_the_endpoint,
    _priors_are_log_odds,
)
_TRIAL_CHECKS: tuple[Callable[[Trial], Flaws], ...] = (
    _effects_are_rate_differences,
    _visits_are_described,
    _visits_suit_the_truth,
    _curves_have_enough_arms,
    _subset_has_its_aim,
)


def setting_flaws(setting: Setting) -> Flaws:
    for flaws_of in _SETTING_CHECKS:
        with readable():
            yield from flaws_of(setting)


def trial_flaws(trial: Trial) -> Flaws:
    for flaws_of in _TRIAL_CHECKS:
        with readable():
            yield from flaws_of(trial)


def hand_over_flaws(trial: Trial) -> Flaws:
    """That whichever doses escalation hands over make a valid Phase 2."""
    if trial.escalation is None or any(trial.design.flaws()):
        return
    if (hand_over := trial.escalation.hand_over) and any(hand_over.flaws()):
        return
    place, sets = ("escalation", "hand_over"), set(trial.handed_over()) - {()}
    if not sets:
        yield Flaw(
            (*place, "at_least"),
            "no chosen dose would leave this many of design.doses for Phase 2",
            "Lower at_least, or list more in design.doses.",
        )
        return
    # A Phase 2 that works with all of its doses can only fail for having too few.
    doses = min(sets, key=len)
    known = [flaw.location for flaw in _phase2_flaws(trial)]
    for flaw in _phase2_flaws(trial.with_doses(doses)):
        if flaw.location not in known:
            yield Flaw(
                place,
                f"Phase 2 may be handed only {len(doses)} of its doses, and then {flaw.message}",
                "Raise hand_over.at_least, and if need be hand_over.below.",
            )
            return


def _phase2_flaws(trial: Trial) -> Flaws:
    yield from trial.design.flaws()
    yield from trial_flaws(trial)
