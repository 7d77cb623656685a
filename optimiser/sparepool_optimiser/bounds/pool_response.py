"""What the nodes of the pool bound would hold and serve at given offers. It guides the tuning.

These are quick estimates, and bound nothing. Regret is not convex in the stock, so far stocks are
probed too, and a node's answer may be a blend of two stocks.
"""

import itertools

import numpy as np

from sparepool.internal.jit import kernel
from sparepool_optimiser.bounds import budgets
from sparepool_optimiser.bounds.budgets import Streams, Workspace
from sparepool_optimiser.bounds.pool_tables import Offers, Tables, combine, streams_of
from sparepool_optimiser.bounds.regret import lower_to_hull
from sparepool_optimiser.problem import Floats, Ints

# How far from a node's stock the probes lie. The sets take turns, so that no stock is long missed.
_PROBES = ((0, 1, 2, 6, 18), (0, 1, 3, 9, 27), (0, 1, 4, 12), (0, 1, 2, 7, 22), (0, 1, 5, 15))
# A budget is first tried at this share of the greatest, and improved this many times.
_FIRST_SHARE = 0.1
_FIRST_STEPS = 5
# No step changes a budget by more than this factor, or takes it below this share.
_BUDGET_STEP = 1.5
_LEAST_SHARE = 1e-4


class Responder:
    """`stocks` is the placement of least regret at the last offers, by node."""

    def __init__(self, halves: Ints, tables: Tables, stocks: Ints) -> None:
        self.stocks, self._halves, self._tables = stocks, halves, tables
        self._lengths = tables.lengths.copy()
        self._space = Workspace.of(stocks[-1], len(halves) + 2)
        # The best budget so far, as a share of the greatest, by node and stock.
        self._shares = np.zeros((len(stocks), stocks[-1] + 1))
        self._probes = itertools.cycle(map(np.array, _PROBES))

    def respond(self, offers: Offers, tolerance: float) -> tuple[float, Floats, Floats]:
        """Move `stocks`. Return the regret there, and the shares of `budgets.add_traffic`."""
        tables, stocks, probes = self._tables, self.stocks, next(self._probes)
        # A warehouse is not tried with more than a few times its stock.
        furthest = stocks + np.minimum(probes[-1], 2 * stocks + 8)
        tables.lengths[:] = np.minimum(self._lengths, furthest - tables.lowest + 1)
        probed = np.empty_like(tables.own)
        work = offers, stocks, tables, probed, self._shares, tolerance, self._space
        _probe(probes, *work)
        combine(self._halves, tables)
        _split_stock(self._halves, tables, stocks)
        served, reached = np.zeros((2, *offers.loads.shape))
        _add_traffic(served, reached, *work)
        return float(tables.least[-1, stocks[-1] - tables.lowest[-1]]), served, reached


@kernel()
def _probe(
    distances: Ints,
    offers: Offers,
    stocks: Ints,
    tables: Tables,
    probed: Floats,
    shares: Floats,
    tolerance: float,
    space: Workspace,
) -> None:
    """Fill each node's own table from a few stocks. `probed` gets it before it is made convex."""
    for node in range(len(stocks) - 1):
        streams, lowest, length = (
            streams_of(offers, node),
            tables.lowest[node],
            tables.lengths[node],
        )
        table, middle = tables.own[node, :length], stocks[node] - lowest
        for above in range(length):
            table[above] = np.inf
        for distance in distances:
            for above in (max(middle - distance, 0), min(middle + distance, length - 1)):
                if table[above] == np.inf:
                    table[above] = _estimate(
                        streams, lowest + above, shares[node], tolerance, space
                    )[0]
        regret = budgets.total_reward(streams)
        for above in range(length):
            table[above] = probed[node, above] = regret = min(regret, table[above])
        lower_to_hull(table)


@kernel()
def _split_stock(halves: Ints, tables: Tables, stocks: Ints) -> None:
    for join in range(len(halves) - 1, -1, -1):
        pool, left, right = len(halves) + 1 + join, halves[join, 0], halves[join, 1]
        stocks[left] = tables.lowest[left] + tables.lefts[pool, stocks[pool] - tables.lowest[pool]]
        stocks[right] = stocks[pool] - stocks[left]


@kernel()
def _add_traffic(
    served: Floats,
    reached: Floats,
    offers: Offers,
    stocks: Ints,
    tables: Tables,
    probed: Floats,
    shares: Floats,
    tolerance: float,
    space: Workspace,
) -> None:
    """Blend what each node does at the two corners of its table between which its stock lies."""
    for node in range(len(stocks) - 1):
        streams, lowest = streams_of(offers, node), tables.lowest[node]
        low = high = middle = stocks[node] - lowest
        while tables.own[node, low] < probed[node, low]:
            low -= 1
        while tables.own[node, high] < probed[node, high]:
            high += 1
        upper = (middle - low) / max(high - low, 1)
        for lots, weight in ((lowest + low, 1 - upper), (lowest + high, upper)):
            if weight:
                _, budget = _estimate(streams, lots, shares[node], tolerance, space)
                budgets.add_traffic(
                    streams, lots, budget, space, weight, served[node], reached[node]
                )


@kernel()
def _estimate(
    streams: Streams, lots: int, shares: Floats, tolerance: float, space: Workspace
) -> tuple[float, float]:
    """Return the regret at the best budget known, and that budget. Improve it for next time."""
    greatest = budgets.begin(streams, space) if lots else 0.0
    regret = budget = 0.0
    for _ in range(_FIRST_STEPS if greatest and not shares[lots] else 1):
        share = shares[lots] or _FIRST_SHARE
        budget = share * greatest
        regret = budgets.regret_at(streams, lots, budget, tolerance, space)
        if greatest:
            step = min(max(budgets.mean_worth(lots, space), 1 / _BUDGET_STEP), _BUDGET_STEP)
            shares[lots] = min(max(share * step, _LEAST_SHARE), 1.0)
    return regret, budget
