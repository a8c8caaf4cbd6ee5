"""Things a study may say, but probably does not mean."""

from collections.abc import Iterator

from enpv.study.spec import Study

_FEW_TRIALS = 5000


def cautions(study: Study) -> list[str]:
    return [*_idle_settings(study), *_surprises(study)]


def _idle_settings(study: Study) -> Iterator[str]:
    design = study.design
    if design.allocation.kind == "adaptive" and not design.look_count:
        yield "Allocation is adaptive, but there is no look at which to adapt: it stays fixed."
    if design.look_count and design.effective().looks is None:
        yield "No rule or allocation acts at the looks, so they are not held."
    for name, rule in (("futility", design.futility), ("success", design.success)):
        if rule and 0 < design.look_count < rule.from_look:
            yield f"The {name} rule starts after the last look, so it never applies."


def _surprises(study: Study) -> Iterator[str]:
    placebo, prior = study.truth.placebo, study.analysis
    if isinstance(placebo, float):
        for arm, belief in (("placebo", prior.placebo), ("first dose", prior.ndlm.first_dose)):
            if abs(placebo - belief.mean) > 4 * belief.sd:
                yield (
                    f"The {arm} prior is over four of its sd from the true placebo mean. "
                    "Priors are for mean responses, not for effects."
                )
    tables = [effect for curve in study.truth.efficacy for effect in curve.effect or ()]
    heights = [c.max_effect for c in study.truth.efficacy if isinstance(c.max_effect, float)]
    if max(effects := tables + heights, default=0) <= 0 and min(effects, default=0) < 0:
        yield (
            "No curve beats placebo. Effects are benefits: write them as positive, "
            "even where lower responses are better."
        )
    if study.market and study.phase3:
        phase3 = study.phase3
        run = 2 * phase3.trials * phase3.max_per_arm / phase3.patients_per_month
        after = phase3.setup_months + run + phase3.follow_up_months + phase3.review_months
        if study.planned_months() + after >= 12 * study.market.patent_years:
            yield "Launch may come after the patent ends. Such a launch earns nothing."
    if study.simulation.trials < _FEW_TRIALS:
        yield (
            f"{study.simulation.trials:,} trials is a rough sketch: a rare event may not appear, "
            "and its error then reads as zero."
        )
