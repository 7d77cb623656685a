"""`scaling-down`, against smaller systems worked out by hand."""

import dataclasses

import numpy as np
import pytest

from sparepool import Stockout
from sparepool.internal import plugins
from sparepool.plugin import Host, Network, Problem
from sparepool_evaluators.scaling_down import ScalingDown
from tests.support.cases import awkward_instance
from tests.support.dense import Dense

HOURS = [[0, 4, 9], [4, 0, 6], [9, 6, 0]]


def problem_of(loads, stock):
    network = Network(loads=loads, transfer_hours=HOURS, stockout=Stockout.BACKORDER)
    return Problem(network=network, stock=stock)


def scaled_down(problem, **options):
    evaluator = ScalingDown()
    given = {name: str(value) for name, value in options.items()}
    parsed = plugins.parse_options(evaluator, "scaling-down", given)
    return plugins.run(evaluator, "scaling-down", dataclasses.replace(problem, options=parsed))


def assert_stands_in(shares, problem, loads, stock):
    smaller = Dense().evaluate(problem_of(loads, stock)).served_by
    assert shares.served_by == pytest.approx(problem.scale_rows(smaller), rel=1e-7)


@pytest.mark.parametrize("variant", ["mended", "published"])
def test_it_is_exact_when_the_chain_fits(variant):
    problem = problem_of([3, 1, 2], [5, 2, 3])
    shares = scaled_down(problem, variant=variant, max_states=72)
    assert shares.exact
    assert_stands_in(shares, problem, [3, 1, 2], [5, 2, 3])


@pytest.mark.parametrize(
    ("variant", "loads"), [("mended", [1.5, 0.5, 1]), ("published", [3, 1, 2])]
)
def test_only_the_mended_variant_divides_the_load(variant, loads):
    """Ten spares become six, with quotas of 3, 1.2 and 1.8."""
    problem = problem_of([3, 1, 2], [5, 2, 3])
    shares = scaled_down(problem, variant=variant, max_states=71)
    assert not shares.exact
    assert_stands_in(shares, problem, loads, [3, 1, 2])


def test_a_tied_spare_goes_to_the_higher_demand():
    problem = problem_of([3, 9, 6], [3, 3, 3])
    assert_stands_in(scaled_down(problem, factor=3), problem, [1, 3, 2], [1, 2, 1])


def test_the_factor_is_the_least_whose_chain_fits():
    """Up to 10 it leaves seven spares or more, in 36 states or more; 11 leaves six, in 27."""
    problem = problem_of([22, 11, 11], [20, 20, 20])
    assert_stands_in(scaled_down(problem, max_states=35), problem, [2, 1, 1], [2, 2, 2])


def test_the_operators_limit_holds_whatever_the_option_says():
    host = Host()
    host.max_states = 35
    problem = dataclasses.replace(problem_of([22, 11, 11], [20, 20, 20]), host=host)
    assert_stands_in(scaled_down(problem, max_states=10**9), problem, [2, 1, 1], [2, 2, 2])


@pytest.mark.parametrize(
    ("size", "spares", "load"),
    [(3, 0, 2), (1, 100_000, 50_000), (17, 700, 600), (300, 300, 1e-9), (300, 100_000, 50_000)],
)
@pytest.mark.parametrize("options", [{}, {"max_states": 2}, {"factor": 100_000}], ids=str)
def test_it_answers_for_any_stock(size, spares, load, options):
    rng = np.random.default_rng(size)
    network = Network.of(awkward_instance(rng, size, 0.999 * load))
    problem = Problem(network=network, stock=rng.multinomial(spares, np.full(size, 1 / size)))
    served = np.sum(scaled_down(problem, **options).served_by, axis=1)
    assert served == pytest.approx(1 - problem.blocking_probability)
