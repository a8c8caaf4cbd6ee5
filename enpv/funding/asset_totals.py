"""Totals and headings among an asset list's stages, known by their labels or their arithmetic."""

import math
import re
from collections import Counter
from itertools import accumulate
from statistics import fmean
from typing import NamedTuple

from enpv.data.body import is_total, mentions_a_total
from enpv.data.grid import Row, rows_named
from enpv.funding.asset_sheet import AssetSheet
from enpv.funding.stage_order import span_of

_ROUNDING = 0.01
_FIGURES = ("cost", "duration_years", "success_probability", "payoff")
_SUMMARY = re.compile(r"average|mean|median|check|loa|(cumulative|overall) (pos|ptrs|pts)")
_AT_LAUNCH = re.compile(r"launch(ed)?|approv(al|ed)|market(ed)?|commercial|pay-?off")


class _Line(NamedTuple):
    """A row, with NaN for each figure that it lacks."""

    row: Row
    asset: str
    stage: str
    cost: float
    years: float
    chance: float
    payoff: float

    @property
    def is_a_whole_phase(self) -> bool:
        return bool(span_of(self.stage)) and not any(map(math.isnan, self[3:6]))

    @property
    def is_a_statistic(self) -> bool:
        return any(map(_SUMMARY.fullmatch, (self.asset, self.stage))) and not span_of(self.stage)

    @property
    def is_labelled(self) -> bool:
        # An asset may be named ALL, after the leukaemia, and a trial may be of total knee surgery.
        if self.is_a_whole_phase and not (is_total(self.asset) and "total" in self.asset):
            return False
        if is_total(self.asset) or mentions_a_total(self.stage) or self.is_a_statistic:
            return True
        return mentions_a_total(self.asset) and not self.stage


class AssetRows(NamedTuple):
    stages: list[Row]
    summaries: list[Row]  # its heading or its total, which may be where its payoff is given


def by_asset(sheet: AssetSheet) -> dict[str, AssetRows]:
    """The totals and headings are skipped, with a note."""
    lines = [
        _Line(
            row,
            sheet.asset_of(row),
            sheet.word(row, "stage"),
            *(sheet.peek(row, role) for role in _FIGURES),
        )
        for row in sheet.rows
    ]
    judge = _Judge(lines)
    kinds = [judge.kind_of(line) for line in lines]
    assets: dict[str, AssetRows] = {}
    for line, kind in zip(lines, kinds, strict=True):
        if kind in ("stage", "doubtful"):
            assets.setdefault(line.asset, AssetRows([], [])).stages.append(line.row)
    for line, kind in zip(lines, kinds, strict=True):
        is_its_own = math.isnan(line.cost) or _agrees(line.cost, judge.cost_of_others(line))
        if kind in ("total", "heading") and line.asset in assets and is_its_own:
            assets[line.asset].summaries.append(line.row)

    def rows_of(kind: str) -> list[Row]:
        return [line.row for line, own in zip(lines, kinds, strict=True) if own == kind]

    sheet.skip(rows_of("heading"), "as a heading or a note")
    sheet.skip(rows_of("total"), "as a total")
    sheet.skip(rows_of("wrong total"), "as a total, although the costs do not add up to it")
    if doubtful := rows_of("doubtful"):
        sheet.notes.append(
            f"Read {rows_named(doubtful)} as a stage, although it resembles a total. If it is "
            "one, remove it."
        )
    return assets


def _agrees(figure: float, *expected: float) -> bool:
    return any(math.isclose(figure, each, rel_tol=_ROUNDING) for each in expected)


class _Judge:
    def __init__(self, lines: list[_Line]) -> None:
        self._stages = [line for line in lines if line.stage and not line.is_labelled]
        self._own: dict[str, list[_Line]] = {}
        for line in self._stages:
            self._own.setdefault(line.asset, []).append(line)
        self._rows = Counter(line.asset for line in lines)
        self._uses = Counter(line.stage for line in self._stages)

    def _others(self, line: _Line) -> list[_Line]:
        return [each for each in self._own.get(line.asset, ()) if each is not line]

    def cost_of_others(self, line: _Line) -> float:
        return sum(each.cost for each in self._others(line))

    def kind_of(self, line: _Line) -> str:
        if line.is_labelled:
            return "total" if line.is_a_statistic else self._labelled(line)
        if _AT_LAUNCH.fullmatch(line.stage) and all(map(math.isnan, line[3:6])) and line.payoff > 0:
            return "heading"  # a row that only gives the payoff
        if not line.stage:
            if all(map(math.isnan, (line.cost, line.years, line.chance))):
                return "heading" if math.isnan(line.payoff) or self._others(line) else "stage"
            return "total" if self._adds_up(line, least=2) else "stage"
        if span_of(line.stage):
            return "total" if self._sums_a_phase(line) else "stage"
        return self._within_its_asset(line) if self._others(line) else self._of_assets(line)

    def _sums_a_phase(self, line: _Line) -> bool:
        """A row such as "All, Phase 3" or "Phase 3 total" is a total only if it adds up."""
        if is_total(line.asset):
            others = [each for each in self._stages if each.asset != line.asset]
            return all(
                _agrees(own.cost, sum(each.cost for each in others if each.stage == own.stage))
                for own in self._own[line.asset]
            )
        if not mentions_a_total(line.stage):
            return False
        low, high = span_of(line.stage) or (0.0, 0.0)
        spans = ((each, span_of(each.stage)) for each in self._others(line))
        parts = [each for each, span in spans if span and low <= span[0] <= high]
        return bool(parts) and _agrees(line.cost, sum(each.cost for each in parts))

    def _labelled(self, line: _Line) -> str:
        is_alone = line.asset and self._rows[line.asset] == 1 and not is_total(line.asset)
        if is_alone and line.stage and not any(map(math.isnan, line[3:])):
            # An asset may be given in one row, for all its phases.
            if self._of_assets(line) == "total":
                return "total"
            return "doubtful" if "total" in line.stage else "stage"
        return "total" if math.isnan(line.cost) or self._adds_up(line, least=1) else "wrong total"

    def _runs(self, line: _Line) -> list[list[_Line]]:
        """The stages above it and those below it, each with the nearest first."""
        above = [each for each in self._stages if each.row[0] < line.row[0]]
        return [above[::-1], [each for each in self._stages if each.row[0] > line.row[0]]]

    def _adds_up(self, line: _Line, least: int) -> bool:
        """Whether its cost is that of its asset, of its phase, or of a run of rows beside it."""
        same_phase = sum(each.cost for each in self._stages if each.stage == line.stage)
        if _agrees(line.cost, self.cost_of_others(line), same_phase) and line.cost:
            return True
        runs = (list(accumulate(each.cost for each in run)) for run in self._runs(line))
        return any(_agrees(line.cost, *sums[least - 1 :]) for sums in runs)

    def _within_its_asset(self, line: _Line) -> str:
        others = self._others(line)
        if not (line.cost and _agrees(line.cost, self.cost_of_others(line))):
            return "stage"
        if len(others) == 1 and not span_of(others[0].stage):
            return "stage"  # of two like rows, neither need be the other's total
        chances = [each.chance for each in others]
        # Chances may be in per cent, with nothing in the header to say so.
        whole = 100 if all(chance > 1 for chance in chances) else 1
        product = whole * math.prod(chance / whole for chance in chances)
        agreements = [
            math.isnan(line.years) or _agrees(line.years, sum(each.years for each in others)),
            math.isnan(line.chance)
            or abs(line.chance - product) <= 0.0051 * whole
            or (len(set(chances)) > 1 and _agrees(line.chance, sum(chances), fmean(chances))),
        ]
        return "total" if all(agreements) else "doubtful" if any(agreements) else "stage"

    def _of_assets(self, line: _Line) -> str:
        """A row that is an asset by itself, and may be the total of several."""
        if self._uses[line.stage] > 1:
            return "stage"
        for run in self._runs(line):
            for count, cost in enumerate(accumulate(each.cost for each in run), 1):
                if not _agrees(line.cost, cost):
                    continue
                payoffs = {e.asset: e.payoff for e in run[:count] if not math.isnan(e.payoff)}
                is_worth_all = math.isnan(line.payoff) or _agrees(
                    line.payoff, sum(payoffs.values())
                )
                if len(payoffs) > 1 and is_worth_all:
                    is_sure = line.is_labelled or any(map(math.isnan, line[3:]))
                    is_sure |= _agrees(line.years, sum(each.years for each in run[:count]))
                    return "total" if is_sure else "doubtful"
        return "stage"
