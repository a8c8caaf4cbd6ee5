"""One simulated trial, analysis by analysis."""

from typing import NamedTuple

import numpy as np

from trialsim.analysis.recording import effect_sd
from trialsim.compiled import kernel
from trialsim.estimates import Array
from trialsim.parallel.conduct import Conduct
from trialsim.parallel.stopping import highest
from trialsim.readout import Fallback, Stop
from trialsim.results.phase2 import Analysis

_FACTS = (
    "month",
    "enrolled",
    "completers",
    "unfinished",
    "futility_reads",
    "success_reads",
    "stop",
    "has_fit",
)
_BY_DOSE = ("assigned", "effect", "effect_sd", "prob_csmu", "next_share", "eligible", "enrolling")


class Story(NamedTuple):
    """With no rows, nothing is kept."""

    facts: Array  # [analysis, fact]
    by_dose: Array  # [analysis, figure, dose]

    @classmethod
    def empty(cls, analyses: int, doses: int) -> "Story":
        return cls(np.zeros((analyses, len(_FACTS))), np.zeros((analyses, len(_BY_DOSE), doses)))

    def as_rows(self, analyses: int) -> list[Analysis]:
        return list(map(_analysis, self.facts[:analyses], self.by_dose))


def _analysis(facts: Array, by_dose: Array) -> Analysis:
    noted = dict(zip(_FACTS + _BY_DOSE, facts.tolist() + by_dose.tolist(), strict=True))
    return {
        "month": noted["month"],
        "enrolled": int(noted["enrolled"]),
        "completers": int(noted["completers"]),
        "unfinished": int(noted["unfinished"]),
        "futility_reads": noted["futility_reads"],
        "success_reads": noted["success_reads"],
        "stop": Stop(int(noted["stop"])).name.lower(),
        "has_fit": bool(noted["has_fit"]),
        "assigned": list(map(int, noted["assigned"])),
        "effect": noted["effect"],
        "effect_sd": noted["effect_sd"],
        "prob_csmu": noted["prob_csmu"],
        "next_share": noted["next_share"],
        "eligible": list(map(bool, noted["eligible"])),
        "enrolling": list(map(bool, noted["enrolling"])),
    }


@kernel
def note_evidence(story: Story, analysis: int, conduct: Conduct, month: float) -> None:
    if analysis >= len(story.facts):
        return
    facts, by_dose = story.facts[analysis], story.by_dose[analysis]
    records, fit, scores = conduct.records, conduct.fit, conduct.scores
    facts[0], facts[1] = month, records.counts[0]
    for patient in range(records.counts[0]):
        facts[2] += records.seen[patient] == records.response.shape[1]
        facts[3] += 0 < records.seen[patient] < records.response.shape[1]
    facts[4] = highest(conduct.rules.futility, fit, scores, conduct.eligible)
    facts[5] = highest(conduct.rules.success, fit, scores, conduct.eligible)
    facts[7] = not conduct.data.fallbacks[0] & Fallback.NO_FIT.value
    for dose in range(len(conduct.eligible)):
        by_dose[0, dose] = conduct.allocator.assigned[dose + 1]
        by_dose[1, dose], by_dose[2, dose] = fit.mean[dose + 1] - fit.mean[0], effect_sd(fit, dose)
        by_dose[3, dose] = scores.prob_csmu[dose]


@kernel
def note_decision(story: Story, analysis: int, conduct: Conduct, stop: int) -> None:
    if analysis >= len(story.facts):
        return
    allocator, by_dose = conduct.allocator, story.by_dose[analysis]
    story.facts[analysis, 6] = stop
    for dose, enrolling in enumerate(allocator.enrolling):
        equal_share = enrolling / allocator.enrolling.sum()
        by_dose[4, dose] = allocator.weights[dose] if allocator.weights.any() else equal_share
        by_dose[5, dose], by_dose[6, dose] = conduct.eligible[dose], enrolling
