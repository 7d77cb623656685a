"""The simulation against answers found in other ways."""

import math
from dataclasses import replace

import numpy as np
import pytest

from sparepool import CancelledError, Host, Network, Problem, Stockout, parse_instance
from sparepool.internal import plugins
from sparepool.internal.accounting import Accounting
from sparepool.internal.conformance import RULES
from sparepool_evaluators.simulation import Simulation
from tests.support.cases import awkward_instance, each_case, load_cases, small_instance
from tests.support.dense import Dense


def simulate(problem, **options):
    texts = {key: str(value) for key, value in options.items()}
    parsed = plugins.parse_options(Simulation(), "simulation", texts)
    return plugins.run(Simulation(), "simulation", replace(problem, options=parsed))


def problem_of(case):
    return Accounting(parse_instance(case["instance"])).problem(case["stock"])


@each_case("evaluations")
def test_shares_are_close_to_the_reference(case):
    problem, expected = problem_of(case), np.array(case["expected"]["served_by"])
    shares = simulate(problem, failures=100_000)
    assert shares.served_by == pytest.approx(expected, abs=0.02 * expected[0].sum() + 1e-12)
    assert not shares.exact


def test_fixed_times_give_valid_shares_on_every_awkward_case():
    for case in load_cases("evaluations"):
        shares = simulate(problem_of(case), replenishment="fixed", failures=1000)
        served = 1 - case["expected"]["blocking_probability"]
        assert shares.served_by.sum(axis=1) == pytest.approx(served, abs=1e-9)


def test_the_interval_covers_the_exact_wait_about_95_times_in_100():
    """Too wide fails as well as too narrow. In 400 runs, three deviations are 3.3 points."""
    covered = []
    for index, case in enumerate(load_cases("accuracy") * 4):
        interval = simulate(problem_of(case), seed=index, failures=15_000).lateral_wait_interval
        wait = case["expected"]["lateral_wait_hours"]
        covered.append(interval.low_hours <= wait <= interval.high_hours)
    assert 0.917 <= np.mean(covered) <= 0.983


def test_a_shortage_too_rare_to_be_seen_is_still_inside_the_interval():
    case = load_cases("evaluations")[1]
    interval = simulate(problem_of(case)).lateral_wait_interval
    assert interval.low_hours == 0 < case["expected"]["lateral_wait_hours"] < interval.high_hours


def test_the_seed_decides_the_answer():
    problem = Accounting(small_instance()).problem([1, 1, 1])
    first, again, other = (simulate(problem, seed=seed).served_by for seed in (1, 1, 2))
    assert (first == again).all()
    assert (first != other).any()


def naive_shares(problem, failures):
    """Fixed times, followed spare by spare, counting who serves each failure that finds stock."""
    random, network = np.random.default_rng(5), problem.network
    back = [[0.0] * spares for spares in problem.stock]
    counts = np.zeros(network.transfer_hours.shape)
    times = random.exponential(1 / network.total_load, failures).cumsum()
    places = random.choice(len(back), failures, p=network.loads / network.total_load)
    for now, h in zip(times.tolist(), places.tolist(), strict=True):
        ready = [i for i in network.choices[h].tolist() if min(back[i], default=math.inf) <= now]
        if ready:
            counts[h, ready[0]] += 1
        elif network.stockout is Stockout.OUTSIDE_SUPPLY:
            continue
        shelf = back[ready[0]] if ready else min(back, key=min)
        shelf[shelf.index(min(shelf))] = now + 1
    return counts / np.bincount(places)[:, None]


@pytest.mark.parametrize("rule", RULES)
def test_fixed_times_agree_with_a_naive_simulation(rule):
    network = Network(loads=[3.0, 1.0], transfer_hours=[[0, 5], [5, 0]], stockout=rule)
    problem = Problem(network=network, stock=[1, 4])
    fixed = simulate(problem, replenishment="fixed").served_by
    assert fixed == pytest.approx(naive_shares(problem, 200_000), abs=0.005)
    assert (fixed != simulate(problem).served_by).any()


def test_a_long_run_can_be_cancelled():
    class Impatient(Host):
        checks = 0

        def checkpoint(self):
            self.checks += 1
            if self.checks >= 3:
                raise CancelledError

    problem = replace(Accounting(small_instance()).problem([1, 1, 1]), host=Impatient())
    with pytest.raises(CancelledError):
        simulate(problem, failures=10**9)


@pytest.mark.parametrize(("size", "load", "each"), [(300, 320, 1), (3, 49_999, 16_700)])
def test_the_largest_inputs_are_answered(size, load, each):
    accounting = Accounting(awkward_instance(np.random.default_rng(3), size, load))
    problem = accounting.problem([each] * size)
    evaluation = accounting.evaluation(problem, simulate(problem, failures=1000), "simulation")
    interval = evaluation.lateral_wait_interval
    assert 0 < interval.low_hours < evaluation.lateral_wait_hours < interval.high_hours
    assert interval.high_hours < 1.5 * interval.low_hours


def test_a_long_run_is_right_and_the_same_on_any_number_of_threads(monkeypatch):
    accounting = Accounting(small_instance())
    problem = accounting.problem([1, 1, 1])
    options = {"seed": 0, "failures": 1_500_000, "replenishment": "exponential"}
    answers = []
    for threads in "12":
        monkeypatch.setenv("SPAREPOOL_THREADS", threads)
        shares = Simulation().evaluate(replace(problem, options=options))
        answers.append(accounting.evaluation(problem, shares, "simulation"))
    assert answers[0] == answers[1]
    exact = accounting.evaluation(problem, Dense().evaluate(problem), "dense").lateral_wait_hours
    interval = answers[0].lateral_wait_interval
    assert abs(answers[0].lateral_wait_hours - exact) < interval.high_hours - interval.low_hours
    assert interval.high_hours < 1.01 * interval.low_hours


def test_the_interval_allows_for_rare_shortages_that_come_in_bursts():
    """A busy shelf that runs out turns several failures away, and a run sees few such spells."""
    load, spares, hours = 400.0, 470, 10.0
    network = Network(
        loads=np.array([load, 0.0]),
        transfer_hours=np.array([[0.0, hours], [hours, 0.0]]),
        stockout=Stockout.OUTSIDE_SUPPLY,
    )
    problem = Problem(network=network, stock=np.array([spares, 100]))
    erlang_loss = 1.0
    for count in range(1, spares + 1):
        erlang_loss *= load / (count + load * erlang_loss)
    runs = (simulate(problem, seed=seed, failures=2**18) for seed in range(40))
    assert sum(run.lateral_wait_interval.high_hours < hours * erlang_loss for run in runs) <= 1
