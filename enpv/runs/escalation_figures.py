"""An escalation stage as figures: its set-up, its behaviour, its pathways and one of its trials."""

from typing import NamedTuple

import numpy as np

from enpv.data.escalation import check_size, read_outcomes
from enpv.errors import InputError
from enpv.runs.appraised import Example
from enpv.study.paths import plain
from enpv.study.spec import BaseStudy
from enpv.study.words.departures import DepartureNotes
from enpv.study.words.escalation import escalation_rules, short_escalation
from reports.results.pathways import (
    BoinTable,
    EffToxFigures,
    EscalationSetUp,
    Pathways,
    PathwaysFigures,
)
from reports.results.simulate import EscalationFigures
from trialsim.arms import DOSE_COLUMNS
from trialsim.escalation.characteristics import (
    dosing_sums,
    escalation_characteristics,
    escalation_sums,
)
from trialsim.escalation.departures import replayed
from trialsim.escalation.outcomes import letters, outcome_text
from trialsim.escalation.pathways import MAX_PATHS, branches, pathways
from trialsim.escalation.rules.boin import decision_table
from trialsim.escalation.rules.efftox_prior import coefficients, implied
from trialsim.escalation.rules.efftox_spec import EffTox
from trialsim.escalation.rules.spec import Boin
from trialsim.escalation.rules.trade_off import TradeOff
from trialsim.escalation.simulate import retell_escalation
from trialsim.escalation.spec import Escalation
from trialsim.escalation.standing import Replay, Standing
from trialsim.estimates import Array, Strata
from trialsim.results.escalation import DosingCharacteristics, EscalationBehaviour
from trialsim.stages.running import Stages
from trialsim.tally import Tallied

_USUAL_DEPTH, _USUAL_PATHS = 3, 400
_CONTOURS = (-2.0, -1.0, -0.5, 0.0, 0.5)


class EscalationSums(NamedTuple):
    """Of a block of trials."""

    behaviour: Tallied[EscalationBehaviour]
    dosing: Tallied[DosingCharacteristics] | None

    @classmethod
    def of(cls, study: BaseStudy, stages: Stages, go: Array | None) -> "EscalationSums":
        return cls(escalation_sums(study, stages, go), dosing_sums(study, stages))


def escalation_figures(
    study: BaseStudy, strata: Strata, sums: EscalationSums, example: Example
) -> EscalationFigures:
    truths = example.trial.stages.drawn
    return {
        **set_up(study),
        **escalation_characteristics(study.truth, strata, sums.behaviour),
        "dosing": sums.dosing.figures() if sums.dosing else None,
        "pathways": _first_pathways(study),
        "one_trial": {
            "scenario": example.scenario,
            "true_toxicity": truths.non_tolerability[0, DOSE_COLUMNS].tolist(),
            "cohorts": retell_escalation(study, truths, 0),
            "go": example.go,
        },
    }


def set_up(study: BaseStudy) -> EscalationSetUp:
    """The figures that follow from the design's settings alone."""
    escalation, doses = study.acting_escalation(), study.doses
    target, crm, efftox = escalation.first_target, escalation.crm, escalation.efftox
    return {
        "design": plain(escalation),
        "doses": list(doses),
        "dose_labels": [study.dose_label(dose) for dose in doses],
        "binary": study.endpoint.family.has_responders,
        "skeleton": crm.skeleton_for(target, doses) if target and crm else None,
        "decision_table": _boin_table(escalation, len(doses)),
        "efftox": _efftox_figures(efftox, doses) if efftox else None,
    }


def _boin_table(escalation: Escalation, doses: int) -> BoinTable | None:
    if escalation.kind != "boin" or not (target := escalation.first_target):
        return None
    sizes = np.arange(1, escalation.cohorts(doses) + 1) * escalation.treated
    table = decision_table(escalation.boin or Boin(), target, escalation.patients)

    def reachable(counts: Array) -> list[int | None]:
        return [int(counts[size]) if counts[size] <= size else None for size in sizes]

    return {
        "patients": sizes.tolist(),
        "escalate_at_most": reachable(table.escalate_at_most),
        "de_escalate_at_least": reachable(table.de_escalate_at_least),
        "eliminate_at_least": reachable(table.eliminate_at_least),
    }


def _efftox_figures(efftox: EffTox, doses: tuple[float, ...]) -> EffToxFigures:
    prior = efftox.prior, doses, efftox.tox_slope == "positive"
    trade_off = TradeOff.of(efftox.contour)
    return {
        "exponent": trade_off.exponent,
        "prior": {
            name: {"mean": each.mean, "sd": each.sd} for name, each in coefficients(*prior).items()
        },
        "implied": {
            name: {"mean": each.mean.tolist(), "sample_size": each.sample_size.tolist()}
            for name, each in implied(*prior).items()
        },
        "contours": [
            {"utility": utility, "efficacy": x.tolist(), "toxicity": y.tolist()}
            for utility in _CONTOURS
            for x, y in [trade_off.contour(utility)]
        ],
    }


def _usual_depth(study: BaseStudy) -> int:
    ways = branches(study.acting_escalation())
    return max(n for n in range(_USUAL_DEPTH + 1) if ways**n <= _USUAL_PATHS)


def _first_pathways(study: BaseStudy) -> Pathways | None:
    if study.acting_escalation().individualised or not (depth := _usual_depth(study)):
        return None
    replay = Replay(study.acting_escalation(), study.doses, 0)
    return _pathways(replay, replay.start(), depth)


def _pathways(replay: Replay, now: Standing, depth: int) -> Pathways:
    return {
        "after": outcome_text(now.cohorts),
        "cohorts_so_far": len(now.cohorts),
        "now": now.advice if now.cohorts else None,
        "next": now.advice["next"],
        "steps": [
            {
                "cohort": len(cohorts),
                "path": outcome_text(cohorts),
                "before": outcome_text(cohorts[:-1]),
                "outcomes": letters(cohorts[-1], cohorts[-1][0].arm),
                "controls": letters(cohorts[-1], 0),
                "next": standing.advice["next"],
                "selected": standing.advice["selected"],
                "ending": standing.advice["ending"],
            }
            for layer in pathways(replay, now, depth)
            for cohorts, standing in layer
        ],
    }


def pathway_figures(study: BaseStudy, after: str, cohorts: int | None) -> PathwaysFigures:
    """The result of `enpv pathways`."""
    escalation = study.acting_escalation()
    if escalation.individualised:
        study.refuse(
            ("escalation", "kind"),
            "individualised dosing has no dose levels to move among, and so no pathways",
            "Use `enpv simulate`, whose report shows one such trial patient by patient.",
        )
    past = read_outcomes(after, len(study.doses), "after")
    check_size(given := sum(map(len, past)), "after")
    depth = max(_usual_depth(study), 1) if cohorts is None else cohorts
    ways = branches(escalation)
    most = max(n for n in range(MAX_PATHS.bit_length()) if ways**n <= MAX_PATHS)
    if not 1 <= depth <= most:
        message = (
            f"{depth} is out of range: a cohort has {ways:,} outcomes, "
            f"and the limit is {MAX_PATHS:,} paths"
        )
        raise InputError.at(
            "cohorts", message, f"Use 1 to {most}." if most else "Use smaller cohorts."
        )
    assert study.escalation is not None
    replay = Replay(study.escalation, study.doses, given)
    now, departures = replayed(replay, past)
    return {
        "description": short_escalation(study),
        "rules": list(escalation_rules(study)),
        "dose_unit": study.dose_unit,
        **set_up(study),
        "pathways": _pathways(replay, now, depth),
        "notes": DepartureNotes(study, replay, now, departures).notes(has_follow_up=False),
    }
