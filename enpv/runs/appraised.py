"""Simulated programmes, and what a study's go rule and money make of each one."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from enpv.runs.calibrator import posterior_value_of
from enpv.study.spec import BaseStudy
from trialsim.estimates import Array
from trialsim.readout import Readout, Truths
from trialsim.stages.running import Stages
from valuation.posterior_value import PosteriorValue
from valuation.true_value import TrueValue, true_value_of
from valuation.worth import Stakes


@dataclass(frozen=True)
class Appraised:
    """It may hold one block of a run, since nothing here depends on the other trials."""

    study: BaseStudy
    stages: Stages

    @property
    def truths(self) -> Truths:
        return self.stages.truths

    @property
    def readout(self) -> Readout:
        assert self.stages.readout is not None
        return self.stages.readout

    @cached_property
    def posterior_value(self) -> PosteriorValue:
        return posterior_value_of(self.study, self.readout)

    @cached_property
    def evidence(self) -> Array:
        assert self.study.decision is not None
        return self.posterior_value.evidence(self.study.decision)

    @cached_property
    def true_value(self) -> TrueValue:
        programme, utility = self.study.programme(), self.study.utility
        assert utility is not None
        return true_value_of(
            programme, utility, self.posterior_value, self.truths, self.stages.usage
        )

    @property
    def stakes(self) -> Stakes:
        return Stakes(self.evidence, self.true_value.sunk, self.true_value.if_go)


class Example(NamedTuple):
    """A simulated programme to show in a report."""

    trial: Appraised  # it is the first of these
    scenario: str
    threshold: float

    @property
    def go(self) -> bool | None:
        has_rule = self.trial.study.decision is not None
        return bool(self.trial.evidence[0] >= self.threshold) if has_rule else None
