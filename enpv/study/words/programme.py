"""A study's early trials together, and its go rule, in words."""

from collections.abc import Iterator

from enpv.study.spec import BaseStudy, Study
from enpv.study.words.design import design_rules, design_summary, go_subject, short_design
from enpv.study.words.escalation import escalation_rules, escalation_summary, short_escalation
from reports.numbers import percent
from valuation.decision import Decision


def short_programme(study: BaseStudy) -> str:
    if not isinstance(study, Study):
        then = ", then straight to the go/no-go" if study.decision else ""
        return f"{short_escalation(study)}{then}"
    phase2 = short_design(study)
    if study.escalation is None:
        return phase2
    return f"{short_escalation(study)}, then a Phase 2 of {phase2[0].lower()}{phase2[1:]}"


def programme_summary(study: BaseStudy) -> str:
    """Short enough for a row of a table."""
    parts = [escalation_summary(study)] if study.escalation else []
    return "; then ".join([*parts, design_summary(study)] if isinstance(study, Study) else parts)


def programme_rules(study: BaseStudy, threshold: float | None = None) -> Iterator[str]:
    """`threshold` is the go threshold, if a calibration has found it."""
    if study.escalation:
        yield from escalation_rules(study)
    if isinstance(study, Study):
        yield from design_rules(study)
    if study.decision:
        yield from go_rule(study, study.decision, threshold)


def go_rule(study: BaseStudy, decision: Decision, threshold: float | None) -> Iterator[str]:
    threshold = decision.go_probability if threshold is None else threshold
    bar = "the threshold" if threshold is None else percent(threshold)
    if goal := decision.calibrate:
        aim = f"a {percent(goal.false_positive_rate)} chance of go when '{goal.scenario}' is true"
        bar += f"{'' if threshold is None else ','} calibrated to {aim}"
    chosen = "final dosing rule" if study.truth.exposure else "selected dose"
    subject = go_subject(study) if isinstance(study, Study) else f"{chosen} if "
    targets = decision.targets if decision.rule == "targets" else None
    margin = targets.lower_reference if targets else decision.margin or 0
    test = {
        "utility": f"its chance of reaching the minimum utility (CSMU) is at least {bar}",
        "assurance": (
            f"the assurance (Phase 3's chance of success, given the data) is at least {bar}"
        ),
        "value": "the posterior expected value of going on is positive",
    }.get(decision.rule, f"its chance of beating placebo by {margin:g} is at least {bar}")
    if name := decision.function_name:
        test = f"the Python function {name} returns True"
        if decision.calibrate:
            test = f"the number that the Python function {name} returns is at least {bar}"
        elif decision.has_threshold:
            test += f", or a number of at least {bar}"
    yield f"Go to Phase 3 with the {subject}{test}."
    if targets:
        yield (
            f"But stop if its chance of beating placebo by {targets.target:g} is below "
            f"{percent(targets.stop_below)}. If neither condition holds, the verdict is consider, "
            f"which is valued as a {targets.consider_means}."
        )
