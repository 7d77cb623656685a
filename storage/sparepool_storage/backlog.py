"""Decides which pending parts belong on the broker's work queue.

Only the front of each job is queued at a time, so a new job waits behind a few parts of an old
one and not behind all of it.
"""

from datetime import datetime

from sqlalchemy import bindparam, select, update

from sparepool.v1 import work_pb2
from sparepool_storage.database import Database
from sparepool_storage.leases import JOBS_IN_TURN
from sparepool_storage.tables import job_parts, jobs

_JOBS_AT_ONCE = 16
_PARTS_PER_JOB = 16

_FRONT = (
    select(job_parts.c.position, job_parts.c.queue_time)
    .where(job_parts.c.job_seq == bindparam("job"), job_parts.c.state == "PENDING")
    .order_by(job_parts.c.position)
    .limit(_PARTS_PER_JOB)
)


class Backlog:
    def __init__(self, database: Database) -> None:
        self._database = database

    def take_due(self, now: datetime, lost_before: datetime) -> list[work_pb2.PartKey]:
        """Return the parts to publish, and note that they were queued `now`.

        A part that was queued before `lost_before` and is still pending has lost its message,
        and is returned again. A second message for a part does no harm: only one claim succeeds.
        """
        with self._database.reading() as connection:
            due = {
                job: [
                    part.position
                    for part in connection.execute(_FRONT, {"job": job.seq})
                    if part.queue_time is None or part.queue_time < lost_before
                ]
                for job in connection.execute(JOBS_IN_TURN.limit(_JOBS_AT_ONCE)).all()
            }
        for job, positions in due.items():
            if positions:
                self._mark(job.seq, positions, now)
        return [
            work_pb2.PartKey(job_id=job.id, position=position)
            for job, positions in due.items()
            for position in positions
        ]

    def _mark(self, job_seq: int, positions: list[int], now: datetime) -> None:
        with self._database.writing() as connection:
            connection.execute(select(jobs.c.seq).where(jobs.c.seq == job_seq).with_for_update())
            connection.execute(
                update(job_parts)
                .where(job_parts.c.job_seq == job_seq, job_parts.c.position.in_(positions))
                .values(queue_time=now)
            )
