"""The pool bound: the price bound, made to see that neighbours run empty together.

A *pool* is a set of warehouses from a hierarchical clustering. Let each warehouse h pay a *toll*
for every request that the pool does not serve. To make up for it, a member of the pool has the toll
taken off its charges for the warehouses outside, and any other has it added to its charges for
those inside. With b = B for a member, and b = 1 for any other, the measure is then

    X  =  X at the changed charges  +  sum of loads * tolls * (P(the pool does not serve h) - b).

The price bound covers the first term. For the second, merge the pool into one warehouse that holds
all its stock and chooses among the requests. It must accept those that try the whole pool before
any other warehouse. No real pool loses less in tolls than that one's regret. Pools pay fees as
warehouses do, and here both pay for all that they must pass on (budgets.py).

Each regret is lowered to its convex hull, so the best placement is still found greedily.
Any prices, tolls and fees give a valid bound, and they are tuned together by Adam's method.
"""

import math

import numpy as np

from sparepool_optimiser.bounds import pool_tables
from sparepool_optimiser.bounds.budgets import Workspace
from sparepool_optimiser.bounds.pool_prices import Multipliers, Pools, Relaxation
from sparepool_optimiser.bounds.pool_response import Responder
from sparepool_optimiser.bounds.pool_tables import Tables
from sparepool_optimiser.bounds.prices import PriceBound
from sparepool_optimiser.clock import Clock
from sparepool_optimiser.problem import Floats, Ints, SearchProblem

# A pool's regret takes time in proportion to its stock.
_MAX_TOTAL = 2_000
# More rounds, or fees at later choices, change the bound by well under a per cent.
_ROUNDS = 200
_FEE_RANKS = 16
# A tuning's first steps move a price by this share of its charge, and its later ones less and less.
# The second figure is for a tuning that goes on from another.
_FIRST_STEP, _LATER_STEP = 0.05, 0.02
# The gradient and its square are averaged over about 5 and 20 rounds.
_GRADIENT_MEMORY, _SQUARE_MEMORY = 0.8, 0.95
# The steps are shorter if less than this share of the requests finds its own warehouse empty.
_COMMON_STOCKOUTS = 0.1
# An outsider's toll only pays for the harm that it does to the members, so it is much smaller.
_OUTSIDER_STEP = 0.2
# Prices and fees are scaled to the mean charge of this many neighbours. A fee starts at the second
# figure times that, and takes shorter steps than the price, since it moves every later price too.
_NEAR_RANKS = 4
_FIRST_FEE = 0.02
_FEE_STEP = 0.4
# The nodes' regrets are worked out to within this share of the bound, all told.
_PRECISION = 0.002
# While it is being tuned, they may be this many times less precise.
_ROUGHNESS = 4


def is_worth_trying(problem: SearchProblem, total: int) -> bool:
    """Whether the network has a pool, and few enough lots for the bound to be quick."""
    return problem.size > 2 and total <= _MAX_TOTAL


class PoolBound:
    """The bound for one problem. Each tuning goes on from where the last one ended."""

    def __init__(self, problem: SearchProblem) -> None:
        self._problem, self._pools = problem, Pools(problem)
        self._starts = [
            _starting_point(problem, each, self._pools) for each in problem.routes.charges
        ]
        self._step = _FIRST_STEP

    def tuned(self, total: int, clock: Clock) -> Floats:
        """Return bounds on the measures, as [measure, total], that are tightest at this level."""
        bounds, measures = [], len(self._starts)
        for measure in range(measures):
            # The tuning leaves time for the tables, and for the other measure.
            tuning = self._tune(measure, total, clock.portion(1 / (measures - measure + 0.5)))
            bounds.append(bound_by_level(self._problem, self._pools, *tuning, clock))
        self._step = _LATER_STEP
        return np.array(bounds)

    def _tune(self, measure: int, total: int, clock: Clock) -> tuple[Relaxation, Ints, float]:
        """Return the tuned relaxation, its placement by node, and a tolerance to suit its value."""
        problem, pools, routes = self._problem, self._pools, self._problem.routes
        charges, (multipliers, scales) = routes.charges[measure], self._starts[measure]
        nearest = PriceBound.at(routes, problem.limits, measure, charges[:, [1]].copy(), total)
        stocks, value = pools.members @ nearest.placement(total), nearest.by_level(problem)[total]
        responder = Responder(pools.halves, _blank_tables(problem, pools, total), stocks)
        adams = [_Adam(*each) for each in zip(multipliers, scales, strict=True)]
        erlang_loss, seconds, done = float(problem.erlang_losses[total]), clock.remaining_seconds, 0
        # Where stockouts are rare, a small error in the prices outweighs the whole bound.
        stockouts = max(value / (nearest.revenue or 1.0) + erlang_loss, 0.0)
        step = self._step * min(math.sqrt(stockouts / _COMMON_STOCKOUTS), 1.0)
        while True:
            relaxation = Relaxation(pools, routes.loads, charges, multipliers)
            tolerance = _PRECISION * max(value, -1e-6 * relaxation.offset) / len(stocks)
            if clock.expired() or done == _ROUNDS:
                return relaxation, responder.stocks, tolerance
            regret, *traffic = responder.respond(relaxation.offers, _ROUGHNESS * tolerance)
            value = max(value, regret + relaxation.offset - erlang_loss * relaxation.revenue)
            gradients, done = relaxation.gradient(erlang_loss, *traffic), done + 1
            # The steps must have shrunk by the end, whether the rounds or the time run out first.
            left = min(1 - done / _ROUNDS, clock.remaining_seconds / seconds)
            for adam, gradient in zip(adams, gradients, strict=True):
                adam.take(gradient, step * left**1.5, done)


def bound_by_level(
    problem: SearchProblem,
    pools: Pools,
    relaxation: Relaxation,
    stocks: Ints,
    tolerance: float,
    clock: Clock,
) -> Floats:
    """Return the bound at every level, giving away about `tolerance` for each node.

    `stocks` holds the lots of each warehouse and pool in a good placement. The bound is tightest
    near that placement, and is zero for levels far above it, or for all if `clock` runs out.
    """
    most = min(int(stocks[-1] * 1.25) + 12, len(problem.totals) - 1)
    tables, space = _blank_tables(problem, pools, most), Workspace.of(most, problem.size + 1)
    bounds = np.zeros(len(problem.totals))
    for node, lots in enumerate(stocks[:-1]):
        if clock.expired():
            return bounds
        pool_tables.certify(relaxation.offers, node, lots, tolerance, tables, space)
    pool_tables.combine(pools.halves, tables)
    levels = np.arange(tables.lengths[-1]) + problem.lowest_total
    constants = relaxation.offset - problem.erlang_losses[levels] * relaxation.revenue
    bounds[levels] = constants + tables.least[-1, : len(levels)]
    return bounds


def _blank_tables(problem: SearchProblem, pools: Pools, total: int) -> Tables:
    """Return tables for every stock that each node can have, with up to `total` lots in all."""
    limits = problem.limits
    room = np.minimum(
        pools.members @ (limits.highest - limits.lowest), total - problem.lowest_total
    )
    return Tables.of(pools.members @ limits.lowest, room + 1)


def _starting_point(
    problem: SearchProblem, charges: Floats, pools: Pools
) -> tuple[Multipliers, Multipliers]:
    """Return the first multipliers, and the scale of each."""
    # A price is about the charge of a near neighbour, and a toll that of leaving the pool.
    near = charges[:, 1 : 1 + _NEAR_RANKS].mean(axis=1)
    fee_count = min(problem.size, _FEE_RANKS) - 1
    prices = np.array([charges[:, 1], *[_FIRST_FEE * near] * fee_count])
    inside = pools.members[problem.size :]
    tolls = np.zeros(inside.shape)
    for pool, members in enumerate(inside[:-1]):
        leaving = np.where(members[problem.routes.choices], np.inf, charges).min(axis=1)
        tolls[pool] = np.where(members, leaving, _OUTSIDER_STEP * leaving[members].max())
    start = Multipliers(prices, np.zeros_like(tolls), np.zeros_like(tolls))
    return start, Multipliers(
        np.array([near, *[_FEE_STEP * near] * fee_count]), tolls, tolls * ~inside
    )


class _Adam:
    """Raises a function of `values`, which stay at zero or above."""

    def __init__(self, values: Floats, scales: Floats) -> None:
        self._values, self._scales = values, scales
        self._mean, self._square = np.zeros_like(values), np.zeros_like(values)

    def take(self, gradient: Floats, step: float, number: int) -> None:
        self._mean += (1 - _GRADIENT_MEMORY) * (gradient - self._mean)
        self._square += (1 - _SQUARE_MEMORY) * (gradient**2 - self._square)
        deviation = np.sqrt(self._square / (1 - _SQUARE_MEMORY**number)) + 1e-12
        self._values += step * self._scales * self._mean / deviation
        np.maximum(self._values, 0, out=self._values)
