"""Warnings about settings that are valid, but are probably not what the user meant."""

from collections.abc import Iterator

from enpv.study.early_looks import early_looks
from enpv.study.market_cautions import market_cautions
from enpv.study.spec import BaseStudy, Study
from enpv.study.words.uncertain import uncertain_cautions
from reports.numbers import amount
from trialsim.parallel.design import INTERIM_RULES
from trialsim.truth.distributions import typical
from valuation.industry.published import PUBLISHED_EFFECT_RATIOS

_FEW_TRIALS = 5000
_MOST_MILLIONS_A_YEAR = 200_000  # several times what any drug has sold


def cautions(study: BaseStudy, trials: int | None = None) -> list[str]:
    """Give `trials` if a run used another number than the study's, or 0 if it simulated none."""
    of_phase2 = (
        [*_idle_settings(study), *early_looks(study), *_doubtful_analyses(study)]
        if isinstance(study, Study)
        else []
    )
    return [
        *_of_escalation(study),
        *of_phase2,
        *_misplaced_priors(study),
        *_doubtful_planning_sd(study),
        *_selection_counted_twice(study),
        *_impossible_phase3_rates(study),
        *_surprises(study),
        *market_cautions(study),
        *uncertain_cautions(study),
        *_too_few(study.simulation.trials if trials is None else trials),
    ]


def _of_escalation(study: BaseStudy) -> Iterator[str]:
    if (given := study.escalation) is None:
        return
    acting = study.acting_escalation()
    if given.patients % given.cohort_total and given.kind != "three_plus_three":
        yield f"Escalation runs whole cohorts, so at most {acting.patients} patients are enrolled."
    if given.kind == "three_plus_three" and given.cohort_size != given.treated:
        yield "3+3 treats cohorts of three, whatever escalation.cohort_size says."
    if acting.efftox and acting.efftox.tox_slope == "unconstrained":
        yield (
            "With an unconstrained toxicity slope, EffTox can escalate after a cohort in which "
            "every patient had a DLT."
        )
    if isinstance(study, Study):
        yield from _of_both_stages(study)
    uncontrolled = study.decides_on_escalation() and not acting.controls_per_cohort
    if uncontrolled and study.decision and isinstance(study.truth.placebo, float):
        yield (
            "Escalation has no controls, so the go/no-go measures benefit against "
            "analysis.placebo alone. Give truth.placebo a distribution, since the historical "
            "response is not known exactly."
        )


def _of_both_stages(study: Study) -> Iterator[str]:
    escalation, analysis = study.acting_escalation(), study.analysis
    months, follow_up = escalation.timeline.response_months, study.timeline.follow_up_months
    if escalation.efftox and months is not None and months < follow_up:
        yield (
            f"EffTox observes the response after {months:g} months, but Phase 2 waits "
            f"{follow_up:g} months for the same response. This treats an early reading as a "
            "perfect one, which flatters EffTox."
        )
    if analysis.effective_dose or (
        not analysis.bayesian and analysis.mcp_mod and analysis.mcp_mod.target_effect
    ):
        yield "Phase 2's doses differ from trial to trial, so no EDx or target dose is reported."


def _idle_settings(study: Study) -> Iterator[str]:
    design = study.design
    if design.allocation.kind == "adaptive" and not design.look_count:
        yield (
            "Response-adaptive randomisation needs an interim analysis, and design.looks gives "
            "none, so allocation stays fixed."
        )
    if design.look_count and design.effective().looks is None:
        yield (
            "No stopping rule, arm dropping or adaptive randomisation acts at the interim "
            "analyses, so they are not held."
        )
    for name in INTERIM_RULES:
        rule = getattr(design, name)
        if rule and 0 < design.look_count < (rule.at_look if name == "subset" else rule.from_look):
            yield f"The {name} rule starts after the last interim analysis, so it never applies."


def _doubtful_analyses(study: Study) -> Iterator[str]:
    doses, draws = len(study.design.doses), study.analysis.draws
    if (doses > 7 and draws < 1024) or (doses > 20 and draws < 4096):
        yield (
            f"With {doses} doses, {draws:,} posterior draws give only rough utilities. Raise "
            "analysis.draws."
        )
    acting = study.effective()
    analysis, design = acting.analysis, acting.design
    if "locf" in (analysis.unfinished, analysis.at_end):
        yield (
            "LOCF takes an early response for a final one. Its estimates are biased while "
            "responses are building up, and its probabilities are overconfident."
        )
    if not analysis.bayesian and design.looks and not study.decision.calibrate:
        yield (
            "MCP-Mod's test takes no account of the interim analyses, so its type I error may "
            "differ from alpha. Check the chance of go under a flat curve, or use "
            "decision.calibrate."
        )
    if study.phase3 and any(study.dropout_by_arm()) and not study.phase3.dropout:
        yield "Patients drop out of Phase 2, but none out of Phase 3: see phase3.dropout."


def _misplaced_priors(study: BaseStudy) -> Iterator[str]:
    analysis, family = study.analysis, study.endpoint.family
    level = family.link(typical(study.truth.placebo))
    if not (analysis and analysis.bayesian) or level is None:
        return
    priors = {
        "placebo": analysis.placebo,
        "first dose": getattr(analysis.priors, "first_dose", None),
    }
    for arm, prior in priors.items():
        if prior and abs(level - prior.mean) > 4 * prior.sd:
            yield (
                f"The {arm} prior is centred more than four of its standard deviations from the "
                "true response on placebo. "
                f"Priors are for {family.words.priors_are_for}."
            )


def _doubtful_planning_sd(study: BaseStudy) -> Iterator[str]:
    if not ((phase3 := study.phase3) and phase3.planning_sd):
        return
    own_sd = phase3.endpoint.sd if phase3.endpoint else None
    if phase3.size in ("assurance", "value"):
        yield (
            f"phase3.planning_sd has no effect: Phase 3 is sized by its {phase3.size}, which is "
            "calculated with the data's sd."
        )
    elif phase3.size == "estimate" and own_sd and own_sd != phase3.planning_sd:
        yield (
            f"Phase 3 is sized for an sd of {phase3.planning_sd:g}, but its patients' sd is "
            f"{own_sd:g}. Remove phase3.planning_sd to size it for phase3.endpoint.sd."
        )


def _impossible_phase3_rates(study: BaseStudy) -> Iterator[str]:
    """A bridge that was written for another scale would make Phase 3 all but sure to pass."""
    phase3, truth = study.phase3, study.truth
    if not (phase3 and (own := phase3.endpoint) and own.placebo is not None):
        return
    if truth.effect_scale == "log_odds":
        return
    heights = [
        max(curve.effect) * typical(1.0 if curve.scale is None else curve.scale)
        if curve.effect
        else typical(curve.max_effect or 0.0)
        for curve in truth.efficacy
    ]
    effect = truth.effect_factor * max(heights)
    if bridge := phase3.bridge:
        effect = bridge.carried(effect) + 2 * bridge.noise_sd
    if effect > (room := own.placebo if own.better == "lower" else 1 - own.placebo):
        yield (
            f"Phase 3's true benefit can well be {effect:.2g}, but from its placebo rate of "
            f"{own.placebo:g} no benefit can exceed {room:.2g}. Its power and revenue are then "
            "overstated. Give phase3.bridge's slope and noise_sd for a difference in rates."
        )


def _selection_counted_twice(study: BaseStudy) -> Iterator[str]:
    if not (phase3 := study.phase3) or not phase3.bridge:
        return
    converts_scale = phase3.family(study.endpoint.family) is not study.endpoint.family
    lowest, highest = PUBLISHED_EFFECT_RATIOS
    if lowest <= phase3.bridge.slope <= highest and not converts_scale:
        yield (
            f"phase3.bridge.slope is {phase3.bridge.slope:g}, which looks like a published ratio "
            "of Phase 3's effects to Phase 2's. Those ratios include the selection of good Phase 2 "
            "results, which the simulated go rule already makes. If it is one, that part is "
            "counted twice: use a slope nearer 1."
        )


def _surprises(study: BaseStudy) -> Iterator[str]:
    tables = [effect for curve in study.truth.efficacy for effect in curve.effect or ()]
    heights = [c.max_effect for c in study.truth.efficacy if isinstance(c.max_effect, float)]
    if max(effects := tables + heights, default=0) <= 0 and min(effects, default=0) < 0:
        yield (
            "No curve beats placebo. Effects are benefits: write them as positive, "
            "even where lower responses are better."
        )
    if (market := study.market) and market.unit[:1] in "$€£" and market.unit[1:].upper() == "M":
        peak = 0 if market.function_name else market.table().max()
        if peak > _MOST_MILLIONS_A_YEAR:
            yield (
                f"Revenue reaches {amount(round(peak), market.unit)} a year. All money is in "
                "millions, a price too: 45,000 a patient is 0.045."
            )


def _too_few(trials: int) -> Iterator[str]:
    if 0 < trials < _FEW_TRIALS:
        yield (
            f"{trials:,} trials is a rough sketch: a rare event may never occur, "
            "and its Monte Carlo error is then shown as zero."
        )
