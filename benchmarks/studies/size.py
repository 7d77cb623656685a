"""Time and peak memory on large networks, each evaluator in a process of its own."""

import multiprocessing
import resource
import statistics
import sys
import timeit
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from benchmarks.networks import synthetic_instance
from benchmarks.studies.instances import proportional_stock
from benchmarks.studies.methods import APPROXIMATIONS, Method, prepared
from benchmarks.studies.output import print_table

_METHODS = (*APPROXIMATIONS, Method("auto"))
_SIZES = ((200, 800, 1_000), (17, 600, 650), (300, 50_000, 50_500))
_REPEATS = 3


def main() -> None:
    for method in _METHODS:
        # Compiling takes more memory than any evaluation, and happens only once.
        prepared(method.name)
    # A child of this process would inherit its peak.
    context = multiprocessing.get_context("forkserver")
    sizes = [
        f"{size} warehouses, load {load:,}, {spares:,} spares" for size, load, spares in _SIZES
    ]
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        print_table(["evaluator", *sizes, "peak memory"], pool.map(measure, _METHODS))


def measure(method: Method) -> list[str]:
    prepared(method.name)
    row = [f"`{method.label}`"]
    for size, load, spares in _SIZES:
        instance = synthetic_instance(size, load)
        evaluate = partial(method.evaluate, instance, proportional_stock(instance, spares))
        seconds = statistics.median(timeit.repeat(evaluate, number=1, repeat=_REPEATS))
        row.append(f"{1000 * seconds:,.0f} ms")
    unit_bytes = 1 if sys.platform == "darwin" else 1024
    peak_bytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit_bytes
    return [*row, f"{peak_bytes / 2**20:.0f} MiB"]
