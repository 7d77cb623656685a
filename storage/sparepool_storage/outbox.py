"""The transactional outbox: an event is recorded in the transaction that makes it true.

A row only names its solution or job, so it costs little where no broker ever collects it. It is
kept for as long as the broker keeps the event, so a broker that loses its data can be refilled.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, Row, bindparam, delete, func, select, update

from sparepool.v1 import job_pb2, model_pb2
from sparepool_storage.bulk import insert_rows, update_rows
from sparepool_storage.database import Database
from sparepool_storage.job_rows import job_message, part_message
from sparepool_storage.job_tables import job_parts
from sparepool_storage.tables import approvals, jobs, outbox, solutions

SOLUTION_STORED = "solution.stored"
JOB_SUBMITTED = "job.submitted"
JOB_FINISHED = "job.finished"
# Its subject is JOB_ID.POSITION.
PART_FAILED = "part.failed"
PLAN_APPROVED = "plan.approved"

Record = model_pb2.Solution | job_pb2.Job | job_pb2.JobPart | job_pb2.Approval

# Events are read and marked this many at a time, which bounds what a crash publishes twice.
BATCH_EVENTS = 100
# JSON can take six bytes for each of these, and a broker takes messages of 1 MiB.
_MAX_JOB_BYTES = 2**17
_CHOSEN = select(outbox.c.seq).where(outbox.c.seq.in_(bindparam("seqs", expanding=True)))
_LOCK = _CHOSEN.order_by(outbox.c.seq).with_for_update()


@dataclass(frozen=True)
class Event:
    """Something that happened. `seq` is its row in the outbox."""

    seq: int
    kind: str
    subject: str
    record: Record

    @property
    def id(self) -> str:
        return _event_id(self.kind, self.subject)


def record(connection: Connection, kind: str, *subjects: str) -> None:
    """Record an event of this kind about each of the subjects."""
    insert_rows(connection, outbox, [{"kind": kind, "subject": each} for each in subjects])


class Outbox:
    def __init__(self, database: Database) -> None:
        self._database = database

    def unpublished(self) -> list[Event]:
        """Return the oldest events that the broker does not have, a batch at a time."""
        waiting = select(outbox).where(outbox.c.stream_sequence.is_(None))
        in_order = waiting.order_by(outbox.c.stream_sequence, outbox.c.seq)
        with self._database.reading() as connection:
            rows = connection.execute(in_order.limit(BATCH_EVENTS)).all()
            # Nearly every event is about a solution, so those are read together.
            ids = [row.subject for row in rows if row.kind == SOLUTION_STORED]
            stored = select(solutions.c.id, solutions.c.document).where(solutions.c.id.in_(ids))
            found = {row.id: _brief(row.document) for row in connection.execute(stored)}
            records = [found.get(row.subject) or _load(connection, row) for row in rows]
        return [
            Event(row.seq, row.kind, row.subject, each)
            for row, each in zip(rows, records, strict=True)
        ]

    def unpublished_count(self) -> int:
        waiting = select(func.count()).where(outbox.c.stream_sequence.is_(None))
        with self._database.reading() as connection:
            return connection.execute(waiting).scalar_one()

    def mark_published(self, published: Iterable[tuple[Event, int]]) -> None:
        """Note where the broker put each event."""
        rows = [
            {"seq": event.seq, "kind": event.kind, "subject": event.subject, "stream_sequence": at}
            for event, at in published
        ]
        with self._database.writing() as connection:
            # In a fixed order, so that two replicas with the same events cannot deadlock.
            connection.execute(_LOCK, {"seqs": [row["seq"] for row in rows]})
            # If its plan was deleted meanwhile, SQLite may have given an event's `seq` to another.
            update_rows(connection, outbox, ("seq", "kind", "subject"), rows)

    def last_published(self) -> tuple[int, str] | None:
        """Return the stream sequence and id of the event that the broker took last."""
        published = select(outbox).where(outbox.c.stream_sequence.is_not(None))
        last = published.order_by(outbox.c.stream_sequence.desc()).limit(1)
        with self._database.reading() as connection:
            row = connection.execute(last).first()
        return None if row is None else (row.stream_sequence, _event_id(row.kind, row.subject))

    def mark_all_unpublished(self) -> None:
        published = update(outbox).where(outbox.c.stream_sequence.is_not(None))
        with self._database.writing() as connection:
            connection.execute(published.values(stream_sequence=None))

    def forget_before(self, stream_sequence: int) -> None:
        """Drop the events that the broker has let go."""
        with self._database.writing() as connection:
            connection.execute(delete(outbox).where(outbox.c.stream_sequence < stream_sequence))


def _event_id(kind: str, subject: str) -> str:
    return f"{subject}.{kind.partition('.')[2]}"


def _brief(document: bytes) -> model_pb2.Solution:
    solution = model_pb2.Solution.FromString(document)
    # Who lends to whom grows with the square of the warehouses, past what a broker takes.
    for warehouse in solution.evaluation.warehouses:
        warehouse.ClearField("served_by")
    solution.ClearField("analysis")
    return solution


def _load(connection: Connection, row: Row[Any]) -> Record:
    if row.kind == PART_FAILED:
        job_id, _, position = row.subject.partition(".")
        part = select(job_parts).join(jobs).where(jobs.c.id == job_id)
        return part_message(
            connection.execute(part.where(job_parts.c.position == int(position))).one()
        )
    if row.kind == PLAN_APPROVED:
        query = select(approvals.c.document).where(approvals.c.id == row.subject)
        return job_pb2.Approval.FromString(connection.execute(query).scalar_one())
    job = connection.execute(select(jobs).where(jobs.c.id == row.subject)).one()
    message = job_message(job) if row.kind == JOB_FINISHED else job_pb2.Job.FromString(job.document)
    if message.ByteSize() > _MAX_JOB_BYTES and message.HasField("contract"):
        message.contract.ClearField("targets")
        if message.HasField("result"):
            message.result.ClearField("targets")
    return message
