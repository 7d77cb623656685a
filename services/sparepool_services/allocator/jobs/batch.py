"""An attempt at a batch of a job's parts, each solved alone.

Quick parts are leased and stored many at a time, since a call to storage costs more than solving
one. A batch that turns out to be slow is cut down to the part that is running.
"""

import logging
import random
import threading
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress

from sparepool.errors import SparepoolError
from sparepool.internal.codec import decode, decode_instance, decode_warehouses, encode
from sparepool.internal.link import request_id
from sparepool.model import Warehouse
from sparepool.results import SearchSettings
from sparepool.v1 import model_pb2, work_pb2
from sparepool.v1.work_pb2_grpc import WorkServiceStub
from sparepool_optimiser.clock import Clock
from sparepool_services.allocator.allocation import Allocator
from sparepool_services.allocator.jobs.analysis import ANALYSIS_SECONDS, Analysis
from sparepool_services.allocator.jobs.attempt import (
    RELEASE_SECONDS,
    TRANSIENT_ERRORS,
    Attempt,
    failure_of,
)
from sparepool_services.serving import metrics

# Claiming and storing a batch take about 30 ms, a small share of this. It is also about all the
# work that a crash can waste, and how long another job waits for its turn.
_BATCH_SECONDS = 1.0
# A batch this old has met a slow part, behind which no other part or result should wait.
_SLOW_BATCH_SECONDS = 2 * _BATCH_SECONDS
# A few quick parts say little about the rest, so a batch is at most this many times the last.
_MAX_GROWTH = 8
# Workers with equal batches would keep reaching storage together, and wait there for each other.
# So each batch fills a random share of its time, from this up.
_LEAST_FILL = 0.5

log = logging.getLogger(__name__)


class BatchAttempt(Attempt):
    """After the run, `next_batch_size` is how many such parts to ask for next."""

    def __init__(self, lease: work_pb2.Lease, work: WorkServiceStub, allocator: Allocator) -> None:
        super().__init__(lease, work, allocator)
        self.next_batch_size = 1
        self._start = time.monotonic()
        # The thread that renews leases shares the four below.
        self._lock = threading.Lock()
        self._waiting = deque(lease.parts)
        self._running: list[int] = []
        self._ended: list[work_pb2.PartOutcome] = []
        self._is_cut = len(lease.parts) == 1

    def __str__(self) -> str:
        others = f" and {len(self.lease.parts) - 1} more" if self._is_batch() else ""
        return f"part {self.lease.part.position}{others} of {self.lease.part.job_id}"

    def renew(self) -> None:
        super().renew()
        if not self._is_cut and time.monotonic() - self._start > _SLOW_BATCH_SECONDS:
            self._work.FinishPart(self._cut())
            self._is_cut = True

    def hand_back(self) -> None:
        if self._ended:
            with suppress(SparepoolError):
                self._work.FinishPart(self._cut(), timeout=RELEASE_SECONDS)
        super().hand_back()

    def count(self, outcome: str) -> None:
        """Count each part that has ended by its own outcome."""
        stored = () if outcome == "abandoned" else self._ended
        for part in stored:
            metrics.PART_ATTEMPTS.labels(
                "failed" if part.HasField("failure") else "succeeded"
            ).inc()
        if not stored or outcome == "postponed":
            super().count(outcome)

    def _do(self) -> str:
        with self._lock:
            self._running = [self._waiting[0].position] if self._waiting else []
        settings = decode(self.lease.settings, SearchSettings)
        warehouses = decode_warehouses(self.lease.warehouses)
        self._allocator.prepare(settings, self._stopped.is_set)
        outcome = None
        try:
            while part := self._record_and_take_next(outcome):
                outcome = self._solve(part, warehouses, settings)
        except TRANSIENT_ERRORS:
            # Only the part that was running may be to blame.
            if self._is_batch():
                self._finish("cut", batch=self._cut().batch)
            raise
        count, seconds = len(self._ended), time.monotonic() - self._start
        growth = min(_BATCH_SECONDS / seconds, _MAX_GROWTH) * random.uniform(_LEAST_FILL, 1)
        self.next_batch_size = max(round(count * growth), 1)
        any_solved = any(each.HasField("solution") for each in self._ended)
        return self._finish("succeeded" if any_solved else "failed", batch=self._cut().batch)

    def _record_and_take_next(
        self, outcome: work_pb2.PartOutcome | None
    ) -> work_pb2.LeasedPart | None:
        with self._lock:
            if outcome is not None:
                self._ended.append(outcome)
            part = self._waiting.popleft() if self._waiting else None
            self._running = [] if part is None else [part.position]
            return part

    def _cut(self) -> work_pb2.FinishPartRequest:
        """Start no more parts. Return the report that stores those ended and frees the rest."""
        with self._lock:
            kept = [each for each in self._waiting if each.position in self._running]
            self._waiting = deque(kept)
            batch = work_pb2.BatchOutcome(parts=self._ended, kept_positions=self._running)
        return work_pb2.FinishPartRequest(lease_id=self.lease.id, batch=batch)

    def _solve(
        self, part: work_pb2.LeasedPart, warehouses: Sequence[Warehouse], settings: SearchSettings
    ) -> work_pb2.PartOutcome:
        request_id.set(f"{self.lease.part.job_id}/{part.position}")
        solve, cancelled = self._allocator.solve, self._stopped.is_set
        try:
            instance = decode_instance(part.instance, warehouses)
            if part.HasField("details"):
                analysis = Analysis(self._allocator, instance, settings, part.details.stock_today)
                solution = solve(
                    instance, settings, cancelled=cancelled, evaluate=analysis.evaluate
                )
                seconds = max(settings.time_limit_seconds, ANALYSIS_SECONDS)
                solution = analysis.added_to(solution, Clock(seconds, cancelled))
            else:
                solution = solve(instance, settings, cancelled=cancelled)
        except TRANSIENT_ERRORS:
            raise
        except Exception as error:
            failure = failure_of(error)
            log.info("part %d of %s failed: %s", part.position, self.lease.part.job_id, error)
            return work_pb2.PartOutcome(position=part.position, failure=failure)
        message = encode(solution, model_pb2.Solution)
        return work_pb2.PartOutcome(position=part.position, solution=message)
