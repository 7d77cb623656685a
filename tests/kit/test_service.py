"""The evaluator service over gRPC, with faulty plugins installed beside the built-in ones."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from sparepool import (
    DeadlineError,
    EvaluatorError,
    Failure,
    InvalidInputError,
    TooLargeError,
    Warehouse,
    parse_instance,
)
from sparepool_services import embedded
from tests.kit import plugin_zoo
from tests.support.cases import load_cases, matching, small_instance

ZOO = {
    "even": "Even",
    "exact": "Even",
    "moody": "Moody",
    "slow": "SlowToPrepare",
    "endless": "Endless",
    "greedy": "Greedy",
    "bad-constructor": "BadConstructor",
    "bad-options": "BadOptions",
    "bad-prepare": "BadPrepare",
    "function": "not_a_class",
}
INSTANCE = small_instance()


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    folder = tmp_path_factory.mktemp("zoo")
    # Its name sorts before "sparepool", and its folder comes first on the path.
    metadata = folder / "a_zoo-2.5.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Name: a-zoo\nVersion: 2.5\n")
    lines = [f"{name} = {plugin_zoo.__name__}:{target}" for name, target in ZOO.items()]
    lines.append("unimportable = no_such_module:Plugin")
    (metadata / "entry_points.txt").write_text("\n".join(["[sparepool.evaluators]", *lines]))
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        with embedded(f"sqlite:///{folder / 'history.db'}") as client:
            yield client


def test_a_plugin_is_listed_with_its_package_and_options(client):
    [info] = [info for info in client.list_evaluators().evaluators if info.name == "even"]
    assert (info.summary, info.package, info.version) == ("Shares by stock.", "a-zoo", "2.5")
    [option] = info.options
    assert (option.name, option.default_value) == ("power", "1")
    assert option.accepts == "a whole number from 1 up to 3"


def test_options_reach_the_plugin(client):
    evaluation = client.evaluate(INSTANCE, [1, 2, 0], evaluator="even", options={"power": "3"})
    own, second, _ = evaluation.warehouses[0].served_by
    assert second == pytest.approx(8 * own)
    assert (evaluation.evaluator, evaluation.exact) == ("even", False)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("unimportable", "No module named 'no_such_module'"),
        ("function", "not a subclass of sparepool.Evaluator"),
        ("bad-constructor", "no licence"),
        ("bad-options", "options must be"),
        ("bad-prepare", "no compiler"),
    ],
)
def test_a_broken_plugin_is_reported_by_name(client, name, cause):
    with pytest.raises(EvaluatorError, match=f'"{name}" of a-zoo is broken: .*{cause}'):
        client.evaluate(INSTANCE, [1, 1, 1], evaluator=name)
    found = client.list_evaluators()
    assert cause in {broken.name: broken.problem for broken in found.broken}[name]
    assert name not in {info.name for info in found.evaluators}
    assert client.evaluate(INSTANCE, [1, 1, 1], evaluator="even").availability > 0


def test_a_built_in_keeps_its_name(client):
    assert client.evaluate(INSTANCE, [1, 1, 1], evaluator="exact").exact
    [loser] = [broken for broken in client.list_evaluators().broken if broken.name == "exact"]
    assert (loser.package, loser.problem) == ("a-zoo", "its name is already in use by sparepool")


def test_a_request_cannot_name_code(client):
    with pytest.raises(InvalidInputError, match=r"is not one of .*even, exact") as raised:
        client.evaluate(INSTANCE, [1, 1, 1], evaluator=f"{plugin_zoo.__name__}:Even")
    assert raised.value.violations[0].field == "evaluator"
    assert "unimportable" not in str(raised.value)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"powr": "2"}, "its options are power"), ({"power": "4"}, "from 1 up to 3")],
)
def test_even_an_empty_batch_checks_its_options(client, options, message):
    assert not client.evaluate_batch(INSTANCE, [], evaluator="even")
    with pytest.raises(InvalidInputError, match=message):
        client.evaluate_batch(INSTANCE, [], evaluator="even", options=options)


def test_allocations_in_a_batch_fail_singly(client):
    stocks = [[first, 1, 1] for first in range(1, 10)]
    good, *bad, also_good = client.evaluate_batch(INSTANCE, stocks, evaluator="moody")
    assert [good.warehouses[0].stock, also_good.warehouses[0].stock] == [1, 9]
    causes = ("oops", "NaN", "sum to", "not Shares", "made up", "KeyboardInterrupt", "for exact")
    for failure, cause in zip(bad, causes, strict=True):
        assert failure.reason == "EVALUATOR_FAILED"
        assert '"moody"' in failure.message
        assert cause in failure.message


def test_a_batch_gives_the_answers_of_single_calls(client):
    stocks = [[1, 0, 2], [900, 900, 900], [0, 0, 0]]
    first, huge, last = client.evaluate_batch(INSTANCE, stocks, evaluator="exact")
    assert [first, last] == [client.evaluate(INSTANCE, stock) for stock in stocks[::2]]
    assert isinstance(huge, Failure)
    assert huge.reason == "TOO_LARGE"


def test_a_batch_whose_answer_cannot_be_sent_is_refused_first(client):
    warehouses = [Warehouse(f"W{i}", [float(i != j) for j in range(300)]) for i in range(300)]
    instance = small_instance(warehouses=warehouses, demands=[])
    with pytest.raises(InvalidInputError, match=r"allocations: .* limit is 4\d"):
        client.evaluate_batch(instance, [[0] * 300] * 60, evaluator="endless")


def test_the_memory_budget_binds_plugins(client):
    with pytest.raises(TooLargeError, match="memory budget"):
        client.evaluate(INSTANCE, [1, 1, 1], evaluator="greedy")


def test_preparing_runs_once_and_holds_up_no_other_plugin(client):
    with ThreadPoolExecutor(2) as threads:
        calls = [
            threads.submit(client.evaluate_batch, INSTANCE, [], evaluator="slow") for _ in "ab"
        ]
        while not plugin_zoo.SlowToPrepare.preparations:
            time.sleep(0.01)
        assert client.evaluate(INSTANCE, [1, 1, 1], evaluator="even").availability > 0
        assert "slow" in {info.name for info in client.list_evaluators().evaluators}
        assert not any(call.done() for call in calls)
        plugin_zoo.SlowToPrepare.may_finish.set()
    assert not any(call.result() for call in calls)
    assert plugin_zoo.SlowToPrepare.preparations == 1


def test_a_passed_deadline_stops_the_plugin(client):
    client.evaluate_batch(INSTANCE, [], evaluator="endless")
    with pytest.raises(DeadlineError):
        client.evaluate(INSTANCE, [1, 1, 1], evaluator="endless", timeout_seconds=1)
    assert plugin_zoo.Endless.stopped.wait(30)


def test_the_default_evaluator_matches_the_reference_cases(client):
    for case in load_cases("evaluations"):
        evaluation = client.evaluate(parse_instance(case["instance"]), case["stock"])
        expected = case["expected"]
        assert evaluation.lateral_wait_hours == matching(expected["lateral_wait_hours"])
        assert evaluation.availability == matching(expected["availability"])
        assert evaluation.cost.total == matching(expected["cost"]["total"])
        for warehouse, row in zip(evaluation.warehouses, expected["served_by"], strict=True):
            assert warehouse.served_by == matching(row)
