"""The risks and costs that a study's value leaves out, each with the key that would add it."""

from collections.abc import Iterator

from enpv.study.spec import BaseStudy
from trialsim.stages import stages_of
from valuation.programme import CostsWithSites


def left_out_words(study: BaseStudy) -> Iterator[str]:
    phase3, market = study.phase3, study.market
    if phase3 is None or market is None:
        return
    if phase3.bridge is None:
        yield "Phase 3 is taken to have exactly the earlier trial's true effect: see phase3.bridge."
    if phase3.safety_failure is None:
        yield "Phase 3 never fails on safety: see phase3.safety_failure."
    if phase3.approval is None:
        yield "A poorly tolerated dose is as likely to be approved as any: see phase3.approval."
    if not (phase3.approval_by_exposure or phase3.least_treated):
        yield "Approval needs no safety database: see phase3.approval_by_exposure."
    if phase3.futility is None:
        yield "A hopeless Phase 3 still runs to its end: see phase3.futility."
    if market.launch_at_a_loss:
        yield "An approved drug is launched even at a loss: see market.launch_at_a_loss."
    if study.truth.comparator_effect is not None and market.effect_over == "placebo":
        yield "Revenue does not depend on the margin over the comparator: see market.effect_over."
    if market.exclusivity is None:
        yield "Only the unextended patent protects sales: see market.exclusivity."
    if market.price_cut is None:
        yield "No payer ever cuts the price: see market.price_cut."
    for stage in stages_of(study):
        costs = study.early_stage(stage.name).costs
        if isinstance(costs, CostsWithSites) and costs.sites is None:
            yield f"{stage.title} pays nothing for faster accrual: see {stage.name}_costs.sites."
