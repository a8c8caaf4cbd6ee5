"""The result of `enpv decide`: from a file or an outcome string to the stage that it belongs to."""

import hashlib
import os
import re
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from enpv.data.escalation import EscalationData, read_escalation, read_outcomes
from enpv.data.formats import DataSource
from enpv.data.formats.frame import SOURCE
from enpv.data.spec import DataFile
from enpv.data.table import Table
from enpv.errors import InputError
from enpv.runs.governance.deciders import Moment, decider_for
from enpv.runs.governance.escalation_decision import escalation_decision
from enpv.runs.workers import Workers
from enpv.study.spec import BaseStudy
from reports.results.decide import DecisionFigures, is_valued
from reports.results.run import DataRead
from trialsim.escalation.history import RESPONDED

if TYPE_CHECKING:
    import pandas as pd

_LIKE_OUTCOMES = re.compile(r"\s*[0-9]+[A-Za-z]+(\s+[^\s./\\]+)*\s*")


def decision_figures(
    study: BaseStudy,
    data: "str | os.PathLike[str] | pd.DataFrame",
    moment: Moment,
    workers: Workers,
) -> tuple[DecisionFigures, DataRead]:
    """The figures, which depend on what the data say, and facts about how they were written."""
    if moment.elapsed_months is not None and not 0 <= moment.elapsed_months <= 1200:
        raise InputError.at("elapsed_months", "this is out of range", "Use 0 to 1,200.")
    if isinstance(data, str) and _LIKE_OUTCOMES.fullmatch(data) and _is_no_file(data):
        stated = escalation_decision(study, _from_string(study, data), moment, workers)
        stated["notes"] += _why_no_value_under_truth(stated)
        return stated, {}
    source = Path(data) if isinstance(data, str | os.PathLike) else data
    table = Table(source, study.data or DataFile(), study)
    figures = decider_for(study, table).decide(study, table, moment, workers)
    table.close()
    figures["notes"] = [*table.cautions, *figures["notes"], *_why_no_value_under_truth(figures)]
    facts: DataRead = {
        "file": str(data) if isinstance(source, Path) else SOURCE,
        "sha256": _digest(source),
        "header_row": table.header[0],
        "columns_not_read": table.unread(),
        "notes": table.notes,
    }
    # A row that cannot be used is an error. Only the study's own choice of rows leaves any out.
    figures["rows"] = {"read": table.rows_in_all, "used": len(table.rows)}
    return figures, facts


def _why_no_value_under_truth(figures: DecisionFigures) -> list[str]:
    """Only a truth with exposures leaves a valued Phase 3 with no such value."""
    if not ((plan := figures["phase3"]) and is_valued(plan)) or figures.get("under_truth"):
        return []
    return [
        "With individualised dosing (truth.exposure), the data do not update your truth, so going "
        "on is valued only under the analysis's priors. That value tends to be too high, because "
        "those priors give no weight to a drug that does nothing."
    ]


def earlier_escalation(study: BaseStudy, data: str | os.PathLike[str]) -> EscalationData:
    """The escalation that came before Phase 2. The study's `data` section is for Phase 2's file."""
    study.require("use escalation's data", "escalation")
    if isinstance(data, str) and _LIKE_OUTCOMES.fullmatch(data) and _is_no_file(data):
        return _from_string(study, data, "escalation")
    table = Table(Path(data), DataFile(), study)
    found = read_escalation(table, study)
    table.close()
    return found._replace(cautions=(*table.cautions, *table.notes))


def _digest(source: DataSource) -> str:
    raw = source.read_bytes() if isinstance(source, Path) else source.to_csv().encode()
    return hashlib.sha256(raw).hexdigest()


def _is_no_file(name: str) -> bool:
    try:
        return not Path(name).exists()
    except OSError:  # too long to be one
        return True


def _from_string(study: BaseStudy, text: str, source: str = "data") -> EscalationData:
    study.require("read an outcome string", "escalation")
    escalation = study.acting_escalation()
    if escalation.individualised:
        raise InputError.at(
            source,
            "individualised dosing has no dose levels",
            "Give a file with dose, clearance and exposure.",
        )
    cohorts = read_outcomes(text, len(study.doses), source)
    responses = np.array(
        [float(patient.outcome & RESPONDED) for cohort in cohorts for patient in cohort]
    )
    # Under a design that reads only toxicity, N and T need not mean that nobody responded.
    said = study.endpoint.family.has_responders and (escalation.efftox or responses.any())
    return EscalationData(cohorts, responses if said else None)
