"""Values a run's design at draws of the uncertain inputs, on a few of the run's own trials."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice, starmap
from typing import NamedTuple

import numpy as np

from enpv.runs.appraised import Appraised
from enpv.runs.governance.valuer import ALL_WEIGHTS
from enpv.runs.run_figures import Programmes
from enpv.runs.straight import without_phase2
from enpv.runs.workers import Task, Workers
from enpv.study.spec import BaseStudy
from enpv.study.uncertain import study_at
from trialsim.estimates import Array, Strata
from trialsim.randomness import trial_uniforms
from trialsim.readout import Truths
from trialsim.stages.running import Stages
from trialsim.truth.draw import empty_truths, fill_truths
from valuation.alternatives import Rule
from valuation.doubt.control import DrawnValue, Known, controlled, rows_of_batch
from valuation.doubt.results import Action
from valuation.worth import Worth

# Of the run's trials, the share that all batches have together: if simulated again, and if not.
_SIMULATED_SHARE, _KEPT_SHARE = 0.08, 0.32
_ENOUGH_IN_ALL = 8000  # a smaller run gives a larger share
_LEAST_TRIALS, _MOST_TRIALS = 128, 5000  # in a batch
_LEAST_PER_SCENARIO = 4
_TASKS_A_THREAD = 8


class OpenAction(NamedTuple):
    """Something that could be done today, other than stopping."""

    name: Action
    worth: Worth  # in the main run
    values_in: Callable[[Appraised], Array]  # each programme's expected NPV, by the same rules


def actions_of(run: Programmes) -> list[OpenAction]:
    """The plan, and going straight to Phase 3 if the study's limits allow that."""
    actions = [OpenAction("run", run.worth, partial(_as_planned, run.threshold or 0))]
    if run.study.truth.exposure:  # Phase 3 then has no dosing rule to test without a trial
        return actions
    straight = run.against_straight.skipping.best
    if run.against_straight.is_allowed(straight):
        worth = Worth(straight.values, run.strata)
        actions.append(
            OpenAction("straight_to_phase3", worth, partial(_straight_on, straight.rule))
        )
    return actions


def _as_planned(threshold: float, drawn: Appraised) -> Array:
    return drawn.true_value.expected_npv(drawn.evidence >= threshold)


def _straight_on(rule: Rule, drawn: Appraised) -> Array:
    return without_phase2(drawn.study, drawn.stages).under(rule).values


class _Control(NamedTuple):
    """An action, with what the main run found for it."""

    values_in: Callable[[Appraised], Array]
    central: Array  # for each of a batch's trials
    known: Known


class DrawnProgrammes:
    """Each batch of draws has its own trials, so that their noise averages out over the batches."""

    def __init__(
        self,
        run: Programmes,
        actions: Sequence[OpenAction],
        workers: Workers,
        batches: int,
        simulates: bool,
    ) -> None:
        """`simulates` says whether any uncertain input changes the trials."""
        self._run, self._actions, self._workers, self._simulates = run, actions, workers, simulates
        strata = run.strata
        share = _SIMULATED_SHARE if simulates else _KEPT_SHARE
        in_all = max(share * strata.trials, min(strata.trials, _ENOUGH_IN_ALL))
        wanted = np.clip(round(in_all / batches), _LEAST_TRIALS, _MOST_TRIALS)
        wanted = max(wanted, _LEAST_PER_SCENARIO * len(strata.counts))
        self._counts = np.minimum(Strata.share(strata.weights, wanted).counts, strata.counts)
        worths = [each.worth for each in actions]
        self._known = [Known(strata.by_scenario(w.values).means, w.enpv["se"]) for w in worths]
        self.trials = int(self._counts.sum())

    def valued(self, batches: Sequence[Array]) -> Iterator[list[list[DrawnValue]]]:
        """[batch][draw][action], from each batch's settings by [draw, input].

        The draws of one batch differ only in what acts after the trials.
        """
        workers = self._workers.suited_to(self._run.study)
        tasks = starmap(self._task, enumerate(batches))
        # A few at a time, since each task holds its trials.
        while some := list(islice(tasks, _TASKS_A_THREAD * workers.threads)):
            yield from workers.each(some)

    def _task(self, batch: int, settings: Array) -> Task[list[list[DrawnValue]]]:
        run, counts = self._run, self._counts
        rows = rows_of_batch(run.strata, counts, batch)
        will_serve = run.holds_its_trials and not self._simulates
        trials = run.stages_at(rows) if will_serve else run.truths_at(rows)
        controls = [
            _Control(each.values_in, each.worth.values[rows], known)
            for each, known in zip(self._actions, self._known, strict=True)
        ]
        return partial(_valued, run.study, settings.tolist(), trials, counts, controls)


def _valued(
    study: BaseStudy,
    settings: list[list[float]],
    trials: Truths | Stages,
    counts: Array,
    controls: list[_Control],
    workers: Workers,
) -> list[list[DrawnValue]]:
    studies, values = [study_at(study, row) for row in settings], []
    if isinstance(trials, Truths):
        truths = replace(trials, strata=Strata(study.truth.weights(), counts))
        if _curves(studies[0]) != _curves(study):
            truths = _drawn_again(studies[0], truths)
        trials = workers.run(studies[0], truths)
    for each in studies:
        strata, drawn = Strata(each.truth.weights(), counts), Appraised(each, trials)
        values.append(
            [
                controlled(values_in(drawn), strata, central, known)
                for values_in, central, known in controls
            ]
        )
    return values


def _drawn_again(study: BaseStudy, before: Truths) -> Truths:
    """The same random numbers, under the drawn inputs."""
    truths = empty_truths(study, before.strata)
    truths.keys[:] = before.keys
    for scenario, own in zip(study.truth.scenarios(), truths.strata.slices(), strict=True):
        fill_truths(
            truths, own, study, scenario, partial(trial_uniforms, before.keys[own], "truth")
        )
    return truths


def _curves(study: BaseStudy) -> str:
    return study.truth.model_dump_json(exclude=ALL_WEIGHTS)  # type: ignore[arg-type]
