"""A design, its rules and its timeline in words."""

from collections.abc import Iterator

from enpv.study.spec import Study
from enpv.study.words.phrases import dose_list, numbers, unit_of
from reports.numbers import amount, effective_dose, listed, percent, plural
from trialsim.parallel.design import Design
from trialsim.parallel.rules import PosteriorRule, Selection, Target


def short_design(study: Study) -> str:
    design = study.design.effective()
    controls = "placebo and the comparator" if design.comparator else "placebo"
    size = f"{'Up to ' if design.futility or design.success else ''}{design.patients:,} patients"
    return (
        f"{size}; {dose_list(study, design.doses)} against {controls}; "
        f"{_kind(design)} allocation; {_look_count(design) or 'no looks'}"
    )


def design_summary(study: Study) -> str:
    """Short enough for a row of a table."""
    design = study.design.effective()
    doses = "/".join(f"{dose:g}" for dose in design.doses)
    if len(design.doses) > 5:
        doses = f"{len(design.doses)} doses"
    else:
        doses = f"{doses} {study.dose_unit}" if study.dose_unit else f"dose {doses}"
    looks = f", {_look_count(design)}" if design.looks else ""
    return f"{design.patients:,} patients; {doses}; {_kind(design)}{looks}"


def _kind(design: Design) -> str:
    closes_doses = design.dropping or design.subset
    return (
        "narrowing"
        if closes_doses and design.allocation.kind == "fixed"
        else design.allocation.kind
    )


def _look_count(design: Design) -> str:
    if design.looks and design.looks.months and design.look_count == 1:
        return f"a look at month {design.looks.months[0]:g}"
    return plural(design.look_count, "look") if design.looks else ""


def design_rules(study: Study, threshold: float | None = None) -> Iterator[str]:
    """`threshold` is the go threshold, if a calibration has found it."""
    design = study.design.effective()
    rule = design.allocation
    if design.looks:
        yield _looks(study)
    if rule.placebo_ratio != 1:
        yield f"In rotation, placebo gets {rule.placebo_ratio:g} patients to each dose's one."
    if design.comparator and rule.comparator_ratio != 1:
        yield f"In rotation, the comparator gets {rule.comparator_ratio:g} to each dose's one."
    if rule.kind == "adaptive":
        comparator = f" and the comparator {percent(rule.comparator_share)}" * design.comparator
        yield (
            f"After the first look placebo gets {percent(rule.placebo_share)}{comparator}; the "
            f"rest lean to the likely {_target(rule)}."
        )
    if futility := design.futility:
        chance = f"every dose's {_chance(futility)} is below {percent(futility.below)}"
        yield f"Stop for futility if {chance}{_from_look(futility)}."
    if success := design.success:
        chance = f"any dose's {_chance(success)} is above {percent(success.above)}"
        yield f"Stop enrolling for success if {chance}{_from_look(success)}."
    if dropping := design.dropping:
        chance = f"its {_chance(dropping)} is below {percent(dropping.below)}"
        yield f"Drop a dose if {chance}{_from_look(dropping)}, but keep {dropping.keep_at_least}."
    if (subset := design.subset) and (aim := study.analysis.effective_dose):
        yield (
            f"From look {subset.at_look}, enrol only the {plural(subset.keep, 'dose')} predicted "
            f"to estimate the {effective_dose(aim.fraction)} most precisely."
        )
    yield _go_rule(study, threshold)


def _looks(study: Study) -> str:
    assert study.design.looks is not None
    trigger, values = study.design.looks.triggers(study.design.patients)
    enrolled, seen, _ = zip(*study.schedule(), strict=True)
    about = "about " * (study.timeline.accrual == "poisson")
    finished = f"{about}{numbers(seen)} have finished follow-up"
    if trigger == "enrolled":
        return f"Look at {numbers(enrolled)} enrolled, when {finished}."
    if trigger == "completers":
        return (
            f"Look at {numbers(values)} completers, when about {numbers(enrolled)} have enrolled."
        )
    return (
        f"Look at month {numbers(values)} of enrolment, when {about}{numbers(enrolled)} have "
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


def _go_rule(study: Study, threshold: float | None) -> str:
    decision, selection = study.decision, study.design.selection or Selection()
    threshold = decision.go_probability if threshold is None else threshold
    bar = "the threshold" if threshold is None else percent(threshold)
    if goal := decision.calibrate:
        aim = f"{percent(goal.false_positive_rate)} go when '{goal.scenario}' is true"
        bar += f"{'' if threshold is None else ','} set for {aim}"
    test = "" if study.analysis.bayesian else "the contrast test finds a signal and "
    likely = "" if selection.target.startswith("best") else "likely "
    return (
        f"Go to Phase 3 with the {likely}{_target(selection)} if {test}its chance of reaching the "
        f"minimum utility (CSMU) is at least {bar}."
    )


def _chance(rule: PosteriorRule) -> str:
    if rule.reads == "utility":
        return "chance of reaching the CSMU"
    control = "placebo" if rule.reads == "effect" else "the comparator"
    return f"chance of beating {control} by {rule.margin:g}"


def _from_look(rule: PosteriorRule) -> str:
    return f", from look {rule.from_look}" if rule.from_look > 1 else ""


def timeline_words(study: Study) -> Iterator[str]:
    timeline = study.timeline
    if timeline.accrual == "poisson" or timeline.group_size or timeline.ramp_up_months:
        how = "at random" if timeline.accrual == "poisson" else "evenly"
        how = f"in groups of {timeline.group_size}" if timeline.group_size else how
        ramp_up = f", at a rate that builds up over {timeline.ramp_up_months:g} months"
        yield f"Patients arrive {how}{ramp_up * (timeline.ramp_up_months > 0)}."
    if len(timeline.visits) > 1:
        yield f"Each is seen at months {numbers(timeline.visits)}."
    if delay := timeline.decision_delay_months:
        yield f"Each decision comes {delay:g} month{'s' * (delay != 1)} after its data cut."
    yield (
        f"{timeline.setup_months:g} months of set-up, {timeline.patients_per_month:g} patients a "
        f"month and {timeline.follow_up_months:g} months of follow-up: "
        f"{'about ' * (timeline.accrual == 'poisson')}{study.planned_months():.1f} months in all "
        "if the trial runs to its end."
    )
    if costs := study.phase2_costs:
        unit = unit_of(study)
        rates = {"patient": costs.per_patient, "dose": costs.per_dose, "look": costs.per_look}
        parts = [f"{amount(rate, unit)} a {what}" for what, rate in rates.items() if rate]
        yield (
            f"It then costs {amount(study.planned_cost(), unit)}: "
            f"{listed([f'{amount(costs.fixed, unit)} fixed', *parts])}."
        )
