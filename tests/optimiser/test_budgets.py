"""The pool bound's subproblem, against linear programmes and against whole chains."""

import numpy as np
import pytest
from scipy.optimize import linprog

from benchmarks.networks import synthetic_instance
from sparepool.plugin import Network, Problem
from sparepool_evaluators.exact import Exact
from sparepool_optimiser.bounds import budgets
from sparepool_optimiser.bounds.budgets import Streams, Workspace
from sparepool_optimiser.bounds.pools import PoolBound
from sparepool_optimiser.clock import Clock
from sparepool_optimiser.problem import SearchProblem
from tests.optimiser.harness import placements


def random_streams(rng):
    count = int(rng.integers(2, 6))
    loads, rewards = rng.uniform(0.05, 3, count), rng.uniform(0, 2, count)
    fees = 10 ** rng.uniform(-2, 0.5, count) * (rng.random(count) < 0.8)
    loads[0] *= rng.random() < 0.9
    fees[0] = 0
    return Streams(loads, rewards, fees)


def programmed_regret(streams, spares, budget):
    """The least regret under Harris's inequality alone, with no use of prices or policies."""
    loads, rewards, fees = streams
    states = spares + 1
    # Each is a row over the variables: a state's chance, and a stream's rate of service in a state.
    variables = np.eye(states + len(loads) * spares)
    chances, rates = variables[:states], variables[states:].reshape(spares, len(loads), -1)
    balances = [rates[n].sum(axis=0) - (n + 1) * chances[n + 1] for n in range(spares)]
    own = [rates[n, 0] - loads[0] * chances[n] for n in range(spares)]
    offered = [row for n in range(spares) for row in rates[n] - np.outer(loads, chances[n])]
    harris = np.cumsum([fees @ rates[n] - budget * chances[n] for n in range(spares)], axis=0)
    equal, at_most = [chances.sum(axis=0), *balances, *own], [*offered, *harris]
    earned = (rewards + fees) @ rates.sum(axis=0)
    found = linprog(-earned, at_most, np.zeros(len(at_most)), equal, np.eye(len(equal))[0])
    return loads @ rewards + budget + found.fun


@pytest.mark.parametrize("seed", range(20))
def test_the_regret_is_the_least_of_a_linear_programme_over_all_budgets(seed):
    rng = np.random.default_rng(seed)
    streams, spares = random_streams(rng), int(rng.integers(1, 7))
    space = Workspace.of(spares, len(streams.loads))
    tried = budgets.begin(streams, space) * np.array([0, *np.geomspace(0.002, 1, 24)])
    expected = [programmed_regret(streams, spares, budget) for budget in tried]
    found = [budgets.regret_at(streams, spares, budget, 1e-10, space) for budget in tried]
    assert found == pytest.approx(expected, abs=1e-7)
    for tolerance in (1e-4, 0.1):
        least = budgets.least_regret(streams, spares, tolerance, space)
        assert 0.98 * min(expected) - 2 * tolerance <= least <= min(expected) + 1e-7


def test_no_budget_falls_below_the_bound_and_more_stock_never_adds_regret():
    rng = np.random.default_rng(0)
    for _ in range(60):
        streams = random_streams(rng)
        space = Workspace.of(8, len(streams.loads))
        tried = budgets.begin(streams, space) * np.linspace(0, 1, 80) ** 2
        regrets = [
            [budgets.regret_at(streams, s, b, 1e-12, space) for b in tried] for s in range(9)
        ]
        assert (np.diff(regrets, axis=0) <= 1e-9).all()
        for spares, row in enumerate(regrets):
            assert budgets.least_regret(streams, spares, 0.02, space) <= min(row) + 1e-9


def least_wait(network, total):
    problems = (Problem(network=network, stock=s) for s in placements(total, len(network.loads)))
    hours = network.loads[:, None] * network.transfer_hours
    return min((hours * Exact().evaluate(each).served_by).sum() for each in problems)


def test_on_a_busy_network_the_pool_bound_is_close_below_the_best_placement():
    total, ratios = 9, []
    for seed in range(3):
        instance = synthetic_instance(5, 4.0, seed=seed)
        problem = SearchProblem(instance)
        bound = PoolBound(problem).tuned(total, Clock(60))[0, total] * problem.factors[total]
        ratios.append(bound / least_wait(Network.of(instance), total))
    assert 0.87 < np.mean(ratios) <= max(ratios) <= 1
