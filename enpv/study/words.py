"""A study in words, for `enpv check` and for the assumptions in a report."""

from collections.abc import Iterable, Iterator

from enpv.study.paths import plain
from enpv.study.spec import Study
from optimizer.constraints import Limit
from optimizer.space import Dimension
from reports.numbers import amount, listed, percent, plural
from trialsim.parallel.design import StoppingRule
from trialsim.truth.curves import Curve
from trialsim.truth.distributions import Distribution


def describe(study: Study) -> dict[str, list[str]]:
    """Sentences under headings."""
    sections = {
        "Design": [f"{short_design(study)}.", *design_rules(study)],
        "Timeline": _timeline(study),
        "Truth": _truth(study),
        "Analysis": _analysis(study),
        "Utility": _utility(study),
        "Phase 3": _phase3(study),
        "Market": _market(study),
        "Search": _search(study),
        "Constraints": _constraints(study),
        "Simulation": [f"{study.simulation.trials:,} trials, seed {study.simulation.seed}."],
    }
    return {heading: text for heading, lines in sections.items() if (text := list(lines))}


def unit_of(study: Study) -> str:
    return study.market.unit if study.market else ""


def _numbers(values: Iterable[float]) -> str:
    return listed([f"{value:g}" for value in values])


def _doses(study: Study, doses: Iterable[float]) -> str:
    return f"{_numbers(doses)} {study.dose_unit}" if study.dose_unit else f"dose {_numbers(doses)}"


def short_design(study: Study) -> str:
    design = study.design.effective()
    controls = "placebo and the comparator" if design.comparator else "placebo"
    size = f"{'Up to ' if design.futility or design.success else ''}{design.patients:,} patients"
    looks = plural(design.look_count, "look") if design.looks else "no looks"
    return (
        f"{size}; {_doses(study, design.doses)} against {controls}; "
        f"{design.allocation.kind} allocation; {looks}"
    )


def design_summary(study: Study) -> str:
    """Short enough for a row of a table."""
    design = study.design.effective()
    doses = "/".join(f"{dose:g}" for dose in design.doses)
    doses = f"{doses} {study.dose_unit}" if study.dose_unit else f"dose {doses}"
    looks = f", {plural(design.look_count, 'look')}" if design.looks else ""
    return f"{design.patients:,} patients; {doses}; {design.allocation.kind}{looks}"


def design_rules(study: Study) -> Iterator[str]:
    design = study.design.effective()
    rule = design.allocation
    if design.looks:
        enrolled, seen = zip(*study.schedule(), strict=True)
        yield (
            f"Look at {_numbers(enrolled)} enrolled, when {_numbers(seen)} have finished follow-up."
        )
    if rule.placebo_ratio != 1:
        yield f"In rotation, placebo gets {rule.placebo_ratio:g} patients to each dose's one."
    if design.comparator and rule.comparator_ratio != 1:
        yield f"In rotation, the comparator gets {rule.comparator_ratio:g} to each dose's one."
    if rule.kind == "adaptive":
        comparator = f" and the comparator {percent(rule.comparator_share)}" * design.comparator
        yield (
            f"After the first look placebo gets {percent(rule.placebo_share)}{comparator}; the "
            f"rest lean to the dose likely to have the {rule.target.replace('_', ' ')}."
        )
    if futility := design.futility:
        chance = f"every dose's {_chance(futility)} is below {percent(futility.below)}"
        yield f"Stop for futility if {chance}{_from_look(futility)}."
    if success := design.success:
        chance = f"any dose's {_chance(success)} is above {percent(success.above)}"
        yield f"Stop enrolling for success if {chance}{_from_look(success)}."
    yield (
        "Go to Phase 3 with the dose of highest utility if its chance of reaching the minimum "
        f"utility (CSMU) is at least {percent(study.decision.go_probability)}."
    )


def _chance(rule: StoppingRule) -> str:
    if rule.reads == "utility":
        return "chance of reaching the CSMU"
    control = "placebo" if rule.reads == "effect" else "the comparator"
    return f"chance of beating {control} by {rule.margin:g}"


def _from_look(rule: StoppingRule) -> str:
    return f", from look {rule.from_look}" if rule.from_look > 1 else ""


def _timeline(study: Study) -> Iterator[str]:
    timeline = study.timeline
    yield (
        f"{timeline.setup_months:g} months of set-up, {timeline.patients_per_month:g} patients a "
        f"month and {timeline.follow_up_months:g} months of follow-up: "
        f"{study.planned_months():.1f} months if the trial runs to its end."
    )
    if costs := study.phase2_costs:
        unit = unit_of(study)
        rates = {"patient": costs.per_patient, "dose": costs.per_dose, "look": costs.per_look}
        parts = [f"{amount(rate, unit)} a {what}" for what, rate in rates.items() if rate]
        yield (
            f"It then costs {amount(study.planned_cost(), unit)}: "
            f"{listed([f'{amount(costs.fixed, unit)} fixed', *parts])}."
        )


def _value(value: float | Distribution | tuple[float, ...]) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(f'{item:g}' for item in value)}]"
    return str(value) if isinstance(value, Distribution) else f"{value:g}"


def _curve(curve: Curve) -> str:
    parts = [] if curve.shape == "table" else [f"{curve.shape} shape"]
    for key, value in curve:
        if key not in ("name", "weight", "shape") and value is not None:
            parts.append(f"{key.replace('_', ' ')} {_value(value)}")
    weight = "" if curve.weight is None else f" ({percent(curve.weight)})"
    return f"'{curve.name}'{weight}: {', '.join(parts)}."


def _truth(study: Study) -> Iterator[str]:
    truth = study.truth
    yield (
        f"The endpoint is {study.endpoint.name}, and {study.endpoint.better} is better. On placebo "
        f"its mean is {_value(truth.placebo)} and its sd {_value(truth.sd)}."
    )
    if truth.comparator_effect is not None:
        yield f"The comparator's benefit over placebo is {_value(truth.comparator_effect)}."
    yield (
        f"There {'is' if truth.scenario_count() == 1 else 'are'} "
        f"{plural(truth.scenario_count(), 'scenario')} at {_doses(study, study.doses)}, each an "
        "efficacy curve with a safety profile."
    )
    yield from (f"Efficacy {_curve(curve)}" for curve in truth.efficacy)
    yield from (f"Safety {_curve(profile)}" for profile in truth.safety)
    if truth.pairs:
        pairs = (f"{p.efficacy} / {p.safety} {percent(p.weight)}" for p in truth.pairs)
        yield f"Joint weights: {', '.join(pairs)}."


def _analysis(study: Study) -> Iterator[str]:
    analysis = study.analysis
    means = {"placebo": analysis.placebo, "the first dose": analysis.ndlm.first_dose}
    if analysis.comparator and study.design.comparator:
        means["the comparator"] = analysis.comparator
    priors = [f"{arm} {prior.mean:g} (sd {prior.sd:g})" for arm, prior in means.items()]
    yield f"A normal dynamic linear model (NDLM), with prior means of {listed(priors)}."
    tau, sigma, beta = analysis.ndlm.tau, analysis.sigma, analysis.non_tolerability
    yield (
        f"Drift is centred on {tau.centre:g} (weight {tau.weight:g}) and the sd on "
        f"{sigma.centre:g} (weight {sigma.weight:g}). Each arm's non-tolerability has a "
        f"Beta({beta.alpha:g}, {beta.beta:g}) prior."
    )


def _utility(study: Study) -> Iterator[str]:
    utility = study.utility
    effects = listed([f"{y:g} at {x:g}" for x, y in utility.effect])
    rates = listed([f"{y:g} at {percent(x)}" for x, y in utility.non_tolerability])
    yield f"A score for benefit ({effects}) times one for non-tolerability ({rates})."
    yield (
        f"The clinically significant minimum utility (CSMU) is {utility.csmu:g}. A dose is unsafe "
        f"if more than {percent(utility.unsafe_above)} of patients do not tolerate it."
    )


def _phase3(study: Study) -> Iterator[str]:
    if (phase3 := study.phase3) is None:
        return
    unit = unit_of(study)
    sd = "its sd" if phase3.planning_sd is None else f"an sd of {phase3.planning_sd:g}"
    yield (
        f"{plural(phase3.trials, 'trial')} at one-sided {percent(phase3.alpha)}, sized for "
        f"{percent(phase3.power)} power at Phase 2's estimate and {sd}, with {phase3.min_per_arm} "
        f"to {phase3.max_per_arm} patients an arm."
    )
    yield (
        f"{phase3.setup_months:g} months of set-up, {phase3.patients_per_month:g} patients a month "
        f"and {phase3.follow_up_months:g} months of follow-up, for "
        f"{amount(phase3.fixed_cost, unit)} plus {amount(phase3.cost_per_patient, unit)} a patient."
    )
    yield (
        f"Review takes {phase3.review_months:g} months, and approves "
        f"{percent(phase3.approval_probability)} of the programmes that pass."
    )


def _market(study: Study) -> Iterator[str]:
    if (market := study.market) is None:
        return
    revenues = [revenue for row in market.fifth_year_revenue for revenue in row]
    yield (
        f"Fifth-year revenue is {amount(min(revenues), market.unit)} to "
        f"{amount(max(revenues), market.unit)}, by the dose's true effect and tolerability, and "
        f"then grows by {percent(market.growth)} of that a year."
    )
    yield (
        f"The patent ends in {market.patent_years:g} years; revenue then falls "
        f"{percent(market.erosion_per_year)} a year."
    )
    yield (
        f"The margin is {percent(market.margin)}, launch costs "
        f"{amount(market.launch_cost, market.unit)}, and cash is discounted at "
        f"{percent(market.discount_rate)} a year."
    )


def _choices(dimension: Dimension) -> str:
    if dimension.subset_of is not None:
        sizes, required = dimension.sizes, dimension.must_include
        always = f", always with {_numbers(required)}" if required else ""
        return f"any {sizes[0]} to {sizes[-1]} of {_numbers(dimension.subset_of)}{always}"
    if dimension.one_of is not None:
        return listed([str(choice) for choice in plain(dimension.one_of)], "or")
    return f"{dimension.values[0]:g} to {dimension.values[-1]:g} in steps of {dimension.step:g}"


def _search(study: Study) -> Iterator[str]:
    if search := study.search:
        yield f"Simulate at most {search.designs} designs, varying:"
        yield from (f"{path}: {_choices(dimension)}." for path, dimension in search.space.items())


def limit_label(limit: Limit) -> str:
    return {
        "false_go": "False go (true utility below the CSMU)",
        "unsafe_go": "Go with an unsafe dose",
        "phase2_budget": "Phase 2 cost if run to its end",
        "phase2_months": "Phase 2 months if run to its end",
        "go_rate": f"Go when '{limit.scenario}' is true",
    }[limit.measure]


def _constraints(study: Study) -> Iterator[str]:
    for limit in study.constraints.limits():
        bound = percent(limit.bound) if limit.is_rate else f"{limit.bound:g}"
        if limit.measure == "phase2_budget":
            bound = amount(limit.bound, unit_of(study))
        yield f"{limit_label(limit)}: at {'most' if limit.at_most else 'least'} {bound}."
    if any(limit.is_rate for limit in study.constraints.limits()):
        yield f"A rate must clear its limit by {study.constraints.margin_se:g} standard errors."
