"""What a worker makes of one block of simulated programmes: sums, and a few numbers for each."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from enpv.runs.appraised import Appraised
from enpv.runs.stage_figures import escalation_harms, other_stage_figures
from enpv.runs.straight import AtStake, KeptStages
from enpv.study.spec import Study
from optimizer.constraints import ESCALATION_LIMITS
from reports.results.simulate import StageFigures, VerdictChances
from trialsim.estimates import Array, Estimate
from trialsim.tally import Tallied, Tally
from trialsim.typical_trials import analyses_held
from valuation.cash_flows import CashSums, cash_sums
from valuation.industry.comparison import Implied
from valuation.industry.implied import implied_by_programmes
from valuation.npv_distribution import BlockOutcomes
from valuation.results import Headline
from valuation.summary import detail_sums, headline
from valuation.worth import Stakes


class AtThreshold(NamedTuple):
    """How the design behaves under one go threshold. A part that the study lacks is None."""

    phase2: Any
    escalation: Any
    verdicts: Tallied[VerdictChances] | None

    @classmethod
    def of(cls, block: Appraised, threshold: float) -> "AtThreshold":
        """A stage's figures are imported only for a study that has that stage."""
        study, phase2, escalation = block.study, None, None
        if isinstance(study, Study):
            from enpv.runs.phase2_figures import Phase2AndDoseSums

            phase2 = Phase2AndDoseSums.of(study, block.stages, block.evidence >= threshold)
        if study.escalation:
            from enpv.runs.escalation_figures import EscalationSums

            go = block.evidence >= threshold if study.decision else None
            escalation = EscalationSums.of(study, block.stages, go)
        return cls(phase2, escalation, _verdict_sums(block, threshold))


class Operating(NamedTuple):
    by_threshold: list[AtThreshold]
    other_stages: Tallied[list[StageFigures]]
    # By trial, for choosing an example.
    go: Array | None
    analyses: Array | None  # that Phase 2 held
    selected: Array | None  # by escalation


def operating_sums(thresholds: Sequence[float], block: Appraised) -> Operating:
    study, stages, tally = block.study, block.stages, Tally(block.truths.strata)
    return Operating(
        [AtThreshold.of(block, threshold) for threshold in thresholds],
        tally.of(other_stage_figures(stages, tally)),
        block.evidence >= thresholds[0] if study.decision else None,
        analyses_held(block.readout) if isinstance(study, Study) else None,
        stages.escalated.selected if stages.escalated else None,
    )


def _verdict_sums(block: Appraised, threshold: float) -> Tallied[VerdictChances] | None:
    if not ((decision := block.study.decision) and decision.rule == "targets"):
        return None
    tally, holds = Tally(block.truths.strata), block.posterior_value.verdicts(decision, threshold)
    go, consider, stop = (tally.mean(holds[name]) for name in ("go", "consider", "stop"))
    return tally.of({"go": go, "consider": consider, "stop": stop})


class Money(NamedTuple):
    """Under one go threshold."""

    headline: Tallied[Headline]
    detail: Tallied[Any]
    measures: Tallied[dict[str, Estimate]]  # the eNPV, and what limits measure


class Valued(NamedTuple):
    by_threshold: list[Money]
    stakes: Stakes


class Unpooled(NamedTuple):
    """What is read block by block. Each list has an item for each go threshold."""

    cash: list[CashSums]
    outcomes: BlockOutcomes
    goes: list[Array]


def money_sums(thresholds: Sequence[float], block: Appraised) -> tuple[Valued, Unpooled]:
    true_value, goes = block.true_value, [block.evidence >= each for each in thresholds]
    outcomes = BlockOutcomes.of(true_value, block.evidence >= min(thresholds), block.truths)
    return (
        Valued([_money(block, go) for go in goes], block.stakes),
        Unpooled(cash_by_threshold(thresholds, 0, block), outcomes, goes),
    )


def cash_by_threshold(thresholds: Sequence[float], years: int, block: Appraised) -> list[CashSums]:
    """`years` is the length of the run's table, or 0 if that is not yet known."""
    true_value, strata = block.true_value, block.truths.strata
    return [cash_sums(true_value, block.evidence >= each, strata, years) for each in thresholds]


def _money(block: Appraised, go: Array) -> Money:
    true_value, strata = block.true_value, block.truths.strata
    measured = {
        "enpv": true_value.expected_npv(go),
        "false_go": go * true_value.below_csmu,
        "unsafe_go": go & true_value.unsafe,
        "go_rate": go,
    }
    if any(getattr(block.study.constraints, key) is not None for key in ESCALATION_LIMITS):
        measured |= escalation_harms(block.study, block.stages)
    for_headline, for_limits = Tally(strata), Tally(strata)
    return Money(
        for_headline.of(headline(true_value, go, for_headline)),
        detail_sums(true_value, go, strata),
        for_limits.of({name: for_limits.mean(each) for name, each in measured.items()}),
    )


class Compared(NamedTuple):
    """For setting the programme beside benchmarks, and beside going straight to Phase 3."""

    implied: list[Tallied[Implied]]  # by threshold
    kept: KeptStages
    at_stake: AtStake


def comparison_sums(thresholds: Sequence[float], block: Appraised) -> Compared:
    phase3, usage, implied = block.study.programme().phase3, block.stages.usage, []
    goes, kept = (
        [block.evidence >= each for each in thresholds],
        KeptStages.of(block.study, block.stages),
    )
    for go in goes:
        tally = Tally(block.truths.strata)
        implied.append(tally.of(implied_by_programmes(phase3, block.true_value, usage, go, tally)))
    return Compared(implied, kept, AtStake.of(block, goes[0]))


class Everything(NamedTuple):
    operating: Operating
    valued: Valued
    compared: Compared


def all_sums(thresholds: Sequence[float], block: Appraised) -> tuple[Everything, Unpooled]:
    valued, unpooled = money_sums(thresholds, block)
    compared = comparison_sums(thresholds, block)
    return Everything(operating_sums(thresholds, block), valued, compared), unpooled
