"""Under `auto`, an estimate counts only once simulation has confirmed it."""

from dataclasses import replace

import pytest

from benchmarks.networks import synthetic_instance
from sparepool import (
    ConfidenceInterval,
    DeadlineError,
    SearchSettings,
    SolutionStatus,
    StockLimit,
    parse_instance,
)
from sparepool_optimiser.clock import Clock
from sparepool_optimiser.evaluations import EvaluationCaches
from sparepool_optimiser.simulation import confirmation
from sparepool_optimiser.solve import solve, solve_curve
from tests.optimiser.harness import LocalEvaluator, search
from tests.support.cases import load_cases

INSTANCE = replace(synthetic_instance(5, 6, target=0.97, holding=20_000), emergency_hours=50)


class Staged(LocalEvaluator):
    """Stages `auto` and `simulation` on a chain small enough for the truth to be known.

    `auto` misjudges the lateral wait by a factor, and a simulation is the truth with an interval.
    """

    def __init__(self, instance, estimate_factor, *, pilot_factor=1.0, width=0.02):
        super().__init__(instance)
        self.estimate_factor, self.pilot_factor, self.width = estimate_factor, pilot_factor, width
        self.seeds = []

    def evaluate(self, stock, name="exact", options=None):
        if name not in ("auto", "simulation"):
            return super().evaluate(stock, name, options)
        truth, factor, interval = super().evaluate(stock), self.estimate_factor, None
        if name == "simulation":
            self.seeds.append(options["seed"])
            factor = self.pilot_factor if options["seed"] == self.seeds[0] else 1.0
            half = self.width * (2**18 / int(options["failures"])) ** 0.5
            low, high = (truth.lateral_wait_hours * (factor + side) for side in (-half, half))
            interval = ConfidenceInterval(low_hours=low, high_hours=high, confidence=0.95)
        wait = truth.mean_wait_hours + (factor - 1) * truth.lateral_wait_hours
        return replace(
            truth,
            evaluator="simulation" if interval else "cluster",
            exact=False,
            availability=self.accounting.availability(wait),
            mean_wait_hours=wait,
            lateral_wait_hours=factor * truth.lateral_wait_hours,
            lateral_wait_interval=interval,
        )


def truly_meets(stock, target=INSTANCE.target_availability):
    return LocalEvaluator(INSTANCE).evaluate(stock).availability >= target


@pytest.mark.parametrize("algorithm", ["bnb", "isa"])
@pytest.mark.parametrize("factor", [0.4, 2.5])
def test_a_wrong_estimate_is_corrected(algorithm, factor):
    found = search(INSTANCE, Staged(INSTANCE, factor), algorithm=algorithm)
    assert (found.status, found.unchecked) == (SolutionStatus.FEASIBLE, False)
    assert found.evaluation.evaluator == "simulation"
    assert found.evaluation.lateral_wait_interval
    assert "in simulation" in found.message
    assert truly_meets(found.stock)
    optimum = search(INSTANCE, evaluator="exact")
    assert found.lower_bound <= optimum.evaluation.cost.total
    if algorithm == "bnb":
        assert sum(found.stock) == sum(optimum.stock)


def test_a_lucky_pilot_run_accepts_nothing():
    local = Staged(INSTANCE, 1.0, pilot_factor=0.4)
    found = search(INSTANCE, local)
    assert truly_meets(found.stock)
    checks = [seed for seed in local.seeds if seed != local.seeds[0]]
    assert len(set(checks)) == len(checks) > 1


def test_the_whole_interval_must_meet_the_target(monkeypatch):
    monkeypatch.setattr(confirmation, "_MAX_FAILURES", 2**18)
    found = search(INSTANCE, Staged(INSTANCE, 1.0, width=1.5))
    evaluation = found.evaluation
    above = evaluation.lateral_wait_interval.high_hours - evaluation.lateral_wait_hours
    worst = LocalEvaluator(INSTANCE).accounting.availability(evaluation.mean_wait_hours + above)
    assert worst >= INSTANCE.target_availability
    assert sum(found.stock) > sum(search(INSTANCE, evaluator="exact").stock)


@pytest.mark.parametrize("algorithm", ["bnb", "isa"])
@pytest.mark.parametrize("runs", [0, 1])
def test_an_answer_is_marked_unchecked_if_time_runs_out_first(algorithm, runs):
    class Slow(Staged):
        def evaluate(self, stock, name="exact", options=None):
            if name == "simulation" and len(self.seeds) == runs:
                raise DeadlineError("too slow")
            return super().evaluate(stock, name, options)

    found = search(INSTANCE, Slow(INSTANCE, 1.3), algorithm=algorithm)
    assert (found.status, found.unchecked) == (SolutionStatus.FEASIBLE, True)
    assert "unchecked" in found.message
    assert 'waiting for evaluator "simulation"' in found.message


def test_a_named_evaluator_is_used_as_it_is():
    local = LocalEvaluator(INSTANCE)
    found = search(INSTANCE, local, evaluator="cluster")
    assert (found.evaluation.evaluator, found.unchecked) == ("cluster", False)
    assert {name for name, *_ in local.asked} == {"cluster"}


def test_every_point_of_a_curve_is_confirmed():
    settings, targets = SearchSettings(), [0.9, 0.97, 0.971, 0.99]
    caches = EvaluationCaches(Staged(INSTANCE, 0.4), settings)
    points = solve_curve(INSTANCE, targets, settings, caches, Clock(200))
    assert all(truly_meets(point.stock, point.target_availability) for point in points)
    assert not any(point.unchecked for point in points)
    costs = [point.evaluation.cost.total for point in points]
    assert costs == sorted(costs)


def test_towns_that_the_estimate_misjudges_get_what_they_need():
    """`cluster` alone would buy 186 spares here."""
    case = next(c for c in load_cases("beyond") if c["instance"]["item"].startswith("ring-towns"))
    instance = parse_instance(case["instance"])
    found = search(instance, max_gap=0.2)
    assert sum(found.stock) <= 180
    independent = LocalEvaluator(instance).evaluate(
        found.stock, "simulation", {"seed": "1", "failures": "4000000"}
    )
    assert independent.availability >= instance.target_availability


def test_pools_narrow_the_gap_on_towns():
    """Without them, the bound is 13% below the cost."""
    case = next(c for c in load_cases("beyond") if c["instance"]["item"].startswith("towns4x5"))
    found = search(parse_instance(case["instance"]), evaluator="cluster", max_gap=0.05)
    assert "gap asked for" in found.message


def test_an_estimate_does_not_outweigh_a_proof_that_nothing_meets_the_target():
    maxima = [StockLimit(warehouse=each.id, maximum=2) for each in INSTANCE.warehouses]
    fullest = (2,) * len(maxima)
    reached = LocalEvaluator(INSTANCE).evaluate(fullest).availability
    instance = replace(INSTANCE, stock_limits=maxima, target_availability=reached + 1e-3)
    settings, clock = SearchSettings(), Clock(200)
    caches = EvaluationCaches(Staged(instance, 0.4), settings)
    assert caches.rough.require(fullest, clock).availability > instance.target_availability

    found = solve(instance, settings, caches, clock)
    assert (found.status, found.unchecked) == (SolutionStatus.INFEASIBLE, False)
