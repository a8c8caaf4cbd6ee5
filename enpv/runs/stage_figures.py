"""The figures that every stage can give, for the stages that have no page of their own."""

from enpv.study.spec import BaseStudy
from reports.results.simulate import StageFigures
from trialsim.estimates import Array, Means
from trialsim.stages import ADDED, STAGES
from trialsim.stages.running import Stages


def other_stage_figures(stages: Stages, means: Means) -> list[StageFigures]:
    mean = means.mean
    return [
        {
            "name": name,
            "title": STAGES[name].title,
            "prob_held": mean(run.usage.held),
            "prob_goes_on": mean(run.goes_on),
            "patients": mean(run.usage.patients),
            "months": mean(run.usage.months),
        }
        for name, run in stages.runs.items()
        if name in ADDED
    ]


def escalation_harms(study: BaseStudy, stages: Stages) -> dict[str, Array]:
    """By trial, what the limits on escalation measure."""
    from trialsim.escalation.characteristics import chose_unsafe, overdosed

    utility, truths, escalated = study.utility, stages.truths, stages.escalated
    assert utility is not None and escalated is not None
    return {
        "overdosed_patients": overdosed(utility, truths, escalated),
        "unsafe_selection": chose_unsafe(utility, truths, escalated),
    }
