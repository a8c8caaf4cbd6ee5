"""Simulates a search's designs and scores them under every policy, all in the workers."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from enpv.runs.blocks import Block, blocks_of, read_block
from enpv.runs.calibrator import Calibrator, given_threshold, posterior_value_of
from enpv.runs.design_figures import planned_figure
from enpv.runs.stage_figures import escalation_harms
from enpv.runs.workers import Workers
from enpv.study.spec import BaseStudy
from optimizer.axes import Point
from optimizer.constraints import ESCALATION_LIMITS, Limit
from optimizer.frontier import TradeOffs
from optimizer.problem import Score
from optimizer.stages import Stage
from trialsim.estimates import Array, Estimate
from trialsim.moments import Moments, Ratio, pooled
from trialsim.stages.running import Stages
from valuation.by_threshold import ByThreshold
from valuation.go_function import must_be_numbers
from valuation.posterior_value import PosteriorValue
from valuation.threshold_noise import Calibrated
from valuation.true_value import early_flows, sunk_value, true_value_among

_THRESHOLD = "decision.go_probability"
_MOST_KEPT_TRUTHS = 150_000  # over all the stages that a search may return to

Sections = dict[str, Any]  # of a study, by their keys


class _Group(NamedTuple):
    """Policies that differ only in their go threshold."""

    sections: Sections  # as the first of them sets them
    places: list[int]  # among all the policies
    thresholds: list[float | None]  # as given


class Sums(NamedTuple):
    """One design's under one group of policies."""

    by_threshold: dict[str, Moments]  # the eNPV, the chance of success, and the rates of going on
    years_to_launch: Ratio
    common: dict[str, Moments]  # what no threshold changes


class Scored(NamedTuple):
    """One design under one policy."""

    score: Score
    threshold: float | None
    sums: Sums
    row: int  # of its threshold, in the sums
    calibrated: Calibrated | None

    def trade_offs(self) -> TradeOffs:
        sums, calibrated = self.sums, self.calibrated

        def at(row: int) -> TradeOffs:
            return {
                "enpv": sums.by_threshold["enpv"][row].mean(),
                "cost": sums.common["cost"].mean(),
                "years_to_launch": sums.years_to_launch[row].mean(),
                "prob_phase3_success": sums.by_threshold["success"][row].mean(),
            }

        return calibrated.widened(*map(at, range(3))) if calibrated else at(self.row)


class Scorer:
    def __init__(self, study: BaseStudy, policies: Sequence[Point], workers: Workers) -> None:
        self._study, self._workers = study, workers.suited_to(study)
        self.policies, self._groups = policies, _grouped(study, policies)
        self._varies_threshold = any(_THRESHOLD in policy for policy in policies)
        self._limits = [
            (limit, study.truth.weights(limit.scenario)) for limit in study.constraints.limits()
        ]
        self._stages: dict[tuple[Stage, int], list[Block]] = {}

    def scored(
        self, designs: Sequence[BaseStudy], stage: Stage, trials: int
    ) -> Iterator[list[Scored]]:
        """Each design under each of the policies, in their order."""
        blocks, tasks = self._blocks(stage, trials), []
        calibrations = self._all_calibrations(designs, stage, trials)
        for design, found in zip(designs, calibrations, strict=True):
            read = self.reader(design, found)
            tasks += [partial(read_block, read, design, block) for block in blocks]
        parts = self._workers.each(tasks)
        for design, found in zip(designs, calibrations, strict=True):
            yield self.from_sums(design, pooled(list(islice(parts, len(blocks)))), found)

    def including(self, policy: Point) -> "Scorer":
        """A study's own policy may lie outside its search space."""
        if policy in self.policies:
            return self
        return Scorer(self._study, [*self.policies, policy], self._workers)

    def calibrations(self, design: BaseStudy, calibrator: Calibrator) -> list[Calibrated | None]:
        """One for each group of policies."""
        return _calibrated(design, [group.sections for group in self._groups], calibrator)

    def reader(
        self, design: BaseStudy, calibrations: list[Calibrated | None]
    ) -> Callable[[Stages], list[Sums]]:
        """What a worker does with each block of the design's trials."""
        sections = [group.sections for group in self._groups]
        thresholds = list(map(_thresholds_to_try, self._groups, calibrations))
        return partial(_summed, design, sections, thresholds, self._varies_threshold)

    def _blocks(self, stage: Stage, trials: int) -> list[Block]:
        """The stages that were used last keep their truths."""
        if trials > _MOST_KEPT_TRUTHS:
            return blocks_of(self._study, trials, stage)
        blocks = self._stages.pop((stage, trials), None)
        blocks = blocks or blocks_of(self._study, trials, stage, keeps_truths=True)
        self._stages[stage, trials] = blocks
        while sum(kept for _, kept in self._stages) > _MOST_KEPT_TRUTHS:
            del self._stages[next(iter(self._stages))]
        return blocks

    def _all_calibrations(
        self, designs: Sequence[BaseStudy], stage: Stage, trials: int
    ) -> list[list[Calibrated | None]]:
        """[design][group]"""
        sections = [group.sections for group in self._groups]
        decisions = (each.get("decision", self._study.decision) for each in sections)
        if not any(decision and decision.calibrate for decision in decisions):
            return [[None] * len(sections)] * len(designs)
        tasks = [partial(_calibrated_afresh, design, sections, stage, trials) for design in designs]
        return list(self._workers.each(tasks))

    def from_sums(
        self, design: BaseStudy, by_group: list[Sums], calibrations: list[Calibrated | None]
    ) -> list[Scored]:
        scored = {}
        for group, sums, calibrated in zip(self._groups, by_group, calibrations, strict=True):
            study, values = design.model_copy(update=group.sections), sums.by_threshold["enpv"]
            columns = [values.mean_by_row()]
            columns += [_measured(study, sums, *each, len(values.means)) for each in self._limits]
            rows = [list(row) for row in zip(*columns, strict=True)]
            for row, place in enumerate(group.places):
                value, *measures = calibrated.widened(*rows) if calibrated else rows[row]
                threshold = calibrated.threshold if calibrated else group.thresholds[row]
                score = Score(value, tuple(measures))
                scored[place] = Scored(score, threshold, sums, row, calibrated)
        return [scored[place] for place in range(len(scored))]


def _grouped(study: BaseStudy, policies: Sequence[Point]) -> list[_Group]:
    groups: dict[str, _Group] = {}
    for place, policy in enumerate(policies):
        rest = {path: value for path, value in policy.items() if path != _THRESHOLD}
        has_threshold = policy.get(_THRESHOLD) is not None
        if (name := f"{rest}{has_threshold}") not in groups:
            varied, keys = study.varied(policy)[0], (path.partition(".")[0] for path in policy)
            sections = {key: getattr(varied, key) for key in keys}
            groups[name] = _Group(sections, [place], [given_threshold(varied)])
        else:
            group = groups[name]
            group.places.append(place)
            reads_it = has_threshold and group.thresholds[0] is not None
            group.thresholds.append(float(policy[_THRESHOLD]) if reads_it else group.thresholds[0])
    return list(groups.values())


def _thresholds_to_try(group: _Group, calibrated: Calibrated | None) -> Array:
    if calibrated:
        return np.array(calibrated.thresholds)
    return np.array([threshold or 0.0 for threshold in group.thresholds])


def _measured(
    study: BaseStudy, sums: Sums, limit: Limit, weights: Array, thresholds: int
) -> list[Estimate]:
    if limit.measure in sums.by_threshold:
        return sums.by_threshold[limit.measure].mean_by_row(weights)
    if limit.is_simulated:
        return [sums.common[limit.measure].mean()] * thresholds
    return [planned_figure(study, limit)] * thresholds


def _calibrated_afresh(
    design: BaseStudy, groups: list[Sections], stage: Stage, trials: int, workers: Workers
) -> list[Calibrated | None]:
    return _calibrated(design, groups, Calibrator(design, trials, stage, workers))


def _calibrated(
    design: BaseStudy, groups: list[Sections], calibrator: Calibrator
) -> list[Calibrated | None]:
    found = (calibrator.calibrated(design.model_copy(update=sections)) for sections in groups)
    return [each and each.without_trials() for each in found]


def _summed(
    design: BaseStudy,
    groups: list[Sections],
    thresholds: list[Array],
    varies_threshold: bool,
    stages: Stages,
) -> list[Sums]:
    readout, posterior, found = stages.readout, None, []
    assert readout is not None and design.decision is not None
    if varies_threshold:
        must_be_numbers(design.decision, readout, "the search varies")
    harms = {}
    if any(getattr(design.constraints, key) is not None for key in ESCALATION_LIMITS):
        harms = escalation_harms(design, stages)
    common = {name: Moments.of(each, stages.truths.strata) for name, each in harms.items()}
    for sections, to_try in zip(groups, thresholds, strict=True):
        study = design.model_copy(update=sections)
        if posterior is None or (posterior.plan, posterior.prices) != (study.phase3, study.market):
            posterior = posterior_value_of(study, readout)
        found.append(_under(study, stages, posterior, to_try, common))
    return found


def _under(
    study: BaseStudy,
    stages: Stages,
    posterior: PosteriorValue,
    thresholds: Array,
    common: dict[str, Moments],
) -> Sums:
    assert study.decision is not None and study.utility is not None
    programme, strata = study.programme(), stages.truths.strata
    going = ByThreshold(posterior.evidence(study.decision), thresholds, strata)
    early = early_flows(programme, stages.usage)
    later = true_value_among(going.rows, programme, study.utility, posterior, stages.truths)
    spent = np.sum([-flow.amount * flow.timing.price_level for flow in early], axis=0)
    by_threshold = {
        "enpv": going.total(sunk_value(early, programme.market), later.if_go),
        "success": going.after_go(later.prob_success),
        "false_go": going.after_go(later.below_csmu),
        "unsafe_go": going.after_go(later.unsafe),
        "go_rate": going.after_go(np.ones(len(going.rows), np.bool_)),
    }
    years = going.given(later.years_to_launch, later.prob_launch)
    return Sums(by_threshold, years, common | {"cost": Moments.of(spent, strata)})
