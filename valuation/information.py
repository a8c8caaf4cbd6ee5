"""What the early trials' information is worth, and how often the decision after them is right."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trialsim.estimates import Array, Estimate, StratumMeans
from trialsim.readout import Truths
from trialsim.utility import Utility
from valuation.alternatives import Straight, with_perfect_information
from valuation.programme import Programme
from valuation.true_value import TrueValue
from valuation.worth import Worth


class ValueOfInformation(NamedTuple):
    """A programme beside what could be done without its last early trial.

    Without it, a sponsor would stop or go straight to Phase 3, whichever has the higher eNPV.
    The last two figures are gains over that.
    """

    perfect: Estimate  # the eNPV of someone who knows the truth today
    of_trial: Estimate  # the expected value of sample information, net of the trial's cost and time
    of_perfect_information: Estimate  # EVPI


def information_in(
    worth: Worth, straight: Straight, programme: Programme, utility: Utility, truths: Truths
) -> ValueOfInformation:
    """`worth` is that of the programme with its early trials, on the same truths."""
    mean = truths.strata.mean
    perfect = with_perfect_information(programme, utility, truths)
    with_no_trial = straight.values if mean(straight.values)["mean"] > 0 else np.zeros_like(perfect)
    return ValueOfInformation(
        perfect=mean(perfect),
        of_trial=(worth - with_no_trial).enpv,
        of_perfect_information=mean(perfect - with_no_trial),
    )


def right_and_wrong(
    true_value: TrueValue, go: Array, utility: Utility, truths: Truths, doses: Sequence[int]
) -> dict[str, StratumMeans]:
    """In each scenario, the chances of a right or wrong go or stop, and the eNPV.

    A go is wrong if its dose is truly below the CSMU. A stop is wrong if one of the doses that the
    design could have chosen truly reaches it. `doses` are their positions among the study's.
    """
    columns = [1 + dose for dose in doses]
    effect, non_tolerability = truths.effect[:, columns], truths.non_tolerability[:, columns]
    no_dose_will_do = utility.is_below_csmu(effect, non_tolerability).all(1)
    by_trial = {
        "right_go": go * (1 - true_value.below_csmu),
        "wrong_go": go * true_value.below_csmu,
        "right_stop": ~go & no_dose_will_do,
        "wrong_stop": ~go & ~no_dose_will_do,
        "enpv": true_value.expected_npv(go),
    }
    return {key: truths.strata.by_scenario(each) for key, each in by_trial.items()}
