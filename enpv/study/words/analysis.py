"""The models and their priors in words."""

from collections.abc import Iterator

from enpv.study.spec import BaseStudy, Study
from enpv.study.words.phrases import settings
from reports.numbers import effective_dose, listed, percent
from trialsim.analysis.curves import CURVES
from trialsim.analysis.mcp_mod.spec import Candidate, McpMod
from trialsim.analysis.priors import NormalPrior
from trialsim.analysis.spec import LONGITUDINAL

_METHODS = {
    "completers": "left out",
    "locf": "imputed by their last observation carried forward (LOCF), even if that is a baseline",
    "regression": "imputed by a longitudinal model, which is a regression on their latest visit",
    "itp": "included through a longitudinal model, integrated two-component prediction (ITP)",
    "bitp": (
        "included through a longitudinal model, binary integrated two-component prediction (BITP)"
    ),
}
_SELECTIONS = {
    "aic": "the one with the least AIC is used",
    "average": "all are averaged by AIC weight",
    "max_t": "the one with the largest statistic is used",
}


def _candidate(candidate: Candidate) -> str:
    guesses = listed(settings(candidate, "model"))
    return candidate.model.replace("_", " ") + (f" ({guesses})" if guesses else "")


def _mcp_mod(procedure: McpMod) -> Iterator[str]:
    yield (
        f"MCP-Mod tests, at a one-sided level of {percent(procedure.alpha)}, for the shapes "
        f"{listed([_candidate(each) for each in procedure.candidates])}. Of the models that "
        f"are significant, {_SELECTIONS[procedure.selection]}."
    )
    if procedure.binary_test == "pooled":
        yield "The contrasts compare the arms' rates, and use their pooled variance."
    if procedure.target_effect:
        yield f"The target dose is the lowest dose with a benefit of {procedure.target_effect:g}."


def analysis_words(study: BaseStudy) -> Iterator[str]:
    if (analysis := study.analysis) is None:
        return
    beta, has_comparator = (
        analysis.non_tolerability,
        isinstance(study, Study) and study.design.comparator,
    )
    if name := analysis.function_name:
        yield (
            f"The Python function {name} is the analysis, and every estimate and probability "
            "of an effect comes from it. Its model, any priors and its use of unfinished patients "
            "are in its code, which is not stored here. If it gives no fit or no signal at the "
            "final analysis, there is no go."
        )
    elif analysis.mcp_mod and not analysis.bayesian:
        yield from _mcp_mod(analysis.mcp_mod)
    else:
        own, curve = analysis.priors, CURVES[analysis.model]
        priors = {
            "placebo": analysis.placebo,
            "comparator": analysis.comparator if has_comparator else None,
            **({"each dose": own} if isinstance(own, NormalPrior) else dict(own)),
            "a patient's sd": analysis.sigma,
        }
        link = study.endpoint.family.words.link_scale
        scale = f", in {link}" if link else ""
        yield f"{curve.title}{scale}. Priors: {listed(settings(priors, *curve.unread))}."
    if isinstance(study, Study):
        yield from _phase2_data(study)
    else:
        controls = study.acting_escalation().controls_per_cohort
        alone = "" if controls else " With no controls, placebo is known by its prior alone."
        yield f"The analysis uses all of escalation's patients, once they have finished.{alone}"
    yield f"Each arm's non-tolerability has a Beta({beta.alpha:g}, {beta.beta:g}) prior."


def _phase2_data(study: Study) -> Iterator[str]:
    analysis = study.analysis
    if study.escalation:
        yield "The analysis uses Phase 2's patients, and none of escalation's."
    method = f"Patients with no last visit are {_METHODS[analysis.unfinished]}."
    if analysis.unfinished in LONGITUDINAL:
        method += f" Priors: {listed(settings(getattr(analysis, analysis.unfinished)))}."
    if not analysis.function_name:
        yield method
    if analysis.at_end not in ("same", analysis.unfinished):
        yield f"In the final analysis, dropouts are {_METHODS[analysis.at_end]}."
    if aim := analysis.effective_dose:
        link = study.endpoint.family.words.link_scale
        has_visits = study.truth.time_course and len(study.timeline.visits) > 1
        data = "each patient's last observation" if has_visits else "completers"
        curve = CURVES[aim.model].title.replace("A", "a", 1) + (f" in {link}" if link else "")
        yield f"The {effective_dose(aim.fraction)} is estimated from {data}, with {curve}."
