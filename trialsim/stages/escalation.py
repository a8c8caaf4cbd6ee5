"""Dose escalation as a stage: it hands on the dose that it selects, or ends the programme."""

from collections.abc import Iterable
from typing import Any

from trialsim.readout import Escalated, Truths, Usage
from trialsim.setting import Setting
from trialsim.stages.stage import Advance, Handed, Stage, StageRun


class EscalationStage(Stage):
    name, title, result_type = "escalation", "Escalation", Escalated
    gives_readout = True

    def planned(self, setting: Setting) -> Usage:
        escalation = setting.acting_escalation()
        cohorts = escalation.cohorts(len(setting.doses))
        return Usage(setting.escalation_months(), escalation.patients, reviews=cohorts)

    def compiled_parts(
        self, setting: Setting, truths: Truths, needs_readout: bool
    ) -> Iterable[Any]:
        from trialsim.escalation.warming import escalation_parts

        return escalation_parts(setting, truths, needs_readout)

    def simulate(
        self, setting: Setting, handed: Handed, workers: int, advance: Advance
    ) -> StageRun:
        from trialsim.escalation.dosing.exposures import Exposures
        from trialsim.escalation.dosing.population import band_shares, linked
        from trialsim.escalation.simulate import simulate_escalation

        truths, readout = None, None
        escalated = simulate_escalation(setting, handed.truths, workers, advance)
        if (exposure := setting.truth.exposure) and (dosing := setting.acting_escalation().dosing):
            exposures = Exposures.of(exposure, handed.truths.keys)
            shares = band_shares(exposures, dosing, escalated.line)
            truths = linked(handed.truths, exposures, shares)
        if handed.needs_readout:
            from trialsim.escalation.verdict import direct_readout

            readout = direct_readout(setting, escalated, workers)
        return StageRun(
            usage=Usage(escalated.months, escalated.patients, reviews=escalated.cohorts),
            goes_on=escalated.selected >= 0,
            result=escalated,
            selected=escalated.selected,
            readout=readout,
            truths=truths,
        )


STAGE = EscalationStage()
