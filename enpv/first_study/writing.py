"""A first study, with the chance that its drug is inert solved against its area's success rate."""

import textwrap

from enpv.first_study.drug import Drug
from enpv.first_study.text import Calibration, study_text
from enpv.runs.inert import inert_match
from enpv.study.loading import load_study
from enpv.study.source import StudyText
from valuation.industry.comparison import benchmark

_IF_UNSOLVED = 0.5
# Half the gap at which a report warns, since the study's own design adds a gap of its own.
_GAP_TO_EXPLAIN = 0.075


def first_study(drug: Drug) -> str:
    draft = study_text(drug, Calibration(_IF_UNSOLVED, "ours", ""))
    match = inert_match(load_study(StudyText(draft, "the study from these numbers", {})))
    solved, passes = match["solved"], match["phase3_to_filing"]
    if solved is None or passes is None:
        note = f"No chance that the drug is inert matches the benchmark. {match['why_not']}"
        return study_text(drug, Calibration(_IF_UNSOLVED, "ours", _comment(note)))
    note = (
        "The chance that the drug is inert was solved for, so that a conventional programme passes "
        f"Phases 2 and 3 as often as the benchmark does: {match['target']:.1%} (BIO 2021)."
    )
    usual = benchmark(drug.area, "success_rate", "phase3")
    if abs(passes["mean"] - usual) > _GAP_TO_EXPLAIN:
        note += (
            " This study's rates may still be far from the area's: that programme passes Phase 3 "
            f"{passes['mean']:.0%} of the time against {usual:.0%}. One weight cannot match both "
            "phases, and Phase 3's bridge and size are our assumptions in every area."
        )
    return study_text(drug, Calibration(round(solved["mean"], 2), "benchmark", _comment(note)))


def _comment(text: str) -> str:
    return textwrap.fill(text, 100, initial_indent="# ", subsequent_indent="# ")
