"""The rounds of a contract: its tasks, the step that plans the next round, and its end.

Each change here is made in the transaction that deletes the step's lease. So after a crash the
job goes on from its last finished step, and a settled contract stores its solutions exactly once.
"""

from sqlalchemy import Connection, delete, func, insert, select, update

from sparepool.errors import InvalidInputError, TooLargeError
from sparepool.internal import limits
from sparepool.v1 import contract_pb2, model_pb2, work_pb2
from sparepool_storage.bulk import insert_rows
from sparepool_storage.job_tables import contract_rounds, contract_steps, job_parts, leases
from sparepool_storage.work.locked_job import MAX_FAILURE_LENGTH, Endings, LockedJob
from sparepool_storage.work.units import STEPS

_steps = contract_steps.c
_PENDING = {"state": "PENDING", "setback_count": 0}
# A whole round goes to one worker in one message, beside the contract and the warehouses.
_MAX_ROUND_BYTES = limits.MAX_TRANSPORT_BYTES * 7 // 8


def open_contract(connection: Connection, job_seq: int) -> None:
    """Give a new job the step that plans its first round."""
    connection.execute(insert(contract_rounds), {"job_seq": job_seq})
    connection.execute(insert(contract_steps), _PENDING | {"job_seq": job_seq, "position": 0})


def start_parts(connection: Connection, job_seq: int) -> None:
    """The parts of a contract all run from its first step until its end."""
    waiting = (job_parts.c.job_seq == job_seq, job_parts.c.state == "PENDING")
    connection.execute(update(job_parts).where(*waiting).values(state="RUNNING"))


def start_round(job: LockedJob, new: work_pb2.ContractRound) -> None:
    """Replace the last round, and with it any solutions that its tasks had staged."""
    connection, seq = job.connection, job.row.seq
    if any(not 0 <= at < job.row.part_count for task in new.tasks for at in task.positions):
        raise InvalidInputError.at("next_round.tasks", "names a part that the job does not have")
    connection.execute(delete(contract_steps).where(_steps.job_seq == seq))
    # The time limit runs from the first round, so it leaves out queueing and compiling.
    start_time = contract_rounds.c.start_time
    this_job = update(contract_rounds).where(contract_rounds.c.job_seq == seq)
    connection.execute(this_job.where(start_time.is_(None)).values(start_time=job.now))
    connection.execute(this_job.values(state=new.state))
    tasks: list[bytes | None] = [task.SerializeToString() for task in new.tasks]
    rows = [
        _PENDING | {"job_seq": seq, "position": position, "task": task}
        # A round without tasks goes straight to its planning step.
        for position, task in enumerate(tasks or [None])
    ]
    insert_rows(connection, contract_steps, rows)
    job.update(progress=new.progress.SerializeToString())


def finish_task(job: LockedJob, position: int, output: work_pb2.TaskOutput) -> None:
    """Keep a task's output. After the round's last task, add the step that plans the next."""
    connection, seq = job.connection, job.row.seq
    staged = work_pb2.BatchOutcome(parts=output.parts).SerializeToString()
    STEPS.update(connection, seq, [position], state="SUCCEEDED", output=output.data, staged=staged)
    in_job = _steps.job_seq == seq
    unfinished = select(_steps.position).where(in_job, _steps.state.in_(["PENDING", "RUNNING"]))
    if connection.execute(unfinished.limit(1)).first():
        return
    totals = select(func.count(), func.sum(func.length(_steps.output))).where(in_job)
    task_count, size = connection.execute(totals).one()
    state_size = select(func.length(contract_rounds.c.state)).where(
        contract_rounds.c.job_seq == seq
    )
    if size + connection.scalar(state_size) > _MAX_ROUND_BYTES:
        message = f"a round outgrew {_MAX_ROUND_BYTES >> 20} MiB; put fewer parts in one contract"
        fail(job, model_pb2.Failure(reason=TooLargeError.reason, message=message))
    else:
        connection.execute(
            insert(contract_steps), _PENDING | {"job_seq": seq, "position": task_count}
        )


def staged_outcomes(connection: Connection, job_seq: int) -> list[work_pb2.PartOutcome]:
    """Return the solutions that the tasks of the current round found, by position."""
    staged = select(_steps.staged).where(_steps.job_seq == job_seq, _steps.staged.is_not(None))
    batches = map(work_pb2.BatchOutcome.FromString, connection.scalars(staged))
    return sorted((part for each in batches for part in each.parts), key=lambda part: part.position)


def settle(job: LockedJob, result: contract_pb2.JobResult, endings: Endings) -> None:
    """Store the result with a solution for every part, or else fail the whole contract."""
    for position in range(job.row.part_count):
        ending = endings.get(position, model_pb2.Failure(reason="INTERNAL", message="is missing"))
        if isinstance(ending, model_pb2.Failure):
            message = f"the solution of part {position} cannot be stored: {ending.message}"
            fail(job, model_pb2.Failure(reason=ending.reason, message=message))
            return
    _end(job, result, endings)


def fail(job: LockedJob, failure: model_pb2.Failure) -> None:
    """Fail every part, since no total that leaves one out can say that the contract is met."""
    message = f"The contract could not be planned: {failure.message}"
    result = contract_pb2.JobResult(
        status=model_pb2.SOLUTION_STATUS_NOT_FOUND, message=message[:MAX_FAILURE_LENGTH]
    )
    _end(job, result, dict.fromkeys(range(job.row.part_count), failure))


def discard_work(connection: Connection, job_seq: int) -> None:
    """Delete a job's leases and rounds, so that no worker can change it any more."""
    for table in (leases, contract_steps, contract_rounds):
        connection.execute(delete(table).where(table.c.job_seq == job_seq))


def _end(job: LockedJob, result: contract_pb2.JobResult, endings: Endings) -> None:
    discard_work(job.connection, job.row.seq)
    job.update(result=result.SerializeToString())
    job.end_parts(endings)
