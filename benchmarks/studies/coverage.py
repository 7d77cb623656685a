"""How often the simulation's 95% interval holds the true lateral wait."""

import numpy as np

from benchmarks.studies.instances import read_cases
from benchmarks.studies.methods import Method
from benchmarks.studies.output import percent, print_table
from sparepool.files import parse_instance

_RUNS = {30_000: 1_000, 300_000: 300}


def main() -> None:
    print_table(
        ["failures", "runs", "covered", "median half-width"],
        (_row(failures, runs) for failures, runs in _RUNS.items()),
    )


def _row(failures: int, runs: int) -> list[str]:
    cases = read_cases("accuracy")
    covered, half_widths = 0, []
    for seed in range(runs):
        case = cases[seed % len(cases)]
        method = Method("simulation", {"seed": str(seed), "failures": str(failures)})
        found = method.evaluate(parse_instance(case["instance"]), case["stock"])
        wait, interval = case["expected"]["lateral_wait_hours"], found.lateral_wait_interval
        assert interval
        covered += interval.low_hours <= wait <= interval.high_hours
        half_widths.append((interval.high_hours - interval.low_hours) / wait / 2)
    half_width = percent(float(np.median(half_widths)))
    return [f"{failures:,}", f"{runs:,}", f"{covered / runs:.1%}", f"±{half_width}"]
