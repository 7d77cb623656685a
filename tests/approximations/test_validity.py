"""Whatever the problem, the shares are finite and possible. `run` raises if they are not."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from sparepool import CancelledError, Host, Network, Problem, Stockout
from tests.approximations.problems import APPROXIMATIONS, case_problem, run, synthetic_problem
from tests.support.cases import awkward_instance, load_cases, matching

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

each_approximation = pytest.mark.parametrize("name", APPROXIMATIONS)
each_method = pytest.mark.parametrize(
    ("name", "options"),
    [(name, {}) for name in APPROXIMATIONS]
    + [("av", {"variant": "published"}), ("auto", {"max_states": 0})],
)


@each_method
def test_awkward_reference_cases(name, options):
    for case in load_cases("evaluations"):
        shares = run(name, case_problem(case), **options)
        served = 1 - case["expected"]["blocking_probability"]
        assert shares.served_by.sum(axis=1) == pytest.approx(served, abs=1e-6)
        assert not shares.exact


@each_method
def test_random_awkward_problems(name, options):
    """Loads from 1e-8 to 3,000, on anything from one spare to 10,000."""
    rng = np.random.default_rng(5)
    for _ in range(60):
        size = int(rng.integers(2, 15))
        network = Network.of(awkward_instance(rng, size, 10 ** rng.uniform(-8, 3.5)))
        spares = rng.choice([network.total_load + 1, 2 * size, 10 ** rng.uniform(0, 4)])
        stock = rng.multinomial(int(spares), rng.dirichlet(np.ones(size)))
        problem = Problem(network=network, stock=stock)
        served = run(name, problem, **options).served_by.sum(axis=1)
        assert served == pytest.approx(1 - problem.blocking_probability, abs=1e-6)


@pytest.mark.parametrize("name", [*APPROXIMATIONS, "auto"])
@pytest.mark.parametrize(
    ("size", "load", "spares"),
    [
        (200, 800, 1_000),
        (17, 600, 650),
        (300, 50_000, 50_500),
        (300, 50_000, 45_000),
        (300, 50_000, 300),
        (300, 1, 100_000),
    ],
)
def test_large_networks_take_little_memory(name, size, load, spares):
    problem = synthetic_problem(size, load, spares)
    run(name, synthetic_problem(3, 1, 3))
    tracemalloc.start()
    try:
        shares = run(name, problem)
        peak_bytes = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak_bytes < 64 * 2**20
    assert shares.delegate == ("cluster" if name == "auto" else "")


@each_approximation
def test_the_order_of_listing_does_not_matter(name):
    problem, rng = synthetic_problem(14, 12, 25), np.random.default_rng(0)
    # The jitter breaks ties, which go by the order of listing.
    hours = problem.network.transfer_hours * rng.uniform(1, 1.001, (14, 14))
    network, order = replace(problem.network, transfer_hours=hours), rng.permutation(14)
    shuffled = replace(network, loads=network.loads[order], transfer_hours=hours[order][:, order])
    expected = run(name, replace(problem, network=network)).served_by[order][:, order]
    found = run(name, Problem(network=shuffled, stock=problem.stock[order])).served_by
    np.testing.assert_allclose(found, expected, rtol=5e-3)


@each_approximation
def test_the_stockout_rules_differ_only_in_scale(name):
    outside = synthetic_problem(9, 8, 12)
    backorder = replace(outside, network=replace(outside.network, stockout=Stockout.BACKORDER))
    scale = (1 - backorder.blocking_probability) / (1 - outside.blocking_probability)
    assert scale < 0.99
    assert run(name, backorder).served_by == matching(scale * run(name, outside).served_by)


@pytest.mark.parametrize("name", [*APPROXIMATIONS, "auto"])
def test_a_cancelled_call_stops(name):
    class Gone(Host):
        def checkpoint(self):
            raise CancelledError("the caller has gone")

    with pytest.raises(CancelledError):
        run(name, replace(synthetic_problem(40, 30, 50), host=Gone()))
