"""Moves half of a command's workers into a second process while a large job runs.

Quick parts spend most of their time in Python, where the threads of one process cannot run at
once. A server is given more allocators for that, but a command has only itself. The second process
takes leases like any replica, so the job comes to no harm if it dies or never starts.
"""

import json
import logging
import subprocess
import threading
from collections.abc import Callable
from contextlib import suppress

from sparepool.internal.processes import CAN_START_MODULES, start_module
from sparepool.v1 import job_pb2
from sparepool_services.settings import Settings

# Starting the process takes about as long as solving half this many quick parts.
_LEAST_PARTS = 400
# It needs a few milliseconds to hand its work back. If it is still starting, it holds none.
_STOP_SECONDS = 0.5

log = logging.getLogger(__name__)


class SecondProcess:
    """Runs `sparepool_services.worker_process` for one job at a time, against this storage."""

    def __init__(self, settings: Settings, storage_address: str, token: str) -> None:
        self._settings = settings
        self._storage = {"storage_address": storage_address, "token": token}
        self._lock = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None

    def offer(self, job: job_pb2.Job, set_own_workers: Callable[[int], None]) -> None:
        """Start the process if this job is worth it and none is running."""
        settings = self._settings
        parts_left = job.part_count - job.succeeded_count - job.failed_count
        # A memory budget that the user has set is for one evaluator.
        is_possible = settings.memory_mib is None and CAN_START_MODULES
        if parts_left < _LEAST_PARTS or settings.workers < 2 or not is_possible:
            return
        with self._lock:
            if self._process is not None and self._process.poll() is None:
                return
            try:
                self._process = process = self._start(job.id, settings.workers // 2)
            except OSError as error:
                log.warning("cannot start a second process, so the job runs in one: %s", error)
                return
        set_own_workers(settings.workers - settings.workers // 2)

        def take_back_workers() -> None:
            process.wait()
            self._close_input(process)
            set_own_workers(settings.workers)

        threading.Thread(target=take_back_workers, name="second process", daemon=True).start()

    def stop(self) -> None:
        if process := self._process:
            self._close_input(process)
            with suppress(subprocess.TimeoutExpired):
                process.wait(_STOP_SECONDS)
            process.kill()
            process.wait()

    def _start(self, job_id: str, workers: int) -> subprocess.Popen[bytes]:
        process = start_module(
            "sparepool_services.worker_process",
            stdin=subprocess.PIPE,
            # Ctrl-C is for this process, which then stops that one in good order.
            start_new_session=True,
        )
        assert process.stdin is not None
        # Other users can read a command line, so the token goes by the pipe.
        order = self._storage | {"job_id": job_id, "workers": workers}
        process.stdin.write(json.dumps(order).encode() + b"\n")
        process.stdin.flush()
        return process

    @staticmethod
    def _close_input(process: subprocess.Popen[bytes]) -> None:
        assert process.stdin is not None
        with suppress(OSError):
            process.stdin.close()
