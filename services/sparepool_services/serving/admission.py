"""Bounds the calls in progress. Each kind has a lane, so slow calls never shut out quick ones."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from sparepool.errors import OverloadedError
from sparepool_services.serving import metrics

_LANES = {
    "Allocate": "search",
    "StreamAllocate": "search",
    "TraceCurve": "search",
    "Evaluate": "evaluation",
    "BatchEvaluate": "evaluation",
    "WatchJob": "watch",
    "ServerReflectionInfo": "reflection",
}
_OTHER = "other"


class Admission:
    def __init__(self, calls_per_lane: int) -> None:
        self._limit = calls_per_lane
        self._room = {
            lane: threading.Semaphore(calls_per_lane) for lane in (*_LANES.values(), _OTHER)
        }

    @property
    def capacity(self) -> int:
        return self._limit * len(self._room)

    @contextmanager
    def admit(self, method: str) -> Iterator[None]:
        lane = _LANES.get(method, _OTHER)
        if not self._room[lane].acquire(blocking=False):
            raise OverloadedError(
                f"the server is at its limit of {self._limit} {lane} calls; retry after a pause"
            )
        try:
            with metrics.CALLS_IN_PROGRESS.labels(lane).track_inprogress():
                yield
        finally:
            self._room[lane].release()
