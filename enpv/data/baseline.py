"""Values at baseline, from which a continuous endpoint's changes may be taken."""

import numpy as np

from enpv.data.grid import Row
from enpv.data.table import Table
from reports.numbers import plural
from trialsim.estimates import Array
from trialsim.trial import Trial
from trialsim.truth.distributions import typical

_TO_CHOOSE = "Set data.baseline to '{}' if that is wrong."


def from_baseline(
    table: Table, trial: Trial, rows: list[Row], arm: Array, response: Array, baseline: Array
) -> Array:
    """The responses as the study means them. `rows` has the first row of each patient.

    Where baseline is a visit like any other, the values are raw, and the endpoint is presumed to
    be their change. A column of its own usually stands beside changes that are ready made.
    """
    chosen, is_a_visit = table.settings.baseline, bool(np.isfinite(baseline).any())
    if not is_a_visit and table.holds_numbers and "baseline" in table.columns:
        baseline = np.array([table.peek(row, "baseline") for row in rows])
        table.cell(rows[0], "baseline")  # so that it counts as read
    if not np.nan_to_num(baseline).any():
        if chosen == "subtract" and np.isnan(baseline).all():
            fix = "Add rows of month 0 or a column headed `baseline`, or remove data.baseline."
            table.refuse("data.baseline is 'subtract', and nobody has a baseline", fix)
        return response
    if not table.holds_numbers:
        table.notes.append("The study has no visit at month 0, so baseline answers are not used.")
        return response
    changes = np.round(response - baseline[:, None], 12)
    subtracts = _should_subtract(trial, arm, response, changes, is_a_visit)
    if chosen == "ignore" or not (chosen or subtracts):
        if is_a_visit and not chosen:
            table.cautions.append(
                "Responses are taken as they are, and not as changes from baseline, since that "
                f"fits the study's placebo response. {_TO_CHOOSE.format('subtract')}"
            )
        elif not chosen:
            table.notes.append(
                "Responses are taken as they are, with no baseline subtracted. "
                + _TO_CHOOSE.format("subtract")
            )
        return response
    said = "Each response is the change from baseline: the visit's value less the patient's first."
    table.cautions.append(said if chosen else f"{said} {_TO_CHOOSE.format('ignore')}")
    if lacking := int((np.isnan(baseline) & np.isfinite(response).any(1)).sum()):
        table.cautions.append(
            f"There is no baseline for {plural(lacking, 'patient')}, whose responses are "
            "therefore unknown."
        )
    return changes


def _should_subtract(
    trial: Trial, arm: Array, response: Array, changes: Array, is_presumed: bool
) -> bool:
    """The presumption stands unless the other reading is far nearer the study's placebo."""
    known = np.isfinite(changes)
    known = known & (arm == 0)[:, None] if known[arm == 0].any() else known
    if not known.any():
        return is_presumed
    expected, sd = typical(trial.truth.placebo), typical(trial.truth.sd or 0.0)
    raw, changed = (abs(values[known].mean() - expected) for values in (response, changes))
    presumed, other = (changed, raw) if is_presumed else (raw, changed)
    is_overturned = presumed > max(3 * other, sd)
    return is_presumed != is_overturned
