"""Values a run's design at draws of the uncertain inputs, on a few of the run's own trials."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from enpv.runs.appraised import Appraised
from enpv.runs.governance.valuer import ALL_WEIGHTS
from enpv.runs.run_figures import Programmes
from enpv.runs.straight import without_phase2
from enpv.runs.workers import Workers
from enpv.study.spec import BaseStudy
from trialsim.estimates import Array, Strata
from trialsim.randomness import trial_uniforms
from trialsim.readout import Truths
from trialsim.stages.running import Stages
from trialsim.truth.draw import empty_truths, fill_truths
from valuation.doubt.control import DrawnValue, Known, controlled, rows_of_batch
from valuation.doubt.results import Action
from valuation.worth import Worth

# Of the run's trials, the share that all batches have together: if simulated again, and if not.
_SIMULATED_SHARE, _KEPT_SHARE = 0.08, 0.32
_ENOUGH_IN_ALL = 8000  # a smaller run gives a larger share
_LEAST_TRIALS, _MOST_TRIALS = 128, 5000  # in a batch
_LEAST_PER_SCENARIO = 4


class OpenAction(NamedTuple):
    """Something that could be done today, other than stopping."""

    name: Action
    worth: Worth  # in the main run
    values_in: Callable[[Appraised], Array]  # each programme's expected NPV, by the same rules


def actions_of(run: Programmes) -> list[OpenAction]:
    """The plan, and going straight to Phase 3 if the study's limits allow that."""
    threshold = run.threshold or 0

    def as_planned(drawn: Appraised) -> Array:
        return drawn.true_value.expected_npv(drawn.evidence >= threshold)

    actions = [OpenAction("run", run.worth, as_planned)]
    if run.study.truth.exposure:  # Phase 3 then has no dosing rule to test without a trial
        return actions
    straight = run.against_straight.skipping.best

    def straight_on(drawn: Appraised) -> Array:
        return without_phase2(drawn.study, drawn.stages).under(straight.rule).values

    if run.against_straight.is_allowed(straight):
        worth = Worth(straight.values, run.strata)
        actions.append(OpenAction("straight_to_phase3", worth, straight_on))
    return actions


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

    def valued(self, batch: int, studies: Sequence[BaseStudy]) -> list[list[DrawnValue]]:
        """[study][action]. The studies differ only in what acts after the trials."""
        rows = rows_of_batch(self._run.strata, self._counts, batch)
        stages = self._simulated(studies[0], rows) if self._simulates else self._run.stages_at(rows)
        values = []
        for study in studies:
            strata = Strata(study.truth.weights(), self._counts)
            drawn = Appraised(study, stages)
            values.append(
                [
                    controlled(each.values_in(drawn), strata, each.worth.values[rows], known)
                    for each, known in zip(self._actions, self._known, strict=True)
                ]
            )
        return values

    def _truths(self, rows: Array) -> Truths:
        strata = Strata(self._run.strata.weights, self._counts)
        return replace(self._run.truths_at(rows), strata=strata)

    def _simulated(self, study: BaseStudy, rows: Array) -> Stages:
        """The same patients, with the same random numbers, under the drawn inputs."""
        truths = self._truths(rows)
        if _curves(study) != _curves(self._run.study):
            keys, truths = truths.keys, empty_truths(study, truths.strata)
            truths.keys[:] = keys
            for scenario, own in zip(study.truth.scenarios(), truths.strata.slices(), strict=True):
                uniforms = partial(trial_uniforms, keys[own], "truth")
                fill_truths(truths, own, study, scenario, uniforms)
        return self._workers.run(study, truths)


def _curves(study: BaseStudy) -> str:
    return study.truth.model_dump_json(exclude=ALL_WEIGHTS)  # type: ignore[arg-type]
