"""Instances and solutions: stored once, whole or not at all, and returned as they were sent."""

import math
from concurrent.futures import ThreadPoolExecutor

import pytest

from sparepool import ConflictError, Costs, InvalidInputError, NotFoundError
from sparepool.internal import limits
from sparepool.v1 import model_pb2, storage_pb2, work_pb2
from sparepool_storage.instances import NewInstance
from tests.storage.samples import SETTINGS, START, instance, listed, pages, solution, widest


def test_an_instance_is_stored_once_however_it_is_written(repository, clock, sql):
    first = repository.instances.create(instance())
    clock.advance(days=1)
    respelt = model_pb2.Instance.FromString(instance().SerializeToString() + b"\xf8\x07\x01")
    respelt.stockout = model_pb2.STOCKOUT_UNSPECIFIED
    respelt.costs.transfer_fixed = -0.0
    respelt.warehouses[0].transfer_hours[0] = -0.0

    assert repository.instances.create(respelt) == first
    assert first.instance == instance()
    assert sql("SELECT count(*) FROM instances") == [(1,)]


def test_instance_ids_never_change():
    """A release that named an instance differently would store it a second time."""
    assert NewInstance(instance()).id == "ins_aafced6c8e82923bffc4c56469f632fb"


def test_the_smallest_change_makes_another_instance_on_the_same_network(repository, sql):
    variants = [
        instance(),
        instance(replenishment_hours=math.nextafter(2160, 0)),
        instance(emergency_hours=0.0),
        instance(item="VHF transmitter "),
        instance(costs=Costs(holding_per_year=600, transfer_per_hour=5e-324, emergency=7000)),
    ]
    stored = [repository.instances.create(variant) for variant in variants]

    assert [each.instance for each in stored] == variants
    assert len({each.id for each in stored}) == len(variants)
    assert sql("SELECT count(*) FROM networks") == [(1,)]


def test_instances_are_listed_newest_first(repository):
    ids = [
        repository.instances.create(instance(item="AB"[n % 2], replenishment_hours=n + 1)).id
        for n in range(7)
    ]
    request = storage_pb2.ListInstancesRequest(item="A", page_size=3)
    found = [
        [each.id for each in page.stored_instances]
        for page in pages(repository.instances.list, request)
    ]
    assert found == [[ids[6], ids[4], ids[2]], [ids[0]]]


def test_a_solution_comes_back_bit_for_bit(repository, sql):
    sent = solution(gap=-0.0, solve_seconds=5e-324, labels={"ü'; --": "%_"})
    stored = repository.solutions.create(instance(), sent)
    read = repository.solutions.get(stored.id)

    assert read == stored
    assert read.evaluation.SerializeToString() == sent.evaluation.SerializeToString()
    assert (math.copysign(1, read.gap), read.solve_seconds) == (-1, 5e-324)
    assert read.create_time.ToDatetime() == START.replace(tzinfo=None)
    assert repository.instances.get(read.instance_id).instance == instance()
    stock = sql("SELECT warehouse, quantity FROM report_stock ORDER BY warehouse")
    assert stock == [("MXP", 1), ("NAP", 2)]


def test_racing_repeats_of_a_request_all_get_the_first_answer(repository, sql):
    def store(spares):
        return repository.solutions.create(instance(), solution((spares, 0, 0), request_id="r"))

    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(store, range(8)))

    assert all(answer == answers[0] for answer in answers)
    assert sql("SELECT count(*) FROM solutions") == sql("SELECT count(*) FROM outbox") == [(1,)]


def test_a_reused_request_id_is_refused_and_stores_nothing(repository, sql):
    first = repository.solutions.create(instance(), solution(request_id="r"))
    request = {"request_id": "r", "instance": instance(), "settings": SETTINGS}
    assert repository.solutions.find_answer(work_pb2.FindAnswerRequest(**request)) == first

    changes = {"instance": instance(item="B"), "settings": {"max_gap": 0.1}, "labels": {"a": ""}}
    for field, value in changes.items():
        with pytest.raises(ConflictError, match=f"differs in its {field};"):
            repository.solutions.find_answer(work_pb2.FindAnswerRequest(**request | {field: value}))
    with pytest.raises(ConflictError):
        repository.solutions.create(instance(item="B"), solution(request_id="r"))
    assert sql("SELECT count(*) FROM instances") == [(1,)]


def test_a_wrong_solution_is_refused_by_field_and_stores_nothing(repository, sql):
    wrong = {
        "solution.lower_bound": solution(lower_bound=math.nan),
        "solution.status": solution(status=0),
        "solution.stock": solution((1, 1), ids=("MXP", "FCO")),
        "solution.stock[0]": solution((-1, 0, 0)),
        "solution.evaluation.warehouses": solution(ids=("MXP", "FCO", "BGY")),
        "solution.request_id": solution(request_id="a\0b"),
        "solution.item": solution(item="another"),
        'solution.labels["k"]': solution(labels={"k": "\0"}),
    }
    for field, message in wrong.items():
        with pytest.raises(InvalidInputError) as raised:
            repository.solutions.create(instance(), message)
        assert [fault.field for fault in raised.value.violations] == [field]
    assert sql("SELECT count(*) FROM instances") == [(0,)]


def test_unknown_and_unstorable_ids_are_told_apart(repository):
    for get in (repository.instances.get, repository.solutions.get, repository.jobs.get):
        with pytest.raises(NotFoundError, match='"nothing"'):
            get("nothing")
        with pytest.raises(InvalidInputError, match="NUL"):
            get("a\0")


def test_pages_of_the_widest_records_are_cut_short(repository):
    wide, answer = widest()
    for hours in range(1, 13):
        wide.replenishment_hours = hours
        repository.solutions.create(wide, answer)

    solutions = repository.solutions.list(storage_pb2.ListSolutionsRequest(page_size=1000))
    instances = repository.instances.list(storage_pb2.ListInstancesRequest(page_size=1000))
    for page in (solutions, instances):
        assert page.next_page_token
        assert page.ByteSize() < limits.MAX_MESSAGE_BYTES / 3
    assert len({each.id for each in listed(repository, page_size=1000)}) == 12
