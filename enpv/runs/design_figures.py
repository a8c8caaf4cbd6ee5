"""What results say of a design and its limits, beside what was simulated."""

from enpv.study.paths import plain
from enpv.study.spec import BaseStudy, Study
from enpv.study.words import limit_label
from enpv.study.words.programme import programme_rules, programme_summary, short_programme
from optimizer.constraints import Limit
from reports.results.design import Constraint, DesignFigures
from trialsim.estimates import Estimate, estimate


def planned_figure(study: BaseStudy, limit: Limit) -> Estimate:
    """A figure that needs no simulation."""
    assert isinstance(study, Study)
    is_cost = limit.measure == "phase2_budget"
    return estimate(study.planned_cost() if is_cost else study.planned_months())


def design_figures(study: BaseStudy, threshold: float | None) -> DesignFigures:
    figures: DesignFigures = {
        "description": short_programme(study),
        "summary": programme_summary(study),
        "rules": list(programme_rules(study, threshold)),
        "design": plain(study.design.effective()) if isinstance(study, Study) else None,
        "go_probability": threshold,
    }
    if study.decision and study.decision.function_name:
        figures["go_function"] = study.decision.function_name
    return figures


def constraint_figures(
    study: BaseStudy, measures: list[Estimate], limits: list[Limit] | None = None
) -> list[Constraint]:
    """There is one measure for each of `limits`, which by default are all of the study's."""
    limits = study.constraints.limits() if limits is None else limits
    return [
        {
            "name": limit.name,
            "label": limit_label(limit, study.truth),
            "is_rate": limit.is_rate,
            "direction": "at_most" if limit.at_most else "at_least",
            "limit": limit.bound,
            "value": figure,
            "margin": study.constraints.margin_se * figure["se"],
            "met": limit.slack(figure, study.constraints.margin_se) >= 0,
        }
        for limit, figure in zip(limits, measures, strict=True)
    ]
