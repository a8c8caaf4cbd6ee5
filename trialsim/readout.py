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


@dataclass(frozen=True)
class Truths:
    """One row for each trial. Columns are placebo, each dose of the study, and the comparator."""

    strata: Strata
    keys: Array  # all of a trial's random numbers derive from its key
    placebo: Array
    sd: Array
    effect: Array  # benefit over placebo
    non_tolerability: Array


class Readout(NamedTuple):
    """One row for each trial, holding only what its sponsor would know."""

    arms: Array  # the column of `Truths` for each arm: placebo, the doses, any comparator
    patients: Array
    months: Array  # from the start of set-up to the last patient's last visit
    looks: Array  # interim analyses held
    stop: Array
    selected: Array  # position among the trial's doses
    sd: Array  # posterior mean of the response's standard deviation
    # By arm.
    assigned: Array
    effect: Array  # posterior mean benefit over placebo
    non_tolerability: Array  # posterior mean
    # By dose.
    utility: Array  # posterior mean
    prob_csmu: Array

    @classmethod
    def empty(cls, trials: int, arms: Array, doses: int) -> "Readout":
        return cls(
            arms=arms,
            patients=np.zeros(trials, np.int32),
            months=np.zeros(trials),
            looks=np.zeros(trials, np.int8),
            stop=np.zeros(trials, np.int8),
            selected=np.zeros(trials, np.int8),
            sd=np.zeros(trials, np.float32),
            assigned=np.zeros((trials, len(arms)), np.int16),
            effect=np.zeros((trials, len(arms)), np.float32),
            non_tolerability=np.zeros((trials, len(arms)), np.float32),
            utility=np.zeros((trials, doses), np.float32),
            prob_csmu=np.zeros((trials, doses), np.float32),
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
