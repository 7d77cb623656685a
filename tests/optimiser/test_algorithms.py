import dataclasses
import itertools

import numpy as np
import pytest

from benchmarks.networks import synthetic_instance
from sparepool import (
    CancelledError,
    Costs,
    DeadlineError,
    Demand,
    Evaluator,
    EvaluatorError,
    SearchSettings,
    Shares,
    SolutionStatus,
    TooLargeError,
    Warehouse,
    parse_instance,
)
from sparepool_optimiser.branching import bnb, open_nodes
from sparepool_optimiser.clock import Clock
from sparepool_optimiser.evaluations import EvaluationCaches
from sparepool_optimiser.solve import solve_curve
from tests.optimiser.harness import (
    LocalEvaluator,
    search,
)
from tests.support.cases import load_cases, small_instance
from tests.support.dense import Dense


class CountingClock(Clock):
    """Runs out after so many looks, so that a test can stop a search at any point."""

    def __init__(self, looks):
        super().__init__(200)
        self.looks = looks

    def expired(self):
        self.looks -= 1
        return self.looks < 0


class Unsure(Dense):
    """Right, but does not claim to be exact."""

    def evaluate(self, problem):
        return Shares(super().evaluate(problem).served_by)


@pytest.fixture(scope="module")
def national():
    case = next(c for c in load_cases("national") if c["instance"]["item"] == "national-09-1200")
    return parse_instance(case["instance"]), case["total_cost"]


def test_a_search_stopped_at_any_point_is_honest(national):
    instance, optimum = national
    seen = set()
    for looks in itertools.count(0, 3):
        found = search(instance, clock=CountingClock(looks))
        seen.add(found.status)
        assert 0 < found.lower_bound <= optimum * (1 + 1e-9)
        if found.status is SolutionStatus.OPTIMAL:
            break
        assert "time limit" in found.message
        if found.evaluation:
            assert found.evaluation.availability >= instance.target_availability
    assert found.evaluation.cost.total == pytest.approx(optimum, rel=1e-6)
    assert seen == {SolutionStatus.NOT_FOUND, SolutionStatus.FEASIBLE, SolutionStatus.OPTIMAL}


def test_a_search_out_of_memory_keeps_a_valid_bound(national, monkeypatch):
    monkeypatch.setattr(bnb, "_MAX_BYTES", 2000)
    monkeypatch.setattr(open_nodes, "_BRANCH_CELLS", 64)
    instance, optimum = national
    found = search(instance)
    assert found.status is SolutionStatus.FEASIBLE
    assert "too many placements" in found.message
    assert found.lower_bound < optimum


def test_pools_raise_the_bound_when_the_tree_cannot_prove_an_exact_answer(national, monkeypatch):
    monkeypatch.setattr(bnb, "_MAX_BYTES", 0)
    instance, optimum = national
    found = search(instance)
    monkeypatch.setattr(bnb, "_HOPELESS_GAP", 1)
    by_tree_alone = search(instance)
    assert found.evaluation.exact
    assert by_tree_alone.lower_bound < found.lower_bound <= optimum


def test_it_stops_at_the_gap_asked_for(national):
    instance, optimum = national
    found = search(instance, max_gap=0.05)
    assert found.status is SolutionStatus.FEASIBLE
    assert 1e-6 < found.gap <= 0.05
    assert found.lower_bound <= optimum
    assert "gap asked for" in found.message


def test_cancelling_stops_the_search(national):
    with pytest.raises(CancelledError):
        search(national[0], clock=Clock(200, cancelled=lambda: True))


def test_progress_brackets_the_optimum(national):
    instance, optimum = national
    reports = []
    search(instance, on_progress=reports.append)
    assert reports
    assert all(
        r.lower_bound <= optimum * 1.000001 <= (r.best_cost or np.inf) * 1.01 for r in reports
    )


@pytest.mark.parametrize("algorithm", ["bnb", "isa"])
def test_only_exact_evaluations_earn_optimal(algorithm):
    instance = small_instance()
    found = search(
        instance, LocalEvaluator(instance, unsure=Unsure()), evaluator="unsure", algorithm=algorithm
    )
    assert found.status is SolutionStatus.FEASIBLE
    assert '"unsure" (an approximation)' in found.message
    assert found.lower_bound <= search(instance).evaluation.cost.total


def test_a_rival_too_large_to_solve_prevents_a_proof(national):
    instance, optimum = national

    class Tiring(LocalEvaluator):
        """Refuses everything once an allocation has met the target."""

        tired = False

        def evaluate(self, *arguments):
            if self.tired:
                return TooLargeError("too large")
            evaluation = super().evaluate(*arguments)
            self.tired = evaluation.availability >= instance.target_availability
            return evaluation

    found = search(instance, Tiring(instance), evaluator="exact")
    assert found.status is SolutionStatus.FEASIBLE
    assert "no exact evaluation" in found.message
    assert found.lower_bound <= optimum


def test_a_failing_evaluator_fails_the_search():
    class Broken(Evaluator):
        def evaluate(self, problem):
            raise ZeroDivisionError

    instance = small_instance()
    with pytest.raises(EvaluatorError, match="broken"):
        search(instance, LocalEvaluator(instance, broken=Broken()), evaluator="broken")


def test_a_rough_answer_stands_in_when_the_exact_solve_outlasts_the_limit():
    instance = synthetic_instance(17, 8)
    local = LocalEvaluator(instance)

    def slow(stocks, evaluator, options, clock):
        if not options:
            raise DeadlineError("too slow")
        return local(stocks, evaluator, options, clock)

    found = search(instance, slow)
    assert found.status is SolutionStatus.FEASIBLE
    assert not found.evaluation.exact
    assert found.evaluation.availability >= instance.target_availability


@pytest.mark.parametrize("algorithm", ["bnb", "isa"])
def test_a_network_far_beyond_proof_gets_a_feasible_answer(algorithm):
    instance = synthetic_instance(17, 300)
    found = search(instance, algorithm=algorithm, evaluator="cluster", max_gap=0.03)
    assert found.status is SolutionStatus.FEASIBLE
    assert found.evaluation.availability >= instance.target_availability
    assert found.gap == pytest.approx(1 - found.lower_bound / found.evaluation.cost.total)
    if algorithm == "bnb":
        assert found.gap <= 0.03
    else:
        # Every spare that is out for repair must be owned, so the bound covers at least those.
        assert found.lower_bound > instance.load * instance.costs.holding_per_year
        assert max(found.stock) - min(found.stock) <= 1


@pytest.mark.parametrize(("size", "load", "target"), [(120, 400, 0.5), (60, 2000, 0.99)])
def test_a_large_network_has_an_answer_after_one_evaluation(size, load, target):
    class OneAnswer(LocalEvaluator):
        def __call__(self, *arguments):
            if self.asked:
                raise DeadlineError("time is up")
            return super().__call__(*arguments)

    instance = synthetic_instance(size, load, target=target, holding=3000)
    assert search(instance, OneAnswer(instance)).status is SolutionStatus.FEASIBLE


def test_exact_alone_on_such_a_network_says_what_to_use():
    with pytest.raises(TooLargeError, match="auto"):
        search(synthetic_instance(17, 300), evaluator="exact")


@pytest.mark.parametrize("algorithm", ["bnb", "isa"])
def test_no_demand_needs_no_stock(algorithm):
    found = search(small_instance(demands=[]), algorithm=algorithm)
    assert (found.status, found.stock, found.gap) == (SolutionStatus.OPTIMAL, (0, 0, 0), 0)
    assert (found.evaluation.cost.total, found.evaluation.availability) == (0, 1)


@pytest.mark.parametrize("algorithm", ["bnb", "isa"])
def test_substitution_time_alone_can_rule_out_the_target(algorithm):
    instance = small_instance(
        demands=[Demand(warehouse="MXP", failures_per_year=10, substitution_hours=24)]
    )
    local = LocalEvaluator(instance)
    found = search(instance, local, algorithm=algorithm)
    assert found.status is SolutionStatus.INFEASIBLE
    assert "substitution time alone (24 hours" in found.message
    assert not local.asked


def test_no_stock_can_be_the_only_cheap_answer_when_emergencies_beat_transfers():
    """One spare misses the target here although none meets it."""
    instance = small_instance(
        warehouses=[Warehouse("A", [0, 500]), Warehouse("B", [500, 0])],
        demands=[Demand(warehouse=name, failures_per_year=1) for name in "AB"],
        emergency_hours=1,
        costs=Costs(holding_per_year=600, transfer_per_hour=0, emergency=100),
    )
    assert LocalEvaluator(instance).evaluate((1, 0)).availability < instance.target_availability
    assert search(instance).stock == (0, 0)


def test_isa_deals_round_the_warehouses_busiest_first():
    instance = small_instance(target_availability=0.9999 - 2e-5)
    local, stock = LocalEvaluator(instance), [0, 0, 0]
    for place in itertools.cycle([1, 0, 2]):
        stock[place] += 1
        if local.evaluate(stock).availability >= instance.target_availability:
            break
    assert min(stock) > 0
    assert search(instance, algorithm="isa").stock == tuple(stock)


def test_isa_goes_on_when_the_check_refutes_the_estimate():
    class Rosy(Evaluator):
        def evaluate(self, problem):
            nearest = problem.stock > 0
            return Shares(problem.scale_rows(np.diag(nearest) + 1e-9 * nearest))

    instance = synthetic_instance(5, 6.0, target=0.995)
    local = LocalEvaluator(instance, **{"scaling-down": Rosy()})
    found = search(instance, local, algorithm="isa", evaluator="exact")
    checks = [stock for name, _, stock in local.asked if name == "exact"]
    assert local.evaluate(checks[0]).availability < instance.target_availability
    assert found.evaluation.availability >= instance.target_availability


def test_a_curve_matches_separate_searches_and_solves_no_chain_twice():
    instance, settings = small_instance(), SearchSettings()
    local, targets = LocalEvaluator(instance), [0.9999, 0.9, 0.999, 0.99999, 0.99, 0.9]
    points = solve_curve(instance, targets, settings, EvaluationCaches(local, settings), Clock(200))
    assert [point.target_availability for point in points] == sorted(set(targets))
    assert points[-1].status is SolutionStatus.INFEASIBLE
    for point in points[:-1]:
        alone = search(dataclasses.replace(instance, target_availability=point.target_availability))
        assert point.status is SolutionStatus.OPTIMAL
        assert point.evaluation.cost.total == pytest.approx(alone.evaluation.cost.total)
    assert len(set(local.asked)) == len(local.asked)
