"""How close each approximation comes in the lateral wait, the one figure that it can get wrong."""

import numpy as np
import pytest

from tests.approximations.problems import (
    APPROXIMATIONS,
    case_problem,
    lateral_wait,
    row_problem,
    run,
    synthetic_problem,
)
from tests.support.cases import load_cases

TARGETS = {
    "av": (0.035, 0.15),
    "ert": (0.015, 0.08),
    "ipp": (0.015, 0.08),
    "cluster": (0.004, 0.04),
}


@pytest.fixture(scope="module")
def reference():
    cases = load_cases("accuracy")
    return [(case_problem(case), case["expected"]["lateral_wait_hours"]) for case in cases]


@pytest.fixture(scope="module")
def fresh():
    """Ordinary problems that are in no case file."""
    rng, problems = np.random.default_rng(11), []
    for seed in range(60):
        size = int(rng.integers(5, 13))
        spares = int(size * rng.uniform(0.6, 1.5))
        problems.append(synthetic_problem(size, spares * rng.uniform(0.05, 0.35), spares, seed))
    return [(problem, lateral_wait("exact", problem)) for problem in problems]


def errors(name, answered, **options):
    return np.array([lateral_wait(name, each, **options) / wait - 1 for each, wait in answered])


@pytest.mark.parametrize("source", ["reference", "fresh"])
@pytest.mark.parametrize("name", APPROXIMATIONS)
def test_errors_are_within_target(name, source, request):
    found = np.abs(errors(name, request.getfixturevalue(source)))
    mean, worst = TARGETS[name]
    assert found.mean() <= mean
    assert found.max() <= worst


def test_published_av_is_worse_and_optimistic(reference):
    published = errors("av", reference, variant="published")
    assert np.abs(published).mean() > 1.5 * np.abs(errors("av", reference)).mean()
    assert (published < 0).mean() > 0.9


def test_published_ert_is_published_av(reference):
    """The thesis's variances are all Poisson's, which is why it found no difference."""
    for problem, _ in reference[:10]:
        ert, av = (run(name, problem, variant="published").served_by for name in ("ert", "av"))
        np.testing.assert_allclose(ert, av, rtol=1e-9)


def test_ipp_is_a_method_of_its_own(reference):
    ipp = errors("ipp", reference)
    assert np.median(np.abs(ipp - errors("ert", reference))) > 0.001
    assert np.median(np.abs(ipp - errors("av", reference))) > 0.001


@pytest.mark.parametrize("loads", [(0.3, 0.8, 0.1, 0.5), (3, 1, 4, 2), (1e-4, 0, 2e-4, 1e-5)])
def test_cluster_solves_a_network_that_is_one_block(loads):
    problem = row_problem(loads, (2, 1, 3, 1))
    found, exact = run("cluster", problem).served_by, run("exact", problem).served_by
    np.testing.assert_allclose(found, exact, rtol=5e-3)


@pytest.mark.parametrize(("size", "load", "spares"), [(3, 45, 60), (4, 30, 44), (5, 20, 30)])
def test_cluster_stays_close_on_deep_stock(size, load, spares):
    problem = synthetic_problem(size, load, spares)
    exact = lateral_wait("exact", problem)
    assert lateral_wait("cluster", problem) == pytest.approx(exact, rel=0.04)


@pytest.mark.parametrize(("size", "load", "spares"), [(3, 120, 160), (4, 80, 120)])
def test_cluster_does_not_overstate_short_bursts_on_a_deep_shelf(size, load, spares):
    problem = synthetic_problem(size, load, spares)
    exact = lateral_wait("exact", problem)
    assert lateral_wait("cluster", problem) == pytest.approx(exact, rel=0.02)


@pytest.mark.parametrize(
    ("size", "load", "spares", "tolerance"),
    [(60, 30, 60, 0.05), (200, 800, 1000, 0.1), (17, 600, 650, 0.15), (40, 100, 100, 0.1)],
)
def test_cluster_is_near_the_simulation_beyond_the_exact_chain(size, load, spares, tolerance):
    problem = synthetic_problem(size, load, spares)
    simulated = lateral_wait("simulation", problem, failures=1_000_000)
    assert lateral_wait("cluster", problem) == pytest.approx(simulated, rel=tolerance)


@pytest.mark.parametrize("name", APPROXIMATIONS)
def test_a_swamped_network_serves_in_proportion_to_stock(name):
    """Each spare is taken as it returns, by whichever failure comes next."""
    problem = synthetic_problem(30, 50_000, 60)
    served_by = run(name, problem).served_by
    np.testing.assert_allclose(served_by, np.tile(problem.stock / 50_000, (30, 1)), rtol=0.02)
