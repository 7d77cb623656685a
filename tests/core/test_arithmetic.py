from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import poisson

from sparepool import Network, Stockout, Warehouse, parse_instance
from sparepool.internal.accounting import Accounting
from sparepool.internal.conformance import RULES
from sparepool.internal.stockouts import stockouts
from tests.support.cases import load_cases, matching, small_instance
from tests.support.dense import Dense


@pytest.mark.parametrize("load", [1e-9, 0.4, 216.5, 50_000.0])
def test_stockouts_agree_with_scipy_in_both_tails(load):
    totals = np.unique(np.maximum(load + np.sqrt(load) * np.arange(-8, 9), 0).astype(int) + 1)
    backorder, outside = (stockouts(load, rule) for rule in RULES)
    close = {"rel": 1e-8, "abs": 0}
    assert backorder.blocking_probability[totals] == pytest.approx(
        poisson.sf(totals - 1, load), **close
    )
    assert backorder.served_share[totals] == pytest.approx(poisson.cdf(totals - 1, load), **close)
    assert backorder.factor[totals] == pytest.approx(poisson.cdf(totals, load), **close)
    erlang = poisson.pmf(totals, load) / poisson.cdf(totals, load)
    assert outside.blocking_probability[totals] == pytest.approx(erlang, **close)
    assert outside.blocking_probability[outside.row(10**5)] == 0


def test_the_oracle_and_the_shared_arithmetic_match_the_reference():
    """Other tests lean on the dense oracle, so it is checked too."""
    checked = 0
    for case in load_cases("evaluations"):
        accounting = Accounting(parse_instance(case["instance"]))
        problem, expected = accounting.problem(case["stock"]), case["expected"]
        if problem.state_count <= 200:
            shares = Dense().evaluate(problem)
            evaluation = accounting.evaluation(problem, shares, "dense")
            assert evaluation.availability == matching(expected["availability"])
            assert evaluation.mean_wait_hours == matching(expected["mean_wait_hours"])
            assert vars(evaluation.cost) == matching(expected["cost"])
            figures = accounting.figures(problem, shares, case["stock"])
            assert figures == accounting.figures_of(evaluation)
            checked += 1
    assert checked > 40


def test_a_warehouse_asks_itself_then_the_quickest_to_reach_it_then_the_first_listed():
    warehouses = [
        Warehouse("MXP", [0, 0, 7]),
        Warehouse("FCO", [9, 0, 7]),
        Warehouse("NAP", [2, 0, 0]),
    ]
    choices = Network.of(small_instance(warehouses=warehouses)).choices
    assert choices.tolist() == [[0, 2, 1], [1, 0, 2], [2, 0, 1]]


def evaluated(instance, stock):
    accounting = Accounting(instance)
    problem = accounting.problem(stock)
    return accounting, accounting.evaluation(problem, Dense().evaluate(problem), "dense", stock)


@pytest.mark.parametrize("stock", [[0, 0, 0], [1, 0, 1], [3, 2, 2]])
def test_waiting_for_the_next_return_is_the_mean_number_of_backorders(stock):
    instance = small_instance(stockout=Stockout.NEXT_RETURN)
    accounting, waits = evaluated(instance, stock)
    _, free = evaluated(small_instance(emergency_hours=0), stock)
    owed = np.arange(200)
    backorders = owed @ poisson.pmf(owed + sum(stock), instance.load)
    extra_hours = waits.mean_wait_hours - free.mean_wait_hours
    assert extra_hours * accounting.failures_per_hour == pytest.approx(backorders)
    assert (waits.cost, waits.warehouses) == (free.cost, free.warehouses)
    assert accounting.network.stockout is Stockout.BACKORDER


def test_a_remainder_of_a_lot_costs_money_and_serves_nobody():
    _, single = evaluated(small_instance(), [2, 0, 1])
    _, lots = evaluated(small_instance(lot_size=3), [7, 2, 3])
    assert lots.availability == single.availability
    assert (lots.cost.holding, lots.cost.lateral) == (4 * single.cost.holding, single.cost.lateral)
    assert [warehouse.stock for warehouse in lots.warehouses] == [7, 2, 3]


@pytest.mark.parametrize("rule", list(Stockout))
def test_waiting_and_lateness_by_warehouse(rule):
    instance = small_instance(stockout=rule, lot_size=2)
    demands = [replace(demand, substitution_hours=2.0) for demand in instance.demands]
    accounting, evaluation = evaluated(replace(instance, demands=demands), [3, 1, 4])
    rates = accounting.rates
    downtime = accounting.waiting(evaluation).sum()
    assert 1 / (1 + downtime) == pytest.approx(evaluation.availability, rel=1e-12)
    unfilled = [1 - warehouse.fill_rate for warehouse in evaluation.warehouses]
    assert accounting.late(evaluation, 0) == pytest.approx(rates * unfilled)
    never_in_time = evaluation.blocking_probability * (rule is Stockout.NEXT_RETURN)
    assert accounting.late(evaluation, 1e9) == pytest.approx(rates * never_in_time)
