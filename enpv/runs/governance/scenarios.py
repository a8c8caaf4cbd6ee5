"""The result of `enpv scenarios`."""

from typing import Any

from enpv.runs.design_figures import design_figures
from enpv.runs.execution import Simulated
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
from trialsim.characteristics import by_group
from trialsim.estimates import Array
from valuation.information import information_in, right_and_wrong
from valuation.tornado import width
from valuation.tree_summary import tree_figures
from valuation.worth import Worth

Data = dict[str, Any]


def scenario_figures(study: StudyFile, workers: Workers, progress: Progress) -> Data:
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

    def counted(label: str, figures: Data) -> Data:
        progress(label, next(done) / steps)
        return figures

    progress(LOADING, 0.0)
    base = valuer.worth(study)
    figures = counted("Valuing the study", _of_the_study(valuer, study))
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
    return figures | {
        "enpv": base.enpv,
        "decision": cases[0]["decision"],
        "what_ifs": cases,
        "tornado": bars,
        "maps": maps,
        "simulations": valuer.simulations,
    }


def _case(valuer: Valuer, study: StudyFile, base: Worth, change: WhatIf) -> Data:
    variant, before = changed(study, change)[0], valuer.simulations
    worth = valuer.worth(variant)
    figures = {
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


def _of_the_study(valuer: Valuer, study: StudyFile) -> Data:
    if isinstance(study, TreeStudy):
        nothing = dict.fromkeys(("trials", "information", "decisions"))
        return {"unit": study.tree.unit, "planned": tree_figures(study.tree), **nothing}
    assert isinstance(study, BaseStudy)
    run = valuer.run(study)
    design, information = design_figures(study, run.threshold), value_of_information(run)
    planned = {
        "description": design["description"],
        "over_straight": information and information["over_straight"],
    }
    return {
        "unit": run.true_value.market.unit,
        **design,
        "planned": run.money_figures() | planned,
        "trials": run.truths.strata.trials,
        "information": information,
        "decisions": _right_and_wrong(run),
    }


def value_of_information(run: Simulated) -> Data | None:
    """None for individualised dosing, where Phase 3 has no rule to test without the first trial."""
    study = run.study
    if study.truth.exposure:
        return None
    assert study.utility is not None
    worth = run.worth
    found = information_in(worth, study.programme(), study.utility, run.truths)
    return {
        "straight": {
            "enpv": found.straight_enpv,
            "doses": [study.dose_label(study.doses[dose]) for dose in found.straight.doses],
            "per_arm": int(found.straight.per_arm),
            "chosen_on_trials": found.straight.chosen_on,
            "prob_false_go": found.straight_prob_false_go,
        },
        "prob_false_go": run.mean_with_go(run.true_value.below_csmu),
        "over_stopping": worth.enpv,
        "over_straight": found.over_straight,
        "perfect": found.perfect,
        "value_of_trial": found.of_trial,
        "value_of_perfect_information": found.of_perfect_information,
    }


def _right_and_wrong(run: Simulated) -> Data:
    study, truths, utility = run.study, run.truths, run.study.utility
    assert utility is not None
    on_offer = study.design.doses if isinstance(study, Study) else study.doses
    doses = [study.doses.index(dose) for dose in on_offer]

    def by_truth(go: Array) -> Data:
        means = right_and_wrong(run.true_value, go, utility, truths, doses)
        return by_group(study.truth, truths, means)

    return run.figures(by_truth)
