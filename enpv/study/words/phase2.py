"""A design, its rules and its timeline in words."""

from collections.abc import Iterator

from enpv.study.spec import Study
from enpv.study.words.phrases import cost_words, dose_list, numbers
from enpv.study.words.stages import StageWords
from reports.numbers import effective_dose, months, percent, plural
from reports.searched_fields import MOST_DOSES_LISTED
from trialsim.escalation.spec import HandOver
from trialsim.parallel.design import Design
from trialsim.parallel.rules import PosteriorRule, Selection, Target
from trialsim.spec import dose_text


def short_design(study: Study) -> str:
    design = study.design.effective()
    controls = "placebo and the comparator" if design.comparator else "placebo"
    may_stop = design.futility or design.success or design.function_name
    size = f"{'Up to ' if may_stop else ''}{design.patients:,} patients"
    return (
        f"{size}; {_doses_from_escalation(study) or dose_list(study, design.doses)} against "
        f"{controls}; "
        f"{_allocation(design)}; {_interim_count(design)}"
    )


def design_summary(study: Study) -> str:
    """Short enough for a row of a table."""
    design = study.design.effective()
    doses = "/".join(map(dose_text, design.doses))
    if study.escalation:
        doses = _doses_from_escalation(study)
    elif len(design.doses) > MOST_DOSES_LISTED:
        doses = f"{len(design.doses)} doses"
    else:
        doses = f"{doses} {study.dose_unit}" if study.dose_unit else f"dose {doses}"
    allocation = "arm dropping" if _drops_arms_only(design) else design.allocation.kind
    interims = f", {_interim_count(design)}" if design.looks else ""
    return f"{design.patients:,} patients; {doses}; {allocation}{interims}"


def _doses_from_escalation(study: Study) -> str:
    if study.escalation is None:
        return ""
    if study.escalation.individualised:
        return "the dosing rule"
    return f"up to {most} doses" if (most := study.most_doses()) > 1 else "one dose"


def _drops_arms_only(design: Design) -> bool:
    return design.allocation.kind == "fixed" and bool(design.dropping or design.subset)


def _allocation(design: Design) -> str:
    if design.allocation.kind == "adaptive":
        return "response-adaptive randomisation"
    return "arm dropping" if _drops_arms_only(design) else "fixed allocation"


def _interim_count(design: Design) -> str:
    if design.looks is None:
        return "no interim analyses"
    if design.look_count > 1:
        return f"{design.look_count} interim analyses"
    if design.looks.months:
        return f"an interim analysis at month {design.looks.months[0]:g}"
    return "1 interim analysis"


def _hand_over(study: Study) -> str:
    assert study.escalation is not None
    hand_over, doses = study.escalation.hand_over or HandOver(), study.design.doses
    chosen = "the selected dose"
    if doses != study.doses:
        chosen = f"the highest of {dose_list(study, doses)} that is not above {chosen},"
    below = f" and up to {hand_over.below} below it" if hand_over.below else " alone"
    ends = "no dose" if hand_over.at_least == 1 else f"fewer than {hand_over.at_least} doses"
    return f"Phase 2 uses {chosen}{below}. With {ends}, the programme ends."


def design_rules(study: Study) -> Iterator[str]:
    design = study.design.effective()
    rule = design.allocation
    if study.escalation and not study.escalation.individualised:
        yield _hand_over(study)
    if design.looks:
        yield _interim_schedule(study)
    if rule.placebo_ratio != 1:
        yield (
            f"Under fixed allocation, the ratio of placebo to each dose is {rule.placebo_ratio:g} "
            "to 1."
        )
    if design.comparator and rule.comparator_ratio != 1:
        yield (
            "Under fixed allocation, the ratio of the comparator to each dose is "
            f"{rule.comparator_ratio:g} to 1."
        )
    if rule.kind == "adaptive":
        controls = f"{percent(rule.placebo_share)} of patients to placebo"
        if design.comparator:
            controls += f" and {percent(rule.comparator_share)} to the comparator"
        yield (
            f"After the first interim analysis, randomise {controls}. For the rest, favour the "
            f"doses most likely to be the {_target(rule)}."
        )
    yield from stopping_rules(study).values()


def stopping_rules(study: Study) -> dict[str, str]:
    """A sentence for each interim rule that can act, under the rule's key in the design."""
    design, rules = study.design.effective(), {}
    if name := design.function_name:
        rules["function"] = (
            f"At each interim analysis, the Python function {name} says whether to stop for "
            "futility or for success."
        )
    if futility := design.futility:
        chance = f"every dose's {_chance(futility)} is below {percent(futility.below)}"
        rules["futility"] = f"Stop for futility if {chance}{_from_look(futility)}."
    if success := design.success:
        chance = f"any dose's {_chance(success)} is above {percent(success.above)}"
        rules["success"] = f"Stop enrolling for success if {chance}{_from_look(success)}."
    if dropping := design.dropping:
        chance = f"its {_chance(dropping)} is below {percent(dropping.below)}"
        rules["dropping"] = (
            f"Drop a dose if {chance}{_from_look(dropping)}, but keep at least "
            f"{plural(dropping.keep_at_least, 'dose')}."
        )
    if (subset := design.subset) and (aim := study.analysis.effective_dose):
        rules["subset"] = (
            f"After interim analysis {subset.at_look}, enrol only on the "
            f"{plural(subset.keep, 'dose')} predicted "
            f"to estimate the {effective_dose(aim.fraction)} most precisely."
        )
    return rules


def _interim_schedule(study: Study) -> str:
    assert study.design.looks is not None
    trigger, values = study.design.looks.triggers(study.design.patients)
    enrolled, seen, _ = zip(*study.schedule(), strict=True)
    hold = "Hold interim analyses" if len(enrolled) > 1 else "Hold an interim analysis"
    about = "about " if study.timeline.accrual == "poisson" else ""
    finished = f"{about}{numbers(seen)} have finished follow-up"
    if trigger == "enrolled":
        return f"{hold} at {numbers(enrolled)} patients enrolled, when {finished}."
    if trigger == "completers":
        return (
            f"{hold} at {numbers(values)} completers, when about {numbers(enrolled)} have enrolled."
        )
    return (
        f"{hold} at month {numbers(values)} of enrolment, when {about}{numbers(enrolled)} have "
        f"enrolled and {finished}."
    )


def _target(rule: Target) -> str:
    return {
        "best_utility": "dose of highest utility",
        "best_effect": "dose of highest effect",
        "lowest_above_csmu": "lowest dose that reaches the CSMU",
        "minimum_effective": f"lowest dose that beats placebo by {rule.margin or 0:g}",
        "ed": f"lowest dose with {percent(rule.fraction or 0)} of the best effect",
    }[rule.target]


def go_subject(study: Study) -> str:
    """The dose that may go on, and any test that it must pass first."""
    selection = study.design.selection or Selection()
    test = "" if study.analysis.bayesian else "the contrast test finds a signal and "
    likely = "" if selection.target.startswith("best") else "likely "
    chosen = "final dosing rule" if study.truth.exposure else f"{likely}{_target(selection)}"
    return f"{chosen} if {test}"


def _chance(rule: PosteriorRule) -> str:
    if rule.reads == "utility":
        return "chance of reaching the CSMU"
    control = "placebo" if rule.reads == "effect" else "the comparator"
    return f"chance of beating {control} by {rule.margin:g}"


def _from_look(rule: PosteriorRule) -> str:
    return f", from interim analysis {rule.from_look}" if rule.from_look > 1 else ""


def timeline_words(study: Study) -> Iterator[str]:
    timeline = study.timeline
    if timeline.accrual == "poisson" or timeline.group_size or timeline.ramp_up_months:
        how = "at random" if timeline.accrual == "poisson" else "evenly"
        how = f"in groups of {timeline.group_size}" if timeline.group_size else how
        if timeline.ramp_up_months:
            how += f", at a rate that builds up over {timeline.ramp_up_months:g} months"
        yield f"Patients arrive {how}."
    if len(timeline.visits) > 1:
        yield f"Each patient is seen at months {numbers(timeline.visits)}."
    if delay := timeline.decision_delay_months:
        yield f"Each decision comes {months(delay)} after its data cut."
    about = "about " if timeline.accrual == "poisson" else ""
    yield (
        f"The trial takes {months(timeline.setup_months)} to set up, enrols "
        f"{timeline.patients_per_month:g} patients a month and follows each for "
        f"{months(timeline.follow_up_months)}. That is {about}{study.planned_months():.1f} months "
        "in all if it runs to its end."
    )
    if costs := study.phase2_costs:
        rates = {"dose": costs.per_dose, "interim analysis": costs.per_look}
        yield from cost_words(study, "phase2", rates)


WORDS = StageWords(short_design, design_summary, design_rules, timeline_words, "a Phase 2 of {}")
