"""The compiled parts that a programme can need, so that they can be compiled before it is run."""

from collections.abc import Iterator

import numpy as np

from trialsim.compiled import Part, part
from trialsim.pooled_tests import pass_chances
from trialsim.setting import Setting
from trialsim.stages.running import stages_of
from trialsim.truth.draw import draw_truths

_TRIALS_PER_SCENARIO = 2


def parts_of(setting: Setting, decides: bool) -> Iterator[Part]:
    """`decides` says whether a go/no-go follows the stages."""
    truths = draw_truths(setting, _TRIALS_PER_SCENARIO * setting.truth.scenario_count(), 1)
    stages = stages_of(setting)
    for index, stage in enumerate(stages):
        is_read = decides and not any(later.gives_readout for later in stages[index + 1 :])
        yield from stage.compiled_parts(setting, truths, is_read)
    if decides and setting.endpoint.family.has_responders:
        table = np.zeros((1, 1))
        yield part("Phase 3's exact power", pass_chances, table, 0.0, 0.0, table)
