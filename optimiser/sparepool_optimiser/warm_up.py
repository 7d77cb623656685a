"""Loads every kernel of the search, so that a server's first request does not wait for them."""

import numpy as np

from sparepool.model import Costs, Demand, Instance, Warehouse
from sparepool_optimiser.bounds.fullest import fullest_measures
from sparepool_optimiser.bounds.levels import LevelBounds
from sparepool_optimiser.bounds.pools import PoolBound
from sparepool_optimiser.branching import depth_first, tree
from sparepool_optimiser.clock import Clock
from sparepool_optimiser.heuristics.local_search import LocalSearch
from sparepool_optimiser.problem import SearchProblem

_TINY = Instance(
    item="tiny",
    warehouses=[Warehouse("A", [0, 1]), Warehouse("B", [1, 0])],
    demands=[Demand(warehouse="A", failures_per_year=1)],
    replenishment_hours=100,
    costs=Costs(holding_per_year=1, transfer_per_hour=1, emergency=1),
    target_availability=0.9,
)


def load_kernels() -> None:
    """Compile the kernels, or read them from the cache, by calling each on a tiny problem."""
    problem, clock = SearchProblem(_TINY), Clock(600)
    routes, limits, level = problem.routes, problem.limits, problem.level(2)
    stocks, bounds = np.zeros((4, problem.size), np.uint16), np.zeros(4)
    plain = tree.build_tree(routes, limits, level, ())
    depth_first.walk(routes, limits, level, plain, depth_first.Leaves(stocks, bounds), 0.0, 0.0, 0)
    tree.branch(routes, limits, level, plain, 0, stocks[:0], bounds[:0], np.inf, stocks, bounds)
    LocalSearch(problem, LevelBounds(problem, clock), clock).polished(level.total)
    fullest_measures(problem, 0.0)
    PoolBound(problem).tuned(level.total, clock)
