"""What a search's page says of whether its doses depend on the truth's few curves."""

import math
from collections.abc import Sequence

from reports.document import Cell, Section, Table
from reports.numbers import listed, money, number
from reports.results.robustness import DoseSetCheck
from trialsim.spec import dose_text

_VERDICTS = {"holds": "stands", "shrinks": "half or more goes", "reverses": "turns over"}


def _doses(doses: Sequence[float], check: DoseSetCheck) -> str:
    return f"{listed([dose_text(dose) for dose in doses])} {check['dose_unit'] or ''}".strip()


def dose_set_warnings(check: DoseSetCheck | None, unit: str) -> list[str]:
    if check is None or not check["is_fragile"]:
        return []
    fragile = (each for each in check["rivals"] if each["verdict"] != "holds")
    rival = min(fragile, key=lambda each: each["lead_smoothed"]["mean"])
    return [
        f"The choice of {_doses(check['doses'], check)} owes much to the few curves that the truth "
        "lists. When each curve may rise or peak at somewhat other doses, its lead over "
        f"{_doses(rival['doses'], check)} falls from {money(rival['lead_as_listed'], unit)} to "
        f"{money(rival['lead_smoothed'], unit)}. Give the curves as shapes with an uncertain ed50 "
        "or peak_dose, and search again."
    ]


def dose_set_sections(check: DoseSetCheck | None, unit: str) -> list[Section]:
    if check is None:
        return []
    rows: list[list[Cell]] = [
        [
            _doses(rival["doses"], check),
            number(rival["lead_as_listed"], signed=True),
            number(rival["lead_smoothed"], signed=True),
            _VERDICTS[rival["verdict"]],
        ]
        for rival in check["rivals"]
    ]
    stretch, height = (math.exp(1.96 * sd) for sd in (check["position_sd"], check["height_sd"]))
    note = (
        f"The recommended design is run with each set of doses, on {check['trials']:,} fresh "
        "trials. In the smoothed truth, each trial's efficacy curve is stretched along the dose "
        f"axis by a random factor, within {stretch:.1f} either way 95% of the time, and its height "
        f"is changed by one within {height:.1f}. A change counts only if it is more than noise."
    )
    title = f"The lead in eNPV of {_doses(check['doses'], check)} ({unit})"
    columns = ["Over", "Curves as listed", "Curves smoothed", "The lead"]
    return [
        Section("Do the doses depend on the curves listed?", [Table(title, columns, rows, note)])
    ]
