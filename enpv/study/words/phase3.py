"""Phase 3, the review and the launch decision in words."""

from collections.abc import Iterator, Sequence

from enpv.study.spec import BaseStudy, Study
from enpv.study.words.phrases import unit_of
from reports.numbers import amount, listed, months, percent, plural
from valuation.phase3.spec import Phase3

_SPENDING = {"obrien_fleming": "O'Brien-Fleming", "pocock": "Pocock"}


def _size(study: BaseStudy, phase3: Phase3) -> str:
    if phase3.size == "fixed":
        return f"with {phase3.per_arm} patients an arm"
    nuisance = phase3.family(study.endpoint.family).words.nuisance
    if phase3.endpoint and (phase3.endpoint.sd or phase3.endpoint.placebo):
        nuisance = nuisance.replace("its", "Phase 3's own")
    if phase3.planning_sd is not None:
        nuisance = f"an sd of {phase3.planning_sd:g}"
    sd = "" if phase3.time_to_event else f" and {nuisance}"
    stage = "Phase 2" if isinstance(study, Study) else "escalation"
    aim = {
        "estimate": f"{percent(phase3.power)} power at {stage}'s estimate{sd}",
        "assurance": f"an assurance of {percent(phase3.assurance or 0)} given {stage}'s data",
        "value": f"the highest posterior expected value given {stage}'s data",
    }[phase3.size]
    return f"sized for {aim}, with {phase3.least_per_arm} to {phase3.max_per_arm} patients an arm"


def _options(phase3: Phase3) -> Iterator[str]:
    if phase3.discount:
        yield f"Planning takes {percent(phase3.discount)} off the estimated effect."
    if phase3.allocation_ratio != 1:
        yield (
            f"Those sizes are for the control arm. Each dose has {phase3.allocation_ratio:g} times "
            "as many patients."
        )
    if phase3.least_treated:
        yield f"At least {phase3.least_treated:,} patients get the drug, for the safety database."
    if phase3.doses == 2:
        yield (
            f"Each trial also has the next best dose, under {phase3.multiplicity.capitalize()}'s "
            "correction. That dose is launched if it passes every trial and the first does not."
        )
    if phase3.test == "t":
        yield "The test is a t-test."
    if link := phase3.time_to_event:
        yield (
            f"The test is of a hazard ratio of exp(−{link.slope:g} × the effect), and "
            f"{percent(link.event_share)} of patients have the event."
        )
    if looks := phase3.sequential:
        fractions = listed([*map(percent, looks.looks)], "or")
        yield (
            f"Each trial may stop for efficacy at an interim analysis with {fractions} of its "
            f"results, under {_SPENDING[looks.spending]} alpha spending."
        )
    if futility := phase3.futility:
        yield (
            "All the trials stop for futility if any has a conditional power below "
            f"{percent(futility.conditional_power_below)} with "
            f"{listed([*map(percent, futility.looks)], 'or')} of its results."
        )
    if phase3.least_estimate is not None:
        yield f"Each trial's estimated benefit must also be at least {phase3.least_estimate:g}."


def _what_is_tested(phase3: Phase3) -> Iterator[str]:
    if margin := phase3.non_inferiority_margin:
        yield f"Each tests non-inferiority to the comparator, with a margin of {margin:g}."
    elif phase3.control == "comparator":
        yield "Each tests superiority to the comparator."
    if (own := phase3.endpoint) and (own.name or own.kind):
        yield f"Its endpoint is {', and is '.join(filter(None, (own.name, own.kind)))}."
    if own and own.sd:
        yield f"Its patients' responses have an sd of {own.sd:g}."
    if own and own.placebo is not None:
        better = own.better or "higher"
        yield f"Its rate on placebo is {percent(own.placebo)}, and a {better} rate is better."
    if bridge := phase3.bridge:
        sign = "plus" if bridge.intercept > 0 else "less"
        shift = f", {sign} {abs(bridge.intercept):g}" if bridge.intercept else ""
        noise = f", give or take an sd of {bridge.noise_sd:g}" if bridge.noise_sd else ""
        yield (
            f"A dose's true effect in Phase 3 is {bridge.slope:g} times its earlier one{shift}"
            f"{noise}. A drug with no effect still has none."
        )


def _by_tolerability(curve: Sequence[tuple[float, float]]) -> str:
    if len(curve) == 1:
        return percent(curve[0][1])
    (rate, chance), *others = curve
    points = [f"{percent(chance)} at a true non-tolerability of {percent(rate)}"]
    return listed(points + [f"{percent(y)} at {percent(x)}" for x, y in others])


def _costs(phase3: Phase3, unit: str) -> Iterator[str]:
    rates = {
        "per month": phase3.cost_per_month,
        "per interim analysis": phase3.cost_per_look,
    }
    if more := [f"{amount(cost, unit)} {per}" for per, cost in rates.items() if cost]:
        yield f"It also costs {listed(more)}."
    if sites := phase3.sites:
        yield (
            f"Its accrual needs {plural(sites.count(phase3.patients_per_month), 'site')}, "
            f"each of which costs {amount(sites.cost_to_open, unit)} to open and "
            f"{amount(sites.cost_per_month, unit)} a month."
        )


def _after_the_trials(study: BaseStudy, phase3: Phase3) -> Iterator[str]:
    if phase3.safety_failure:
        yield f"The chance that it fails on safety is {_by_tolerability(phase3.safety_failure)}."
    review = f"Regulatory review takes {months(phase3.review_months)}"
    if phase3.approval:
        yield f"{review}. The chance of approval is {_by_tolerability(phase3.approval)}."
    else:
        share = percent(phase3.approval_probability or 0)
        yield f"{review}, and approves {share} of the programmes that pass."
    if curve := phase3.approval_by_exposure:
        points = listed([f"{y:g} at {x:,g} patients" for x, y in curve])
        yield f"That chance is multiplied by a factor for the number given the drug: {points}."
    if study.market and not study.market.launch_at_a_loss:
        yield "An approved drug is launched only if its sales would repay the launch."


def phase3_words(study: BaseStudy) -> Iterator[str]:
    if (phase3 := study.phase3) is None:
        return
    unit = unit_of(study)
    dropout = f", of whom {percent(phase3.dropout)} drop out" if phase3.dropout else ""
    yield (
        f"Phase 3 has {plural(phase3.trials, 'trial')} at a one-sided level of "
        f"{percent(phase3.alpha)}, {_size(study, phase3)}{dropout}."
    )
    yield from _what_is_tested(phase3)
    yield from _options(phase3)
    yield (
        f"Phase 3 takes {months(phase3.setup_months)} to set up, enrols "
        f"{phase3.patients_per_month:g} patients a month and follows each for "
        f"{months(phase3.follow_up_months)}. It costs {amount(phase3.fixed_cost, unit)} plus "
        f"{amount(phase3.cost_per_patient, unit)} per patient."
    )
    yield from _costs(phase3, unit)
    yield from _after_the_trials(study, phase3)
