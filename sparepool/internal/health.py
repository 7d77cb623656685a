"""Asking a server whether it is ready."""

from typing import Any

from grpc_health.v1 import health_pb2, health_pb2_grpc

from sparepool.errors import UnavailableError
from sparepool.internal.link import Link

_TIMEOUT_SECONDS = 3


def check_serving(link: Link, service: str = "") -> None:
    """Raise unless the gRPC service of this name is SERVING. No name means the whole server."""
    stub: Any = link.stub(health_pb2_grpc.HealthStub)
    answer = stub.Check(health_pb2.HealthCheckRequest(service=service), timeout=_TIMEOUT_SECONDS)
    if answer.status != health_pb2.HealthCheckResponse.SERVING:
        raise UnavailableError("it is not ready")
