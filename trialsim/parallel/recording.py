"""A finished trial's analysis, as one row of the readout."""

from trialsim.analysis.recording import record_posterior
from trialsim.compiled import kernel
from trialsim.parallel.conduct import Conduct, select_dose
from trialsim.readout import Fallback, Readout


@kernel
def record(conduct: Conduct, trial: int, readout: Readout) -> None:
    data, fit, scores, records = conduct.data, conduct.fit, conduct.scores, conduct.records
    readout.selected[trial] = select_dose(conduct)
    readout.signal[trial] = fit.signal[0] and not data.fallbacks[0] & Fallback.NO_FIT.value
    readout.target_dose[trial] = fit.target_dose[0]
    readout.effective_dose[trial] = conduct.steps.estimate_effective_dose()
    readout.final_fallbacks[trial] = data.fallbacks[0]
    completers = 0
    for patient in range(records.counts[0]):
        completers += records.seen[patient] == records.response.shape[1]
    readout.completers[trial] = completers
    for dose, enrolling in enumerate(conduct.allocator.enrolling):
        readout.closed[trial, dose] = not enrolling
    for arm, assigned in enumerate(conduct.allocator.assigned):
        readout.assigned[trial, arm] = assigned
    record_posterior(data, fit, scores, trial, readout)
