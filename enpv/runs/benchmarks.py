"""What results say of a study beside the published benchmarks for its area."""

from enpv.funding.stage_order import span_of
from enpv.runs.inert import inert_match
from enpv.study.file import TreeStudy
from enpv.study.spec import BaseStudy
from reports.numbers import some_of
from valuation.industry.comparison import Implied, compared
from valuation.industry.implied import implied_by_a_readout, implied_by_a_tree
from valuation.industry.results import Benchmarks, InertMatch, Phase
from valuation.posterior_value import PosteriorValue
from valuation.tree import TreeStage

# The first and last points of each phase, on the scale of `span_of`.
_SPANS: dict[Phase, tuple[float, float]] = {
    "phase1": (1, 1.9),
    "phase2": (2, 2.9),
    "phase3": (3, 3.9),
    "phase1_and_2": (1, 2.9),
    "review": (5, 7),
}
_MOVED_BY_EFFICACY = ("phase2", "phase1_and_2", "phase3")


def programme_benchmarks(study: BaseStudy, implied: Implied) -> Benchmarks:
    found = compared(study.area, implied, study.programme().market.unit)
    if any(
        row["far_apart"] and row["measure"] == "success_rate" and row["phase"] in _MOVED_BY_EFFICACY
        for row in found["comparisons"]
    ):
        found["inert"] = inert_match(study)
    return found


def matched_to_benchmark(study: BaseStudy | TreeStudy) -> tuple[BaseStudy, InertMatch]:
    """The study with the chance that the drug is inert solved for, and that solution."""
    if isinstance(study, TreeStudy):
        message = "a decision tree has no chance that the drug is inert to solve for"
        study.refuse(("tree",), message, "Set each stage's success_probability instead.")
    assert isinstance(study, BaseStudy)
    match = inert_match(study)
    if why_not := match["why_not"]:
        message = "no chance that the drug is inert matches the benchmark"
        study.refuse(("truth", "efficacy"), message, why_not)
    match["applied"] = True
    # A doubt about the weights that were replaced would be centred on the wrong ones.
    kept = [each for each in study.uncertain or () if not any(map(_is_a_weight, each.all_paths))]
    certain = study.model_copy(update={"uncertain": tuple(kept) or None})
    return certain.varied(match["overrides"])[0], match


def _is_a_weight(path: str) -> bool:
    return path.startswith(("truth.efficacy", "truth.pairs")) and path.endswith(".weight")


def readout_benchmarks(study: BaseStudy, posterior_value: PosteriorValue) -> Benchmarks:
    """Of the Phase 3 and the review that would follow one real readout."""
    assert study.market is not None
    months = float(posterior_value.readout.months[0])
    implied = implied_by_a_readout(posterior_value.phase3, posterior_value.leaves(), months)
    return compared(study.area, implied, study.market.unit)


def _phase_of(stage: TreeStage) -> Phase | None:
    if span := span_of(stage.name):
        first, last = span
        return next((name for name, (a, b) in _SPANS.items() if a <= first and last <= b), None)
    return None


def tree_benchmarks(study: TreeStudy) -> Benchmarks:
    """A tree's stages are matched to the phases by their names."""
    places: dict[Phase, list[int]] = {}
    unmatched = []
    for position, stage in enumerate(study.tree.stages):
        if phase := _phase_of(stage):
            places.setdefault(phase, []).append(position)
        else:
            unmatched.append(f"'{stage.name}'")
    found = compared(study.area, implied_by_a_tree(study.tree, places), study.tree.unit)
    if unmatched:
        found["not_compared"].append(
            "Only stages that are named like Phase 1, Phase 2, Phase 3 or Review are compared, "
            f"which leaves out {some_of(unmatched)}."
        )
    return found
