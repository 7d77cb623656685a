"""Without a broker, workers get their work by asking storage for the next."""

import secrets
from collections.abc import Mapping, Set

from sparepool.v1 import work_pb2
from sparepool.v1.work_pb2_grpc import WorkServiceStub

# The next round of a contract comes within moments, so a worker that has just had work asks again
# soon. One that stays idle slows down to spare storage, but must still join a short job that
# was submitted to another replica.
_FIRST_IDLE_SECONDS, _LONGEST_IDLE_SECONDS = 0.02, 0.25
_IDLE_GROWTH = 1.5


class Claims:
    """Given `job_ids`, which may change, only those jobs are worked on."""

    def __init__(self, work: WorkServiceStub, job_ids: Set[str] | None = None) -> None:
        self._work = work
        self._job_ids = job_ids
        self._lease_id = secrets.token_hex(16)
        self._idle_seconds = _LONGEST_IDLE_SECONDS

    def next(self, batch_sizes: Mapping[str, int]) -> work_pb2.Lease | None:
        """Claim some work, if there is any. `batch_sizes` has the parts wanted of each job."""
        return self._claim(None, batch_sizes)

    def idle_seconds(self) -> float:
        """Return how long to wait before asking again, when `next` has found nothing."""
        self._idle_seconds = min(self._idle_seconds * _IDLE_GROWTH, _LONGEST_IDLE_SECONDS)
        return self._idle_seconds

    def close(self) -> None:
        pass

    def _claim(
        self, part: work_pb2.PartKey | None, batch_sizes: Mapping[str, int]
    ) -> work_pb2.Lease | None:
        job_ids = list(self._job_ids or ())
        if self._job_ids is not None and not job_ids:
            return None
        # The id changes only after an answer, so a claim whose answer was lost is picked up.
        request = work_pb2.ClaimPartRequest(
            lease_id=self._lease_id,
            part=part,
            job_ids=job_ids,
            takes_batches=True,
            batch_sizes=batch_sizes,
        )
        response = self._work.ClaimPart(request)
        self._lease_id = secrets.token_hex(16)
        if not response.HasField("lease"):
            return None
        self._idle_seconds = _FIRST_IDLE_SECONDS
        return response.lease
