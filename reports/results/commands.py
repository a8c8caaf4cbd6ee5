"""Which figures each command gives."""

from typing import Literal, NamedTuple

from reports.results.check import Checked, Initialised
from reports.results.decide import DecisionFigures
from reports.results.optimize import SearchFigures
from reports.results.pathways import PathwaysFigures
from reports.results.portfolio import PortfolioFigures
from reports.results.scenarios import ScenarioFigures
from reports.results.simulate import Simulation, SimulationWithPhase2
from reports.results.validate import Validation
from reports.results.value import TreeValuation, Valuation, ValuationWithPhase2, is_tree
from trialsim.estimates import Estimate
from valuation.doubt.results import DoubtFigures
from valuation.industry.results import Benchmarks

# A command with its figures. mypy narrows the second by a test of the first, and the JSON Schema
# is built from this list.
CommandResult = (
    tuple[Literal["init"], Initialised]
    | tuple[Literal["check"], Checked]
    | tuple[Literal["simulate"], Simulation | SimulationWithPhase2]
    | tuple[Literal["value"], Valuation | ValuationWithPhase2 | TreeValuation]
    | tuple[Literal["optimize"], SearchFigures]
    | tuple[Literal["scenarios"], ScenarioFigures]
    | tuple[Literal["decide"], DecisionFigures]
    | tuple[Literal["pathways"], PathwaysFigures]
    | tuple[Literal["portfolio"], PortfolioFigures]
    | tuple[Literal["validate"], Validation]
)


def valuation_in(typed: CommandResult) -> Valuation | None:
    """The valuation of a simulated programme, from `enpv value` or for a search's best design."""
    if typed[0] == "optimize":
        return typed[1]["valuation"]
    if typed[0] == "value" and not is_tree(figures := typed[1]):
        return figures
    return None


def benchmarks_in(typed: CommandResult) -> Benchmarks | None:
    """One study beside the published benchmarks, from any command that puts a value on it."""
    if typed[0] == "optimize":
        return typed[1]["valuation"]["benchmarks"]
    if typed[0] == "value" or typed[0] == "scenarios" or typed[0] == "decide":
        return typed[1].get("benchmarks")
    return None


class InDoubt(NamedTuple):
    figures: DoubtFigures
    enpv: Estimate
    unit: str


def doubt_in(typed: CommandResult) -> InDoubt | None:
    """From any command that values one study before its trials."""
    if typed[0] == "optimize":
        return InDoubt(typed[1]["valuation"], typed[1]["valuation"]["enpv"], typed[1]["unit"])
    if typed[0] == "value" or typed[0] == "scenarios":
        return InDoubt(typed[1], typed[1]["enpv"], typed[1]["unit"])
    return None
