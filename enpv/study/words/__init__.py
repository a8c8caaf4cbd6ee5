"""A study in words, for `enpv check` and for the assumptions in a report."""

from collections.abc import Iterator

from enpv.study.paths import plain
from enpv.study.spec import BaseStudy, Study
from enpv.study.words.analysis import analysis_words
from enpv.study.words.design import timeline_words
from enpv.study.words.escalation import escalation_words
from enpv.study.words.phrases import numbers, unit_of
from enpv.study.words.programme import programme_rules, short_programme
from enpv.study.words.truth import truth_words
from optimizer.constraints import Limit
from optimizer.space import Dimension
from reports.numbers import amount, listed, percent, plural


def describe(study: BaseStudy) -> dict[str, list[str]]:
    """Sentences under headings."""
    timeline = timeline_words(study) if isinstance(study, Study) else ()
    sections = {
        "Design": [f"{short_programme(study)}.", *programme_rules(study)],
        "Escalation": escalation_words(study),
        "Phase 2" if study.escalation else "Timeline": timeline,
        "Truth": truth_words(study),
        "Analysis": analysis_words(study),
        "Utility": _utility(study),
        "Phase 3": _phase3(study),
        "Market": _market(study),
        "Search": _search(study),
        "Constraints": _constraints(study),
        "Simulation": [f"{study.simulation.trials:,} trials, seed {study.simulation.seed}."],
    }
    return {heading: text for heading, lines in sections.items() if (text := list(lines))}


def _utility(study: BaseStudy) -> Iterator[str]:
    if (utility := study.utility) is None:
        return
    effects = listed([f"{y:g} at {x:g}" for x, y in utility.effect])
    rates = listed([f"{y:g} at {percent(x)}" for x, y in utility.non_tolerability])
    yield f"A score for benefit ({effects}) times one for non-tolerability ({rates})."
    yield (
        f"The clinically significant minimum utility (CSMU) is {utility.csmu:g}. A dose is unsafe "
        f"if more than {percent(utility.unsafe_above)} of patients do not tolerate it."
    )


def _phase3(study: BaseStudy) -> Iterator[str]:
    if (phase3 := study.phase3) is None:
        return
    unit = unit_of(study)
    sd = "its sd" if phase3.planning_sd is None else f"an sd of {phase3.planning_sd:g}"
    sd = "its placebo rate" if study.endpoint.binary else sd
    stage = "Phase 2" if isinstance(study, Study) else "escalation"
    dropout = f", of whom {percent(phase3.dropout)} drop out" if phase3.dropout else ""
    yield (
        f"{plural(phase3.trials, 'trial')} at one-sided {percent(phase3.alpha)}, sized for "
        f"{percent(phase3.power)} power at {stage}'s estimate and {sd}, with {phase3.min_per_arm} "
        f"to {phase3.max_per_arm} patients an arm{dropout}."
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


def _market(study: BaseStudy) -> Iterator[str]:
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
        always = f", always with {numbers(required)}" if required else ""
        return f"any {sizes[0]} to {sizes[-1]} of {numbers(dimension.subset_of)}{always}"
    if dimension.one_of is not None:
        return listed([str(choice) for choice in plain(dimension.one_of)], "or")
    return f"{dimension.values[0]:g} to {dimension.values[-1]:g} in steps of {dimension.step:g}"


def _search(study: BaseStudy) -> Iterator[str]:
    if search := study.search:
        yield f"Simulate at most {search.designs} designs, varying:"
        yield from (f"{path}: {_choices(dimension)}." for path, dimension in search.space.items())


def limit_label(limit: Limit) -> str:
    return {
        "false_go": "False go (true utility below the CSMU)",
        "unsafe_go": "Go with an unsafe dose",
        "phase2_budget": "Phase 2 cost if run to its end",
        "phase2_months": "Phase 2 months if run to its end",
        "overdosed_patients": "Patients overdosed in escalation",
        "unsafe_selection": "Escalation selects an unsafe dose",
        "go_rate": f"Go when '{limit.scenario}' is true",
    }[limit.measure]


def _constraints(study: BaseStudy) -> Iterator[str]:
    for limit in study.constraints.limits():
        bound = percent(limit.bound) if limit.is_rate else f"{limit.bound:g}"
        if limit.measure == "phase2_budget":
            bound = amount(limit.bound, unit_of(study))
        yield f"{limit_label(limit)}: at {'most' if limit.at_most else 'least'} {bound}."
    if any(limit.is_simulated for limit in study.constraints.limits()):
        errors = study.constraints.margin_se
        yield f"A simulated figure must clear its limit by {errors:g} standard errors."
