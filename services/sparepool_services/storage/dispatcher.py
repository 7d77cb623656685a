"""Keeps the broker's work queue filled from SQL, which alone knows what is left to do."""

from datetime import datetime, timedelta

from sparepool_services.messaging import streams
from sparepool_services.messaging.broker import Broker
from sparepool_storage.backlog import Backlog
from sparepool_storage.database import utc_now

_TIME_HEADER = "Sparepool-Queue-Time"
# Time for a message to get from another replica's transaction to the broker.
_IN_FLIGHT = timedelta(seconds=3)


class Dispatcher:
    def __init__(self, backlog: Backlog, broker: Broker) -> None:
        self._backlog = backlog
        self._broker = broker

    def queue_due_parts(self) -> None:
        now = utc_now()
        # The queue is in order of time. So a part that is still pending, but was queued before
        # the oldest message there, has lost its own.
        oldest = self._oldest_queue_time() or now
        for part in self._backlog.take_due(now, lost_before=oldest - _IN_FLIGHT):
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
