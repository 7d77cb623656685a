"""Keeps the broker's work queue filled from SQL, which alone knows what is left to do."""

from datetime import UTC, datetime, timedelta

from sparepool_services.messaging import streams
from sparepool_services.messaging.broker import Broker
from sparepool_storage.backlog import Backlog
from sparepool_storage.database import utc_now

_TIME_HEADER = "Sparepool-Queue-Time"
# Time for a message to get from another replica's transaction to the broker.
_IN_FLIGHT = timedelta(seconds=3)
# How often the queue is checked for lost messages, however often work is added to it.
_LOOK_EVERY = timedelta(seconds=0.9)


class Dispatcher:
    def __init__(self, backlog: Backlog, broker: Broker) -> None:
        self._backlog = backlog
        self._broker = broker
        self._look_time = self._lost_before = datetime.min.replace(tzinfo=UTC)

    def queue_due_parts(self) -> None:
        now = utc_now()
        if abs(now - self._look_time) >= _LOOK_EVERY:
            # The queue is in order of time. So a part that is still pending, but was queued before
            # the oldest message there, has lost its own. That stays true until the next look.
            self._lost_before = (self._oldest_queue_time() or now) - _IN_FLIGHT
            self._look_time = now
        for part in self._backlog.take_due(now, self._lost_before):
            headers = {_TIME_HEADER: now.isoformat()}
            self._broker.publish(streams.WORK_SUBJECT, part.SerializeToString(), headers)

    def _oldest_queue_time(self) -> datetime | None:
        while first := self._broker.first_sequence(streams.WORK):
            headers = self._broker.headers_at(streams.WORK, first)
            if headers is not None:
                stamp = headers.get(_TIME_HEADER)
                return datetime.fromisoformat(stamp) if stamp else None
            # Either the queue is empty, or a worker has just taken that message.
            if self._broker.first_sequence(streams.WORK) == first:
                break
        return None
