"""What a trial's statisticians do with its records. Nothing here can reach the truth."""

from typing import Any, NamedTuple

import numpy as np

from trialsim.analysis.effective_dose import Estimator, estimate_effective_dose, new_estimator
from trialsim.analysis.longitudinal.build_up import curve_misfits
from trialsim.analysis.longitudinal.methods import new_method, summary_part
from trialsim.analysis.longitudinal.records import Records, count_events, pool_latest
from trialsim.analysis.model import EVERYTHING, NO_CONTRASTS, NO_DRAWS_YET, ONLY_DRAWS, ArmData, Fit
from trialsim.analysis.posterior import fit_part, new_model
from trialsim.analysis.scores import Scores, new_scores, score_doses
from trialsim.analysis.spec import TWO_COMPONENT
from trialsim.analysis.targets import BEST_EFFECT, BEST_UTILITY, Aim, share_target
from trialsim.arms import FIRST_DOSE
from trialsim.compiled import Part, kernel, part
from trialsim.estimates import Array
from trialsim.families.kernels import kernels_of
from trialsim.parallel.allocation import Allocator, adapt, new_allocator
from trialsim.parallel.own.callbacks import Callbacks, ask_interim_rule
from trialsim.parallel.rules import Selection
from trialsim.parallel.stopping import Rules, drop_doses, new_rules, verdict
from trialsim.parallel.subset import Chooser, choose_subset, new_chooser
from trialsim.readout import Fallback, Stop
from trialsim.trial import Trial

# The title of a step that the design does not take, and that is compiled to do nothing.
_UNUSED = "the trial loop"


class Steps(NamedTuple):
    """The steps of an analysis that are compiled apart from the loop, bound to their data."""

    fit: Part
    summarise: Part
    estimate_effective_dose: Part
    choose_subset: Part  # takes the look
    score_doses: Part
    curve_misfits: Part


class Conduct(NamedTuple):
    """A design's parts, with one worker's scratch space."""

    method: Any  # the longitudinal model, for patients who have not finished
    approximates: bool  # whether it hands on an approximation to its likelihood
    likelihood: Any  # the endpoint family's
    plain_end: bool  # whether the final analysis does without it
    end_carries_forward: bool
    model: Any  # None for a user's analysis, until `with_own_functions` puts that in its place
    callbacks: Callbacks
    # An interim analysis computes no more than is read.
    looks_read_utility: bool  # before they decide whether to stop. They then get everything
    looks_read_draws: bool  # once they have decided to go on
    allocation_reads_utility: bool
    allocator: Allocator
    rules: Rules
    selection: Aim
    estimator: Estimator | None
    chooser: Chooser | None
    records: Records
    data: ArmData
    fit: Fit
    scores: Scores
    eligible: Array  # [dose]: not dropped
    merit: Array  # [dose]
    steps: Any = None  # `Steps`, once `with_steps` has bound them


def new_conduct(trial: Trial, visits: list[float]) -> Conduct:
    design, analysis = trial.design, trial.analysis
    arms = trial.arms()
    rules, contrasts = new_rules(design, arms)
    allocator, selection = new_allocator(design, arms), design.selection or Selection()
    estimator, family = new_estimator(analysis, arms), kernels_of(trial.endpoint)
    return Conduct(
        method=new_method(analysis, arms, visits),
        approximates=analysis.unfinished in TWO_COMPONENT and analysis.bayesian,
        likelihood=family.new_likelihood(trial.endpoint),
        plain_end=analysis.at_end != "same",
        end_carries_forward=analysis.at_end == "locf",
        model=None if analysis.function_name else new_model(analysis, arms),
        callbacks=Callbacks.none(),
        looks_read_utility=rules.read_utility or design.function_name is not None,
        looks_read_draws=allocator.adaptive or design.subset is not None,
        allocation_reads_utility=allocator.aim.reads_utility,
        allocator=allocator,
        rules=rules,
        selection=Aim.at(selection.target, selection.margin, selection.fraction),
        estimator=estimator,
        chooser=new_chooser(design.subset, estimator),
        records=Records.empty(design.patients, len(visits), len(family.covariates)),
        data=ArmData.empty(arms.size),
        fit=Fit.empty(arms, analysis.draws, contrasts),
        scores=new_scores(analysis, trial.utility, len(design.doses)),
        eligible=np.ones(len(design.doses), np.bool_),
        merit=np.zeros(len(design.doses)),
    )


def with_steps(conduct: Conduct) -> Conduct:
    """What kernels are given. Its type is the same for every design, so they are compiled once."""
    records, data, result = conduct.records, conduct.data, conduct.fit
    estimator, chooser = conduct.estimator, conduct.chooser
    steps = Steps(
        fit=fit_part(conduct.model, data, result),
        summarise=summary_part(conduct.method, records, data),
        estimate_effective_dose=part(
            "the estimate of the EDx" if estimator else _UNUSED,
            estimate_effective_dose,
            estimator,
            records,
            data.fallbacks,
        ),
        choose_subset=part(
            "the choice of a subset" if chooser else _UNUSED,
            _choose_subset,
            chooser,
            int,
            result,
            conduct.allocator,
        ),
        score_doses=part("the doses' utilities", score_doses, conduct.scores, data, result),
        curve_misfits=part("the check of fit", curve_misfits, conduct.likelihood, data, result),
    )
    return conduct._replace(
        steps=steps, method=None, likelihood=None, model=None, estimator=None, chooser=None
    )


@kernel
def _choose_subset(chooser: Chooser | None, look: int, result: Fit, allocator: Allocator) -> None:
    if chooser is not None:
        turns_left = allocator.rotation[allocator.assigned.sum() :]
        choose_subset(chooser, look, result, allocator.assigned, turns_left, allocator.enrolling)


@kernel
def analyse(conduct: Conduct, final: bool) -> None:
    records, data = conduct.records, conduct.data
    data.fallbacks[0] = 0
    plain = final and conduct.plain_end
    if plain:
        pool_latest(records, conduct.end_carries_forward, data)
    else:
        conduct.steps.summarise()
    _fit_arms(conduct, final)
    if conduct.approximates and not plain and conduct.steps.curve_misfits():
        data.fallbacks[0] |= Fallback.STRAINED.value
        if data.fallbacks[0] & Fallback.POOR_SAMPLE.value:
            pool_latest(records, False, data)
            _fit_arms(conduct, final)
    if final or conduct.looks_read_utility:
        _score_doses(conduct)


@kernel
def _score_doses(conduct: Conduct) -> None:
    count_events(conduct.records, conduct.data)
    conduct.steps.score_doses()


@kernel
def _fit_arms(conduct: Conduct, final: bool) -> None:
    data = conduct.data
    for patients in data.patients:
        if patients == 0:
            data.fallbacks[0] |= Fallback.EMPTY_ARM.value
    if data.patients.sum() == 0:
        data.fallbacks[0] |= Fallback.NO_FIT.value
    least = NO_CONTRASTS if final else NO_DRAWS_YET
    conduct.fit.task[0] = EVERYTHING if conduct.looks_read_utility else least
    conduct.steps.fit()


@kernel
def decide(conduct: Conduct, look: int) -> int:
    """Stop, else drop doses, choose a subset and adapt, in that order."""
    allocator, result, scores = conduct.allocator, conduct.fit, conduct.scores
    if conduct.data.fallbacks[0] & Fallback.NO_FIT.value:
        return Stop.COMPLETED.value
    if conduct.callbacks.has_interim_rule:
        stop = ask_interim_rule(conduct.callbacks)
    else:
        stop = verdict(conduct.rules, look, result, scores, conduct.eligible)
    if stop == Stop.COMPLETED.value:
        drop_doses(conduct.rules, look, result, scores, conduct.eligible, allocator.enrolling)
        if result.task[0] == ONLY_DRAWS and conduct.looks_read_draws:
            conduct.steps.fit()
        conduct.steps.choose_subset(look)
        if allocator.adaptive:
            if conduct.allocation_reads_utility and not conduct.looks_read_utility:
                _score_doses(conduct)
            adapt(allocator, result, scores, conduct.data.fallbacks)
    return stop


@kernel
def select_dose(conduct: Conduct) -> int:
    """The lowest of equals. If no dose is ever the target, the one of highest utility."""
    aim, merit, selected = conduct.selection, conduct.merit, -1
    merit[:] = 0.0
    if aim.kind not in (BEST_UTILITY, BEST_EFFECT):
        share_target(aim, conduct.fit, conduct.scores, conduct.eligible, merit)
        if merit.sum() == 0:
            conduct.data.fallbacks[0] |= Fallback.NO_TARGET.value
    if merit.sum() == 0:
        means = conduct.scores.mean_utility
        if aim.kind == BEST_EFFECT:
            means = conduct.fit.mean[FIRST_DOSE:]
        for dose in range(len(merit)):
            merit[dose] = means[dose]
    for dose in range(len(merit)):
        if conduct.eligible[dose] and (selected < 0 or merit[dose] > merit[selected]):
            selected = dose
    return selected
