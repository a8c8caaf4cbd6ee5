"""What the asset is worth with no Phase 2: going straight to Phase 3, or knowing the truth."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations
from typing import NamedTuple, Protocol

import numpy as np

from trialsim.arms import DOSE_COLUMNS, FIRST_DOSE
from trialsim.estimates import Array, Strata
from trialsim.readout import Truths, Usage
from trialsim.utility import Utility
from valuation.posterior_value import sizes_to_try
from valuation.programme import Programme
from valuation.true_value import Phase3Choice, TrueValue, true_value_at

_SIZES = 25
_FOR_CHOOSING = 2000  # trials, shared among the scenarios, or for each result of escalation
_LEAST_FOR_CHOOSING = 100  # in each scenario
_FOR_SIZING = 250  # of those for one result of escalation, since size matters less than dose
_BRIDGE_NODES = 5


class Option(NamedTuple):
    """A Phase 3 for the programmes in which the same doses have been cleared."""

    doses: tuple[int, ...]  # positions among the study's
    per_arm: float
    value: float  # what those programmes add to the eNPV by running it


# For each highest cleared dose, the Phase 3 that follows. With any other, the programme stops.
Rule = dict[int, Option]


class AfterGo(NamedTuple):
    """As much of a `TrueValue` as a comparison reads, which a long run has room to keep."""

    below_csmu: Array
    unsafe: Array
    prob_launch: Array
    phase3_value: Array


class Straight(NamedTuple):
    """The simulated programmes under one rule for going straight to Phase 3."""

    rule: Rule
    go: Array
    true_value: TrueValue | AfterGo
    values: Array  # each programme's expected NPV


class _Sample(NamedTuple):
    """Trials on which to choose a Phase 3."""

    truths: Truths
    months: Array  # before it
    weights: Array


class SomeTruths(Protocol):
    """A run's truths, which may be drawn only when they are asked for."""

    @property
    def strata(self) -> Strata: ...

    def only(self, trials: Array) -> Truths: ...


@dataclass(frozen=True)
class Skipping(ABC):
    """Simulated programmes that end their early work with escalation, or have none.

    Phase 3 is chosen to be best on average over the prior, knowing only which dose escalation
    selected. It may test that dose or a lower one.
    """

    programme: Programme  # with only the stages that are kept
    utility: Utility
    truths: SomeTruths
    usage: Mapping[str, Usage]
    cleared: Array  # by trial: the highest dose that may be tested, or −1 if it has ended

    @property
    def keeps_escalation(self) -> bool:
        return bool(self.programme.early)

    @cached_property
    def _months(self) -> Array:
        return sum((self.usage[stage.name].months for stage in self.programme.early), np.zeros(1))

    @cached_property
    def _samples(self) -> dict[int, tuple[Array, Array]]:
        """For each highest cleared dose, the trials to choose Phase 3 on, and their weights."""
        strata, samples = self.truths.strata, {}
        if not self.keeps_escalation:
            most = max(_FOR_CHOOSING // len(strata.counts), _LEAST_FOR_CHOOSING)
            counts = np.minimum(strata.counts, most)
            rows = [start + np.arange(n) for start, n in zip(strata.starts, counts, strict=True)]
            weights = np.repeat(strata.weights / counts, counts)
            return {int(self.cleared[0]): (np.concatenate(rows), weights)}
        weights = strata.trial_weights()
        for dose in range(self.programme.phase3.doses - 1, self.cleared.max() + 1):
            among = np.flatnonzero(self.cleared == dose)
            if weights[among].any():
                samples[dose] = _thinned(among, weights[among], _FOR_CHOOSING)
        return samples

    @property
    def chosen_on(self) -> int:
        """The number of trials on which the doses and sizes were chosen."""
        return sum(len(rows) for rows, _ in self._samples.values())

    @cached_property
    def options(self) -> dict[int, list[Option]]:
        """For each highest cleared dose, every choice of doses, each at its best size."""
        options, count = {}, self.programme.phase3.doses
        sizes = sizes_to_try(self.programme.phase3, _SIZES)
        for cleared, (rows, weights) in self._samples.items():
            sample, few = self._sample(rows, weights), None
            if self.keeps_escalation:
                few = self._sample(*_thinned(rows, weights, _FOR_SIZING))
            options[cleared] = [
                self._at_best_size(each, sizes, sample, few)
                for each in permutations(range(cleared + 1), count)
            ]
        return options

    def _sample(self, rows: Array, weights: Array) -> _Sample:
        months = self._months[rows] if self.keeps_escalation else self._months
        return _Sample(self.truths.only(rows), months, weights)

    def _at_best_size(
        self, doses: tuple[int, ...], sizes: Array, sample: _Sample, for_sizing: _Sample | None
    ) -> Option:
        if for_sizing:
            sizes = sizes[[self._values(doses, sizes, for_sizing).argmax()]]
        values = self._values(doses, sizes, sample)
        return Option(doses, sizes[values.argmax()], values.max())

    def _values(self, doses: tuple[int, ...], sizes: Array, sample: _Sample) -> Array:
        """By size."""
        plan = Phase3Choice([FIRST_DOSE + dose for dose in doses], sizes[:, None], sample.months)
        return (_if_go(self.programme, self.utility, plan, sample.truths) * sample.weights).sum(1)

    @cached_property
    def best(self) -> Straight:
        """It stops after any result of escalation that would lose money, unless all would."""
        rule = {dose: max(each, key=lambda o: o.value) for dose, each in self.options.items()}
        return self.under({dose: each for dose, each in rule.items() if each.value > 0} or rule)

    @abstractmethod
    def under(self, rule: Rule) -> Straight: ...


@dataclass(frozen=True)
class WithoutPhase2(Skipping):
    """With all the truths in hand."""

    truths: Truths

    def under(self, rule: Rule) -> Straight:
        phase3, count = self.programme.phase3, _dose_count(self.truths)
        # A programme that stops is given some Phase 3 too, which then counts for nothing.
        unused = Option((0,) * phase3.doses, float(sizes_to_try(phase3)[0]), 0.0)
        chosen = [rule.get(dose, unused) for dose in range(count)]
        cleared = self.cleared if self.keeps_escalation else self.cleared[:1]
        columns = FIRST_DOSE + np.array([each.doses for each in chosen])[cleared]
        per_arm = np.array([each.per_arm for each in chosen])[cleared]
        plan = Phase3Choice(list(columns.T), per_arm, self._months)
        true_value = true_value_at(self.programme, self.utility, plan, self.truths, self.usage)
        go = np.isin(self.cleared, list(rule))
        return Straight(rule, go, true_value, true_value.expected_npv(go))


def _thinned(rows: Array, weights: Array, most: int) -> tuple[Array, Array]:
    """Trials are in order of scenario, so even steps in weight keep the scenarios' shares."""
    if len(rows) <= most:
        return rows, weights
    step = weights.sum() / most
    taken = np.searchsorted(np.cumsum(weights), (np.arange(most) + 0.5) * step)
    return rows[taken], np.full(most, step)


def _dose_count(truths: Truths) -> int:
    return truths.effect[:, DOSE_COLUMNS].shape[1]


def _if_go(
    programme: Programme,
    utility: Utility,
    plan: Phase3Choice,
    truths: Truths,
    bridge_normals: Array | None = None,
) -> Array:
    alone = programme._replace(early=())
    return true_value_at(alone, utility, plan, truths, {}, bridge_normals).if_go


def with_perfect_information(programme: Programme, utility: Utility, truths: Truths) -> Array:
    """By trial: the best that could be done today, at no cost, by someone who knew its truth.

    They do not know the bridge's noise, since no early trial could tell them that.
    """
    phase3, today = programme.phase3, np.zeros(1)
    sd = truths.placebo if truths.sd is None else truths.sd
    facts = np.column_stack([truths.placebo, sd, truths.effect, truths.non_tolerability])
    _, first, same = np.unique(facts, axis=0, return_index=True, return_inverse=True)
    columns = FIRST_DOSE + np.array(list(permutations(range(_dose_count(truths)), phase3.doses)))
    sizes, has_noise = sizes_to_try(phase3, _SIZES), phase3.bridge and phase3.bridge.noise_sd
    nodes, weights = np.polynomial.hermite_e.hermegauss(_BRIDGE_NODES if has_noise else 1)

    def by_choice(some: Truths) -> Array:
        """[doses and size, trial]"""
        plans = [Phase3Choice(list(each), sizes[:, None], today) for each in columns]
        by_node = [
            np.vstack([_if_go(programme, utility, plan, some, node) for plan in plans])
            for node in nodes[:, None]
        ]
        return np.average(by_node, 0, weights)

    choices, pays = [], []
    for rows in np.array_split(first, 1 + len(first) // 2000):
        values = by_choice(truths.only(rows))
        choices.append(values.argmax(0))
        pays.append(values.max(0) > 0)
    doses, size = np.divmod(np.concatenate(choices)[same.ravel()], len(sizes))
    plan = Phase3Choice(list(columns[doses].T), sizes[size], today)
    return np.concatenate(pays)[same.ravel()] * _if_go(programme, utility, plan, truths)
