"""A gRPC server with health and reflection."""

import functools
import socket
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import grpc
from google.protobuf import descriptor_pool
from grpc_health.v1 import health, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from sparepool.errors import PreconditionError
from sparepool.internal import limits
from sparepool.internal.endpoints import Tls, split_address
from sparepool_services.serving.access import Tokens
from sparepool_services.serving.admission import Admission
from sparepool_services.serving.calls import Method
from sparepool_services.serving.service import Servicers
from sparepool_services.settings import Settings

# The library has only the older name. The messages are the same under both.
_REFLECTION_V1 = "grpc.reflection.v1.ServerReflection"
_REFUSING_THREADS = 8
_HEALTH_THREADS = 4
_OPTIONS = {
    "grpc.max_receive_message_length": limits.MAX_TRANSPORT_BYTES,
    # Otherwise a second server shares the port in silence.
    "grpc.so_reuseport": 0,
    # Notice a caller that has vanished, and let callers check on this server.
    "grpc.keepalive_time_ms": 60_000,
    "grpc.http2.min_ping_interval_without_data_ms": 5_000,
    # Callers look for new replicas only when a connection ends. Calls in progress go on.
    "grpc.max_connection_age_ms": 120_000,
}


class Server:
    """Has a thread for every call that it admits, so that no admitted call waits for one."""

    def __init__(self, servicers: Servicers, tokens: Tokens, calls_per_lane: int) -> None:
        self.address = ""
        self._tokens = tokens
        self._admission = Admission(calls_per_lane)
        threads = ThreadPoolExecutor(self._admission.capacity + _REFUSING_THREADS, "call")
        self._server = grpc.server(threads, options=list(_OPTIONS.items()))
        self._names = list(servicers)
        self._health_watches: set[Callable[[Any], None]] = set()
        for name, servicer in servicers.items():
            self._add(name, servicer)

    def add_health_and_reflection(self, checker: health.HealthServicer) -> None:
        """Health needs no token, so it gets threads of its own: it neither waits nor crowds."""
        threads = ThreadPoolExecutor(_HEALTH_THREADS, "health")
        apart: Any = health_pb2_grpc.HealthServicer()
        apart.Check = functools.partial(checker.Check)
        apart.Watch = functools.partial(self._watch_health, checker)
        apart.Check.experimental_thread_pool = apart.Watch.experimental_thread_pool = threads
        apart.Watch.experimental_non_blocking = True
        health_pb2_grpc.add_HealthServicer_to_server(apart, self._server)
        listed = [*self._names, health.SERVICE_NAME, reflection.SERVICE_NAME]
        self._add(reflection.SERVICE_NAME, reflection.ReflectionServicer(listed), _REFLECTION_V1)

    def start(self, listen: str, credentials: grpc.ServerCredentials | None = None) -> None:
        try:
            if credentials:
                port = self._server.add_secure_port(listen, credentials)
            else:
                port = self._server.add_insecure_port(listen)
        except RuntimeError:
            raise PreconditionError(f"cannot listen on {listen}: {_obstacle(listen)}") from None
        self.address = f"{listen.rpartition(':')[0]}:{port}"
        self._server.start()

    def stop(self, grace_seconds: float) -> threading.Event:
        """Refuse new calls now, and cancel those still running after the grace."""
        stopped = self._server.stop(grace_seconds)
        # A watch never ends by itself, so it would use up the grace.
        for send in list(self._health_watches):
            send(None)
        return stopped

    def _watch_health(
        self, checker: Any, request: Any, context: grpc.ServicerContext, send: Callable[[Any], None]
    ) -> None:
        self._health_watches.add(send)
        if context.add_callback(lambda: self._health_watches.discard(send)):
            checker.Watch(request, context, send)
        else:
            self._health_watches.discard(send)

    def _add(self, name: str, servicer: object, *aliases: str) -> None:
        handlers = {
            method.name: Method(method, behaviour, self._tokens, self._admission).handler()
            for method in descriptor_pool.Default().FindServiceByName(name).methods
            if (behaviour := getattr(servicer, method.name, None))
        }
        self._server.add_generic_rpc_handlers(
            [grpc.method_handlers_generic_handler(each, handlers) for each in (name, *aliases)]
        )


def server_credentials(settings: Settings) -> grpc.ServerCredentials | None:
    tls = Tls(settings.tls_client_ca, settings.tls_cert, settings.tls_key)
    identity, callers = tls.read_identity(), tls.read_ca("tls_client_ca")
    return identity and grpc.ssl_server_credentials([identity], callers, callers is not None)


def _obstacle(listen: str) -> str:
    """gRPC does not say why it could not bind, so ask the system."""
    host, port = split_address("listen", listen)
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        socket.create_server((host, port), family=family).close()
    except OSError as error:
        return str(error.strerror).partition(" (")[0]
    return "gRPC refused the address or the TLS files"
