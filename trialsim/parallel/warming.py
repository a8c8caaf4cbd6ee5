"""Every compiled part that a Phase 2 design can need, in simulations or on real data."""

from collections.abc import Iterator

import numpy as np

from trialsim.analysis.longitudinal.methods import summary_part
from trialsim.analysis.mcp_mod import one_data_set
from trialsim.compiled import Part
from trialsim.parallel.loop import new_loop
from trialsim.parallel.own.callbacks import PythonModel
from trialsim.parallel.real_data import ByPrecision, advice_part
from trialsim.parallel.simulate import new_worker
from trialsim.parallel.story import Story
from trialsim.readout import Readout, Truths
from trialsim.trial import Trial


def phase2_parts(trial: Trial, truths: Truths) -> Iterator[Part]:
    stated, trial = trial.analysis, trial.effective()
    doses = trial.design.doses
    readout = Readout.empty(1, np.array(trial.columns(), np.int64), len(doses))
    story = Story.empty(1, len(doses))
    # A search may add looks or take them away, which changes the method that acts.
    for method in dict.fromkeys([stated.unfinished, "completers"]):
        analysis = stated.model_copy(update={"unfinished": method})
        varied = trial.model_copy(update={"analysis": analysis})
        conduct, clock, population = new_worker(varied, truths)
        if conduct.model is None:
            conduct = conduct._replace(model=PythonModel(conduct.callbacks))
        yield new_loop(conduct, clock, population, readout, story)
    yield advice_part(conduct, np.uint64(0), 0, readout, story)
    yield summary_part(ByPrecision(np.zeros(1)), conduct.records, conduct.data)
    if stated.mcp_mod and not stated.bayesian:
        yield from one_data_set.parts(stated.mcp_mod, doses, conduct.data, trial.endpoint)
