"""The two routines that publish from SQL to the broker: one for events, one for parts to solve."""

import time

from sparepool_services.messaging import streams
from sparepool_services.messaging.address import Address
from sparepool_services.messaging.broker import Broker
from sparepool_services.routine import Routine
from sparepool_services.serving.service import Dependency
from sparepool_services.settings import Settings
from sparepool_services.storage.dispatcher import Dispatcher
from sparepool_services.storage.relay import Relay
from sparepool_storage.repository import Repository

# A write in this process wakes the routines at once. Another replica's is found within this time.
_IDLE_SECONDS = 1.0
# A running job wakes them constantly. This pause lets each round handle many rows for one query.
_GATHER_SECONDS = 0.05
# No worker waits for an event, so those are gathered for longer. The first is still sent at once.
_GATHER_EVENTS_SECONDS = 0.25


def publishers(
    repository: Repository, settings: Settings
) -> tuple[list[Routine], list[Dependency]]:
    """Return the routines, and the dependencies by which readiness follows them."""
    address = Address(settings)
    events, work = Broker(address, streams.EVENTS), Broker(address, streams.WORK)
    relay, dispatcher = Relay(repository.outbox, events), Dispatcher(repository.backlog, work)

    def publish_events() -> float:
        if relay.publish_batch():
            return 0
        time.sleep(_GATHER_EVENTS_SECONDS)
        return _IDLE_SECONDS

    def queue_parts() -> float:
        dispatcher.queue_due_parts()
        time.sleep(_GATHER_SECONDS)
        return _IDLE_SECONDS

    routines = [
        Routine("publishing events", publish_events, cleanup=events.close),
        Routine("queueing parts", queue_parts, cleanup=work.close),
    ]
    return routines, [
        *(Dependency("broker", each.check, optional=True) for each in routines),
        Dependency("event stream", relay.check_not_refused, optional=True, needs_operator=True),
    ]
