"""How a stage decides on real data. The file `<stage>_decision.py` here holds its `DECIDER`."""

from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple

from enpv.data.escalation import EscalationData
from enpv.data.table import Table
from enpv.errors import InputError
from enpv.runs.workers import Workers
from enpv.study.spec import BaseStudy
from enpv.study.words.stages import words_of
from reports.results.decide import DecisionFigures, StageDecision
from trialsim.stages import STAGES, stage_after, stages_of


class Moment(NamedTuple):
    """Where the trial stands, as far as its data cannot say."""

    look: int | str | None = None
    dropped: tuple[float, ...] = ()
    closed: tuple[float, ...] = ()
    elapsed_months: float | None = None
    escalation: EscalationData | None = None  # what came before Phase 2

    def as_options(self) -> list[str]:
        given = [("look", self.look), ("elapsed-months", self.elapsed_months)]
        given += [(key, dose) for key in ("dropped", "closed") for dose in getattr(self, key)]
        return [f"--{key}={value}" for key, value in given if value is not None]

    def must_be_outside_phase2(self, stage: str) -> None:
        if self.look is not None or self.dropped or self.closed:
            message = (
                f"interim analyses and dropped arms belong to Phase 2, and these are {stage} data"
            )
            raise InputError.at("look", message, "Leave out --look, --dropped and --closed.")
        if self.escalation is not None:
            message = f"this goes with Phase 2's data, and these are {stage} data"
            raise InputError.at("escalation", message, "Leave out --escalation.")


class Decider(NamedTuple):
    # Whether a table holds this stage's data. The earliest stage that says so decides.
    recognises: Callable[[Any, Table], bool]
    decide: Callable[[Any, Table, Moment, Workers], DecisionFigures]


def decider_for(study: BaseStudy, table: Table) -> Decider:
    """Data that no stage recognises are taken to be those of the trial that the go/no-go reads."""
    stages = stages_of(study)
    deciders = {
        stage: import_module(f"{__package__}.{stage.name}_decision").DECIDER for stage in stages
    }
    main = deciders[[stage for stage in stages if stage.gives_readout][-1]]
    return next((each for each in deciders.values() if each.recognises(study, table)), main)


def what_comes_next(study: BaseStudy, stage: str) -> str:
    following = stage_after(study, stage)
    return f"Go on to the next stage: {following.title if following else 'the go/no-go'}."


def stage_decision(
    study: BaseStudy, stage: str, moment: Moment, enrolled: int, goes_on: bool, because: str
) -> StageDecision:
    """The result for a stage that only decides whether the programme goes on."""
    moment.must_be_outside_phase2(stage)
    return {
        "endpoint": study.endpoint.kind,
        "dose_unit": study.dose_unit,
        "rows": None,
        "notes": [],
        "stage": "other",
        "title": STAGES[stage].title,
        "patients": {"enrolled": enrolled},
        "decision": {
            "action": "continue" if goes_on else "stop",
            "text": what_comes_next(study, stage) if goes_on else "Stop the programme.",
            "because": because,
            "rule": " ".join(words_of(STAGES[stage]).rules(study)),
        },
        "phase3": None,
        "enpv": None,
    }
