"""What the go rule, Phase 3 and the market need of each other, and of the earlier trials."""

from trialsim.setting import Setting
from trialsim.spec import Flaw, Flaws, Location, must_give, readable
from trialsim.trial import Trial
from valuation.decision import Decision
from valuation.market import Market
from valuation.phase3.spec import Phase3

_LONGEST_INFLATED_YEARS = 200  # of one trial. Prices that rose for far longer would overflow.


def late_stage_flaws(
    setting: Setting, phase3: Phase3 | None, market: Market | None, decision: Decision | None
) -> Flaws:
    with readable():
        if phase3:
            yield from (flaw.within("phase3") for flaw in _endpoint_flaws(setting, phase3))
    with readable():
        if phase3 and market and phase3.has_looks and len(market.tier_limits) > 1:
            yield Flaw(
                ("market", "tiers"),
                "tiers read a confidence limit, which a trial that stops early would bias",
                f"Remove tiers, or phase3.{'sequential' if phase3.sequential else 'futility'}.",
            )
    with readable():
        if market:
            family = setting.endpoint.family
            effect_flaws = (phase3.family(family) if phase3 else family).effect_flaws
            yield from effect_flaws(max(market.effect or [0]), "market", "effect")
            yield from effect_flaws(max(market.tier_limits), "market", "tiers")
    with readable():
        if decision:
            effect_flaws = setting.endpoint.family.effect_flaws
            yield from effect_flaws(decision.margin or 0, "decision", "margin")
            if targets := decision.targets:
                yield from effect_flaws(targets.target, "decision", "targets", "target")
    with readable():
        if users := comparator_users(phase3, market, decision):
            yield from _comparator_flaws(setting, users[0])
    with readable():
        if market and (market.cost_inflation or market.price_growth):
            yield from _endless_accrual_flaws(setting, phase3)


def _endless_accrual_flaws(setting: Setting, phase3: Phase3 | None) -> Flaws:
    months: dict[Location, float] = {}
    if escalation := setting.escalation:
        months["escalation", "timeline"] = (
            escalation.patients / escalation.timeline.patients_per_month
        )
    if isinstance(setting, Trial):
        months["timeline",] = setting.design.patients / setting.timeline.patients_per_month
    if phase3:
        per_arm = phase3.per_arm if phase3.size == "fixed" else phase3.max_per_arm
        months["phase3",] = phase3.arms * phase3.trials * (per_arm or 0) / phase3.patients_per_month
    for section, enrolling in months.items():
        if enrolling > 12 * _LONGEST_INFLATED_YEARS:
            yield Flaw(
                (*section, "patients_per_month"),
                f"enrolment could take {enrolling / 12:,.0f} years, too long to follow inflation",
                "Give the accrual rate of the whole trial, not that of one site.",
            )


def _endpoint_flaws(setting: Setting, phase3: Phase3) -> Flaws:
    family, own = phase3.family(setting.endpoint.family), phase3.endpoint
    what = f"a {(own and own.kind) or setting.endpoint.kind} endpoint"
    if not family.has_sd:
        yield from must_give(phase3, what, (), (), ("planning_sd",))
        if phase3.test == "t":
            yield Flaw(("test",), f"{what} has no t-test", "Remove test.")
    yield from family.effect_flaws(phase3.non_inferiority_margin, "non_inferiority_margin")
    yield from family.effect_flaws(phase3.least_estimate or 0, "least_estimate")
    if own is None:
        return
    is_new, nuisance = family is not setting.endpoint.family, "sd" if family.has_sd else "placebo"
    for flaw in must_give(own, what, [nuisance] if is_new else [], [nuisance], ("placebo", "sd")):
        yield flaw.within("endpoint")
    if is_new and phase3.bridge is None:
        yield Flaw(
            ("bridge",),
            "Phase 3 has another kind of endpoint, so its effect is on another scale",
            "Add bridge, with the Phase 3 benefit for each unit of the earlier one as its slope.",
        )
    if own.placebo is None:
        if own.better not in (None, setting.endpoint.better) and not (is_new or family.has_sd):
            message = "this says how to read Phase 3's own placebo rate, and none is given"
            yield Flaw(("endpoint", "better"), message, "Remove better, or add placebo.")
        return
    if family.link(own.placebo) is None:
        message = f"this is not a possible {family.words.mean}"
        yield Flaw(("endpoint", "placebo"), message, "Write a rate of 30% as 0.3.")
    if own.better is None and setting.endpoint.better == "lower":
        message = "it is not clear whether a higher or a lower response is better in Phase 3"
        yield Flaw(("endpoint", "better"), message, "Add better: lower, or better: higher.")


def comparator_users(
    phase3: Phase3 | None, market: Market | None, decision: Decision | None
) -> list[Location]:
    """The keys that measure the drug against the comparator."""
    settings: dict[Location, str | None] = {
        ("phase3", "control"): phase3.control if phase3 else None,
        ("market", "effect_over"): market.effect_over if market else None,
        ("decision", "against"): decision.against if decision else None,
    }
    return [key for key, setting in settings.items() if setting == "comparator"]


def _comparator_flaws(setting: Setting, user: Location) -> Flaws:
    if setting.truth.comparator_effect is None:
        yield Flaw(user, "the comparator's effect is not given", "Add truth.comparator_effect.")
    has_arm = isinstance(setting, Trial) and setting.design.comparator
    if setting.analysis and not has_arm and setting.analysis.comparator is None:
        yield Flaw(
            user,
            "no trial has a comparator arm, so Phase 3 is planned on a prior for the comparator",
            "Add analysis.comparator, or a comparator arm with design.comparator: true.",
        )
