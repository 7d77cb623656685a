"""Jobs as their workers see them: work claimed, renewed, finished and handed back.

A part or step can be ended only by the transaction that deletes its row in `leases`. A worker that
was given up for dead has no row to delete, so it cannot overwrite its successor, whatever any
clock says.
"""

from collections.abc import Collection, Sequence
from datetime import timedelta
from typing import Any

from sqlalchemy import Connection, Row, bindparam, delete, select, update

from sparepool.errors import InvalidInputError
from sparepool.v1 import model_pb2, work_pb2
from sparepool_storage.bulk import insert_rows
from sparepool_storage.database import Database
from sparepool_storage.identity import check_id
from sparepool_storage.job_tables import leases
from sparepool_storage.tables import jobs
from sparepool_storage.work import claims, rounds
from sparepool_storage.work.lease_contents import as_one_instance, lease_contents
from sparepool_storage.work.locked_job import Endings, LockedJob, check_outcomes
from sparepool_storage.work.units import HAS_CONTRACT, units_of

# Enough to outlast a few unrelated crashes, yet a part that kills its worker cannot loop for ever.
MAX_ATTEMPTS = 5

_WORKER_LOST = model_pb2.Failure(reason="WORKER_LOST", message="its worker died or stalled")
_PART_OUTCOMES = ("solution", "failure", "batch")
_STEP_OUTCOMES = ("failure", "task_output", "next_round", "result")

# These run for every lease, and building a statement costs more than running it.
_THE_LEASE = leases.c.id == bindparam("lease")
_LEASED_JOB = select(jobs, HAS_CONTRACT.exists().label("has_contract")).where(
    jobs.c.seq == select(leases.c.job_seq).where(_THE_LEASE).limit(1).scalar_subquery()
)
_LOCK_LEASED_JOB = _LEASED_JOB.with_for_update(of=jobs)
_POSITIONS = select(leases.c.position).where(_THE_LEASE).order_by(leases.c.position)
_DELETE = delete(leases).where(
    _THE_LEASE, leases.c.position.in_(bindparam("positions", expanding=True))
)
_RENEW = update(leases).where(_THE_LEASE)


class Leases:
    def __init__(self, database: Database) -> None:
        self._database = database

    def grant(self, claim: work_pb2.ClaimPartRequest) -> work_pb2.Lease | None:
        """Lease the named work, or else the next work of the job that has waited longest."""
        check_id("lease_id", claim.lease_id)
        for job_id in claim.job_ids:
            check_id("job_ids", job_id)
        if claim.HasField("part"):
            check_id("part.job_id", claim.part.job_id)
        key = {"lease": claim.lease_id}
        with self._database.writing() as connection:
            job = connection.execute(_LOCK_LEASED_JOB, key).first()
            if job is None and (chosen := claims.choose(connection, claim)):
                self._start(connection, claim.lease_id, *chosen)
                job = connection.execute(_LEASED_JOB, key).one()
            positions = connection.scalars(_POSITIONS, key).all()
            if job is None or not positions:
                return None
            units = units_of(job).read(connection, job.seq, positions)
            lease = lease_contents(connection, job, units, self._database.now())
        lease.id = claim.lease_id
        lease.last_attempt = units[0].setback_count + 1 >= MAX_ATTEMPTS
        return lease if claim.takes_batches else as_one_instance(lease)

    def renew(self, lease_id: str) -> bool:
        """Note that the worker is alive. Return False if the lease is gone."""
        check_id("lease_id", lease_id)
        key = {"lease": lease_id}
        with self._database.writing() as connection:
            # A lease has many rows, which two transactions could otherwise lock in two orders.
            connection.execute(_LOCK_LEASED_JOB, key)
            renewed = connection.execute(_RENEW, key | {"renew_time": self._database.now()})
            return renewed.rowcount > 0

    def finish(self, request: work_pb2.FinishPartRequest) -> bool:
        """Store the outcome of leased work. Return False, storing nothing, if the lease is gone."""
        check_id("lease_id", request.lease_id)
        kind = request.WhichOneof("outcome")
        if kind is None:
            raise InvalidInputError.at("outcome", "is required")
        with self._database.reading() as connection:
            endings = _checked_endings(connection, request)
        with self._database.writing() as connection:
            job, positions = self._take(connection, request.lease_id, request.batch.kept_positions)
            if job is None:
                return False
            if kind not in (_STEP_OUTCOMES if job.row.has_contract else _PART_OUTCOMES):
                raise InvalidInputError.at(kind, "is not an outcome of this kind of work")
            if kind == "failure":
                _fail(job, positions, request.failure)
            elif kind == "task_output":
                rounds.finish_task(job, positions[0], request.task_output)
            elif kind == "next_round":
                rounds.start_round(job, request.next_round)
            elif kind == "result":
                rounds.settle(job, request.result, endings)
            else:
                job.end_parts({each: endings[each] for each in positions if each in endings})
                _retry(job, [each for each in positions if each not in endings], None)
            return True

    def release(self, lease_id: str, setback: model_pb2.Failure | None = None) -> None:
        """Make the work pending again. The attempt counts only if there was a setback."""
        check_id("lease_id", lease_id)
        with self._database.writing() as connection:
            job, positions = self._take(connection, lease_id)
            if job is not None:
                _retry(job, positions, setback)

    def overdue(self, age: timedelta) -> Sequence[str]:
        """Return the ids of the leases that have not been renewed for this long."""
        query = select(leases.c.id).where(leases.c.renew_time < self._database.now() - age)
        with self._database.reading() as connection:
            return connection.scalars(query.distinct()).all()

    def expire(self, lease_id: str) -> None:
        """Give a worker up for dead."""
        self.release(lease_id, _WORKER_LOST)

    def _start(
        self, connection: Connection, lease_id: str, job: Row[Any], positions: Sequence[int]
    ) -> None:
        now = self._database.now()
        lease = {"id": lease_id, "job_seq": job.seq, "renew_time": now}
        insert_rows(connection, leases, [lease | {"position": each} for each in positions])
        units_of(job).update(connection, job.seq, positions, state="RUNNING")
        if job.has_contract:
            rounds.start_parts(connection, job.seq)
        LockedJob(connection, job, now).update(state="RUNNING", turn_time=now)

    def _take(
        self, connection: Connection, lease_id: str, kept: Collection[int] = ()
    ) -> tuple[LockedJob | None, Sequence[int]]:
        """Lock the lease's job, delete all of the lease but `kept`, and return what that was."""
        key = {"lease": lease_id}
        job = connection.execute(_LOCK_LEASED_JOB, key).first()
        # Read only now, since the lease may have gone while this waited for the lock.
        held = connection.scalars(_POSITIONS, key).all()
        if job is None or not held:
            return None, ()
        taken = [position for position in held if position not in kept]
        connection.execute(_DELETE, key | {"positions": taken})
        return LockedJob(connection, job, self._database.now()), taken


def _checked_endings(connection: Connection, request: work_pb2.FinishPartRequest) -> Endings:
    """Do the slow part of storing solutions before any lock is taken."""
    key, kind = {"lease": request.lease_id}, request.WhichOneof("outcome")
    if kind not in ("solution", "batch", "result"):
        return {}
    job = connection.execute(_LEASED_JOB, key).first()
    if job is None:
        return {}
    if job.has_contract:
        return check_outcomes(connection, job, rounds.staged_outcomes(connection, job.seq))
    held = connection.scalars(_POSITIONS, key).all()
    if kind == "solution":
        outcomes = [work_pb2.PartOutcome(position=at, solution=request.solution) for at in held[:1]]
    else:
        outcomes = [each for each in request.batch.parts if each.position in held]
    return check_outcomes(connection, job, outcomes)


def _fail(job: LockedJob, positions: Sequence[int], failure: model_pb2.Failure) -> None:
    if job.row.has_contract:
        rounds.fail(job, failure)
    else:
        job.end_parts(dict.fromkeys(positions, failure))


def _retry(job: LockedJob, positions: Sequence[int], setback: model_pb2.Failure | None) -> None:
    units, connection, seq = units_of(job.row), job.connection, job.row.seq
    if setback is None:
        units.update(connection, seq, positions, state="PENDING", queue_time=None)
        return
    # The units of a lease have all had as many setbacks, since only untried parts are batched.
    count = units.read(connection, seq, positions[:1])[0].setback_count + 1
    if count < MAX_ATTEMPTS:
        units.update(
            connection, seq, positions, state="PENDING", queue_time=None, setback_count=count
        )
    else:
        message = f"given up after {count} attempts; in the last, {setback.message}"
        _fail(job, positions, model_pb2.Failure(reason=setback.reason, message=message))
