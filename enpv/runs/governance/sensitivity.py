"""Hands a study's ranges to the sensitivity analysis, as functions from settings to a worth."""

from enpv.runs.governance.drivers import about_the_bar
from enpv.runs.governance.valuer import Valuer
from enpv.study.changing import changed, current_setting
from enpv.study.file import StudyFile
from enpv.study.what_ifs import Range, WhatIf
from valuation.results import BreakEvenBar, TwoWayMap
from valuation.sensitivity import VariedInput, one_way, two_way
from valuation.worth import Worth


def _worth_after(valuer: Valuer, study: StudyFile, *changes: WhatIf) -> Worth | None:
    """None if the changes make no valid study."""
    variant, flaws = changed(study, *changes)
    return None if flaws else valuer.worth(variant)


def tornado_bar(valuer: Valuer, study: StudyFile, base: Worth, each: Range) -> BreakEvenBar:
    def is_valid(setting: float) -> bool:
        if each.times and setting < 0:
            return False
        _, flaws = changed(study, each.at(setting))
        return not flaws

    varied = VariedInput(
        now=current_setting(study, each),
        ends=each.ends,
        is_valid=is_valid,
        worth_at=lambda setting: _worth_after(valuer, study, each.at(setting)),
    )
    return {**about_the_bar(each, study), **one_way(varied, base)}


def two_way_map(
    valuer: Valuer, study: StudyFile, ranges: list[Range], bars: list[BreakEvenBar]
) -> TwoWayMap:
    (x_range, y_range), (x_bar, y_bar) = ranges, bars
    return two_way(
        x_bar, y_bar, lambda x, y: _worth_after(valuer, study, x_range.at(x), y_range.at(y))
    )
