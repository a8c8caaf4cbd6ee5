"""The ways of using unfinished patients, and the use of one on a single data set."""

from typing import Any

from trialsim.analysis.longitudinal.bitp import new_bitp
from trialsim.analysis.longitudinal.itp import new_itp
from trialsim.analysis.longitudinal.latest_visit import new_latest_visit
from trialsim.analysis.longitudinal.records import Records, count_events, summarise
from trialsim.analysis.model import ArmData, Arms
from trialsim.analysis.spec import Analysis
from trialsim.compiled import entry_kernel

_MODELS = {"itp": new_itp, "bitp": new_bitp}


def new_method(analysis: Analysis, arms: Arms, visits: list[float]) -> Any:
    return _MODELS.get(analysis.unfinished, new_latest_visit)(analysis, arms, visits)


def arm_data_of(analysis: Analysis, arms: Arms, visits: list[float], records: Records) -> ArmData:
    """What a simulated look would make of these patients."""
    data = ArmData.empty(arms.size)
    _summarise(new_method(analysis, arms, visits), records, data)
    return data


@entry_kernel
def _summarise(method: Any, records: Records, data: ArmData) -> None:
    summarise(method, records, data)
    count_events(records, data)
