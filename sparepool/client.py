"""The Python client, the same for embedded and remote services."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from typing import Any, Self, TypeVar

from sparepool.errors import DeadlineError, OverloadedError, UnavailableError
from sparepool.internal import limits
from sparepool.internal.codec import decode
from sparepool.internal.endpoints import File, Tls
from sparepool.internal.link import Link
from sparepool.internal.requests import checked_stock, job_request, request
from sparepool.model import Instance
from sparepool.results import (
    Comparison,
    CurvePoint,
    Evaluation,
    EvaluatorList,
    Failure,
    Job,
    JobPart,
    JobState,
    PartState,
    Progress,
    SearchSettings,
    Solution,
    SolutionStatus,
    StoredInstance,
)
from sparepool.v1 import allocator_pb2, evaluator_pb2, storage_pb2
from sparepool.v1.allocator_pb2_grpc import AllocatorServiceStub
from sparepool.v1.evaluator_pb2_grpc import EvaluatorServiceStub
from sparepool.v1.storage_pb2_grpc import StorageServiceStub

__all__ = ["Client"]

T = TypeVar("T")

_DEFAULT = SearchSettings()
_HOUR_SECONDS = 3600.0
# A deadline allows this beyond a search's time limit: a first run compiles before it searches.
_SET_UP_SECONDS = 600
_PAGE_SIZE = 200
_RECONNECT_PAUSE_SECONDS = 0.25


class Client:
    """Calls a running Sparepool. Safe to share between threads; use it in `with`.

    Arguments and results have the names and meanings of the messages in protos/sparepool/v1.
    Every failure is a `SparepoolError`. The `list_` methods fetch pages as they are read.
    Giving any TLS file implies `tls`.
    """

    def __init__(
        self,
        address: str = "127.0.0.1:50051",
        *,
        token: str | None = None,
        tls: bool = False,
        tls_ca: File | None = None,
        tls_cert: File | None = None,
        tls_key: File | None = None,
    ) -> None:
        files = Tls(tls_ca, tls_cert, tls_key)
        secure = tls or files != Tls()
        self._link = Link("Sparepool", [address], token=token, tls=files if secure else None)
        self._evaluator = self._link.stub(EvaluatorServiceStub)
        self._allocator = self._link.stub(AllocatorServiceStub)
        self._storage = self._link.stub(StorageServiceStub)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Hang up, which cancels any call in flight. Jobs go on."""
        self._link.close()

    def evaluate(
        self,
        instance: Instance,
        stock: Sequence[int],
        *,
        evaluator: str = _DEFAULT.evaluator,
        options: Mapping[str, str] | None = None,
        timeout_seconds: float = _HOUR_SECONDS,
    ) -> Evaluation:
        """Say how a stock, given in the order of the instance's warehouses, performs."""
        question = request(
            evaluator_pb2.EvaluateRequest,
            instance=instance,
            stock=checked_stock("stock", stock, instance),
            evaluator=evaluator,
            options=options,
        )
        answer = self._evaluator.Evaluate(question, timeout=timeout_seconds)
        return decode(answer.evaluation, Evaluation)

    def evaluate_batch(
        self,
        instance: Instance,
        stocks: Iterable[Sequence[int]],
        *,
        evaluator: str = _DEFAULT.evaluator,
        options: Mapping[str, str] | None = None,
        timeout_seconds: float = _HOUR_SECONDS,
    ) -> list[Evaluation | Failure]:
        """Evaluate several stocks. One that the evaluator cannot answer for fails alone."""
        question = request(
            evaluator_pb2.BatchEvaluateRequest,
            instance=instance,
            allocations=[
                {"stock": checked_stock(f"stocks[{index}]", stock, instance)}
                for index, stock in enumerate(stocks)
            ],
            evaluator=evaluator,
            options=options,
        )
        return [
            decode(result.failure, Failure)
            if result.HasField("failure")
            else decode(result.evaluation, Evaluation)
            for result in self._evaluator.BatchEvaluate(question, timeout=timeout_seconds).results
        ]

    def list_evaluators(self) -> EvaluatorList:
        """Return the installed plugins, and those that are broken."""
        answer = self._evaluator.ListEvaluators(evaluator_pb2.ListEvaluatorsRequest())
        return decode(answer, EvaluatorList)

    def allocate(
        self,
        instance: Instance,
        *,
        algorithm: str = _DEFAULT.algorithm,
        evaluator: str = _DEFAULT.evaluator,
        options: Mapping[str, str] | None = None,
        time_limit_seconds: float = _DEFAULT.time_limit_seconds,
        max_gap: float = _DEFAULT.max_gap,
        labels: Mapping[str, str] | None = None,
        request_id: str = "",
        on_progress: Callable[[Progress], object] | None = None,
    ) -> Solution:
        """Find and store the cheapest stock that meets the target.

        If `on_progress` raises, the search is cancelled.
        """
        question = request(
            allocator_pb2.AllocateRequest,
            instance=instance,
            algorithm=algorithm,
            evaluator=evaluator,
            options=options,
            time_limit_seconds=time_limit_seconds,
            max_gap=max_gap,
            labels=labels,
            request_id=request_id,
        )
        timeout = _search_timeout(time_limit_seconds)
        if on_progress is None:
            return decode(self._allocator.Allocate(question, timeout=timeout).solution, Solution)
        streaming = allocator_pb2.StreamAllocateRequest(request=question)
        for update in self._allocator.StreamAllocate(streaming, timeout=timeout):
            if update.HasField("progress"):
                on_progress(decode(update.progress, Progress))
        return decode(update.solution, Solution)

    def trace_curve(
        self,
        instance: Instance,
        target_availabilities: Iterable[float] = (),
        *,
        algorithm: str = _DEFAULT.algorithm,
        evaluator: str = _DEFAULT.evaluator,
        options: Mapping[str, str] | None = None,
        time_limit_seconds: float = _DEFAULT.time_limit_seconds,
        max_gap: float = _DEFAULT.max_gap,
    ) -> list[CurvePoint]:
        """Find the least cost at each target, lowest first. The time limit is for them all."""
        question = request(
            allocator_pb2.TraceCurveRequest,
            instance=instance,
            target_availabilities=list(target_availabilities),
            algorithm=algorithm,
            evaluator=evaluator,
            options=options,
            time_limit_seconds=time_limit_seconds,
            max_gap=max_gap,
        )
        answer = self._allocator.TraceCurve(question, timeout=_search_timeout(time_limit_seconds))
        return [decode(point, CurvePoint) for point in answer.points]

    def submit_job(
        self,
        instances: Iterable[Instance],
        *,
        algorithm: str = _DEFAULT.algorithm,
        evaluator: str = _DEFAULT.evaluator,
        options: Mapping[str, str] | None = None,
        time_limit_seconds: float = _DEFAULT.time_limit_seconds,
        max_gap: float = _DEFAULT.max_gap,
        labels: Mapping[str, str] | None = None,
        request_id: str = "",
    ) -> Job:
        """Store a job and return without waiting for it. The time limit is for each part."""
        question = job_request(
            list(instances),
            algorithm=algorithm,
            evaluator=evaluator,
            options=options,
            time_limit_seconds=time_limit_seconds,
            max_gap=max_gap,
            labels=labels,
            request_id=request_id,
        )
        return decode(self._allocator.SubmitJob(question).job, Job)

    def get_job(self, job_id: str) -> Job:
        question = request(allocator_pb2.GetJobRequest, id=job_id)
        return decode(self._allocator.GetJob(question).job, Job)

    def watch_job(self, job_id: str, *, outage_seconds: float = 60) -> Iterator[Job]:
        """Yield the job now and at each change, up to its final state.

        Once it has begun, it outlasts restarts and other outages of up to `outage_seconds`.
        """
        question = request(allocator_pb2.WatchJobRequest, id=job_id)
        last, give_up_time = None, None
        while last is None or not last.state.is_final:
            try:
                for update in self._allocator.WatchJob(question, timeout=_HOUR_SECONDS):
                    give_up_time = None
                    if (job := decode(update.job, Job)) != last:
                        yield (last := job)
            except (DeadlineError, OverloadedError, UnavailableError):
                give_up_time = give_up_time or time.monotonic() + outage_seconds
                if last is None or time.monotonic() > give_up_time:
                    raise
                time.sleep(_RECONNECT_PAUSE_SECONDS)

    def cancel_job(self, job_id: str) -> Job:
        """Give up a job's unfinished parts. Its solutions so far are kept."""
        question = request(allocator_pb2.CancelJobRequest, id=job_id)
        return decode(self._allocator.CancelJob(question).job, Job)

    def list_jobs(self, *, state: JobState | None = None) -> Iterator[Job]:
        """Yield jobs, newest first."""
        question = request(allocator_pb2.ListJobsRequest, state=state)
        return _paged(self._allocator.ListJobs, question, "jobs", Job)

    def list_job_parts(self, job_id: str, *, state: PartState | None = None) -> Iterator[JobPart]:
        """Yield a job's parts in the order submitted, each with its solution's id or failure."""
        question = request(allocator_pb2.ListJobPartsRequest, job_id=job_id, state=state)
        return _paged(self._allocator.ListJobParts, question, "parts", JobPart)

    def create_instance(self, instance: Instance) -> StoredInstance:
        """Store an instance without solving it. The same one again returns the first."""
        question = request(storage_pb2.CreateInstanceRequest, instance=instance)
        return decode(self._storage.CreateInstance(question).stored_instance, StoredInstance)

    def get_instance(self, instance_id: str) -> StoredInstance:
        question = request(storage_pb2.GetInstanceRequest, id=instance_id)
        return decode(self._storage.GetInstance(question).stored_instance, StoredInstance)

    def list_instances(self, *, item: str = "") -> Iterator[StoredInstance]:
        """Yield instances, newest first."""
        question = request(storage_pb2.ListInstancesRequest, item=item)
        return _paged(self._storage.ListInstances, question, "stored_instances", StoredInstance)

    def get_solution(self, solution_id: str) -> Solution:
        question = request(storage_pb2.GetSolutionRequest, id=solution_id)
        return decode(self._storage.GetSolution(question).solution, Solution)

    def list_solutions(
        self,
        *,
        item: str = "",
        job_id: str = "",
        warehouse: str = "",
        labels: Mapping[str, str] | None = None,
        status: SolutionStatus | None = None,
        start_time: datetime | None = None,
        end_time: datetime | None = None,
        as_of_time: datetime | None = None,
    ) -> Iterator[Solution]:
        """Yield the solutions that pass every filter given, newest first.

        `as_of_time` gives the plan as it stood then: each item's newest solution.
        """
        question = request(
            storage_pb2.ListSolutionsRequest,
            item=item,
            job_id=job_id,
            warehouse=warehouse,
            labels=labels,
            status=status,
            start_time=start_time,
            end_time=end_time,
            as_of_time=as_of_time,
        )
        return _paged(self._storage.ListSolutions, question, "solutions", Solution)

    def compare_solutions(self, before_id: str, after_id: str) -> Comparison:
        """Say what changed from one solution to another: inputs, stock and cost."""
        question = request(
            storage_pb2.CompareSolutionsRequest, before_id=before_id, after_id=after_id
        )
        return decode(self._storage.CompareSolutions(question).comparison, Comparison)


def _search_timeout(time_limit_seconds: float) -> float:
    """An impossible limit still makes a deadline, so that the service can say what is wrong."""
    valid = 0 < time_limit_seconds <= limits.MAX_TIME_LIMIT_SECONDS
    return _SET_UP_SECONDS + (time_limit_seconds if valid else 0)


def _paged(call: Callable[[Any], Any], question: Any, field: str, kind: type[T]) -> Iterator[T]:
    question.page_size = _PAGE_SIZE
    while True:
        page = call(question)
        for message in getattr(page, field):
            yield decode(message, kind)
        if not page.next_page_token:
            return
        question.page_token = page.next_page_token
