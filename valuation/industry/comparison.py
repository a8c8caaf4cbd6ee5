"""A study's figures beside the published ones, and when the two are far apart."""

import math
import re
from collections.abc import Sequence
from typing import get_args

from trialsim.estimates import Estimate, scaled
from valuation.industry.areas import ALL_AREAS
from valuation.industry.published import Published, published
from valuation.industry.results import Benchmarks, Comparison, Measure, Phase

# What a study implies, with money in its own unit. None marks a phase that no programme reaches.
Implied = dict[Phase, dict[Measure, Estimate | None]]

FAR_POINTS = 15
# Two published tables of one duration differ by a factor of up to 1.7, so a smaller gap says
# little. A trial's cost also varies with its size, and its benchmark is in older dollars.
FAR_FACTORS: dict[Measure, float] = {"months": 2, "cost_per_patient": 2, "cost_per_trial": 3}
_RATE_COLUMNS = {
    "phase1": "phase1_to_2",
    "phase2": "phase2_to_3",
    "phase3": "phase3_to_filing",
    "review": "filing_to_approval",
}
_DOLLARS = re.compile(r"(?:us\$|usd|\$)(?P<after>[a-z]*)|(?P<before>[a-z]+?)(?:us\$|usd|\$)")
_IN_MILLIONS = {
    "": 1e-6,
    **dict.fromkeys(("k", "thousand", "thousands"), 1e-3),
    **dict.fromkeys(("m", "mm", "mn", "million", "millions"), 1.0),
    **dict.fromkeys(("b", "bn", "billion", "billions"), 1e3),
}


def millions_of_dollars(unit: str) -> float | None:
    """In one of `unit`. None if it is another currency, or is not understood."""
    found = _DOLLARS.fullmatch(unit.lower().replace(" ", ""))
    return _IN_MILLIONS.get(found["after"] or found["before"] or "") if found else None


def _cells(area: str, measure: Measure, phase: Phase) -> Sequence[Published]:
    phases = ("phase1", "phase2") if phase == "phase1_and_2" else (phase,)
    if measure == "success_rate":
        return [published(area, "success_rates", _RATE_COLUMNS[each]) for each in phases]
    if measure == "months":
        return [published(area, "durations", each) for each in phases]
    if measure == "cost_per_patient":
        return [published(area, "patient_costs", f"per_patient_{phase}")]
    return [published(area, "trial_costs", phase)]


def benchmark(area: str, measure: Measure, phase: Phase) -> float:
    """As a probability, in months, or in millions of dollars."""
    values = [cell.value for cell in _cells(area, measure, phase)]
    if measure == "success_rate":
        return round(math.prod(value / 100 for value in values), 12)
    factor = {"months": 12, "cost_per_patient": 1e-6, "cost_per_trial": 1}[measure]
    return round(factor * sum(values), 12)


def is_far_apart(measure: Measure, figure: float, usual: float) -> bool:
    if measure == "success_rate":
        return round(100 * abs(figure - usual), 9) > FAR_POINTS
    return not usual / FAR_FACTORS[measure] <= figure <= usual * FAR_FACTORS[measure]


def _comparison(area: str, measure: Measure, phase: Phase, figure: Estimate) -> Comparison:
    cells, usual = _cells(area, measure, phase), benchmark(area, measure, phase)
    return {
        "measure": measure,
        "phase": phase,
        "study": figure,
        "benchmark": usual,
        "source": cells[0].source.name,
        "second_hand": cells[0].source.second_hand,
        "source_row": " and ".join(dict.fromkeys(cell.row for cell in cells)),
        "fell_back": any(cell.fell_back for cell in cells),
        "far_apart": is_far_apart(measure, figure["mean"], usual),
    }


def compared(area: str | None, implied: Implied, unit: str) -> Benchmarks:
    rows, not_compared, to_millions = [], [], millions_of_dollars(unit)
    for measure in get_args(Measure):
        factor = to_millions if measure.startswith("cost") else 1.0
        for phase in get_args(Phase):
            figure = implied.get(phase, {}).get(measure)
            if figure is not None and factor is not None:
                rows.append(_comparison(area or ALL_AREAS, measure, phase, scaled(figure, factor)))
    if to_millions is None:
        not_compared.append(
            f"Costs are not compared, because the benchmarks are in US dollars and the study's "
            f"money is in {unit}."
        )
    if any(figures.get("success_rate", ...) is None for figures in implied.values()):
        not_compared.append("A phase that no programme reaches is not compared.")
    return {"area": area, "comparisons": rows, "not_compared": not_compared, "inert": None}
