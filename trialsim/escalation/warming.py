"""Every compiled part that an escalation design can need, in simulations or on real data."""

from collections.abc import Iterator

import numpy as np

from trialsim.compiled import Part
from trialsim.escalation.conduct import Adviser
from trialsim.escalation.loop import Story, new_loop
from trialsim.escalation.simulate import exposures_of, new_worker
from trialsim.escalation.verdict import analysis_part
from trialsim.readout import Escalated, Readout, Truths
from trialsim.setting import Setting


def escalation_parts(setting: Setting, truths: Truths, needs_readout: bool) -> Iterator[Part]:
    escalation, doses = setting.acting_escalation(), len(setting.doses)
    escalated, story = Escalated.empty(1, doses, escalation.individualised), Story.empty(0, doses)
    yield new_loop(*new_worker(setting, truths), exposures_of(setting, truths), escalated, story)
    yield from Adviser(escalation, setting.doses).dosing_parts()
    if needs_readout:
        yield analysis_part(setting, escalated, Readout.empty(1, np.arange(doses + 1), doses))
