"""What simulated trials hand on: their results, and apart from them, the truths they met."""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from trialsim.estimates import Array, Strata


class Stop(IntEnum):
    """Why enrolment ended."""

    COMPLETED = 0
    FUTILITY = 1
    SUCCESS = 2


class Fallback(IntEnum):
    """What an analysis could not do as stated. Each is a bit; docs/models.md says what follows."""

    EMPTY_ARM = 1
    NO_FIT = 2
    SEPARATION = 4
    AT_BOUND = 8
    NOT_IMPUTED = 16
    POOR_SAMPLE = 32
    COARSE_GRID = 64
    NO_TARGET = 128
    STRAINED = 256


@dataclass(frozen=True)
class Truths:
    """One row for each trial. Columns are placebo, each dose of the study, and the comparator."""

    strata: Strata
    keys: Array  # all of a trial's random numbers derive from its key
    placebo: Array  # oriented so that higher is better
    sd: Array | None  # None for a binary endpoint
    effect: Array  # benefit over placebo; for a binary endpoint, a difference in rate
    non_tolerability: Array

    def only(self, trial: int) -> "Truths":
        row = slice(trial, trial + 1)
        return Truths(
            Strata(np.ones(1), np.ones(1, np.int64)),
            self.keys[row],
            self.placebo[row],
            None if self.sd is None else self.sd[row],
            self.effect[row],
            self.non_tolerability[row],
        )


class Readout(NamedTuple):
    """One row for each trial, holding only what its sponsor would know."""

    arms: Array  # the column of `Truths` for each arm: placebo, the doses, any comparator
    patients: Array
    months: Array  # from the start of set-up to the decision
    completers: Array
    looks: Array  # interim analyses held
    stop: Array
    selected: Array  # position among the trial's doses
    signal: Array  # false if a test that the analysis requires has failed
    fallbacks: Array  # the bits of `Fallback`, over all of the trial's analyses
    sd: Array  # posterior mean of the response's standard deviation
    placebo: Array  # posterior mean, oriented
    target_dose: Array  # MCP-Mod's; 0 if there is none within the doses
    effective_dose: Array  # 0 if none was asked for
    # By arm.
    assigned: Array
    effect: Array  # posterior mean benefit over placebo
    non_tolerability: Array  # posterior mean
    # By dose.
    utility: Array  # posterior mean
    prob_csmu: Array
    closed: Array  # whether a look ended its enrolment

    @classmethod
    def empty(cls, trials: int, arms: Array, doses: int) -> "Readout":
        return cls(
            arms=arms,
            patients=np.zeros(trials, np.int32),
            months=np.zeros(trials),
            completers=np.zeros(trials, np.int16),
            looks=np.zeros(trials, np.int8),
            stop=np.zeros(trials, np.int8),
            selected=np.zeros(trials, np.int8),
            signal=np.zeros(trials, np.bool_),
            fallbacks=np.zeros(trials, np.uint16),
            sd=np.zeros(trials, np.float32),
            placebo=np.zeros(trials, np.float32),
            target_dose=np.zeros(trials, np.float32),
            effective_dose=np.zeros(trials, np.float32),
            assigned=np.zeros((trials, len(arms)), np.int16),
            effect=np.zeros((trials, len(arms)), np.float32),
            non_tolerability=np.zeros((trials, len(arms)), np.float32),
            utility=np.zeros((trials, doses), np.float32),
            prob_csmu=np.zeros((trials, doses), np.float32),
            closed=np.zeros((trials, doses), np.bool_),
        )

    @property
    def dose_count(self) -> int:
        return self.utility.shape[1]

    def at_selected(self, by_dose: Array) -> Array:
        return by_dose[np.arange(len(by_dose)), self.selected]

    def selected_effect(self) -> Array:
        return self.at_selected(self.effect[:, 1:]).astype(np.float64)

    def truth_at_selected(self, truth: Array) -> Array:
        """For scoring a decision, never for making one."""
        return truth[np.arange(len(truth)), self.arms[1:][self.selected]]
