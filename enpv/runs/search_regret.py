"""The leading designs' regrets under a study's what-ifs and uncertain inputs."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from enpv.runs.comparing import Appraisal, Comparison, Contender, against_the_constraints
from enpv.runs.comparing_draws import compared_in_draws
from enpv.study.changing import changed
from enpv.study.paths import dotted, value_at
from enpv.study.spec import BaseStudy
from enpv.study.what_ifs import WhatIf
from optimizer.regret import regrets, regrets_in_worst_draws, with_stopping
from reports.results.robustness import (
    CaseLeftOut,
    Regret,
    RegretCase,
    RegretInCase,
    RegretOption,
    Role,
)
from trialsim.estimates import Estimate, estimate

STOP, PLANNED, UNCERTAIN = "No trial", "As planned", "Uncertain inputs"
_FEWEST_DRAWS, _MOST_DRAWS, _TRIALS_FOR_EACH_DRAW = 16, 256, 250


class Entrant(NamedTuple):
    name: str
    role: Role
    design: Contender


class _Column(NamedTuple):
    case: RegretCase
    cells: list[RegretInCase]  # one for each entrant, and last one for running no trial


# The study of each design in one case, or the reason in words why the design cannot be run there.
_Variants = list[BaseStudy | str]


class _NoComparison(Exception):
    """The designs cannot be compared in a case, for the reason that this carries."""


def regret_figures(entrants: Sequence[Entrant], comparison: Comparison) -> Regret:
    study, left_out, draws = comparison.study, list[CaseLeftOut](), 0
    designs, cases = [entrant.design for entrant in entrants], list[tuple[str, _Variants]]()
    for what_if in study.scenarios.what_ifs if study.scenarios else ():
        try:
            cases.append((what_if.name, _variants(study, designs, what_if)))
        except _NoComparison as reason:
            left_out.append({"name": what_if.name, "because": str(reason)})
    columns = _under_what_ifs(entrants, comparison, cases)
    if study.uncertain:
        try:
            columns.append(_under_draws(entrants, comparison, _draw_count(comparison.trials)))
            draws = _draw_count(comparison.trials)
        except _NoComparison as reason:
            left_out.append({"name": UNCERTAIN, "because": str(reason)})
    return {
        "trials": comparison.trials,
        "draws": draws,
        "cases": [column.case for column in columns],
        "options": [_option(each, row, columns) for row, each in enumerate([*entrants, None])],
        "left_out": left_out,
    }


def _draw_count(trials: int) -> int:
    """A power of 2, at which the draws are most even."""
    count = 2 ** math.floor(math.log2(trials / _TRIALS_FOR_EACH_DRAW))
    return int(min(max(count, _FEWEST_DRAWS), _MOST_DRAWS))


def _option(entrant: Entrant | None, row: int, columns: Sequence[_Column]) -> RegretOption:
    def badness(column: _Column) -> float:
        regret = column.cells[row]["regret"]
        return math.inf if regret is None else regret["mean"]

    worst = max(columns, key=badness)
    return {
        "name": entrant.name if entrant else STOP,
        "role": entrant.role if entrant else "stop",
        "description": entrant.design.description if entrant else "End the programme today",
        "settings": entrant.design.settings if entrant else None,
        "feasible": entrant.design.feasible if entrant else True,
        "cases": [column.cells[row] for column in columns],
        "worst_regret": worst.cells[row]["regret"],
        "worst_case": worst.case["name"],
    }


def _must_leave_the_choice_open(study: BaseStudy, paths: Iterable[str]) -> None:
    """A case that sets a searched field would put one value in place of every design's own."""
    assert study.search is not None
    for path in (path.partition("[")[0] for path in paths):
        for searched in study.search.space:
            if f"{path}.".startswith(f"{searched}.") or searched.startswith(f"{path}."):
                raise _NoComparison(f"it sets {path}, and the search chooses {searched}")


def _variant(study: BaseStudy, design: Contender, what_if: WhatIf) -> BaseStudy | str:
    """The design under a what-if, or the reason why it cannot be run there.

    A change to a setting that the design does without, such as a fixed design's futility rule,
    leaves it as it is.
    """

    def acts(path: str) -> bool:
        is_absent = path.startswith("design.") and value_at(design.study, path) is None
        return not is_absent or value_at(study, path) is None

    acting = {
        key: {path: value for path, value in getattr(what_if, key).items() if acts(path)}
        for key in ("set", "times")
    }
    variant, flaws = changed(design.study, what_if.model_copy(update=acting))
    return f"{dotted(flaws[0].location)}: {flaws[0].message}" if flaws else variant


def _variants(study: BaseStudy, designs: Sequence[Contender], what_if: WhatIf) -> _Variants:
    _must_leave_the_choice_open(study, what_if.set)
    variants = [_variant(study, design, what_if) for design in designs]
    if all(isinstance(each, str) for each in variants):
        raise _none_is_valid(variants[0])
    return variants


def _none_is_valid(reason: object) -> _NoComparison:
    return _NoComparison(f"it makes no valid study with any of the designs ({reason})")


def _allowed(entrants: Sequence[Entrant], rows: Sequence[int]) -> list[bool]:
    """Which of these designs regret can be measured from. Running no trial is always allowed."""
    return [*(entrants[row].design.feasible for row in rows), True]


def _cell(
    enpv: Estimate, regret: Estimate, study: BaseStudy | None, measures: Sequence[Estimate] = ()
) -> RegretInCase:
    status, broken = against_the_constraints(study, measures) if study else (None, [])
    return {
        "enpv": enpv,
        "regret": regret,
        "constraints": status,
        "broken": broken,
        "invalid": None,
    }


def _cannot_be_run(reason: object) -> RegretInCase:
    return {"enpv": None, "regret": None, "constraints": None, "broken": [], "invalid": str(reason)}


def _under_what_ifs(
    entrants: Sequence[Entrant], comparison: Comparison, cases: Sequence[tuple[str, _Variants]]
) -> list[_Column]:
    """The study as planned comes first."""
    designs = [entrant.design for entrant in entrants]
    valid = {
        design: [variant for _, each in cases if not isinstance(variant := each[row], str)]
        for row, design in enumerate(designs)
    }
    found = [iter(appraisals) for appraisals in comparison.in_cases(valid).values()]
    planned = _column(entrants, None, [design.study for design in designs], found)
    for design, cell in zip(designs, planned.cells, strict=False):
        if design.is_confirmed and design.feasible:  # on many more trials than these
            cell.update({"constraints": "met", "broken": []})
    return [planned, *(_column(entrants, name, variants, found) for name, variants in cases)]


def _column(
    entrants: Sequence[Entrant],
    what_if: str | None,
    variants: _Variants,
    appraisals: Sequence[Iterator[Appraisal]],
) -> _Column:
    """Takes the next appraisal of each design that can be run."""
    studies = {row: each for row, each in enumerate(variants) if not isinstance(each, str)}
    rows, appraised = list(studies), [next(appraisals[row]) for row in studies]
    worths = with_stopping([each.worth for each in appraised])
    best, found = regrets(worths, _allowed(entrants, rows))
    cells = {
        row: _cell(each.worth.enpv, regret, studies[row], each.measures)
        for row, each, regret in zip(rows, appraised, found, strict=False)
    }
    case: RegretCase = {
        "name": what_if or PLANNED,
        "kind": "what_if" if what_if else "planned",
        "best": entrants[rows[best]].name if best < len(rows) else STOP,
    }
    by_row = [cells.get(row) or _cannot_be_run(each) for row, each in enumerate(variants)]
    return _Column(case, [*by_row, _cell(estimate(0), found[-1], None)])


def _under_draws(entrants: Sequence[Entrant], comparison: Comparison, count: int) -> _Column:
    study, designs = comparison.study, [entrant.design for entrant in entrants]
    set_paths = [path for each in study.uncertain or () if each.value for path in each.all_paths]
    _must_leave_the_choice_open(study, set_paths)
    drawn = compared_in_draws(designs, comparison, count)
    rows = [row for row in range(len(designs)) if row not in drawn.invalid]
    if not rows:
        raise _none_is_valid(drawn.invalid[0])
    found = regrets_in_worst_draws(drawn.draws, _allowed(entrants, rows))
    cells = {row: _cannot_be_run(reason) for row, reason in drawn.invalid.items()}
    for place, row in enumerate(rows):
        by_figure = zip(*(draw[place] for draw in drawn.figures), strict=True)
        enpv, *measures = (_mean_over_draws(each, drawn.shares_trials) for each in by_figure)
        cells[row] = _cell(enpv, found[place], designs[row].study, measures)
    case: RegretCase = {"name": UNCERTAIN, "kind": "uncertain", "best": None}
    by_row = [cells[row] for row in range(len(designs))]
    return _Column(case, [*by_row, _cell(estimate(0), found[-1], None)])


def _mean_over_draws(figures: Sequence[Estimate], shares_trials: bool) -> Estimate:
    """The spread of the draws includes the trials' noise, unless they all have the same trials."""
    means = np.array([figure["mean"] for figure in figures])
    offsets = means - means[0]  # so that a figure which never changes stays exact
    shared_se = np.mean([figure["se"] for figure in figures]) if shares_trials else 0.0
    se = math.hypot(offsets.std(ddof=1) / math.sqrt(len(means)), shared_se)
    return estimate(means[0] + offsets.mean(), se)
