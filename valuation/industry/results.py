"""What results say of a study beside the published benchmarks."""

from typing import Literal

from typing_extensions import TypedDict

from trialsim.estimates import Estimate

# An escalation trial that leads straight to Phase 3 stands for both Phase 1 and Phase 2.
Phase = Literal["phase1", "phase2", "phase1_and_2", "phase3", "review"]
Measure = Literal["success_rate", "months", "cost_per_patient", "cost_per_trial"]


class Comparison(TypedDict):
    """One figure that the study implies, beside the published one."""

    measure: Measure
    """The chance of advancing, the months that it takes, or a cost in millions of dollars."""
    phase: Phase
    """The phase of development."""
    study: Estimate
    """The study's figure, among the programmes that start this phase."""
    benchmark: float
    """The published figure, in the same units."""
    source: str
    """Where that was published, as a short name and a year."""
    second_hand: bool
    """Whether it was read in a page that quotes the publication."""
    source_row: str
    """The source's own name for the area."""
    fell_back: bool
    """Whether the figure for all areas stands in for one that the area lacks."""
    far_apart: bool
    """Whether the two differ by over 15 points for a rate, a factor of 2 for a duration or a
    patient's cost, or a factor of 3 for a trial's cost."""


class InertMatch(TypedDict):
    """The chance that the drug is inert at which a conventional programme meets the benchmark."""

    target: float
    """The published chance of passing both Phase 2 and Phase 3."""
    given: float
    """The chance that the drug is inert, as the study gave it."""
    solved: Estimate | None
    """The chance that matches the target. Null if none does."""
    why_not: str | None
    """If none does, the reason and what to change, as sentences."""
    overrides: dict[str, float]
    """The weights that give that chance, by dotted path."""
    phase2_to_3: Estimate | None
    """At that chance, how often the conventional programme passes Phase 2."""
    phase3_to_filing: Estimate | None
    """And how often it then passes Phase 3."""
    applied: bool
    """Whether this run used those weights in place of the study's."""


class Benchmarks(TypedDict):
    """The study's chances, durations and costs beside those published for its area."""

    area: str | None
    """The study's therapeutic area. Null if it names none, and is compared with all areas."""
    comparisons: list[Comparison]
    """Each figure that could be compared."""
    not_compared: list[str]
    """What could not, and why, as sentences."""
    inert: InertMatch | None
    """Null unless it was asked for, or a simulated Phase 2's or Phase 3's rate is far apart."""


class Benchmarked(TypedDict):
    benchmarks: Benchmarks | None
    """The study beside the published benchmarks. Null in runs of earlier releases."""
