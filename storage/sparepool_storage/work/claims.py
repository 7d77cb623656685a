"""Chooses the work that a claim gets, and locks its job."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, Row, bindparam, func, select

from sparepool.v1 import work_pb2
from sparepool_storage.job_tables import job_parts, leases
from sparepool_storage.tables import jobs, networks
from sparepool_storage.work.units import HAS_CONTRACT, JOBS_IN_TURN, PARTS, units_of

# Larger batches would save little more, and would hold the database's write lock for longer.
MAX_BATCH_PARTS = 200
# A solution is about as large as its instance with the warehouses, and both must fit a message.
_MAX_BATCH_BYTES = 4 * 2**20
# A batch shorter than this share of a full one would take longer to claim and store than it saves.
_MOST_SHRINKING = 10

_COUNTS = (jobs.c.part_count, jobs.c.succeeded_count, jobs.c.failed_count, jobs.c.network_seq)
_NEXT_JOB = JOBS_IN_TURN.add_columns(*_COUNTS).limit(1).with_for_update(of=jobs)
_ANY_JOB = select(
    jobs.c.seq, jobs.c.id, HAS_CONTRACT.exists().label("has_contract"), *_COUNTS
).with_for_update(of=jobs)
_WORKER_COUNT = select(func.count(leases.c.id.distinct())).where(
    leases.c.job_seq == bindparam("job")
)
_NETWORK_SIZE = select(func.length(networks.c.document)).where(networks.c.seq == bindparam("seq"))
_PART_SIZES = select(job_parts.c.position, func.length(job_parts.c.document).label("size")).where(
    job_parts.c.job_seq == bindparam("job"),
    job_parts.c.position.in_(bindparam("positions", expanding=True)),
)


def choose(
    connection: Connection, claim: work_pb2.ClaimPartRequest
) -> tuple[Row[Any], Sequence[int]] | None:
    """Return a job's row and the positions of the units to lease, or None if there are none."""
    is_named = claim.HasField("part")
    job = _lock_job(connection, claim)
    if job is None or (job.has_contract and not claim.takes_batches):
        return None
    units = units_of(job)
    found = (
        units.pending(connection, job.seq, claim.part.position)
        if is_named
        else units.front(connection, job.seq, 1)
    )
    # Another worker may have taken the last unit while this one waited for the lock.
    if not found:
        return None
    [first] = found
    wanted = min(claim.batch_sizes.get(job.id, 1), MAX_BATCH_PARTS)
    # A part that has met a setback goes alone, so that it can cost no other part an attempt.
    if job.has_contract or first.setback_count or wanted <= 1:
        return job, [first.position]
    # Batches shrink towards the end of a job, so that its workers finish together.
    left = job.part_count - job.succeeded_count - job.failed_count
    workers = connection.execute(_WORKER_COUNT, {"job": job.seq}).scalar_one() + 1
    count = min(wanted, max(left // (2 * workers), wanted // _MOST_SHRINKING, 1))
    # Every queued part has a message of its own, which another worker is about to act on.
    others = [
        row.position
        for row in PARTS.front(connection, job.seq, count, unqueued=is_named)
        if row.position != first.position and not row.setback_count
    ]
    return job, _that_fit(connection, job, [first.position, *others][:count])


def _lock_job(connection: Connection, claim: work_pb2.ClaimPartRequest) -> Row[Any] | None:
    query: Any = _NEXT_JOB if claim.takes_batches else _NEXT_JOB.where(~HAS_CONTRACT.exists())
    if claim.HasField("part"):
        query = _ANY_JOB.where(jobs.c.id == claim.part.job_id)
    elif claim.job_ids:
        query = query.where(jobs.c.id.in_(list(claim.job_ids)))
    job: Row[Any] | None = connection.execute(query).first()
    return job


def _that_fit(connection: Connection, job: Row[Any], positions: Sequence[int]) -> Sequence[int]:
    shared = connection.scalar(_NETWORK_SIZE, {"seq": job.network_seq}) or 0
    found = connection.execute(_PART_SIZES, {"job": job.seq, "positions": positions})
    sizes, total = {row.position: row.size for row in found}, 0
    for count, position in enumerate(positions):
        total += shared + sizes[position]
        if total > _MAX_BATCH_BYTES:
            return positions[: max(count, 1)]
    return positions
