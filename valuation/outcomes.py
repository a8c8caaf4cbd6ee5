"""Every way in which one asset can end, with its yearly spending, as a portfolio needs it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from trialsim.estimates import Array, Estimate, Strata, estimate
from trialsim.readout import Truths
from valuation.discounting import spread
from valuation.flows import MARKET_STREAMS, Flow
from valuation.npv_distribution import drawn_npv
from valuation.threshold_noise import Calibrated
from valuation.timing import Timing
from valuation.tree import Tree
from valuation.true_value import TrueValue


@dataclass(frozen=True)
class Outcomes:
    """One row for each way, from least progress to most. The last year holds all later ones."""

    chance: Array
    npv: Array
    spend: Array  # [way, year], on trials, with any inflation and undiscounted
    patients: Array  # [way, year]
    launch: Array  # its date in years, or infinity
    trials: float = math.inf  # behind the table, if it was simulated

    def mean(self, values: Array) -> Any:
        return np.einsum("w,w...->...", self.chance, values)

    def variance(self, values: Array) -> Any:
        return self.mean((values - self.mean(values)) ** 2)

    def estimate(self, values: Array) -> Estimate:
        """The error is an upper bound, since it gives no credit for stratifying."""
        return estimate(self.mean(values), math.sqrt(self.variance(values) / self.trials))

    def cost(self) -> Estimate:
        """The expected spending on trials over all years, undiscounted."""
        return self.estimate(self.spend.sum(1))

    def prob_launch(self) -> Estimate:
        return self.estimate(np.isfinite(self.launch))

    def mean_launch_date(self) -> float | None:
        """In years from today, given that there is a launch. None if there can be none."""
        launches = np.isfinite(self.launch)
        chance = self.mean(launches)
        return self.mean(np.where(launches, self.launch, 0)) / chance if chance else None

    def with_threshold_noise(
        self, calibrated: Calibrated, evidence: Array, strata: Strata
    ) -> "Outcomes":
        """Allows for the error in a calibrated go threshold, by counting the table as fewer trials.

        They are as many as give the chance of a go its whole error, with the threshold's part.
        """

        def prob_go(threshold: float) -> float:
            return strata.mean(evidence >= threshold)["mean"]

        going = prob_go(calibrated.threshold)
        if not 0 < going < 1:
            return self
        added = calibrated.noise(prob_go).sd ** 2 / (going * (1 - going))
        return replace(self, trials=1 / (1 / self.trials + added))

    @cached_property
    def expected_spend(self) -> Array:
        return self.mean(self.spend)

    @cached_property
    def _cumulative(self) -> Array:
        return np.cumsum(self.chance)[:-1]

    def ways(self, uniforms: Array) -> Array:
        return np.searchsorted(self._cumulative, uniforms, side="right")

    def delayed(self, years: int, discount_rate: float) -> "Outcomes":
        def later(table: Array) -> Array:
            padded, last = np.pad(table, ((0, 0), (years, 0))), table.shape[1] - 1
            return np.column_stack([padded[:, :last], padded[:, last:].sum(1)])

        return replace(
            self,
            npv=self.npv / (1 + discount_rate) ** years,
            spend=later(self.spend),
            patients=later(self.patients),
            launch=self.launch + years,
        )


def _in_order(progress: Array, columns: list[Array], trials: float = math.inf) -> Outcomes:
    order = np.lexsort((columns[1], progress))
    order = order[columns[0][order] > 0]
    chance, npv, spend, patients, launch = (each[order] for each in columns)
    return Outcomes(chance / chance.sum(), npv, spend, patients, launch, trials)


def _by_year(start: Any, end: Any, years: int) -> Array:
    """The share of an even spread that falls in each year."""
    so_far = [spread(start, end, 0.0, year) for year in range(years + 1)] + [np.ones_like(start)]
    return np.stack([np.maximum(after - before, 0) for before, after in pairwise(so_far)], -1)


def _spent_by_year(timing: Timing, years: int) -> Array:
    """What one unit of a cost comes to in each year, with inflation."""
    so_far = [timing.factor(0.0, year) for year in (*range(years + 1), np.inf)]
    return np.stack([np.maximum(after - before, 0) for before, after in pairwise(so_far)], -1)


def programme_outcomes(true_value: TrueValue, go: Array, truths: Truths, years: int) -> Outcomes:
    weights, npv = truths.strata.trial_weights(), drawn_npv(true_value, go, truths.keys)

    def used(flows: tuple[Flow, ...]) -> Array:
        """[spend or patients, trial, year]"""
        total = np.zeros((2, len(go), years + 1))
        for flow in (each for each in flows if each.stream not in MARKET_STREAMS):
            shares = _by_year(flow.timing.start, flow.timing.end, years)
            inflates = true_value.market.cost_inflation
            spent = _spent_by_year(flow.timing, years) if inflates else shares
            total[0] -= np.broadcast_to(flow.amount, go.shape)[:, None] * spent
            total[1] += np.broadcast_to(flow.patients, go.shape)[:, None] * shares
        return total

    early, never = used(tuple(true_value.early)), np.full(len(go), np.inf)
    parts = [(np.zeros(len(go)), weights * ~go, npv(()), *early, never)]
    for leaf in true_value.leaves:
        parts.append(
            (
                np.full(len(go), leaf.progress),
                weights * go * leaf.chance,
                npv(leaf.flows),
                *(early + used(leaf.flows)),
                never if leaf.launch is None else leaf.launch,
            )
        )
    progress, *columns = map(np.concatenate, zip(*parts, strict=True))
    return _in_order(progress, columns, len(go))


def tree_outcomes(tree: Tree, years: int) -> Outcomes:
    paths, dates = tree.paths(), np.array(tree.dates)
    shares = _by_year(dates[:-1], dates[1:], years)
    at_start = np.eye(years + 1)[np.minimum(dates[:-1], years).astype(int)]
    shares = np.where((np.diff(dates) > 0)[:, None], shares, at_start)
    costs, patients = np.array([(stage.cost, stage.patients or 0) for stage in tree.stages]).T
    last = [path.started - 1 for path in paths]
    columns = [
        np.array([path.chance for path in paths]),
        np.array([tree.present_value(path.payments) for path in paths]),
        np.cumsum(costs[:, None] * at_start, 0)[last],
        np.cumsum(patients[:, None] * shares, 0)[last],
        np.array([dates[-1] if path.pays_off else np.inf for path in paths]),
    ]
    return _in_order(np.array([path.started + path.passed for path in paths]), columns)
