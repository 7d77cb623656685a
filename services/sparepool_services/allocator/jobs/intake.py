"""Takes jobs in, by gRPC or by message, and reports on them."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from sparepool.errors import PreconditionError, UnavailableError
from sparepool.internal.codec import encode
from sparepool.internal.link import caller_name
from sparepool.internal.status import from_reason
from sparepool.v1 import allocator_pb2, job_pb2, model_pb2, work_pb2
from sparepool.v1.work_pb2_grpc import WorkServiceStub
from sparepool_services.allocator.allocation import Allocator, search_settings
from sparepool_services.allocator.fleet import check_contract

# A watch polls quickly at first, since small jobs end at once, and then slows to spare storage.
# It starts afresh when the end is near.
_FIRST_POLL_SECONDS = 0.02
_SLOWEST_POLL_SECONDS = 0.25


class DatabaseFaultError(PreconditionError):
    """Storage cannot write, as when its disk is full. The request itself may be sound."""


class JobIntake:
    """`on_awaited` is called whenever an unfinished job is stored or watched.

    `own_jobs`, if given, gets the ids of those jobs, until they are seen to end.
    """

    def __init__(
        self,
        allocator: Allocator,
        work: WorkServiceStub,
        on_awaited: Callable[[job_pb2.Job], None],
        own_jobs: set[str] | None,
    ) -> None:
        self._allocator = allocator
        self._work = work
        self._on_awaited = on_awaited
        self._own = own_jobs
        self._closed = threading.Event()

    def submit(self, request: allocator_pb2.SubmitJobRequest) -> job_pb2.Job:
        """Refuse what would fail every part. Without a contract, workers check the instances."""
        settings = search_settings(request)
        has_contract = request.HasField("contract")
        if has_contract:
            check_contract(request, settings)
        self._allocator.check(settings)
        creation = work_pb2.CreateJobRequest(
            instances=request.instances,
            warehouses=request.warehouses,
            settings=encode(settings, model_pb2.SearchSettings),
            labels=request.labels,
            request_id=request.request_id,
            contract=request.contract if has_contract else None,
            name=request.name,
            author=caller_name.get() or request.author,
            details=request.details if request.HasField("details") else None,
        )
        with _naming_database_faults():
            job = self._work.CreateJob(creation).job
        self._adopt(job)
        return job

    def get(self, job_id: str) -> job_pb2.Job:
        return self._read(job_id).job

    def cancel(self, job_id: str) -> job_pb2.Job:
        with _naming_database_faults():
            return self._work.StopJob(work_pb2.StopJobRequest(id=job_id)).job

    def watch(self, job_id: str, cancelled: Callable[[], bool]) -> Iterator[job_pb2.Job]:
        """Yield the job now and at each change. It asks storage, since any replica may move it."""
        last = None
        pause_seconds = _FIRST_POLL_SECONDS
        while not cancelled():
            response = self._read(job_id)
            job = response.job
            if last is None:
                self._adopt(job)
            elif _is_about_to_end(last, job):
                pause_seconds = _FIRST_POLL_SECONDS
            if job != last:
                yield (last := job)
            if job.HasField("finish_time"):
                return
            if response.HasField("obstacle"):
                cause = response.obstacle
                message = f"{cause.message}. Job {job_id} can go on once that is mended"
                raise from_reason(cause.reason, message)
            if self._closed.wait(pause_seconds):
                raise UnavailableError("this allocator is stopping, not the job; watch it again")
            pause_seconds = min(1.5 * pause_seconds, _SLOWEST_POLL_SECONDS)

    def close(self) -> None:
        """End every watch, so that none holds up a shutdown."""
        self._closed.set()

    def _read(self, job_id: str) -> work_pb2.ReadJobResponse:
        response = self._work.ReadJob(work_pb2.ReadJobRequest(id=job_id))
        if self._own and response.job.HasField("finish_time"):
            self._own.discard(response.job.id)
        return response

    def _adopt(self, job: job_pb2.Job) -> None:
        if not job.HasField("finish_time"):
            if self._own is not None:
                self._own.add(job.id)
            self._on_awaited(job)


def _is_about_to_end(before: job_pb2.Job, now: job_pb2.Job) -> bool:
    """Whether one more step like the last would end the job."""
    ended_before, ended = (job.succeeded_count + job.failed_count for job in (before, now))
    return now.part_count - ended <= ended - ended_before


@contextmanager
def _naming_database_faults() -> Iterator[None]:
    try:
        yield
    except PreconditionError as error:
        raise DatabaseFaultError(str(error)) from None
