"""One invalid bound makes every proof worthless, so each is held against exact values."""

from dataclasses import replace

import numpy as np
import pytest

from sparepool import StockLimit
from sparepool_optimiser.bounds import blocks, pools, prices
from sparepool_optimiser.bounds.erlang import erlang_loss
from sparepool_optimiser.bounds.fullest import fullest_bounds
from sparepool_optimiser.bounds.pool_prices import Multipliers, Pools, Relaxation
from sparepool_optimiser.branching import tree
from sparepool_optimiser.clock import Clock
from sparepool_optimiser.problem import SearchProblem
from tests.optimiser.harness import LocalEvaluator, placements
from tests.support.cases import awkward_instance
from tests.support.dense import Dense


class Sample:
    """A random level of a random instance, with the true cost of every placement."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        size = int(self.rng.integers(1, 6))
        total = int(self.rng.integers(0, 7 if size > 2 else 16))
        load = (total + 1) * float(self.rng.choice([0.001, 0.1, 0.3, 0.6, 1, 4]))
        instance = awkward_instance(self.rng, size, load)
        stocks = list(placements(total, size))
        if seed % 3 == 2:
            instance, stocks = self.limited(instance, stocks)
        local = LocalEvaluator(instance, dense=Dense())
        self.problem = SearchProblem(instance)
        self.level = self.problem.level(total)
        self.stocks = np.array(stocks, np.uint16)
        answers = [local.evaluate(stock, "dense") for stock in self.stocks.tolist()]
        self.costs = np.array([answer.cost.total for answer in answers])
        self.feasible = np.array([a.availability >= instance.target_availability for a in answers])
        self.hours = np.array([answer.lateral_wait_hours * load for answer in answers])

    def limited(self, instance, stocks):
        """Draw limits that one of the placements keeps to, and drop those that break them."""
        kept = np.array(stocks[self.rng.integers(len(stocks))])
        lowest = self.rng.integers(0, kept + 1) * (self.rng.random(len(kept)) < 0.5)
        highest = kept + self.rng.choice([0, 1, 30], len(kept))
        limits = [
            StockLimit(warehouse=warehouse.id, minimum=int(low), maximum=int(high))
            for warehouse, low, high in zip(instance.warehouses, lowest, highest, strict=True)
        ]
        allowed = [stock for stock in stocks if np.all((lowest <= stock) & (stock <= highest))]
        return replace(instance, stock_limits=limits), allowed

    def price_bounds(self):
        """Nearest, tuned and arbitrary prices and fees: the bound must hold for all."""
        problem, nearest = self.problem, prices.nearest_prices(self.problem)
        measures = range(len(nearest))
        reachable = problem.routes.loads @ problem.routes.charges.max(axis=2).T / 4
        yield nearest
        for fees in (False, True):
            yield [
                prices.tune(problem, m, self.level, nearest[m], reachable[m], Clock(60), fees=fees)
                for m in measures
            ]
        arbitrary = problem.routes.charges.max(axis=2, keepdims=True) * self.rng.random(
            (problem.size, 3)
        )
        for dense in (0, 20):
            yield [
                prices.PriceBound.at(problem.routes, problem.limits, m, arbitrary[m], 20, dense)
                for m in measures
            ]

    def unconstrained(self):
        return self.level._replace(allowance=np.inf)

    def hours_only(self):
        """Routes and a level whose "cost" is the wait, to check the first measure directly."""
        routes = self.problem.routes._replace(charges=self.problem.routes.charges[:1].copy())
        factor = float(self.problem.factors[self.level.total])
        return routes, self.unconstrained()._replace(base_cost=0.0, money_scale=factor)


@pytest.fixture(scope="module")
def samples():
    return [Sample(seed) for seed in range(120)]


def at_most(bound, truth):
    return np.all(bound <= truth * (1 + 1e-10) + 1e-13)


@pytest.mark.parametrize("seed", range(20))
def test_skipping_deep_stocks_never_raises_a_regret(seed):
    rng = np.random.default_rng(seed)
    problem = SearchProblem(awkward_instance(rng, 6, float(rng.choice([5, 40, 150]))))
    routes = problem.routes
    offered = routes.charges[0].max(axis=1, keepdims=True) * rng.random((6, 3))
    skipped, solved = (
        prices.PriceBound.at(routes, problem.limits, 0, offered, 200, n).regrets for n in (3, 200)
    )
    assert np.all(skipped <= solved + 1e-7 * solved[:, :1])
    assert np.all(np.diff(skipped, 2) >= -1e-12 * skipped[:, :1])
    assert skipped.sum() >= solved.sum() / 2


def nodes_by_depth(routes, limits, level, built):
    size = len(built.order)
    stocks, bounds = limits.lowest[None].astype(np.uint16), np.zeros(1)
    for depth in range(size):
        children, child_bounds = np.empty((500, size), np.uint16), np.empty(500)
        done, written = tree.branch(
            routes, limits, level, built, depth, stocks, bounds, np.inf, children, child_bounds
        )
        assert done == len(stocks)
        stocks, bounds = children[:written], child_bounds[:written]
        yield built.order[: depth + 1], stocks, bounds


def check_tree(sample, routes, level, price_bounds, truth):
    limits = sample.problem.limits
    built = tree.build_tree(routes, limits, level, price_bounds)
    for fixed, stocks, bounds in nodes_by_depth(routes, limits, level, built):
        covers = (stocks[:, None, fixed] == sample.stocks[None, :, fixed]).all(axis=2)
        assert at_most(bounds, np.where(covers, truth, np.inf).min(axis=1))
    return covers.any(axis=0)


def test_the_price_bound_never_exceeds_the_best_placement(samples):
    for sample in samples:
        problem, total = sample.problem, sample.level.total
        for bounds in sample.price_bounds():
            by_level = np.array([bound.by_level(problem) for bound in bounds])
            assert at_most(by_level[0, total] * problem.factors[total], sample.hours.min())
            cheapest = sample.costs[sample.feasible].min(initial=np.inf)
            assert at_most(problem.cost_bounds(by_level)[total], cheapest)


def test_the_fullest_allocation_bounds_every_placement(samples):
    binding = 0
    for sample in samples:
        problem, total = sample.problem, sample.level.total
        hours = fullest_bounds(problem)[0, total] * problem.factors[total]
        assert at_most(hours * (1 - 1e-7), sample.hours.min())
        binding += hours > sample.hours.min() / 2
    assert binding > 5


def test_the_pool_bound_never_exceeds_the_best_placement(samples, monkeypatch):
    """Tuned and arbitrary tolls. The tuned ones must also beat the price bound somewhere."""
    monkeypatch.setattr(pools, "_ROUNDS", 100)
    better = 0
    for sample in (sample for sample in samples if sample.problem.size > 2):
        problem, total, random = sample.problem, sample.level.total, sample.rng.random
        clustering, charges = Pools(problem), problem.routes.charges[0]
        inside = clustering.members[problem.size :]
        tolls, fees = random((2, *inside.shape)) * [0.05 + inside, 0.05 * ~inside]
        tolls[-1] = 0
        given = (charges.max() * each for each in (random((3, problem.size)) / 4, tolls, fees))
        relaxation = Relaxation(clustering, problem.routes.loads, charges, Multipliers(*given))
        stocks = clustering.members @ sample.stocks[0].astype(np.int64)
        arbitrary = pools.bound_by_level(problem, clustering, relaxation, stocks, 0.0, Clock(60))
        tuned = pools.PoolBound(problem).tuned(total, Clock(60))
        for hours in (arbitrary[total], tuned[0, total]):
            assert at_most(hours * problem.factors[total] * (1 - 1e-7), sample.hours.min())
        cheapest = sample.costs[sample.feasible].min(initial=np.inf)
        assert at_most(problem.cost_bounds(tuned)[total], cheapest)
        priced = max(bounds[0].by_level(problem)[total] for bounds in sample.price_bounds())
        better += tuned[0, total] > 1.02 * priced > 0
    assert better > 5


def test_no_node_is_bounded_above_a_placement_under_it(samples):
    for sample in samples:
        for bounds in sample.price_bounds():
            routes = sample.problem.routes
            assert check_tree(sample, routes, sample.unconstrained(), bounds, sample.costs).all()
            assert check_tree(sample, *sample.hours_only(), bounds[:1], sample.hours).all()


def test_branching_keeps_every_placement_that_meets_the_target(samples):
    dropped = 0
    for sample in samples:
        for bounds in sample.price_bounds():
            kept = check_tree(sample, sample.problem.routes, sample.level, bounds, sample.costs)
            assert kept[sample.feasible].all()
            dropped += (~kept).sum()
    assert dropped > 0


@pytest.mark.parametrize("most_states", [1, 4, 12, 2048])
def test_the_block_bound_never_exceeds_the_truth(samples, most_states):
    for sample in samples:
        # A table this small makes blocks fight over slots.
        table = blocks.block_table(8)
        for routes, level, truth in [
            (sample.problem.routes, sample.unconstrained(), sample.costs),
            (*sample.hours_only(), sample.hours),
        ]:
            bounds = np.zeros(len(truth))
            blocks.tighten(
                routes,
                sample.problem.limits,
                level,
                table,
                most_states,
                sample.stocks,
                bounds,
                10**12,
            )
            assert at_most(bounds, truth)


def test_a_block_of_every_stocked_warehouse_is_almost_exact(samples):
    """A bound of zero would be valid too; this shows that the blocks are really solved."""
    light = [sample for sample in samples if sample.level.erlang_loss < 0.5]
    assert len(light) > 40
    for sample in light:
        bounds = np.zeros(len(sample.stocks))
        routes, level = sample.hours_only()
        blocks.tighten(
            routes,
            sample.problem.limits,
            level,
            blocks.block_table(64),
            2048,
            sample.stocks,
            bounds,
            10**12,
        )
        assert bounds == pytest.approx(sample.hours, rel=2e-3, abs=1e-12)


@pytest.mark.parametrize("seed", range(12))
def test_bounds_hold_on_deep_stock(seed):
    rng = np.random.default_rng(seed)
    size, total = 2 + seed % 2, int(rng.integers(30, 60))
    instance = awkward_instance(rng, size, total * rng.uniform(0.4, 1.1))
    problem, local = SearchProblem(instance), LocalEvaluator(instance)
    level, start = (
        problem.level(total)._replace(allowance=np.inf),
        prices.nearest_prices(problem)[0],
    )
    stock = start.placement(total)
    evaluation = local.evaluate(stock.tolist())
    hours = evaluation.lateral_wait_hours * instance.load / problem.factors[total]
    assert at_most(
        prices.tune(problem, 0, level, start, 2 * hours, Clock(60), fees=True).by_level(problem)[
            total
        ],
        hours,
    )
    bounds = np.zeros(1)
    stocks = stock[None].astype(np.uint16)
    blocks.tighten(
        problem.routes, problem.limits, level, blocks.block_table(64), 2048, stocks, bounds, 10**12
    )
    assert at_most(bounds[0], evaluation.cost.total)


def test_regret_is_that_of_the_best_acceptance_policy():
    """Against trying every threshold for one outside stream."""
    problem = SearchProblem(awkward_instance(np.random.default_rng(0), 2, 1.0))
    own, outside, own_reward, outside_reward = 2.0, 3.0, 10.0, 4.0
    routes = problem.routes._replace(
        loads=np.array([own, outside]), charges=np.array([[[0.0, 99.0], [0.0, 1.0]]])
    )
    table = prices.PriceBound.at(
        routes, problem.limits, 0, np.array([[own_reward], [outside_reward + 1]]), 40
    ).regrets
    for spares in range(9):
        regrets = []
        for threshold in range(spares + 1):
            rates = [(own + outside * (out < threshold)) / (out + 1) for out in range(spares)]
            distribution = np.cumprod([1.0, *rates])
            lost = (
                own * own_reward * distribution[-1]
                + outside * outside_reward * distribution[threshold:].sum()
            )
            regrets.append(lost / distribution.sum())
        assert table[0, spares] == pytest.approx(min(regrets), rel=1e-8)


@pytest.mark.parametrize(("spares", "load"), [(0, 0), (1, 0), (3, 0.4), (700, 650), (40, 5e4)])
def test_erlang_loss_follows_the_recursion(spares, load):
    expected = 1.0
    for servers in range(1, spares + 1):
        expected = load * expected / (servers + load * expected)
    assert erlang_loss(spares, float(load)) == pytest.approx(expected, rel=1e-12)
