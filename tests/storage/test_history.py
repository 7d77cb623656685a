"""ListSolutions, against a plain reading of its filters in Python."""

import base64
import random
from datetime import UTC, datetime, timedelta

import pytest
from sqlalchemy import event

from sparepool import InvalidInputError
from sparepool.v1 import model_pb2, storage_pb2
from sparepool_storage.repository import Repository
from tests.storage.samples import START, infeasible, instance, listed, solution

ITEMS = ["A", "a", "A%", "B", "Ü", "rare"]


def fill(repository, clock, rng, count):
    """Times tie and even run backwards, as they do between replicas."""
    stored = []
    for _ in range(count):
        clock.advance(hours=rng.choice([0, 0, 1, 3, -1]))
        tags = {
            "job_id": rng.choice(["", "job_1", "job_2"]),
            "labels": {name: rng.choice("xy") for name in rng.sample(["p", "q"], rng.randrange(3))},
        }
        stock = [rng.randrange(2) for _ in range(3)]
        answer = rng.choice(
            [solution(stock, **tags), solution(stock, status=2, **tags), infeasible(**tags)]
        )
        [item] = rng.choices(ITEMS, [9, 9, 9, 9, 9, 1])
        stored.append(repository.solutions.create(instance(item=item), answer))
    return stored


def random_filters(rng, hours):
    start, end = sorted(START + timedelta(hours=rng.randrange(hours)) for _ in range(2))
    choices = {
        "item": rng.choice(ITEMS),
        "job_id": rng.choice(["job_1", "job_2"]),
        "warehouse": rng.choice(["MXP", "NAP"]),
        "labels": rng.choice([{"p": "x"}, {"p": "y", "q": "x"}]),
        "status": rng.choice([1, 2, 3]),
        "start_time": start,
        "end_time": end,
    }
    filters = dict(rng.sample(list(choices.items()), rng.randrange(4)))
    if rng.random() < 0.5:
        filters["as_of_time"] = START + timedelta(hours=rng.randrange(hours))
    return filters


def expected(stored, item="", job_id="", warehouse="", labels=None, status=0, **times):
    def time(each):
        return each.create_time.ToDatetime(UTC)

    scope = [
        each
        for each in sorted(stored, key=time)
        if job_id in ("", each.job_id) and (labels or {}).items() <= dict(each.labels).items()
    ]
    if "as_of_time" in times:
        newest = {each.item: each for each in scope if time(each) <= times["as_of_time"]}
        scope = [each for each in scope if newest.get(each.item) is each]
    return [
        each
        for each in reversed(scope)
        if item in ("", each.item)
        and status in (0, each.status)
        and warehouse in ("", *(place.id for place in each.evaluation.warehouses if place.stock))
        and time(each) >= times.get("start_time", time(each))
        and ("end_time" not in times or time(each) < times["end_time"])
    ]


def test_any_mix_of_filters_pages_to_the_right_solutions(repository, clock):
    rng = random.Random(6)
    stored = fill(repository, clock, rng, 90)
    answered = 0
    for _ in range(120):
        filters = random_filters(rng, hours=60)
        size = rng.choice([1, 2] if "as_of_time" in filters else [7, 50])
        found = listed(repository, page_size=size, **filters)
        assert [each.id for each in found] == [each.id for each in expected(stored, **filters)]
        answered += bool(found)
    assert answered > 60


def test_solutions_stored_between_pages_shift_nothing(repository):
    old = [repository.solutions.create(instance(), solution()).id for _ in range(4)]
    first = repository.solutions.list(storage_pb2.ListSolutionsRequest(page_size=2))
    repository.solutions.create(instance(), solution())
    rest = listed(repository, page_token=first.next_page_token)
    assert [each.id for each in [*first.solutions, *rest]] == old[::-1]


def test_the_first_and_last_times_that_exist_are_valid_filters(repository):
    repository.solutions.create(instance(), solution())
    first, last = datetime.min.replace(tzinfo=UTC), datetime.max.replace(tzinfo=UTC)
    assert len(listed(repository, start_time=first, end_time=last, as_of_time=last)) == 1
    assert listed(repository, as_of_time=first) == []


def test_a_wrong_request_names_its_field(repository):
    for _ in range(2):
        repository.solutions.create(instance(), solution())
    token = repository.solutions.list(storage_pb2.ListSolutionsRequest(page_size=1)).next_page_token
    forged = base64.urlsafe_b64encode(base64.urlsafe_b64decode(token)[:8] + b"\x7f" * 16).decode()
    wrong = [
        ("page_token", {"page_token": token, "item": "another filter"}),
        ("page_token", {"page_token": "é"}),
        ("page_token", {"page_token": forged}),
        ("page_size", {"page_size": -1}),
        ("status", {"status": 99}),
        ("warehouse", {"warehouse": "\0"}),
        ("as_of_time", {"as_of_time": {"seconds": 2**62}}),
        ("end_time", {"start_time": START, "end_time": START - timedelta(days=1)}),
    ]
    for field, filters in wrong:
        with pytest.raises(InvalidInputError) as raised:
            listed(repository, **filters)
        assert raised.value.violations[0].field == field


def test_a_page_takes_no_more_steps_in_a_longer_history(tmp_path, clock):
    """SQLite counts the steps of its virtual machine, which a busy test machine cannot skew."""
    repository = Repository(f"sqlite:///{tmp_path}/history.db", clock)
    requests = [
        {},
        {"item": "A"},
        {"job_id": "job_1"},
        {"warehouse": "NAP"},
        {"labels": {"p": "x"}},
        {"status": model_pb2.SOLUTION_STATUS_NOT_FOUND},
        {"end_time": START + timedelta(hours=30), "warehouse": "MXP"},
        {"as_of_time": START + timedelta(days=999), "page_size": 8},
    ]
    ticks = []

    def count_steps(connection, *_):
        connection.set_progress_handler(lambda: ticks.append(1), 1)

    def steps(filters):
        ticks.clear()
        with repository.database.reading() as connection:
            pool = connection.engine.pool
        event.listen(pool, "checkout", count_steps)
        repository.solutions.list(storage_pb2.ListSolutionsRequest(**{"page_size": 3} | filters))
        event.remove(pool, "checkout", count_steps)
        return len(ticks)

    rng = random.Random(1)
    fill(repository, clock, rng, 100)
    before = [steps(filters) for filters in requests]
    fill(repository, clock, rng, 500)
    for filters, few in zip(requests, before, strict=True):
        assert 0 < steps(filters) < 1.5 * few, filters
    repository.close()
