"""The sets of trials that a search uses. All designs in a stage meet the same random numbers."""

from typing import NamedTuple

Stage = str  # its first word is SEARCH, RUN_OFF or FINAL
SEARCH = "search"  # the trials on which every design is first tried
RUN_OFF = "run-off"
FINAL = "final"
RUNNERS_UP = f"{FINAL} runners-up"
CLOSE_CALL = f"{FINAL} close call"  # the final stage's trials, and more

_MOST_HALVINGS = 3
_LEAST_FIRST_TRIALS, _LEAST_FOR_EACH_SCENARIO = 1000, 40
_LEAST_FOR_RUNNERS_UP = 25_000


def stage_of_round(number: int) -> Stage:
    """Round 0 is a design's first try."""
    return f"{RUN_OFF} {number}" if number else SEARCH


class Effort(NamedTuple):
    exploring: int  # the most trials that a design gets while others are still being proposed
    final: int
    close_call: int  # for a design that is too near a limit for the final stage to tell
    scenarios: int = 1

    @property
    def first(self) -> int:
        least = max(_LEAST_FIRST_TRIALS, _LEAST_FOR_EACH_SCENARIO * self.scenarios)
        shares = (self.exploring >> halvings for halvings in range(_MOST_HALVINGS, 0, -1))
        return next((trials for trials in shares if trials >= least), self.exploring)

    def trials(self, stage: Stage) -> int:
        """Each round of the run-off doubles a design's trials, until the rounds are large."""
        if stage == SEARCH:
            return self.first
        if stage == RUNNERS_UP:
            return min(max(self.final // 4, _LEAST_FOR_RUNNERS_UP), self.final)
        if stage.startswith(RUN_OFF):
            doubled = self.first << int(stage.split()[1]) - 1
            return min(doubled, max(self.final // 2, self.first))
        return self.close_call if stage == CLOSE_CALL else self.final
