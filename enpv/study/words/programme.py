"""A study's early trials together, and its go rule, in words."""

from collections.abc import Iterator

from enpv.study.spec import BaseStudy, Study
from enpv.study.words.phase2 import go_subject
from enpv.study.words.stages import words_of
from reports.numbers import percent
from trialsim.stages import stages_of
from valuation.decision import Decision


def short_programme(study: BaseStudy) -> str:
    first, *later = stages_of(study)
    phrases = [words_of(first).description(study)]
    for words in map(words_of, later):
        phrase = words.description(study)
        phrases.append(words.when_later.format(phrase[0].lower() + phrase[1:]))
    if study.decision and not isinstance(study, Study):
        phrases.append("straight to the go/no-go")
    return ", then ".join(phrases)


def programme_summary(study: BaseStudy) -> str:
    """Short enough for a row of a table."""
    return "; then ".join(words_of(stage).summary(study) for stage in stages_of(study))


def programme_rules(study: BaseStudy, threshold: float | None = None) -> Iterator[str]:
    """`threshold` is the go threshold, if a calibration has found it."""
    for stage in stages_of(study):
        yield from words_of(stage).rules(study)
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
    }.get(decision.rule, f"its chance of beating {decision.rival} by {margin:g} is at least {bar}")
    if name := decision.function_name:
        test = f"the Python function {name} returns True"
        if decision.calibrate:
            test = f"the number that the Python function {name} returns is at least {bar}"
        elif decision.has_threshold:
            test += f", or a number of at least {bar}"
    yield f"Go to Phase 3 with the {subject}{test}."
    if targets:
        yield (
            f"But stop if its chance of beating {decision.rival} by {targets.target:g} is below "
            f"{percent(targets.stop_below)}. If neither condition holds, the verdict is consider, "
            f"which is valued as a {targets.consider_means}."
        )
