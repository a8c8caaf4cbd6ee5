"""The result of `enpv scenarios`."""

from typing import TypeVar

from enpv.runs.benchmarks import programme_benchmarks, tree_benchmarks
from enpv.runs.design_figures import design_figures
from enpv.runs.execution import Simulated
from enpv.runs.governance.doubt import programme_doubt, tree_doubt
from enpv.runs.governance.reversals import revalued_reversals
from enpv.runs.governance.sensitivity import tornado_bar, two_way_map
from enpv.runs.governance.valuer import Valuer
from enpv.runs.progress import LOADING, Progress
from enpv.runs.workers import Workers
from enpv.study.changing import changed
from enpv.study.file import StudyFile, TreeStudy
from enpv.study.spec import BaseStudy, Study
from enpv.study.usual_ranges import ranges_of
from enpv.study.what_ifs import Scenarios, WhatIf
from optimizer.ties import go_or_no_go
from reports.results.scenarios import (
    DecisionChances,
    Decisions,
    Information,
    ProgrammeAsPlanned,
    ProgrammeScenarios,
    ScenarioFigures,
    Sensitivity,
    TreeAsPlanned,
    TreeScenarios,
    WhatIfFigures,
)
from trialsim.estimates import Array
from trialsim.results.groups import efficacy_groups, scenario_groups
from valuation.doubt.results import DoubtFigures
from valuation.industry.results import Benchmarks
from valuation.information import information_in, right_and_wrong
from valuation.tornado import width
from valuation.tree_summary import tree_figures
from valuation.worth import Worth

_Step = TypeVar("_Step")


def scenario_figures(study: StudyFile, workers: Workers, progress: Progress) -> ScenarioFigures:
    settings, ranges = study.scenarios or Scenarios(), ranges_of(study)
    names = [each.name for each in ranges]
    pairs = [(0, n) for n, each in enumerate(ranges) if each.path != ranges[0].path][:1]
    if settings.maps is not None:
        pairs = [(names.index(first), names.index(second)) for first, second in settings.maps]
    valuer, steps = (
        Valuer(settings.trials, workers),
        1 + len(settings.what_ifs) + len(ranges) + len(pairs),
    )
    done = iter(range(1, steps + 1))

    def counted(label: str, figures: _Step) -> _Step:
        progress(label, next(done) / steps)
        return figures

    progress(LOADING, 0.0)
    base = valuer.worth(study)
    plan = counted("Valuing the study", _as_planned(valuer, study))
    benchmarks = _benchmarks(valuer, study)
    doubt = _doubt(valuer, study, workers)
    cases = [_case(valuer, study, base, WhatIf(name="As planned"))]
    cases += [counted("What-ifs", _case(valuer, study, base, each)) for each in settings.what_ifs]
    bars = [
        counted("One input at a time", tornado_bar(valuer, study, base, each)) for each in ranges
    ]
    maps = []
    for places in pairs:
        chosen = [ranges[n] for n in places], [bars[n] for n in places]
        maps.append(counted("Two at a time", two_way_map(valuer, study, *chosen)))
    bars.sort(key=width, reverse=True)
    sensitivity: Sensitivity = {
        "enpv": base.enpv,
        "decision": cases[0]["decision"],
        "what_ifs": cases,
        "tornado": bars,
        "maps": maps,
        "simulations": valuer.simulations,
        "benchmarks": benchmarks,
        **doubt,
    }
    if plan["trials"] is None:
        tree: TreeScenarios = {**plan, **sensitivity}
        return tree
    programme: ProgrammeScenarios = {**plan, **sensitivity}
    return programme


def _doubt(valuer: Valuer, study: StudyFile, workers: Workers) -> DoubtFigures:
    if isinstance(study, TreeStudy):
        return tree_doubt(study)
    assert isinstance(study, BaseStudy)
    return programme_doubt(valuer.run(study), workers)


def _benchmarks(valuer: Valuer, study: StudyFile) -> Benchmarks:
    if isinstance(study, TreeStudy):
        return tree_benchmarks(study)
    assert isinstance(study, BaseStudy)
    return programme_benchmarks(study, valuer.run(study).implied())


def _case(valuer: Valuer, study: StudyFile, base: Worth, change: WhatIf) -> WhatIfFigures:
    variant, before = changed(study, change)[0], valuer.simulations
    worth = valuer.worth(variant)
    figures: WhatIfFigures = {
        "name": change.name,
        "changes": {"set": change.set, "times": change.times},
        "enpv": worth.enpv,
        "change": worth.less(base),
        "decision": go_or_no_go(worth.enpv),
        "simulated_again": valuer.simulations > before,
    }
    if isinstance(variant, BaseStudy):
        run = valuer.run(variant)
        figures["prob_go"] = run.mean_with_go()
        figures["prob_launch"] = run.mean_with_go(run.true_value.prob_launch)
    return figures


def _as_planned(valuer: Valuer, study: StudyFile) -> ProgrammeAsPlanned | TreeAsPlanned:
    if isinstance(study, TreeStudy):
        tree = tree_figures(study.tree)
        return TreeAsPlanned(
            unit=tree["unit"], planned=tree, trials=None, information=None, decisions=None
        )
    assert isinstance(study, BaseStudy)
    run = valuer.run(study)
    design, information = design_figures(study, run.threshold), value_of_information(run)
    programme: ProgrammeAsPlanned = {
        "unit": run.true_value.market.unit,
        **design,
        "planned": {
            **run.money_figures(),
            "description": design["description"],
            "over_straight": information["over_straight"] if information else None,
            "straight": information["straight"] if information else None,
        },
        "trials": run.truths.strata.trials,
        "information": information,
        "decisions": _right_and_wrong(run),
    }
    return programme


def value_of_information(run: Simulated) -> Information | None:
    """None for individualised dosing, where Phase 3 has no rule to test without the first trial."""
    study = run.study
    if study.truth.exposure:
        return None
    assert study.utility is not None
    worth, rival = run.worth, run.against_straight
    found = information_in(worth, rival.skipping.best, study.programme(), study.utility, run.truths)
    straight, allowed = rival.figures(), rival.best_allowed()
    if straight["reversals"]:
        straight["reversals"] += revalued_reversals(run)
    return {
        "straight": straight,
        "prob_false_go": run.mean_with_go(run.true_value.below_csmu),
        "over_stopping": worth.enpv,
        "over_straight": rival.gain.enpv,
        "perfect": found.perfect,
        "value_of_trial": found.of_trial,
        "best_allowed": rival.figures(allowed) if allowed else None,
        "value_within_limits": (worth - allowed.values if allowed else worth).enpv,
        "value_of_perfect_information": found.of_perfect_information,
    }


def _right_and_wrong(run: Simulated) -> Decisions:
    study, truths, utility = run.study, run.truths, run.study.utility
    assert utility is not None
    on_offer = study.design.doses if isinstance(study, Study) else study.doses
    doses = [study.doses.index(dose) for dose in on_offer]

    def by_truth(go: Array) -> Decisions:
        means = right_and_wrong(run.true_value, go, utility, truths, doses)

        def given(name: str | None) -> DecisionChances:
            weights = study.truth.weights(name)
            return {
                "right_go": means["right_go"].mix(weights),
                "wrong_go": means["wrong_go"].mix(weights),
                "right_stop": means["right_stop"].mix(weights),
                "wrong_stop": means["wrong_stop"].mix(weights),
                "enpv": means["enpv"].mix(weights),
            }

        curves = efficacy_groups(study.truth, truths.strata)
        scenarios = scenario_groups(study.truth, truths.strata)
        return {
            "overall": given(None),
            "efficacy_curves": [{**each, **given(each["name"])} for each in curves],
            "scenarios": [{**each, **given(each["name"])} for each in scenarios],
        }

    return run.figures(by_truth)
