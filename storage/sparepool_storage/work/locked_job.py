"""Ends the parts of a job, keeps its counts and records its events."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, Row, bindparam, update

from sparepool.errors import InvalidInputError
from sparepool.v1 import job_pb2, model_pb2, work_pb2
from sparepool_storage import outbox
from sparepool_storage.bulk import update_rows
from sparepool_storage.instances import NewNetwork
from sparepool_storage.job_tables import job_parts
from sparepool_storage.solutions import NewSolution, store_all
from sparepool_storage.tables import jobs
from sparepool_storage.work.lease_contents import shared_warehouses
from sparepool_storage.work.units import PARTS

# How each part ends, by its position.
Endings = Mapping[int, NewSolution | model_pb2.Failure]

# Keeps a page of failed parts small, whatever a plugin puts in its error.
MAX_FAILURE_LENGTH = 4_000

_UPDATE_JOB = update(jobs).where(jobs.c.seq == bindparam("job"))
_PART_KEY = ("job_seq", "position")


def check_outcomes(
    connection: Connection, job: Row[Any], outcomes: Sequence[work_pb2.PartOutcome]
) -> Endings:
    """Check each solution against its instance, which needs no lock. A wrong one fails its part."""
    labels = job_pb2.Job.FromString(job.document).labels
    warehouses = shared_warehouses(connection, job)
    shared = NewNetwork(warehouses) if warehouses else None
    rows = PARTS.read(connection, job.seq, [each.position for each in outcomes])
    endings: dict[int, NewSolution | model_pb2.Failure] = {}
    for outcome, row in zip(outcomes, rows, strict=True):
        if outcome.HasField("failure"):
            endings[row.position] = outcome.failure
        # A part has no document once it has succeeded, and then this lease is gone.
        elif row.document is not None:
            instance = model_pb2.Instance.FromString(row.document)
            network = NewNetwork(instance.warehouses) if instance.warehouses else shared
            try:
                new = NewSolution(instance, outcome.solution, network)
            except InvalidInputError as error:
                endings[row.position] = model_pb2.Failure(reason=error.reason, message=str(error))
                continue
            new.message.job_id = job.id
            new.message.labels.update(labels)
            new.message.ClearField("request_id")
            endings[row.position] = new
    return endings


class LockedJob:
    """A job whose row this transaction has locked and read."""

    def __init__(self, connection: Connection, row: Row[Any], now: datetime) -> None:
        self.connection = connection
        self.row = row
        self.now = now

    def update(self, **columns: Any) -> None:
        self.connection.execute(_UPDATE_JOB, {"job": self.row.seq} | columns)

    def end_parts(self, endings: Endings) -> None:
        """Store how these parts ended, and end the job with its last. Call this at most once."""
        solved = {key: each for key, each in endings.items() if isinstance(each, NewSolution)}
        failed = {key: each for key, each in endings.items() if not isinstance(each, NewSolution)}
        if solved:
            self._succeed(solved)
        if failed:
            self._fail(failed)
        job = self.row
        statuses = [each.message.status for each in solved.values()]
        infeasible = statuses.count(model_pb2.SOLUTION_STATUS_INFEASIBLE)
        not_found = statuses.count(model_pb2.SOLUTION_STATUS_NOT_FOUND)
        change = {
            "succeeded_count": job.succeeded_count + len(solved),
            "failed_count": job.failed_count + len(failed),
            "infeasible_count": job.infeasible_count + infeasible,
            "not_found_count": job.not_found_count + not_found,
        }
        if change["succeeded_count"] + change["failed_count"] == job.part_count:
            state = "FAILED" if change["failed_count"] else "SUCCEEDED"
            change |= {"state": state, "finish_time": self.now, "turn_time": None}
            outbox.record(self.connection, outbox.JOB_FINISHED, job.id)
        self.update(**change)

    def _succeed(self, solved: Mapping[int, NewSolution]) -> None:
        store_all(self.connection, list(solved.values()), self.now)
        common = {"job_seq": self.row.seq, "state": "SUCCEEDED", "document": None, "details": None}
        rows = [
            common | {"position": key, "solution_id": each.message.id}
            for key, each in solved.items()
        ]
        update_rows(self.connection, job_parts, _PART_KEY, rows)

    def _fail(self, failed: Mapping[int, model_pb2.Failure]) -> None:
        rows = [
            {
                "job_seq": self.row.seq,
                "position": position,
                "state": "FAILED",
                "failure_reason": storable(failure.reason, MAX_FAILURE_LENGTH),
                "failure_message": storable(failure.message, MAX_FAILURE_LENGTH),
            }
            for position, failure in failed.items()
        ]
        update_rows(self.connection, job_parts, _PART_KEY, rows)
        subjects = [f"{self.row.id}.{position}" for position in failed]
        outbox.record(self.connection, outbox.PART_FAILED, *subjects)


def storable(text: str, max_length: int) -> str:
    """PostgreSQL refuses NUL in text."""
    return text[:max_length].replace("\0", "\N{REPLACEMENT CHARACTER}")
