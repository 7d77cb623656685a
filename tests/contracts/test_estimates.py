"""Contracts whose parts can only be estimated. The chains are small, so the truth is known."""

from dataclasses import replace

import numpy as np
import pytest

from sparepool import Contract, Demand, SearchSettings, SolutionStatus, StockLimit, Target
from sparepool.errors import DeadlineError
from sparepool.plugin import Evaluator, Shares
from sparepool_evaluators.auto import Auto
from sparepool_evaluators.exact import Exact
from sparepool_optimiser.clock import Clock
from sparepool_optimiser.contracts import correction, replications
from sparepool_optimiser.contracts.curve import trace_fleet_curve
from sparepool_optimiser.contracts.rows import Coverage
from tests.contracts import oracle
from tests.contracts.oracle import solve
from tests.optimiser.harness import LocalEvaluator
from tests.support.cases import small_instance
from tests.support.dense import Dense


@pytest.fixture(autouse=True)
def short_simulations(monkeypatch):
    monkeypatch.setattr(replications, "_MOST_LENGTHENING", 4)


class Biased(Evaluator):
    """Stands in for `auto`, and misjudges all lending by a factor."""

    options = Auto.options

    def __init__(self, factor):
        self.factor = factor

    def evaluate(self, problem):
        defaults = {option.name: option.default for option in Exact.options}
        shares = np.array(Exact().evaluate(replace(problem, options=defaults)).served_by)
        own = np.diag(shares)
        lent = shares.sum(axis=1) - own
        kept = np.where(problem.stock > 0, np.maximum(own + lent * (1 - self.factor), own / 2), 0)
        scale = np.divide(lent + own - kept, lent, out=np.ones_like(lent), where=lent > 0)
        return Shares((shares - np.diag(own)) * scale[:, None] + np.diag(kept))


def busy_parts(**changes):
    return [
        small_instance(
            **{"target_availability": None} | changes,
            item=f"P{number}",
            demands=[
                Demand(warehouse=name, failures_per_year=rate * (1 + number / 3))
                for name, rate in [("MXP", 9), ("FCO", 6), ("NAP", 4)]
            ],
            costs=replace(small_instance().costs, holding_per_year=9000, transfer_per_hour=1),
        )
        for number in range(3)
    ]


def biased(factor):
    return lambda instance: LocalEvaluator(instance, auto=Biased(factor))


def truth(parts, solutions):
    pairs = zip(parts, solutions, strict=True)
    return [LocalEvaluator(part).evaluate(solution.stock) for part, solution in pairs]


@pytest.mark.parametrize("factor", [0.4, 1.8])
def test_simulation_overrules_a_biased_estimate(factor):
    parts = busy_parts()
    targets = [Target(availability=0.99), Target(warehouses=["NAP"], share=0.97, within_hours=0)]
    contract = Contract(targets=targets)
    best, _ = solve(contract, parts)
    result, solutions = solve(contract, parts, biased(factor))

    assert (result.status, result.exact, result.unchecked) == (
        SolutionStatus.FEASIBLE,
        False,
        False,
    )
    assert result.lower_bound <= best.total_cost
    assert result.total_cost == pytest.approx(best.total_cost, rel=0.04)
    for target, outcome in zip(targets, result.targets, strict=True):
        true_figure = oracle.achieved_by(target, parts, truth(parts, solutions))
        assert oracle.is_met(target, true_figure)
        assert 1 - outcome.achieved == pytest.approx(1 - true_figure, rel=0.05)
    for solution, exact in zip(solutions, truth(parts, solutions), strict=True):
        interval = solution.evaluation.lateral_wait_interval
        width = interval.high_hours - interval.low_hours
        assert solution.evaluation.evaluator == "simulation"
        assert abs(solution.evaluation.lateral_wait_hours - exact.lateral_wait_hours) < width


def test_simulation_also_holds_each_part_to_its_own_target():
    parts = busy_parts(target_availability=0.997)
    contract = Contract(targets=[Target(availability=0.5)])
    result, solutions = solve(contract, parts, biased(0.3))
    assert result.status is SolutionStatus.FEASIBLE
    assert all(evaluation.availability >= 0.997 for evaluation in truth(parts, solutions))


def slow_to_simulate(instance):
    def evaluate(stocks, evaluator, options, clock):
        if evaluator == "simulation":
            raise DeadlineError("the time limit has passed")
        return biased(0.4)(instance)(stocks, evaluator, options, clock)

    return evaluate


def test_a_plan_that_there_was_no_time_to_simulate_says_so():
    contract = Contract(targets=[Target(availability=0.99)])
    result, solutions = solve(contract, busy_parts(), slow_to_simulate)
    assert result.unchecked
    assert "unchecked" in result.message
    assert all(solution.unchecked and "unchecked" in solution.message for solution in solutions)
    assert not result.message.startswith("Meets")
    assert not result.targets[0].met
    assert result.targets[0].achieved >= 0.99


def test_an_unchecked_point_of_a_curve_keeps_its_figures():
    [point] = trace_fleet_curve(busy_parts(), [], [0.99], SearchSettings(), slow_to_simulate)
    assert point.unchecked
    assert point.availability >= 0.99


@pytest.mark.parametrize("mishap", ["no time to simulate", "every check fails"])
def test_a_confirmed_plan_is_kept_if_the_search_for_a_leaner_one_fails(mishap):
    """Gloomy estimates overstock the first plan, and every later check goes wrong."""
    parts, target, second_tries = busy_parts(), Target(availability=0.99), []

    def troubled(instance):
        def evaluate(stocks, evaluator, options, clock):
            answers = biased(3.0)(instance)(stocks, evaluator, options, clock)
            series = int(options.get("seed", 0)) // (2 * replications.RUNS)
            if not series % (correction.MOST_ATTEMPTS + 1):
                return answers
            second_tries.append(stocks)
            if mishap == "no time to simulate":
                raise DeadlineError("the time limit has passed")
            [run] = answers
            lent = [replace(at, served_by=(0.0, 0.0, 1.0)) for at in run.warehouses]
            return [replace(run, warehouses=tuple(lent))]

        return evaluate

    result, solutions = solve(Contract(targets=[target]), parts, troubled)
    assert second_tries
    assert (result.status, result.unchecked) == (SolutionStatus.FEASIBLE, False)
    assert result.total_cost == pytest.approx(sum(s.evaluation.cost.total for s in solutions))
    assert oracle.achieved_by(target, parts, truth(parts, solutions)) >= 0.99


def test_a_confirmed_simulation_is_repeated_exactly_even_when_time_is_up():
    [part, *_] = busy_parts()
    rows = Coverage(Contract(targets=[Target(availability=0.99)])).of(part)
    given = (3, 2, 2), rows, LocalEvaluator(part)
    wanted = {"half_widths": np.full(3, 1e-9), "series": 0, "seconds": 600}
    first = replications.simulate(*given, **wanted, clock=Clock(600))
    again = replications.repeat(*given, series=0, doublings=first.doublings, clock=Clock(0))
    assert first.doublings
    assert again.evaluation == first.evaluation


def test_an_evaluator_that_the_caller_names_is_used_as_it_is():
    result, solutions = solve(
        Contract(targets=[Target(availability=0.99)]), busy_parts(), evaluator="av"
    )
    assert (result.status, result.unchecked) == (SolutionStatus.FEASIBLE, False)
    assert {solution.evaluation.evaluator for solution in solutions} == {"av"}
    assert {solution.status for solution in solutions} == {SolutionStatus.FEASIBLE}


def test_any_exact_plugin_gives_a_proof():
    parts = [small_instance(item=name, target_availability=None) for name in "AB"]
    contract = Contract(targets=[Target(availability=0.997)])
    result, solutions = solve(
        contract, parts, lambda part: LocalEvaluator(part, dense=Dense()), evaluator="dense"
    )
    assert result.status is SolutionStatus.OPTIMAL
    assert result.total_cost == pytest.approx(solve(contract, parts)[0].total_cost)
    assert solutions[0].evaluation.evaluator == "dense"


def lone_part():
    """Only Milan fails, and the spares at Rome are always there to borrow."""
    return small_instance(
        target_availability=None,
        replenishment_hours=8760,
        demands=[Demand(warehouse="MXP", failures_per_year=4)],
        stock_limits=[StockLimit(warehouse="FCO", minimum=12, maximum=12)],
        costs=replace(small_instance().costs, transfer_per_hour=0),
    )


@pytest.mark.parametrize(
    ("factor", "share", "is_confirmed"), [(0.1, 0.9999, True), (0.5, 0.9999999, False)]
)
def test_a_share_near_one_is_confirmed_only_by_runs_that_are_long_enough(
    factor, share, is_confirmed
):
    """At the higher share the runs see no late failure, even for stock that misses the target."""
    parts, target = [lone_part()], Target(share=share, within_hours=0)
    result, solutions = solve(Contract(targets=[target]), parts, biased(factor))
    assert result.status is SolutionStatus.FEASIBLE
    assert (result.targets[0].met, result.unchecked) == (is_confirmed, not is_confirmed)
    true_share = oracle.achieved_by(target, parts, truth(parts, solutions))
    assert true_share >= share or not result.targets[0].met
