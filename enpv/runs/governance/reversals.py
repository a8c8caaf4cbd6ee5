"""Break-evens against going straight to Phase 3 that need the programme to be valued again."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

from enpv.runs.execution import Simulated
from enpv.study.changing import changed
from enpv.study.what_ifs import WhatIf
from reports.results.straight import Reversal, ReversingInput
from trialsim.estimates import Estimate
from valuation.sensitivity import VariedInput, one_way

_LEAST_FACTOR = 0.01
_HIGHER_FACTORS = (3.0, 10.0, 100.0)  # tried in turn, since a narrow bracket gives a sharper root


def revalued_reversals(run: Simulated) -> list[Reversal]:
    """For a programme that is worth less than going straight on. Nothing is simulated again."""
    found: dict[ReversingInput, Estimate | None] = {}
    if run.against_straight.skipped_stages:
        found["trial_months"] = _break_even(run, partial(with_a_shorter_trial, run))
    if _can_scale_revenue(run, _LEAST_FACTOR):
        found["revenue"] = _break_even(run, partial(_with_revenue, run)) or _with_more_revenue(run)
    return [{"input": name, "now": 1.0, "break_even": each} for name, each in found.items()]


def _with_more_revenue(run: Simulated) -> Estimate | None:
    """A dear trial that finds a better dose pays for itself only in a larger market."""
    for most in _HIGHER_FACTORS:
        if not _can_scale_revenue(run, most):
            break
        if _with_revenue(run, most).against_straight.gain.enpv["mean"] > 0:
            return _break_even(run, partial(_with_revenue, run), (1.0, most))
    return None


def _break_even(
    run: Simulated,
    at: Callable[[float], Simulated],
    ends: tuple[float, float] = (_LEAST_FACTOR, 1.0),
) -> Estimate | None:
    varied = VariedInput(
        now=1.0,
        ends=ends,
        is_valid=lambda factor: ends[0] <= factor <= ends[1],
        worth_at=cache(lambda factor: at(factor).against_straight.gain),
    )
    found = one_way(varied, run.against_straight.gain)["break_even"]
    # Where both lose money, stopping is better than either.
    return found if found and at(found["mean"]).worth.enpv["mean"] > 0 else None


def with_a_shorter_trial(run: Simulated, factor: float) -> Simulated:
    """The stages that could be skipped give the same data, in that share of the time."""
    runs, saved = dict(run.stages.runs), 0.0
    for name in run.against_straight.skipped_stages:
        usage, readout = runs[name].usage, runs[name].readout
        saved = saved + (1 - factor) * usage.months
        if readout is not None:
            readout = readout._replace(months=readout.months - saved)
        usage = usage._replace(months=factor * usage.months)
        runs[name] = runs[name]._replace(usage=usage, readout=readout)
    return replace(run, stages=run.stages._replace(runs=runs))


def _on_revenue(run: Simulated, factor: float) -> WhatIf:
    return WhatIf(name="Revenue", times={run.true_value.market.revenue_path: factor})


def _can_scale_revenue(run: Simulated, factor: float) -> bool:
    return not changed(run.study, _on_revenue(run, factor))[1]


def _with_revenue(run: Simulated, factor: float) -> Simulated:
    return run.under(changed(run.study, _on_revenue(run, factor))[0])
