"""Passes callers' calls on to the other two services, so that one address serves every call."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from google.protobuf import descriptor_pool
from grpc import ServicerContext

from sparepool.internal import limits
from sparepool.internal.link import interruptible
from sparepool_services.serving.access import Role, role_needed
from sparepool_services.serving.peers import Peers
from sparepool_services.serving.service import (
    EVALUATOR_SERVICE,
    STORAGE_SERVICE,
    Servicers,
    cancellation_of,
    checkpoint_of,
)


def gateways(peers: Peers) -> Servicers:
    stubs = {EVALUATOR_SERVICE: peers.evaluator, STORAGE_SERVICE: peers.storage}
    return {name: _gateway(name, stub) for name, stub in stubs.items()}


def _gateway(name: str, stub: object) -> object:
    """Calls go on under the allocator's own token, so those for services alone are left out."""
    service = descriptor_pool.Default().FindServiceByName(name)
    return SimpleNamespace(
        **{
            method.name: _passing_on(getattr(stub, method.name))
            for method in service.methods
            if role_needed(service.name, method.name) < Role.SERVICE
        }
    )


def _passing_on(call: Callable[..., Any]) -> Callable[[Any, ServicerContext], Any]:
    def pass_on(request: Any, context: ServicerContext) -> Any:
        timeout = min(context.time_remaining(), limits.MAX_TIME_LIMIT_SECONDS)
        with interruptible(checkpoint_of(cancellation_of(context))):
            return call(request, timeout=timeout)

    return pass_on
