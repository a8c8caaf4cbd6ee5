"""What a real Phase 2 trial's data say, at an interim analysis or at its end."""

from typing import Final

import numpy as np

from enpv.data.phase2 import Phase2Data, read_phase2
from enpv.data.scale import scale_warnings
from enpv.errors import InputError
from enpv.runs.governance.deciders import Decider, Moment, what_comes_next
from enpv.runs.governance.go_no_go import go_no_go
from enpv.runs.governance.mcp_mod_figures import mcp_mod_figures, wald_warnings
from enpv.runs.governance.under_truth import after_phase2
from enpv.runs.workers import Workers
from enpv.study.spec import Study
from enpv.study.words.phase2 import stopping_rules
from reports.numbers import listed, one_chance, plural
from reports.results.decide import (
    Arm,
    ArmCounts,
    Conclusion,
    Decision,
    DoseArm,
    Phase2Decision,
    Phase2Facts,
    UnfittedArm,
    UnfittedDecision,
)
from trialsim.parallel.real_data import Analysed, Patients, analyse_real_data
from trialsim.readout import Fallback
from trialsim.stages import months_before, stage_after

FINAL: Final = "final"


def _retention(study: Study, data: Phase2Data) -> float:
    """The share of those enrolled that the data count: rows by arm have only finished patients."""
    return study.retention() if data.by_arm else 1.0


def _which_look(
    study: Study, data: Phase2Data, given: int | str | None
) -> tuple[int | None, list[str]]:
    """The interim analysis's number, or None for the final one, and a note if it was inferred."""
    enrolled, planned, schedule = len(data.arm), study.design.patients, study.effective().schedule()
    if given == FINAL:
        return None, []
    if given is not None:
        if given not in range(1, len(schedule) + 1):
            fix = f"Use 1 to {len(schedule)}, or final." if schedule else "Use final."
            raise InputError.at("look", f"the design has no interim analysis {given}", fix)
        return int(given), []
    sizes = [look.seen if data.by_arm else look.enrolled for look in schedule]
    nearest = int(np.argmin(abs(np.array([*sizes, planned * _retention(study, data)]) - enrolled)))
    is_final = nearest == len(schedule)
    which = "the final analysis" if is_final else f"interim analysis {nearest + 1}"
    counted = "completers" if data.by_arm else "patients"
    note = f"With {enrolled:,} {counted} of the {planned:,} planned, this is taken as {which}."
    if schedule:
        note += " Give --look if it is another."
    if is_final:
        return None, [] if enrolled == planned else [note]
    return nearest + 1, [note]


def _trial_of(study: Study, data: Phase2Data) -> tuple[Study, Patients]:
    """The study, cut down to the doses and visits that these data have, and their patients."""
    trial, arm, finished = study, data.arm, np.isfinite(data.response[:, -1])
    if study.escalation:
        present = np.bincount(arm, minlength=study.design.arm_count) > 0
        doses = tuple(
            dose for dose, has in zip(study.design.doses, present[1:], strict=False) if has
        )
        trial, present[0] = study.with_doses(doses), True
        arm = (np.cumsum(present) - 1)[arm]
        if flaw := next(trial.design.flaws(), None) if doses else None:
            raise InputError.at("data", f"on the doses in the data, {flaw.message}", flaw.fix)
        if not doses:
            raise InputError.at("data", "nobody has had a dose", "Check the dose column.")
    if finished.all():
        # With nobody unfinished, no model of the visits is needed, and they may be absent.
        complete = np.isfinite(data.response).all()
        method = trial.effective().analysis.unfinished if complete else "completers"
        analysis = trial.analysis.model_copy(update={"unfinished": method})
        trial = trial.model_copy(update={"analysis": analysis})
    return trial, Patients(arm, data.response, data.event, data.error, data.by_arm)


def _cautions(study: Study, data: Phase2Data, look: int | None, moment: Moment) -> list[str]:
    finished, judged, notes = np.isfinite(data.response[:, -1]), np.isfinite(data.event), []
    if not judged.any():
        notes.append("The data say nothing of tolerability, so every utility uses its prior.")
    elif unknown := int((finished & ~judged).sum()):
        notes.append(f"Tolerability is unknown for {plural(unknown, 'completer')}.")
    if look and (early := int((judged & ~finished).sum())):
        notes.append(
            f"Tolerability is counted for {plural(early, 'patient')} with no last visit. Leave it "
            "blank for any who are still in follow-up."
        )
    if look is None and not finished.all():
        notes.append(
            f"The final analysis takes {plural(int((~finished).sum()), 'patient')} with no "
            "last visit as dropouts."
        )
    method, earlier = study.analysis.unfinished, np.isfinite(data.response[:, :-1])
    if look and method != "completers" and earlier.size and not earlier.any():
        notes.append(
            f"The design uses earlier visits (analysis.unfinished is {method}), and the data have "
            "none. Only completers are counted."
        )
    design = study.design.effective()
    if (design.dropping or design.subset) and look != 1 and not (moment.dropped or moment.closed):
        notes.append(
            "Every dose is taken as still open. Name any that earlier interim analyses ended, with "
            "--dropped or --closed."
        )
    return notes


def _on_the_escalation(study: Study, look: int | None, moment: Moment) -> list[str]:
    if moment.escalation is None:
        return []
    if look or not (study.phase3 and study.market) or study.truth.exposure:
        return ["Escalation's data are not used: they count only towards the value under truth."]
    return [f"In escalation's data: {each}" for each in moment.escalation.cautions]


def _check_the_moment(
    study: Study, data: Phase2Data, look: int | None, doses: tuple[float, ...], moment: Moment
) -> None:
    ended, least = {*moment.dropped, *moment.closed}, study.phase3.doses if study.phase3 else 1
    if unknown := ended.difference(doses):
        choices = listed([f"{dose:g}" for dose in doses], "or")
        raise InputError.at(
            "dropped or closed", f"{min(unknown):g} is not a dose of the trial", f"Use {choices}."
        )
    if len(doses) - len(ended) < least:
        message = f"the study needs {plural(least, 'dose')} still open"
        raise InputError.at("data", message, "Check --dropped, --closed and phase3.doses.")
    if look is None and not np.isfinite(data.response[:, -1]).any():
        raise InputError.at(
            "data",
            "this is taken as the final analysis, but nobody has a last visit",
            f"Head that column `response` or `month {study.timeline.follow_up_months:g}`, or "
            "give --look.",
        )


def phase2_decision(
    study: Study, data: Phase2Data, moment: Moment, workers: Workers
) -> Phase2Decision | UnfittedDecision:
    (look, notes), (trial, patients) = _which_look(study, data, moment.look), _trial_of(study, data)
    doses, ended = trial.design.doses, {*moment.dropped, *moment.closed}
    _check_the_moment(study, data, look, doses, moment)
    seed = study.simulation.seed
    found = analyse_real_data(trial, patients, look, moment.dropped, moment.closed, seed)
    labels, known = trial.arms().names, np.isfinite(patients.response)
    facts: Phase2Facts = {
        "endpoint": study.endpoint.kind,
        "dose_unit": study.dose_unit,
        "rows": None,
        "stage": "phase2",
        "look": look or FINAL,
        "patients": {
            "enrolled": len(known),
            "completers": int(known[:, -1].sum()),
            "part_seen": int((known.any(1) & ~known[:, -1]).sum()),
            "not_seen": int((~known.any(1)).sum()),
        },
        "doses": list(doses),
        "fallbacks": [kind.name.lower() for kind in Fallback if found.readout.fallbacks[0] & kind],
        "mcp_mod": None,
        "notes": [
            *scale_warnings(study, data.arm, data.response[:, -1], data.by_arm),
            *notes,
            *_cautions(study, data, look, moment),
            *_on_the_escalation(study, look, moment),
        ],
    }
    counts = _arm_counts(labels, found, patients, look is not None)
    if found.readout.fallbacks[0] & Fallback.NO_FIT:
        unfitted: UnfittedDecision = {
            **facts,
            "arms": list(map(_without_estimates, counts)),
            "selected": None,
            **_without_a_fit(trial, found, look),
        }
        return unfitted
    if not trial.analysis.bayesian and (settings := trial.analysis.mcp_mod):
        facts["mcp_mod"] = mcp_mod_figures(trial, settings, found)
        if look is None:  # the rules of an interim analysis do not read the test
            facts["notes"][:0] = wald_warnings(trial, settings, found)
    if look:
        decision = _at_an_interim(trial, found, trial.arms().dose_names, ended, look)
        conclusion: Conclusion = {"decision": decision, "phase3": None, "enpv": None}
    elif stage_after(study, "phase2"):
        text, because = what_comes_next(study, "phase2"), "The go/no-go comes after that stage."
        decision = {"action": "continue", "text": text, "because": because, "rule": ""}
        conclusion = {"decision": decision, "phase3": None, "enpv": None}
    else:
        found.readout.months[0] = _months_so_far(study, data, moment)
        real = after_phase2(study, data, moment.escalation)
        conclusion = go_no_go(study, found.readout, trial.arms().dose_names, real, workers)
    fitted: Phase2Decision = {
        **facts,
        "arms": [_with_estimates(each, arm, found) for arm, each in enumerate(counts)],
        "selected": doses[found.readout.selected[0]],
        **conclusion,
    }
    return fitted


def _months_so_far(study: Study, data: Phase2Data, moment: Moment) -> float:
    """Today, in the study's time: as given, or as planned for a trial of this size."""
    if moment.elapsed_months is not None:
        return moment.elapsed_months
    counted = len(data.arm)
    enrolled = max(min(round(counted / _retention(study, data)), study.design.patients), counted)
    return months_before(study, "phase2") + study.timeline.months(enrolled)


def _without_a_fit(trial: Study, found: Analysed, look: int | None) -> Conclusion:
    seen = found.data.patients[: 1 + len(trial.design.doses)]
    if (function := trial.analysis.function) and function.was_called:
        cause = f"the Python function {function.name} returned None"
    elif not seen.any():
        cause = "no patient has a response that the analysis can use"
    elif not seen[0]:
        cause = "no patient on placebo has a response, and MCP-Mod has no prior to stand for them"
    elif not seen[1:].any():
        cause = "no patient on a dose has a response"
    else:
        cause = "the responses do not vary within any arm, so their variance is unknown"
    because = f"No model can be fitted: {cause}. There are no estimates, and no best dose."
    if look:
        text, rule = (
            "Go on enrolling, with nothing changed.",
            " ".join(stopping_rules(trial).values()),
        )
        decision = Decision(action="continue", text=text, because=because, rule=rule)
        return {"decision": decision, "phase3": None, "enpv": None}
    rule = "A final analysis with no fit gives no go."
    return {
        "decision": {"action": "stop", "text": "No go.", "because": because, "rule": rule},
        "phase3": None,
        "enpv": None,
        "go_probability": None,
        "calibration": None,
    }


def _arm_counts(
    labels: list[str], found: Analysed, patients: Patients, is_interim: bool
) -> list[ArmCounts]:
    readout, story, arms = found.readout, found.story, []
    goes_on = is_interim and story["stop"] == "completed"
    for arm, label in enumerate(labels):
        final = patients.response[patients.arm == arm, -1]
        final = np.sort(final[np.isfinite(final)])  # so that the order of rows cannot matter
        counts: ArmCounts = {
            "arm": label,
            "patients": int(readout.assigned[0, arm]),
            "completers": len(final),
            "observed": float(final.mean()) if len(final) else None,
            "judged": int(found.data.judged[arm]),
            "toxicities": int(found.data.events[arm]),
            "next_share": float(found.next_share[arm]) if goes_on else None,
        }
        if 0 <= (dose := arm - 1) < readout.dose_count:
            counts["eligible"], counts["enrolling"] = (
                story["eligible"][dose],
                story["enrolling"][dose],
            )
        arms.append(counts)
    return arms


def _with_estimates(counts: ArmCounts, arm: int, found: Analysed) -> Arm | DoseArm:
    readout, story, dose = found.readout, found.story, arm - 1
    figures: Arm = {
        **counts,
        "mean": float(found.mean[arm]),
        "sd": float(found.sd[arm]),
        "non_tolerability": float(readout.non_tolerability[0, arm]),
    }
    if not 0 <= dose < readout.dose_count:
        return figures
    of_a_dose: DoseArm = {
        **figures,
        "effect": story["effect"][dose],
        "effect_sd": story["effect_sd"][dose],
        "prob_csmu": story["prob_csmu"][dose],
        "utility": float(readout.utility[0, dose]),
    }
    return of_a_dose


def _without_estimates(counts: ArmCounts) -> UnfittedArm:
    """The kernels leave placeholders where there is no fit, and none may pass for an estimate."""
    figures: UnfittedArm = {**counts, "mean": None, "sd": None, "non_tolerability": None}
    if "eligible" in counts:
        figures |= {"effect": None, "effect_sd": None, "prob_csmu": None, "utility": None}
    return figures


def _at_an_interim(
    trial: Study, found: Analysed, labels: list[str], ended: set[float], look: int
) -> Decision:
    story, rules, design = found.story, stopping_rules(trial), trial.design.effective()
    reads = {"futility": story["futility_reads"], "success": story["success_reads"]}
    answer = "continue" if story["stop"] == "completed" else story["stop"]
    said = design.function_name and f'The Python function {design.function_name} says "{answer}".'
    if (stop := story["stop"]) != "completed":
        after = "There is no go." if stop == "futility" else "The go/no-go waits for follow-up."
        return {
            "action": f"stop_for_{stop}",
            "text": f"Stop enrolling for {stop}. {after}",
            "because": said or f"The best dose's chance is {one_chance(reads[stop])}.",
            "rule": rules["function" if said else stop],
        }
    text = ["Go on enrolling."]
    for verb, dropped in (("Drop", True), ("Enrol no more at", False)):
        states = zip(labels, design.doses, story["eligible"], story["enrolling"], strict=False)
        if lost := [
            name
            for name, dose, eligible, on in states
            if not on and eligible != dropped and dose not in ended
        ]:
            text.append(f"{verb} {listed(lost)}.")
    readings = [
        f"For the {key} rule, the best dose's chance is {one_chance(reads[key])}."
        for key in ("futility", "success")
        if key in rules and getattr(design, key).from_look <= look
    ]
    because = said or " ".join(readings) or "No stopping rule acts at this interim analysis."
    return {
        "action": "continue",
        "text": " ".join(text),
        "because": because,
        "rule": " ".join(rules.values()),
    }


DECIDER = Decider(
    recognises=lambda study, table: False,  # its data have no column that is theirs alone
    decide=lambda study, table, *rest: phase2_decision(study, read_phase2(table, study), *rest),
)
