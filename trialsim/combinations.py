"""Parts of a study that are each valid, but make no sense together."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from trialsim.analysis.mcp_mod.spec import PARAMETERS
from trialsim.analysis.spec import LONGITUDINAL
from trialsim.families import FAMILIES
from trialsim.families.checks import checks_of
from trialsim.setting import Setting
from trialsim.spec import Flaw, Flaws, must_give, readable
from trialsim.trial import Trial

_Checked = TypeVar("_Checked", bound=Setting)


def _sd_suits_the_endpoint(setting: Setting) -> Flaws:
    needed = ("sd",) if setting.endpoint.family.has_sd else ()
    for flaw in must_give(
        setting.truth, f"a {setting.endpoint.kind} endpoint", needed, (), ("sd",)
    ):
        yield flaw.within("truth")


def _utility_reads_possible_effects(setting: Setting) -> Flaws:
    if setting.utility:
        largest = max(abs(x) for x, _ in setting.utility.effect)
        yield from setting.endpoint.family.effect_flaws(largest, "utility", "effect")


def _rules_read_possible_effects(trial: Trial) -> Flaws:
    design, mcp_mod = trial.design, trial.analysis.mcp_mod
    effects: dict = {}
    for key in ("futility", "success", "dropping", "allocation", "selection"):
        if rule := getattr(design, key):
            effects["design", key, "margin"] = abs(rule.margin or 0)
    effects["analysis", "mcp_mod", "target_effect"] = mcp_mod and mcp_mod.target_effect
    for place, effect in effects.items():
        yield from trial.endpoint.family.effect_flaws(effect or 0, *place)


def _analysis_suits_the_endpoint(setting: Setting) -> Flaws:
    analysis, kind, family = setting.analysis, setting.endpoint.kind, setting.endpoint.family
    if analysis is None:
        return
    method = analysis.unfinished
    if method in LONGITUDINAL and method not in family.longitudinal_models:
        suited = (name for name, each in FAMILIES.items() if method in each.longitudinal_models)
        yield Flaw(
            ("analysis", "unfinished"),
            f"{method} models a {next(suited)} response, and this endpoint is {kind}",
            f"Use {' or '.join(family.longitudinal_models) or 'completers or locf'}.",
        )
    if not family.has_sd:
        for flaw in must_give(analysis, f"a {kind} endpoint", (), (), ("sigma",)):
            yield flaw.within("analysis")
    elif analysis.bayesian or method in LONGITUDINAL:
        for flaw in analysis.needs(f"a {kind} endpoint", "sigma"):
            yield flaw.within("analysis")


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
    _sd_suits_the_endpoint,
    _utility_reads_possible_effects,
    _analysis_suits_the_endpoint,
)
_TRIAL_CHECKS: tuple[Callable[[Trial], Flaws], ...] = (
    _rules_read_possible_effects,
    _visits_are_described,
    _visits_suit_the_truth,
    _curves_have_enough_arms,
    _subset_has_its_aim,
)


def setting_flaws(setting: Setting) -> Flaws:
    yield from _flaws(_SETTING_CHECKS, setting)
    with readable():
        yield from _flaws(checks_of(setting.endpoint).of_setting, setting)


def trial_flaws(trial: Trial) -> Flaws:
    yield from _flaws(_TRIAL_CHECKS, trial)
    with readable():
        yield from _flaws(checks_of(trial.endpoint).of_trial, trial)


def _flaws(checks: Iterable[Callable[[_Checked], Flaws]], checked: _Checked) -> Flaws:
    for flaws_of in checks:
        with readable():
            yield from flaws_of(checked)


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
