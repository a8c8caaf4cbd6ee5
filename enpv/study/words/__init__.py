"""A study in words, for `enpv check` and for the assumptions in a report."""

from collections.abc import Iterator

from enpv.funding.spec import PortfolioFile
from enpv.study.file import AssetStudy, StudyFile, TreeStudy
from enpv.study.paths import plain
from enpv.study.spec import BaseStudy
from enpv.study.words.analysis import analysis_words
from enpv.study.words.left_out import left_out_words
from enpv.study.words.market import market_words
from enpv.study.words.phase3 import phase3_words
from enpv.study.words.phrases import numbers, unit_of
from enpv.study.words.portfolio import portfolio_words
from enpv.study.words.programme import programme_rules, short_programme
from enpv.study.words.stages import words_of
from enpv.study.words.tree import tree_words
from enpv.study.words.truth import truth_words
from enpv.study.words.uncertain import uncertain_words
from optimizer.constraints import Limit
from optimizer.space import Dimension
from reports.numbers import amount, listed, percent
from trialsim.stages import stages_of
from trialsim.truth.scenarios import Truth
from valuation.industry.areas import AREAS


def describe(study: StudyFile, trials: int | None = None) -> dict[str, list[str]]:
    """Sentences under headings. Give `trials` if a run used another number than the study's."""
    if isinstance(study, TreeStudy):
        doubt = {"Uncertain inputs": list(uncertain_words(study))} if study.uncertain else {}
        return {"Decision tree": list(tree_words(study.tree)), **doubt, **_area(study)}
    if isinstance(study, PortfolioFile):
        return portfolio_words(study)
    assert isinstance(study, BaseStudy)
    by_stage = {stage.title: words_of(stage).details(study) for stage in stages_of(study)}
    if list(by_stage) == ["Phase 2"]:  # with no other stage, it needs no name
        by_stage = {"Timeline": by_stage["Phase 2"]}
    sections = {
        "Design": [f"{short_programme(study)}.", *programme_rules(study)],
        **by_stage,
        "Truth": truth_words(study),
        "Analysis": analysis_words(study),
        "Utility": _utility(study),
        "Phase 3": phase3_words(study),
        "Market": market_words(study),
        "Left out": left_out_words(study),
        "Uncertain inputs": uncertain_words(study),
        **_area(study),
        "Search": _search(study),
        "Constraints": _constraints(study),
        "Simulation": [
            f"{trials or study.simulation.trials:,} trials, seed {study.simulation.seed}."
        ],
    }
    return {heading: text for heading, lines in sections.items() if (text := list(lines))}


def _area(study: AssetStudy) -> dict[str, list[str]]:
    if study.area is None:
        return {}
    return {"Area": [f"Reports compare it with the benchmarks for {AREAS[study.area].title}."]}


def _utility(study: BaseStudy) -> Iterator[str]:
    if (utility := study.utility) is None:
        return
    effects = listed([f"{y:g} at {x:g}" for x, y in utility.effect])
    rates = listed([f"{y:g} at {percent(x)}" for x, y in utility.non_tolerability])
    yield (
        f"A dose's utility is its score for benefit ({effects}) times its score for "
        f"non-tolerability ({rates})."
    )
    yield (
        f"The clinically significant minimum utility (CSMU) is {utility.csmu:g}. A dose is unsafe "
        f"if more than {percent(utility.unsafe_above)} of patients do not tolerate it."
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
        yield f"The search simulates at most {search.designs} designs, and varies these fields."
        yield from (f"{path}: {_choices(dimension)}." for path, dimension in search.space.items())
        if search.choose == "worst_regret":
            yield (
                "Of the leading designs that meet the constraints, it chooses the one whose worst "
                "regret over the what-ifs and the uncertain inputs is least."
            )


def _go_rate_label(limit: Limit, truth: Truth) -> str:
    """A chance of go is a type I error only if the drug has no effect, and power only if it has."""
    effects = [
        [truth.effect_factor * bound for bound in scenario.efficacy.extremes()]
        for scenario, weight in zip(truth.scenarios(), truth.weights(limit.scenario), strict=True)
        if weight
    ]
    when = f"when '{limit.scenario}' is true"
    if all(lowest == highest == 0 for lowest, highest in effects):
        return f"Type I error (go {when})"
    if not limit.at_most and all(highest > 0 for _, highest in effects):
        return f"Power (go {when})"
    return f"Go {when}"


def limit_label(limit: Limit, truth: Truth) -> str:
    if limit.measure == "go_rate":
        return _go_rate_label(limit, truth)
    return {
        "false_go": "False go (true utility below the CSMU)",
        "unsafe_go": "Go with an unsafe dose",
        "phase2_budget": "Phase 2 cost if run to its end",
        "phase2_months": "Phase 2 months if run to its end",
        "overdosed_patients": "Patients overdosed in escalation",
        "unsafe_selection": "Escalation selects an unsafe dose",
    }[limit.measure]


def _constraints(study: BaseStudy) -> Iterator[str]:
    for limit in study.constraints.limits():
        bound = percent(limit.bound) if limit.is_rate else f"{limit.bound:g}"
        if limit.measure == "phase2_budget":
            bound = amount(limit.bound, unit_of(study))
        yield (
            f"{limit_label(limit, study.truth)}: at {'most' if limit.at_most else 'least'} {bound}."
        )
    if any(limit.is_simulated for limit in study.constraints.limits()):
        errors = study.constraints.margin_se
        yield f"A simulated figure must clear its limit by {errors:g} standard errors."
