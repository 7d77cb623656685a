"""The exact solver on large chains, alone and many at once, beside the release."""

import json
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from benchmarks.common import print_header, print_row, timed, warm_client
from benchmarks.networks import synthetic_instance
from benchmarks.versions import TODAY, Version, released
from sparepool import Client

# Each is a name, the stock, the load, and how many are solved at once.
_CHAINS = (
    ("17 warehouses of 1 or 2", [2] * 7 + [1] * 10, 8.0, 1),
    ("22 of 1", [1] * 22, 5.0, 1),
    ("11 of 3", [3] * 11, 15.0, 1),
    ("3 of 160", [160] * 3, 350.0, 1),
    ("17 of 1 or 2, six at once", [2] * 7 + [1] * 10, 8.0, 6),
)
_ROUNDS = 5
# The smallest chain that takes the steps of a large one, and so loads the same kernels.
_WARM_UP = [1] * 20, 5.0


def main() -> None:
    times = ("released, s", "one thread, s", "today, s", "speed-up", "lowest", "highest")
    print_header(f"Large chains; {_ROUNDS} runs", "stock", *times, "released, MiB", "today, MiB")
    contenders = (released(), {}), (TODAY, {"SPAREPOOL_THREADS": "1"}), (TODAY, {})
    for index, (name, *_) in enumerate(_CHAINS):
        # The three take turns, so that a change in the machine's speed affects all alike.
        rounds = [
            [_measure(version, index, variables) for version, variables in contenders]
            for _ in range(_ROUNDS)
        ]
        seconds, waits, mib = np.moveaxis(rounds, 2, 0)
        if np.ptp(waits[:, 1:]) or not np.allclose(waits, waits[0, 0], rtol=1e-7, atol=0):
            sys.exit(f"{name}: the waits differ: {waits.tolist()}")
        ratios = seconds[:, 0] / seconds[:, 2]
        print_row(
            name,
            *(f"{each:.2f}" for each in np.median(seconds, axis=0)),
            *(f"{each:.1f}×" for each in (np.median(ratios), ratios.min(), ratios.max())),
            *(f"{each:,.0f}" for each in np.median(mib, axis=0)[[0, 2]]),
        )


def _measure(version: Version, index: int, variables: dict[str, str]) -> tuple[float, float, float]:
    """Return the seconds, the lateral wait and the peak memory of a new process."""
    finished = version.python("-m", "benchmarks.solver_scaling", index, variables=variables)
    if finished.exit_status:
        sys.exit(f"{version.name} failed on {_CHAINS[index][0]}")
    seconds, wait = json.loads(finished.output)
    return seconds, wait, finished.peak_mib


def _solve(index: int) -> None:
    with warm_client() as client:
        _solve_at_once(client, *_WARM_UP, 1)
        wait, seconds = timed(_solve_at_once, client, *_CHAINS[index][1:])
    print(json.dumps([seconds, wait]))


def _solve_at_once(client: Client, stock: list[int], load: float, count: int) -> float:
    instance = synthetic_instance(len(stock), load)
    with ThreadPoolExecutor(count) as threads:
        calls = [
            threads.submit(client.evaluate, instance, stock, evaluator="exact")
            for _ in range(count)
        ]
    return max(call.result().lateral_wait_hours for call in calls)


if __name__ == "__main__":
    _solve(int(sys.argv[1])) if sys.argv[1:] else main()
