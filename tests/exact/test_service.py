"""`exact` over gRPC, against answers from elsewhere."""

import dataclasses
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from sparepool import Demand, Stockout, Warehouse
from sparepool.errors import TooLargeError
from sparepool.files import parse_instance
from tests.support.cases import load_cases, matching, small_instance

FIGURES = ("availability", "mean_wait_hours", "lateral_wait_hours", "blocking_probability")


def evaluate(client, case):
    return client.evaluate(parse_instance(case["instance"]), case["stock"], evaluator="exact")


def shares_of(evaluation):
    return np.array([warehouse.served_by for warehouse in evaluation.warehouses])


def assert_matches(evaluation, case):
    expected, item = case["expected"], case["instance"]["item"]
    assert (evaluation.evaluator, evaluation.exact) == ("exact", True)
    for figure in FIGURES:
        assert getattr(evaluation, figure) == matching(expected[figure]), (item, figure)
    assert dataclasses.asdict(evaluation.cost) == matching(expected["cost"]), item
    if "served_by" in expected:
        assert shares_of(evaluation) == matching(np.array(expected["served_by"])), item


@pytest.mark.parametrize("name", ["evaluations", "accuracy", "large_chains"])
def test_the_reference_cases_match(client, name):
    for case in load_cases(name):
        assert_matches(evaluate(client, case), case)


def test_concurrent_calls_keep_their_own_answers(client):
    cases = load_cases("accuracy")[:40] + load_cases("large_chains")[2:4] * 4
    with ThreadPoolExecutor(4) as pool:
        evaluations = list(pool.map(lambda case: evaluate(client, case), cases))
    for evaluation, case in zip(evaluations, cases, strict=True):
        assert_matches(evaluation, case)


def test_the_three_ambulances_of_larson_and_odoni(client):
    """Urban Operations Research, section 5.4, solves this chain and prints the workloads."""
    loads = np.array([0.5, 0.35, 0.4, 0.25])
    hours_from = [[0, 1, 1, 1], [1, 0, 2, 3], [2, 2, 0, 2], [9, 9, 9, 0]]
    instance = small_instance(
        warehouses=[Warehouse(f"W{i}", hours) for i, hours in enumerate(hours_from)],
        demands=[
            Demand(warehouse=f"W{h}", failures_per_year=load)
            for h, load in enumerate(loads.tolist())
        ],
        replenishment_hours=8760,
        stockout=Stockout.OUTSIDE_SUPPLY,
    )
    evaluation = client.evaluate(instance, [1, 1, 1, 0], evaluator="exact")
    blocked = evaluation.blocking_probability
    workloads = (loads @ shares_of(evaluation) + blocked) / (1 + blocked)
    assert workloads[:3] == pytest.approx([0.5574, 0.4734, 0.4693], abs=5e-5)


def test_too_large_a_chain_is_refused_with_the_remedy(client):
    with pytest.raises(TooLargeError, match=r'8,120,601 states.*4,194,304.*"auto"'):
        client.evaluate(small_instance(), [200, 200, 200], evaluator="exact")
