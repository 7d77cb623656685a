"""Jobs as their callers see them: submitted, read, listed and cancelled.

Whatever changes a job, its parts or their leases locks the job's row first, and no other job's.
So the counts stay true, and no two transactions deadlock.
"""

from datetime import datetime
from typing import Any

from sqlalchemy import Connection, Row, select, update

from sparepool.errors import ConflictError
from sparepool.internal import limits
from sparepool.internal.checks import Checks, quoted
from sparepool.internal.codec import decode_warehouses
from sparepool.internal.instance_checks import check_warehouses
from sparepool.v1 import allocator_pb2, job_pb2, work_pb2
from sparepool_storage import outbox, plans
from sparepool_storage.bulk import insert_rows
from sparepool_storage.database import Database, insert_if_new
from sparepool_storage.enums import JOB_STATE, PART_STATE
from sparepool_storage.identity import check_id, fingerprint, new_id, not_found
from sparepool_storage.instances import NewNetwork
from sparepool_storage.job_rows import job_message, part_message
from sparepool_storage.job_tables import job_parts
from sparepool_storage.paging import Page, bad_token
from sparepool_storage.tables import jobs
from sparepool_storage.work import rounds
from sparepool_storage.work.locked_job import storable

# Bounds the rows held in memory, while the cost of a statement is still shared by many.
_PARTS_PER_INSERT = 1_000


class Jobs:
    def __init__(self, database: Database) -> None:
        self._database = database

    def create(self, request: work_pb2.CreateJobRequest) -> job_pb2.Job:
        """Store a job, or return the one that has its request id."""
        _check(request)
        network = NewNetwork(request.warehouses) if request.warehouses else None
        row = _new_job(request, self._database.now())
        with self._database.writing() as connection:
            row["network_seq"] = network.store(connection) if network else None
            seq = insert_if_new(connection, jobs, "request_id", row)
            if seq is None:
                return _first_job(connection, request.request_id, row["request_fingerprint"])
            _insert_parts(connection, seq, request)
            if request.HasField("contract"):
                rounds.open_contract(connection, seq)
            if request.HasField("details"):
                plans.store_details(connection, seq, request.details)
            outbox.record(connection, outbox.JOB_SUBMITTED, row["id"])
        return job_pb2.Job.FromString(row["document"])

    def get(self, job_id: str) -> job_pb2.Job:
        with self._database.reading() as connection:
            return job_message(_job_row(connection, "id", job_id))

    def cancel(self, job_id: str) -> job_pb2.Job:
        """Give up the unfinished parts. Their leases go, so no worker can end them later."""
        with self._database.writing() as connection:
            job = _job_row(connection, "id", job_id, lock=True)
            if job.finish_time is not None:
                return job_message(job)
            rounds.discard_work(connection, job.seq)
            connection.execute(
                update(job_parts)
                .where(job_parts.c.job_seq == job.seq)
                .where(job_parts.c.state.in_(["PENDING", "RUNNING"]))
                .values(state="CANCELLED")
            )
            ending = update(jobs).where(jobs.c.seq == job.seq)
            ending = ending.values(
                state="CANCELLED",
                cancelled_count=job.part_count - job.succeeded_count - job.failed_count,
                finish_time=self._database.now(),
                turn_time=None,
            )
            outbox.record(connection, outbox.JOB_FINISHED, job.id)
            connection.execute(ending)
            return job_message(_job_row(connection, "id", job_id))

    def list(self, request: allocator_pb2.ListJobsRequest) -> allocator_pb2.ListJobsResponse:
        page = Page(request)
        query = select(jobs).order_by(jobs.c.seq.desc()).limit(page.fetch_count)
        if request.state:
            query = query.where(jobs.c.state == JOB_STATE.name("state", request.state))
        if request.name:
            check_id("name", request.name)
            query = query.where(jobs.c.name == request.name)
        if page.after:
            query = query.where(jobs.c.seq < page.after[0])
        with self._database.reading() as connection:
            found = connection.execute(query).all()
        rows, token = page.cut(found, lambda row: (row.seq,), lambda row: len(row.document))
        return allocator_pb2.ListJobsResponse(jobs=map(job_message, rows), next_page_token=token)

    def list_parts(
        self, request: allocator_pb2.ListJobPartsRequest
    ) -> allocator_pb2.ListJobPartsResponse:
        page = Page(request)
        shown = (column for column in job_parts.c if column.name != "document")
        query = select(*shown).order_by(job_parts.c.position).limit(page.fetch_count)
        if request.state:
            query = query.where(job_parts.c.state == PART_STATE.name("state", request.state))
        if page.after:
            if not 0 <= page.after[0] < limits.MAX_JOB_PARTS:
                raise bad_token()
            query = query.where(job_parts.c.position > page.after[0])
        with self._database.reading() as connection:
            job = _job_row(connection, "job_id", request.job_id)
            found = connection.execute(query.where(job_parts.c.job_seq == job.seq)).all()
        parts, token = page.cut(
            [part_message(row) for row in found],
            lambda part: (part.position,),
            lambda part: part.ByteSize(),
        )
        return allocator_pb2.ListJobPartsResponse(parts=parts, next_page_token=token)


def _check(request: work_pb2.CreateJobRequest) -> None:
    checks = Checks()
    if not request.instances:
        checks.fail("instances", "needs at least one instance")
    checks.size("instances", len(request.instances), most=limits.MAX_JOB_PARTS)
    for field in ("request_id", "name", "author"):
        checks.text(field, getattr(request, field))
    plans.check_details(checks, request.details)
    checks.mapping("labels", request.labels)
    if request.warehouses:
        # A fault here would fail every part.
        check_warehouses(checks, decode_warehouses(request.warehouses))
    checks.finish()


def _new_job(request: work_pb2.CreateJobRequest, now: datetime) -> dict[str, Any]:
    job = job_pb2.Job(
        id=new_id("job"),
        state=job_pb2.JOB_STATE_PENDING,
        part_count=len(request.instances),
        settings=request.settings,
        labels=request.labels,
        request_id=request.request_id,
        name=request.name,
        author=request.author,
        contract=request.contract if request.HasField("contract") else None,
    )
    job.create_time.FromDatetime(now)
    return {
        "id": job.id,
        "request_id": request.request_id or None,
        "request_fingerprint": _request_fingerprint(request) if request.request_id else None,
        "name": job.name or None,
        "author": job.author or None,
        "state": "PENDING",
        "part_count": job.part_count,
        "succeeded_count": 0,
        "failed_count": 0,
        "cancelled_count": 0,
        "create_time": now,
        "turn_time": now,
        "document": job.SerializeToString(),
    }


def _request_fingerprint(request: work_pb2.CreateJobRequest) -> str:
    """Taken an instance at a time, so that a large job is never in memory as Python objects.

    The author is left out: a retry is the same request whichever token it is sent with.
    """
    rest = work_pb2.CreateJobRequest(
        warehouses=request.warehouses,
        settings=request.settings,
        labels=request.labels,
        name=request.name,
        contract=request.contract if request.HasField("contract") else None,
        details=request.details if request.HasField("details") else None,
    )
    return fingerprint(rest, *request.instances)


def _first_job(connection: Connection, request_id: str, request_fingerprint: str) -> job_pb2.Job:
    first = connection.execute(select(jobs).where(jobs.c.request_id == request_id)).one()
    if first.request_fingerprint != request_fingerprint:
        raise ConflictError(
            f"request_id {quoted(request_id)} already made {first.id} from a different request; "
            "give this one a new id"
        )
    return job_message(first)


def _insert_parts(connection: Connection, job_seq: int, request: work_pb2.CreateJobRequest) -> None:
    common = {"job_seq": job_seq, "state": "PENDING", "setback_count": 0}
    stocks = {
        part.item: job_pb2.PartDetails(stock_today=part.stock_today).SerializeToString()
        for part in request.details.parts
    }
    no_stock = b"" if request.HasField("details") else None
    for start in range(0, len(request.instances), _PARTS_PER_INSERT):
        batch = request.instances[start : start + _PARTS_PER_INSERT]
        rows = [
            common
            | {
                "position": position,
                # The instance is not checked yet, and must be listed even if its item is the fault.
                "item": storable(instance.item, limits.MAX_TEXT_LENGTH),
                "document": instance.SerializeToString(),
                "details": stocks.get(instance.item, no_stock),
            }
            for position, instance in enumerate(batch, start)
        ]
        insert_rows(connection, job_parts, rows)


def _job_row(connection: Connection, field: str, job_id: str, *, lock: bool = False) -> Row[Any]:
    check_id(field, job_id)
    query = select(jobs).where(jobs.c.id == job_id)
    row = connection.execute(query.with_for_update() if lock else query).first()
    if row is None:
        raise not_found("job", job_id)
    return row
