"""What the benchmarks share: warm services, fresh processes and tables."""

import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from benchmarks.networks import synthetic_instance
from sparepool import Client
from sparepool_services import embedded

T = TypeVar("T")


@contextmanager
def warm_client() -> Iterator[Client]:
    """The three services in this process, on a new database, with their kernels loaded."""
    with (
        tempfile.TemporaryDirectory() as folder,
        embedded(f"sqlite:///{folder}/bench.db") as client,
    ):
        client.allocate(synthetic_instance(3, 1.0))
        yield client


def timed(work: Callable[..., T], *arguments: Any, **keywords: Any) -> tuple[T, float]:
    start = time.perf_counter()
    return work(*arguments, **keywords), time.perf_counter() - start


def in_fresh_process(work: Callable[..., T], *arguments: Any) -> tuple[T, float]:
    """Return the result, and the process's peak memory in MiB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        return fresh.submit(work, *arguments).result(), fresh.submit(_peak_mib).result()


def _peak_mib() -> float:
    if sys.platform != "linux":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    # Linux's ru_maxrss would include the parent's peak.
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 2**10


def print_header(title: str, first: str, *numbers: str) -> None:
    print(f"\n### {title}\n")
    print_row(first, *numbers)
    print_row("---", *["---:"] * len(numbers))


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)
