"""Without a broker, workers get their parts by asking storage for the next."""

import secrets
from collections.abc import Set

from sparepool.v1 import work_pb2
from sparepool.v1.work_pb2_grpc import WorkServiceStub


class Claims:
    """Given `job_ids`, which may change, only those jobs are worked on.

    `idle_seconds` is how long to wait before asking again after a None.
    """

    idle_seconds = 1.0

    def __init__(self, work: WorkServiceStub, job_ids: Set[str] | None = None) -> None:
        self._work = work
        self._job_ids = job_ids
        self._lease_id = secrets.token_hex(16)

    def next(self) -> work_pb2.Lease | None:
        return self._claim(None)

    def close(self) -> None:
        pass

    def _claim(self, part: work_pb2.PartKey | None) -> work_pb2.Lease | None:
        job_ids = list(self._job_ids or ())
        if self._job_ids is not None and not job_ids:
            return None
        # The id changes only after an answer, so a claim whose answer was lost is picked up.
        request = work_pb2.ClaimPartRequest(lease_id=self._lease_id, part=part, job_ids=job_ids)
        response = self._work.ClaimPart(request)
        self._lease_id = secrets.token_hex(16)
        return response.lease if response.HasField("lease") else None
