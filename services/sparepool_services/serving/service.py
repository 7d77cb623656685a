"""What a service offers the process that runs it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from grpc import ServicerContext

from sparepool.errors import CancelledError

ALLOCATOR_SERVICE = "sparepool.v1.AllocatorService"
EVALUATOR_SERVICE = "sparepool.v1.EvaluatorService"
STORAGE_SERVICE = "sparepool.v1.StorageService"
WORK_SERVICE = "sparepool.v1.WorkService"

# By the full name of the gRPC service that each implements.
Servicers = Mapping[str, object]


@dataclass(frozen=True)
class Dependency:
    """`check` raises while it is missing. Calls can be answered without one that is `optional`."""

    name: str
    check: Callable[[], object]
    optional: bool = False


class Service:
    servicers: Servicers
    dependencies: tuple[Dependency, ...] = ()

    def start(self) -> None:
        """Begin background work."""

    def drain(self, grace_seconds: float) -> None:
        """Take no new work, and let what is running end."""

    def close(self) -> None:
        """Release everything. No call is running any more."""


def cancellation_of(context: ServicerContext) -> Callable[[], bool]:
    """True once the caller has cancelled, hung up or passed its deadline."""
    return lambda: not context.is_active()


def checkpoint_of(cancelled: Callable[[], bool]) -> Callable[[], None]:
    """gRPC never interrupts a handler, so long work calls this between its steps."""

    def checkpoint() -> None:
        if cancelled():
            raise CancelledError("the caller has gone")

    return checkpoint
