"""Real processes on loopback, for tests and benchmarks: services, brokers and databases."""

import json
import os
import secrets
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import grpc
import psycopg
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from sqlalchemy import make_url

from sparepool import Client, PreconditionError
from sparepool_cli.mesh.backing import find_program
from sparepool_cli.mesh.processes import free_port, is_listening
from tests.support import plugins

POSTGRES_URL = os.environ.get("SPAREPOOL_TEST_POSTGRES_URL", "postgresql://127.0.0.1:5432/postgres")
COMMAND = [sys.executable, "-m", "sparepool_cli"]


def wait_until(condition, seconds=120):
    """Return the condition's first true value. The limit is only there to end a hung test."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still waiting after {seconds} s"
        time.sleep(0.02)
    return value


def program(name):
    try:
        return find_program(name, "")
    except PreconditionError:
        pytest.skip(f"{name} is not installed")


@contextmanager
def fresh_database():
    """Yield the URL of a new PostgreSQL database, and drop it afterwards."""
    try:
        admin = psycopg.connect(POSTGRES_URL, autocommit=True, connect_timeout=5)
    except psycopg.OperationalError:
        pytest.skip("no PostgreSQL answers; set SPAREPOOL_TEST_POSTGRES_URL")
    name = f"sparepool_test_{secrets.token_hex(6)}"
    with admin:
        admin.execute(f"CREATE DATABASE {name}")
        try:
            yield make_url(POSTGRES_URL).set(database=name).render_as_string(hide_password=False)
        finally:
            admin.execute(f"DROP DATABASE {name} WITH (FORCE)")


def raw_channel(address, credentials=None):
    options = [("grpc.enable_http_proxy", 0), ("grpc.use_local_subchannel_pool", 1)]
    if credentials:
        return grpc.secure_channel(address, credentials, options)
    return grpc.insecure_channel(address, options)


def is_serving(address, service="", credentials=None):
    with raw_channel(address, credentials) as channel:
        question = health_pb2.HealthCheckRequest(service=service)
        try:
            answer = health_pb2_grpc.HealthStub(channel).Check(question, timeout=10)
        except grpc.RpcError:
            return False
    return answer.status == health_pb2.HealthCheckResponse.SERVING


class Process:
    """One that can be killed and started again, on the same port and with the same log."""

    def __init__(self, command, port, log_path, environment=None):
        self.port, self.address = port, f"127.0.0.1:{port}"
        self._command, self._log_path = command, log_path
        self._environment = os.environ | (environment or {})
        self.start()

    def start(self):
        with self._log_path.open("a") as log:
            self.child = subprocess.Popen(
                self._command, stdout=log, stderr=log, env=self._environment
            )

    def kill(self):
        self.child.kill()
        self.child.wait()

    def terminate(self):
        """Send SIGTERM, and return the exit status."""
        self.child.send_signal(signal.SIGTERM)
        return self.child.wait(120)

    def wait_for(self, condition):
        def holds():
            assert self.child.poll() is None, self.log
            return condition()

        wait_until(holds)
        return self

    def listening(self):
        return self.wait_for(lambda: is_listening(self.port))

    def ready(self, credentials=None):
        return self.wait_for(lambda: is_serving(self.address, credentials=credentials))

    @property
    def log(self):
        return self._log_path.read_text()

    def records(self, **wanted):
        """The log's records that have these values. Every line must be JSON."""
        whole_lines = self.log.split("\n")[:-1]
        return [each for each in map(json.loads, whole_lines) if wanted.items() <= each.items()]


class Mesh:
    def __init__(self, folder):
        self.folder = folder
        self._processes = []
        self._clients = []
        self._plugins = plugins.install(folder)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for client in self._clients:
            client.close()
        for process in self._processes:
            process.kill()

    def serve(self, name=None, **settings):
        """Start `sparepool serve`, with each setting as its SPAREPOOL_ variable."""
        port = free_port()
        settings = {"database_url": f"sqlite:///{self.folder}/history.db"} | settings
        variables = {f"SPAREPOOL_{key.upper()}": str(value) for key, value in settings.items()}
        command = [*COMMAND, "serve", *filter(None, [name]), "--listen", f"127.0.0.1:{port}"]
        return self._start(command, port, variables | self._plugins)

    def apart(self, **settings):
        """Start the evaluator, storage and the allocator, each in a process. None is awaited."""
        evaluator, storage = (self.serve(name, **settings) for name in ("evaluator", "storage"))
        peers = {"evaluator_address": evaluator.address, "storage_address": storage.address}
        return evaluator, storage, self.serve("allocator", **peers, **settings)

    def broker(self, *options):
        port = free_port()
        store = self.folder / f"jetstream-{port}"
        command = [program("nats-server"), "-js", "-sd", store, "-a", "127.0.0.1", "-p", str(port)]
        broker = self._start([*command, *options], port)
        broker.url, broker.store = f"nats://{broker.address}", store
        return broker.listening()

    def client(self, process, **options):
        self._clients.append(Client(process.address, **options))
        return self._clients[-1]

    def _start(self, command, port, environment=None):
        self._processes.append(Process(command, port, self.folder / f"{port}.log", environment))
        return self._processes[-1]
