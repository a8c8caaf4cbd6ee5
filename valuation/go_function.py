"""What a user's go rule returned, set against the study's threshold."""

from trialsim.estimates import Array
from trialsim.readout import SAID_GO, SAID_NO_GO, Readout
from valuation.decision import Decision


def reading_of_function(decision: Decision, readout: Readout) -> Array:
    """By trial. True and False lie beyond every threshold, and a number needs one."""
    function, reading = decision.function, readout.go_reading
    assert function is not None
    numbers = reading[(reading != SAID_GO) & (reading != SAID_NO_GO)]
    if len(numbers) and not decision.has_threshold:
        function.refuse(
            f"it returned the number {numbers[0]:.3g}, and the study has no threshold to apply",
            "Return True or False, or give decision.go_probability or decision.calibrate.",
        )
    if decision.calibrate:
        must_be_numbers(decision, readout, "decision.calibrate sets")
    return reading


def must_be_numbers(decision: Decision, readout: Readout, what_moves: str) -> None:
    """A threshold that is calibrated or searched would have no effect on a rule that says True."""
    if (function := decision.function) and (readout.go_reading == SAID_GO).any():
        function.refuse(
            f"it returned True, but {what_moves} the go threshold, which applies only to a number",
            "Return a number from 0 to 1, such as a probability. Or take the threshold out of "
            "decision.calibrate and search.space.",
        )
