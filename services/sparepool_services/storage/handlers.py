"""The storage service's two gRPC interfaces: history for everyone, and work for allocators."""

from collections.abc import Callable

from grpc import ServicerContext

from sparepool.errors import InvalidInputError
from sparepool.internal.codec import encode
from sparepool.v1 import storage_pb2, storage_pb2_grpc, work_pb2, work_pb2_grpc
from sparepool_storage.repository import Repository


class History(storage_pb2_grpc.StorageServiceServicer):
    """`changed` is called after each write that may leave something to publish."""

    def __init__(self, repository: Repository, changed: Callable[[], None]) -> None:
        self._repository = repository
        self._changed = changed

    def CreateInstance(
        self, request: storage_pb2.CreateInstanceRequest, context: ServicerContext
    ) -> storage_pb2.CreateInstanceResponse:
        stored = self._repository.instances.create(request.instance)
        return storage_pb2.CreateInstanceResponse(stored_instance=stored)

    def GetInstance(
        self, request: storage_pb2.GetInstanceRequest, context: ServicerContext
    ) -> storage_pb2.GetInstanceResponse:
        stored = self._repository.instances.get(request.id)
        return storage_pb2.GetInstanceResponse(stored_instance=stored)

    def ListInstances(
        self, request: storage_pb2.ListInstancesRequest, context: ServicerContext
    ) -> storage_pb2.ListInstancesResponse:
        return self._repository.instances.list(request)

    def CreateSolution(
        self, request: storage_pb2.CreateSolutionRequest, context: ServicerContext
    ) -> storage_pb2.CreateSolutionResponse:
        solution = self._repository.solutions.create(request.instance, request.solution)
        self._changed()
        return storage_pb2.CreateSolutionResponse(solution=solution)

    def GetSolution(
        self, request: storage_pb2.GetSolutionRequest, context: ServicerContext
    ) -> storage_pb2.GetSolutionResponse:
        return storage_pb2.GetSolutionResponse(solution=self._repository.solutions.get(request.id))

    def ListSolutions(
        self, request: storage_pb2.ListSolutionsRequest, context: ServicerContext
    ) -> storage_pb2.ListSolutionsResponse:
        return self._repository.solutions.list(request)

    def CompareSolutions(
        self, request: storage_pb2.CompareSolutionsRequest, context: ServicerContext
    ) -> storage_pb2.CompareSolutionsResponse:
        comparison = self._repository.compare(request.before_id, request.after_id)
        return storage_pb2.CompareSolutionsResponse(
            comparison=encode(comparison, storage_pb2.Comparison)
        )


class Work(work_pb2_grpc.WorkServiceServicer):
    """`changed` is called after each write that may leave something to publish."""

    def __init__(self, repository: Repository, changed: Callable[[], None]) -> None:
        self._solutions = repository.solutions
        self._jobs = repository.jobs
        self._leases = repository.leases
        self._changed = changed

    def FindAnswer(
        self, request: work_pb2.FindAnswerRequest, context: ServicerContext
    ) -> work_pb2.FindAnswerResponse:
        return work_pb2.FindAnswerResponse(solution=self._solutions.find_answer(request))

    def CreateJob(
        self, request: work_pb2.CreateJobRequest, context: ServicerContext
    ) -> work_pb2.CreateJobResponse:
        job = self._jobs.create(request)
        self._changed()
        return work_pb2.CreateJobResponse(job=job)

    def ReadJob(
        self, request: work_pb2.ReadJobRequest, context: ServicerContext
    ) -> work_pb2.ReadJobResponse:
        return work_pb2.ReadJobResponse(job=self._jobs.get(request.id))

    def ReadJobs(
        self, request: work_pb2.ReadJobsRequest, context: ServicerContext
    ) -> work_pb2.ReadJobsResponse:
        return work_pb2.ReadJobsResponse(page=self._jobs.list(request.request))

    def ReadParts(
        self, request: work_pb2.ReadPartsRequest, context: ServicerContext
    ) -> work_pb2.ReadPartsResponse:
        return work_pb2.ReadPartsResponse(page=self._jobs.list_parts(request.request))

    def StopJob(
        self, request: work_pb2.StopJobRequest, context: ServicerContext
    ) -> work_pb2.StopJobResponse:
        job = self._jobs.cancel(request.id)
        self._changed()
        return work_pb2.StopJobResponse(job=job)

    def ClaimPart(
        self, request: work_pb2.ClaimPartRequest, context: ServicerContext
    ) -> work_pb2.ClaimPartResponse:
        part = request.part if request.HasField("part") else None
        lease = self._leases.claim(request.lease_id, part, list(request.job_ids))
        self._changed()
        return work_pb2.ClaimPartResponse(lease=lease)

    def RenewLease(
        self, request: work_pb2.RenewLeaseRequest, context: ServicerContext
    ) -> work_pb2.RenewLeaseResponse:
        return work_pb2.RenewLeaseResponse(held=self._leases.renew(request.lease_id))

    def FinishPart(
        self, request: work_pb2.FinishPartRequest, context: ServicerContext
    ) -> work_pb2.FinishPartResponse:
        if request.HasField("solution"):
            held = self._leases.succeed(request.lease_id, request.solution)
        elif request.HasField("failure"):
            held = self._leases.fail(request.lease_id, request.failure)
        else:
            raise InvalidInputError.at("outcome", "needs a solution or a failure")
        self._changed()
        return work_pb2.FinishPartResponse(held=held)

    def ReleasePart(
        self, request: work_pb2.ReleasePartRequest, context: ServicerContext
    ) -> work_pb2.ReleasePartResponse:
        setback = request.setback if request.HasField("setback") else None
        self._leases.release(request.lease_id, setback)
        self._changed()
        return work_pb2.ReleasePartResponse()
