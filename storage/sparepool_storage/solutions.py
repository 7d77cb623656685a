"""Solutions: each stored with its instance, its stock, its labels and its event, or not at all."""

import math
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from google.protobuf.timestamp_pb2 import Timestamp
from sqlalchemy import Connection, bindparam, select

from sparepool.errors import ConflictError
from sparepool.internal.checks import Checks, quoted, within
from sparepool.v1 import model_pb2, storage_pb2, work_pb2
from sparepool_storage import history, outbox
from sparepool_storage.bulk import insert_rows
from sparepool_storage.database import Database
from sparepool_storage.enums import SOLUTION_STATUS, WITH_ALLOCATION
from sparepool_storage.identity import check_id, new_id, not_found
from sparepool_storage.instances import NewInstance, NewNetwork, store_instances
from sparepool_storage.tables import solution_labels, solution_stock, solutions

# With this, the largest event stays under the broker's 1 MiB.
_MAX_MESSAGE_LENGTH = 10_000
# Enough to make the cost of a statement negligible, while its rows take only a few megabytes.
_BATCH = 500
_KEYS = select(solutions.c.id, solutions.c.seq).where(
    solutions.c.id.in_(bindparam("ids", expanding=True))
)
_EVALUATION_COLUMNS = (
    *("evaluator", "exact", "total_stock", "availability", "mean_wait_hours"),
    *("holding_cost", "lateral_cost", "emergency_cost", "total_cost"),
)


class NewSolution:
    """A solution that is checked against its instance, which needs no transaction.

    `network` is as for `NewInstance`.
    """

    def __init__(
        self,
        instance: model_pb2.Instance,
        solution: model_pb2.Solution,
        network: NewNetwork | None = None,
    ) -> None:
        self.instance = NewInstance(instance, network)
        self.message = model_pb2.Solution()
        self.message.CopyFrom(solution)
        self.message.DiscardUnknownFields()
        self.message.id = new_id("sol")
        self.message.instance_id = self.instance.id
        self.message.item = instance.item
        self.message.target_availability = instance.target_availability
        with within("solution"):
            _check(solution, self.instance)

    def store(self, connection: Connection, now: datetime) -> bool:
        """Store it, unless its request id is taken. Return whether it was stored."""
        return bool(store_all(connection, [self], now))


def store_all(connection: Connection, new: Sequence[NewSolution], now: datetime) -> int:
    """Store solutions with their instances and events, and return how many were stored.

    One whose request id is taken is passed over.
    """
    batches = (new[start : start + _BATCH] for start in range(0, len(new), _BATCH))
    if new:
        store_instances(connection, [each.instance for each in new], now)
    return sum(_store(connection, [each.message for each in batch], now) for batch in batches)


def _store(connection: Connection, messages: Sequence[model_pb2.Solution], now: datetime) -> int:
    stamp = Timestamp()
    stamp.FromDatetime(now)
    for solution in messages:
        solution.create_time.CopyFrom(stamp)
    rows = [_row(solution, now) for solution in messages]
    insert_rows(connection, solutions, rows, unless_taken="request_id")
    found = connection.execute(_KEYS, {"ids": [solution.id for solution in messages]})
    keys = {row.id: row.seq for row in found}

    stored = [solution for solution in messages if solution.id in keys]
    stock, labels = [], []
    for solution in stored:
        key = {"solution_seq": keys[solution.id], "create_time": now}
        stock += [
            key | {"warehouse": place.id, "quantity": place.stock, "fill_rate": place.fill_rate}
            for place in solution.evaluation.warehouses
            if place.stock
        ]
        labels += [key | {"name": name, "value": value} for name, value in solution.labels.items()]
    insert_rows(connection, solution_stock, stock)
    insert_rows(connection, solution_labels, labels)
    outbox.record(connection, outbox.SOLUTION_STORED, *(solution.id for solution in stored))
    return len(stored)


class Solutions:
    def __init__(self, database: Database) -> None:
        self._database = database

    def create(
        self, instance: model_pb2.Instance, solution: model_pb2.Solution
    ) -> model_pb2.Solution:
        """Store a solution, or return the one that has its request id."""
        new = NewSolution(instance, solution)
        with self._database.writing() as connection:
            if new.store(connection, self._database.now()):
                return new.message
            first = _find(connection, solutions.c.request_id == solution.request_id)
            assert first is not None
            _check_same_request(first, new.message.instance_id, solution.settings, solution.labels)
            return first

    def find_answer(self, request: work_pb2.FindAnswerRequest) -> model_pb2.Solution | None:
        check_id("request_id", request.request_id)
        with self._database.reading() as connection:
            first = _find(connection, solutions.c.request_id == request.request_id)
        if first is not None:
            instance_id = NewInstance(request.instance).id
            _check_same_request(first, instance_id, request.settings, request.labels)
        return first

    def get(self, solution_id: str, field: str = "id") -> model_pb2.Solution:
        check_id(field, solution_id)
        with self._database.reading() as connection:
            solution = _find(connection, solutions.c.id == solution_id)
        if solution is None:
            raise not_found("solution", solution_id)
        return solution

    def list(self, request: storage_pb2.ListSolutionsRequest) -> storage_pb2.ListSolutionsResponse:
        query = history.SolutionQuery(request)
        with self._database.reading() as connection:
            return query.page(connection)


def _find(connection: Connection, condition: Any) -> model_pb2.Solution | None:
    document = connection.scalar(select(solutions.c.document).where(condition))
    return None if document is None else model_pb2.Solution.FromString(document)


def _check_same_request(
    first: model_pb2.Solution,
    instance_id: str,
    settings: model_pb2.SearchSettings,
    labels: Mapping[str, str],
) -> None:
    sameness = {
        "instance": first.instance_id == instance_id,
        "settings": first.settings == settings,
        "labels": dict(first.labels) == dict(labels),
    }
    if different := [name for name, same in sameness.items() if not same]:
        raise ConflictError(
            f"request_id {quoted(first.request_id)} already answered a request that differs in "
            f"its {' and '.join(different)}; give this one a new id"
        )


def _row(solution: model_pb2.Solution, now: datetime) -> dict[str, Any]:
    row = {
        "id": solution.id,
        "instance_id": solution.instance_id,
        "item": solution.item,
        "create_time": now,
        "job_id": solution.job_id or None,
        "request_id": solution.request_id or None,
        "status": SOLUTION_STATUS.name("status", solution.status),
        "algorithm": solution.algorithm,
        "product_version": solution.product_version,
        "target_availability": solution.target_availability,
        "lower_bound": solution.lower_bound,
        "gap": solution.gap,
        "solve_seconds": solution.solve_seconds,
        "document": solution.SerializeToString(),
    }
    if not solution.HasField("evaluation"):
        return row | dict.fromkeys(_EVALUATION_COLUMNS)
    evaluation = solution.evaluation
    return row | {
        "evaluator": evaluation.evaluator,
        "exact": evaluation.exact,
        "total_stock": sum(solution.stock),
        "availability": evaluation.availability,
        "mean_wait_hours": evaluation.mean_wait_hours,
        "holding_cost": evaluation.cost.holding,
        "lateral_cost": evaluation.cost.lateral,
        "emergency_cost": evaluation.cost.emergency,
        "total_cost": evaluation.cost.total,
    }


def _check(solution: model_pb2.Solution, instance: NewInstance) -> None:
    SOLUTION_STATUS.name("status", solution.status)
    checks = Checks()
    if solution.item not in ("", instance.item):
        checks.fail("item", f"is {quoted(solution.item)}, not the instance's item")
    for field in ("algorithm", "product_version", "job_id", "request_id"):
        checks.text(field, getattr(solution, field))
    checks.size("message", len(solution.message), most=_MAX_MESSAGE_LENGTH)
    checks.mapping("labels", solution.labels)
    checks.text("settings.algorithm", solution.settings.algorithm)
    checks.text("settings.evaluator", solution.settings.evaluator)
    checks.mapping("settings.options", solution.settings.options)
    _check_finite(checks, "", solution, "lower_bound", "gap", "solve_seconds")
    if solution.status in WITH_ALLOCATION:
        _check_allocation(checks, solution, instance)
    elif solution.stock or solution.HasField("evaluation"):
        checks.fail("status", "says that there is no allocation, but one is given")
    checks.finish()


def _check_allocation(checks: Checks, solution: model_pb2.Solution, instance: NewInstance) -> None:
    evaluation = solution.evaluation
    ids = [place.id for place in instance.network.message.warehouses]
    checks.stock("stock", solution.stock[:], len(ids))
    checks.finish()
    expected = list(zip(ids, solution.stock, strict=True))
    if [(place.id, place.stock) for place in evaluation.warehouses] != expected:
        checks.fail("evaluation.warehouses", "must be the instance's warehouses, with this stock")
    checks.text("evaluation.evaluator", evaluation.evaluator)
    _check_finite(checks, "evaluation.", evaluation, "availability", "mean_wait_hours")
    _check_finite(
        checks, "evaluation.cost.", evaluation.cost, "holding", "lateral", "emergency", "total"
    )
    for index, place in enumerate(evaluation.warehouses):
        if not math.isfinite(place.fill_rate):
            _check_finite(checks, f"evaluation.warehouses[{index}].", place, "fill_rate")


def _check_finite(checks: Checks, path: str, message: Any, *fields: str) -> None:
    """SQLite would turn NaN into NULL."""
    for field in fields:
        if not math.isfinite(value := getattr(message, field)):
            checks.fail(path + field, f"must be a finite number, not {value}")
