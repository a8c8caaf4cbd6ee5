"""The ways of using unfinished patients, and the use of one on a single data set."""

from typing import Any

from trialsim.analysis.longitudinal.bitp import new_bitp
from trialsim.analysis.longitudinal.itp import new_itp
from trialsim.analysis.longitudinal.latest_visit import new_latest_visit
from trialsim.analysis.longitudinal.records import Records, count_events, summarise
from trialsim.analysis.model import ArmData, Arms
from trialsim.analysis.spec import Analysis
from trialsim.compiled import Part, part

_MODELS = {"itp": new_itp, "bitp": new_bitp}


def new_method(analysis: Analysis, arms: Arms, visits: list[float]) -> Any:
    return _MODELS.get(analysis.unfinished, new_latest_visit)(analysis, arms, visits)


def summary_part(method: Any, records: Records, data: ArmData) -> Part:
    return part("the longitudinal model", summarise, method, records, data)


def arm_data_of(analysis: Analysis, arms: Arms, visits: list[float], records: Records) -> ArmData:
    """What a simulated look would make of these patients."""
    data = ArmData.empty(arms.size)
    summary_part(new_method(analysis, arms, visits), records, data)()
    part("the count of events", count_events, records, data)()
    return data
