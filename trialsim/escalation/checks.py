"""That an escalation section suits the rest of its study."""

from collections.abc import Callable
from itertools import pairwise

from trialsim.escalation.spec import Escalation
from trialsim.setting import Setting
from trialsim.spec import Flaw, Flaws, readable


def _doses_are_known(setting: Setting, escalation: Escalation) -> Flaws:
    named = {
        ("start_dose",): escalation.start_dose,
        ("crm", "prior_dose"): escalation.crm.prior_dose if escalation.crm else None,
    }
    for place, dose in named.items():
        if dose is not None and dose not in setting.doses:
            yield setting.unknown_dose(("escalation", *place), dose)


def _lists_fit_the_doses(setting: Setting, escalation: Escalation) -> Flaws:
    if crm := escalation.crm:
        yield from setting.must_fit_doses(crm.skeleton, "escalation", "crm", "skeleton")
    for key in ("efficacy", "toxicity") if escalation.efftox else ():
        assert escalation.efftox is not None
        means = getattr(escalation.efftox.prior, key)
        yield from setting.must_fit_doses(means, "escalation", "efftox", "prior", key)


def _target_is_a_rate(setting: Setting, escalation: Escalation) -> Flaws:
    if escalation.kind == "placebo_crm" and (escalation.first_target or 0) >= 1:
        yield Flaw(
            ("escalation", "placebo_crm", "excess"),
            "with the controls' prior mean, this makes a target of 1 or more",
            "Use a smaller excess, or a control_prior with a lower mean.",
        )


def _skeleton_can_be_calibrated(setting: Setting, escalation: Escalation) -> Flaws:
    crm, target = escalation.crm, escalation.first_target
    if not (escalation.kind.endswith("crm") and crm and target and crm.half_width):
        return
    if crm.prior_dose not in setting.doses or target >= 1:
        return
    place, low, high = ("escalation", "crm"), target - crm.half_width, target + crm.half_width
    if low <= 0 or high >= 1:
        yield Flaw(
            (*place, "half_width"),
            f"the interval around the target of {target:g} reaches outside 0 to 1",
            f"Use less than {min(target, 1 - target):g}.",
        )
    elif crm.coded(low) * crm.coded(high) <= 0:
        yield Flaw(
            (*place, "intercept"),
            "the logistic model cannot be calibrated with its intercept inside the interval",
            f"Use more than {crm.coded(high) + crm.intercept:.3g}; 3 is usual.",
        )
    elif any(b <= a for a, b in pairwise([1e-300, *crm.skeleton_for(target, setting.doses), 1])):
        yield Flaw(
            (*place, "half_width"),
            "over this many doses, the calibrated skeleton does not rise within 0 and 1",
            "Use another half_width, such as a quarter of the target, or give the skeleton.",
        )


def _efftox_has_its_outcome(setting: Setting, escalation: Escalation) -> Flaws:
    kind = setting.endpoint.kind
    if escalation.kind == "efftox" and not setting.endpoint.family.has_responders:
        yield Flaw(
            ("escalation", "kind"),
            f"EffTox reads whether each patient responds, and this endpoint is {kind}",
            "Set endpoint.kind to binary, or use another design.",
        )


def _a_dose_of_zero_can_be_modelled(setting: Setting, escalation: Escalation) -> Flaws:
    if setting.doses[0] != 0:
        return
    if len(setting.doses) == 1:
        yield Flaw(("doses",), "there is no dose above 0", "Add the doses of the drug.")
    elif escalation.kind == "efftox":
        yield Flaw(
            ("doses", 0),
            "EffTox models the logarithm of the dose, and 0 has none",
            "Remove this level, or use a design that reads only levels, such as crm or boin.",
        )
    analysis = setting.analysis if setting.decides_on_escalation() else None
    if analysis and analysis.model in ("emax", "sigmoid_emax"):
        yield Flaw(
            ("analysis", "model"),
            "an Emax curve cannot tell escalation's dose of 0 from placebo",
            "Use a model such as ndlm or independent.",
        )


def _dosing_has_its_truth(setting: Setting, escalation: Escalation) -> Flaws:
    exposure = setting.truth.exposure
    if not escalation.individualised:
        return
    if len(setting.doses) != 1:
        yield Flaw(
            ("doses",),
            "individualised dosing has one dose: the exposure that it aims at",
            "List that exposure alone, as `enpv init irinotecan` shows.",
        )
    elif exposure is None:
        yield Flaw(
            ("truth", "exposure"),
            "individualised dosing needs the true exposures",
            "Add this section, as `enpv init irinotecan` shows.",
        )
    elif not exposure.window[0] < setting.doses[0] < exposure.window[1]:
        yield Flaw(
            ("truth", "exposure", "window"),
            f"the window does not hold the target exposure of {setting.doses[0]:g}",
            "Give its ends in the unit of doses, one on each side.",
        )


_CHECKS: tuple[Callable[[Setting, Escalation], Flaws], ...] = (
    _doses_are_known,
    _lists_fit_the_doses,
    _target_is_a_rate,
    _skeleton_can_be_calibrated,
    _efftox_has_its_outcome,
    _a_dose_of_zero_can_be_modelled,
    _dosing_has_its_truth,
)


def escalation_flaws(setting: Setting) -> Flaws:
    escalation = setting.escalation
    for flaws_of in _CHECKS:
        with readable():
            yield from flaws_of(setting, escalation) if escalation else ()
    if setting.truth.exposure and not (escalation and escalation.individualised):
        yield Flaw(
            ("truth", "exposure"),
            "only individualised dosing reads exposures",
            "Remove this section, or use an escalation.kind such as lsr.",
        )
