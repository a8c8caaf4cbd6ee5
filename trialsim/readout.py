"""What simulated trials hand on: their results, and apart from them, the truths they met."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from trialsim.arms import DOSE_COLUMNS, FIRST_DOSE
from trialsim.estimates import Array, Strata
from trialsim.families.family import Family

# True and False from a user's go rule, as numbers that lie above and below every threshold.
SAID_GO, SAID_NO_GO = 2.0, -1.0


class Stop(IntEnum):
    """Why enrolment ended."""

    COMPLETED = 0
    FUTILITY = 1
    SUCCESS = 2
    NO_DOSE = 3  # an earlier stage ended the programme, or left no dose to try


class Ending(IntEnum):
    """How an escalation trial ended."""

    FULL = 0  # with all its patients, and a dose
    SETTLED = 1  # 3+3 found its dose
    TOO_TOXIC = 2
    FUTILE = 3  # no dose within reach was both safe and effective enough
    UNSETTLED = 4  # it ran out of patients with no dose to select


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

    family: Family
    strata: Strata
    keys: Array  # all of a trial's random numbers derive from its key
    placebo: Array  # oriented so that higher is better
    sd: Array | None  # None if the family has no sd of its own
    effect: Array  # the difference in mean from placebo
    non_tolerability: Array

    @property
    def is_inert(self) -> Array:
        """By trial: whether the drug has no effect at any dose."""
        return np.all(self.effect[:, DOSE_COLUMNS] == 0, axis=1)

    def only(self, trials: int | Array) -> "Truths":
        """One trial or some, to be simulated apart. They are in one stratum."""
        rows = np.atleast_1d(trials)
        return Truths(
            self.family,
            Strata(np.ones(1), np.array([len(rows)])),
            self.keys[rows],
            self.placebo[rows],
            None if self.sd is None else self.sd[rows],
            self.effect[rows],
            self.non_tolerability[rows],
        )


class Usage(NamedTuple):
    """What one stage takes: numbers for a plan, or arrays with one row for each programme."""

    months: Any  # from the stage's start to its decision, set-up included
    patients: Any
    doses: Any = 0  # if its costs depend on the number of active doses
    reviews: Any = 0  # of cohorts, or interim analyses
    held: Any = True  # false if the programme never starts this stage


class Escalated(NamedTuple):
    """One row for each escalation trial, holding only what its sponsor would know."""

    patients: Array
    cohorts: Array
    months: Array  # from today to its last decision
    ending: Array
    selected: Array  # position among the study's doses, or -1 for none
    poor_sample: Array  # whether some posterior rested on few effective draws
    sum_of_squares: Array  # of the responses about their arms' means
    # By arm: placebo, then each dose of the study.
    assigned: Array
    toxicities: Array
    response: Array  # the mean, oriented
    # Individualised dosing; otherwise these have no columns.
    line: Array  # the final rule's log dose: (constant, by log clearance, by log body surface)
    exposed: Array  # patients (below, within, above) the window

    @classmethod
    def empty(cls, trials: int, doses: int, individualised: bool) -> "Escalated":
        return cls(
            patients=np.zeros(trials, np.int16),
            cohorts=np.zeros(trials, np.int16),
            months=np.zeros(trials),
            ending=np.zeros(trials, np.int8),
            selected=np.zeros(trials, np.int8),
            poor_sample=np.zeros(trials, np.bool_),
            sum_of_squares=np.zeros(trials),
            assigned=np.zeros((trials, 1 + doses), np.int16),
            toxicities=np.zeros((trials, 1 + doses), np.int16),
            response=np.zeros((trials, 1 + doses)),
            line=np.zeros((trials, 3 * individualised)),
            exposed=np.zeros((trials, 3 * individualised), np.int16),
        )


class Readout(NamedTuple):
    """One row for each trial, holding only what its sponsor would know."""

    arms: Array  # the column of `Truths` for each arm: placebo, the doses, any comparator
    patients: Array
    months: Array  # from today to the decision
    completers: Array
    looks: Array  # interim analyses held
    stop: Array
    selected: Array  # position among the trial's doses
    signal: Array  # false if a test that the analysis requires has failed
    fallbacks: Array  # the bits of `Fallback`, over all of the trial's analyses
    final_fallbacks: Array  # those of Phase 2's final analysis alone
    sd: Array  # posterior mean of the response's standard deviation
    placebo: Array  # posterior mean, oriented
    target_dose: Array  # MCP-Mod's; 0 if there is none within the doses
    effective_dose: Array  # 0 if none was asked for
    go_reading: Array  # what a user's go rule returned: a number from 0 to 1, SAID_GO or SAID_NO_GO
    # By arm.
    assigned: Array
    effect: Array  # posterior mean benefit over placebo
    response_sd: Array  # posterior, of the arm's mean response
    non_tolerability: Array  # posterior mean
    # By dose.
    effect_sd: Array  # posterior
    rate_weight: Array  # the sum of the two shapes of non-tolerability's Beta posterior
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
            final_fallbacks=np.zeros(trials, np.uint16),
            sd=np.zeros(trials, np.float32),
            placebo=np.zeros(trials, np.float32),
            target_dose=np.zeros(trials, np.float32),
            effective_dose=np.zeros(trials, np.float32),
            go_reading=np.full(trials, SAID_NO_GO),
            assigned=np.zeros((trials, len(arms)), np.int16),
            effect=np.zeros((trials, len(arms)), np.float32),
            response_sd=np.zeros((trials, len(arms)), np.float32),
            non_tolerability=np.zeros((trials, len(arms)), np.float32),
            effect_sd=np.zeros((trials, doses), np.float32),
            rate_weight=np.zeros((trials, doses), np.float32),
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
        return self.at_selected(self.effect[:, FIRST_DOSE:]).astype(np.float64)
