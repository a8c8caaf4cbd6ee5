"""Phase 3 and decision trees in words."""

from collections.abc import Iterator

from enpv.study.spec import BaseStudy, Study
from enpv.study.words.phrases import unit_of
from reports.numbers import amount, listed, months, percent, plural
from valuation.phase3.spec import Phase3
from valuation.tree import Tree

_SPENDING = {"obrien_fleming": "O'Brien-Fleming", "pocock": "Pocock"}


def _size(study: BaseStudy, phase3: Phase3) -> str:
    if phase3.size == "fixed":
        return f"with {phase3.per_arm} patients an arm"
    nuisance = study.endpoint.family.words.nuisance
    if phase3.planning_sd is not None:
        nuisance = f"an sd of {phase3.planning_sd:g}"
    sd = "" if phase3.time_to_event else f" and {nuisance}"
    stage = "Phase 2" if isinstance(study, Study) else "escalation"
    aim = {
        "estimate": f"{percent(phase3.power)} power at {stage}'s estimate{sd}",
        "assurance": f"an assurance of {percent(phase3.assurance or 0)} given {stage}'s data",
        "value": f"the highest posterior expected value given {stage}'s data",
    }[phase3.size]
    return f"sized for {aim}, with {phase3.least_per_arm} to {phase3.max_per_arm} patients an arm"


def _options(phase3: Phase3) -> Iterator[str]:
    if phase3.discount:
        yield f"Planning takes {percent(phase3.discount)} off the estimated effect."
    if phase3.allocation_ratio != 1:
        yield (
            f"Those sizes are for the placebo arm. Each dose has {phase3.allocation_ratio:g} times "
            "as many patients."
        )
    if phase3.least_treated:
        yield f"At least {phase3.least_treated:,} patients get the drug, for the safety database."
    if phase3.doses == 2:
        yield (
            f"Each trial also has the next best dose, under {phase3.multiplicity.capitalize()}'s "
            "correction. That dose is launched if it passes every trial and the first does not."
        )
    if phase3.test == "t":
        yield "The test is a t-test."
    if link := phase3.time_to_event:
        yield (
            f"The test is of a hazard ratio of exp(−{link.slope:g} × the effect), and "
            f"{percent(link.event_share)} of patients have the event."
        )
    if looks := phase3.sequential:
        fractions = listed([*map(percent, looks.looks)], "or")
        yield (
            f"Each trial may stop for efficacy at an interim analysis with {fractions} of its "
            f"results, under {_SPENDING[looks.spending]} alpha spending."
        )


def phase3_words(study: BaseStudy) -> Iterator[str]:
    if (phase3 := study.phase3) is None:
        return
    unit = unit_of(study)
    dropout = f", of whom {percent(phase3.dropout)} drop out" if phase3.dropout else ""
    yield (
        f"Phase 3 has {plural(phase3.trials, 'trial')} at a one-sided level of "
        f"{percent(phase3.alpha)}, {_size(study, phase3)}{dropout}."
    )
    yield from _options(phase3)
    yield (
        f"Phase 3 takes {months(phase3.setup_months)} to set up, enrols "
        f"{phase3.patients_per_month:g} patients a month and follows each for "
        f"{months(phase3.follow_up_months)}. It costs {amount(phase3.fixed_cost, unit)} plus "
        f"{amount(phase3.cost_per_patient, unit)} per patient."
    )
    yield (
        f"Regulatory review takes {months(phase3.review_months)}, and approves "
        f"{percent(phase3.approval_probability)} of the programmes that pass."
    )


def tree_words(tree: Tree) -> Iterator[str]:
    for stage in tree.stages:
        salvage = ""
        if stage.salvage_on_failure:
            salvage = f" A failure brings {amount(stage.salvage_on_failure, tree.unit)}."
        yield (
            f"{stage.name} costs {amount(stage.cost, tree.unit)} at its start, takes "
            f"{stage.duration_years:g} years and succeeds {percent(stage.success_probability)} of "
            f"the time.{salvage}"
        )
    payoffs = [
        f"{amount(each.value, tree.unit)} ({percent(each.probability)})" for each in tree.payoffs
    ]
    known = tree.stages[(tree.known_after_stage or 0) - 1].name
    yield f"Success is worth {listed(payoffs, 'or')}, which is known after {known}."
    yield f"Cash is discounted at {percent(tree.discount_rate)} a year."
