"""The most spares whose optimum is proved on the Italian network, in five minutes and 8 GiB.

It takes the largest national case and raises its demand until a proof fails. Give other multiples
of the demand as arguments to try just those.
"""

import dataclasses
import math
import os
import sys

from benchmarks.common import in_fresh_process, print_header, print_row, warm_client
from sparepool import Demand, Solution, SolutionStatus, parse_instance
from sparepool.model import HOURS_PER_YEAR
from tests.support.cases import load_cases

_CASE = "national-12-300"
_MULTIPLES = (1.6, 2.0, 2.1, 2.2, 2.35, 2.5)
_SECONDS = 300
# The solver's budget. The rest of the 8 GiB is for the process itself.
_BUDGET_MIB = 7_680


def main(multiples: tuple[float, ...] = _MULTIPLES) -> None:
    columns = ("spares", "states", "evaluations", "proved", "gap", "s", "peak of the process, MiB")
    print_header("The reach of proofs", "demand", *columns)
    for multiple in multiples:
        solution, peak_mib = in_fresh_process(_allocate, multiple)
        is_proved = solution.status is SolutionStatus.OPTIMAL
        print_row(
            f"× {multiple:g}",
            sum(solution.stock),
            f"{math.prod(spares + 1 for spares in solution.stock):,}",
            solution.evaluation_count,
            "yes" if is_proved else "no",
            f"{solution.gap:.2%}",
            f"{solution.solve_seconds:.0f}",
            f"{peak_mib:,.0f}",
        )
        if not is_proved:
            return


def _allocate(multiple: float) -> Solution:
    os.environ["SPAREPOOL_MEMORY_MIB"] = str(_BUDGET_MIB)
    [case] = [case for case in load_cases("national") if case["instance"]["item"] == _CASE]
    instance = parse_instance(case["instance"])
    demands = [
        Demand(
            warehouse=demand.warehouse,
            failures_per_year=demand.failures_per_hour * HOURS_PER_YEAR * multiple,
            substitution_hours=demand.substitution_hours,
        )
        for demand in instance.demands
    ]
    with warm_client() as client:
        scaled = dataclasses.replace(instance, demands=demands)
        return client.allocate(scaled, time_limit_seconds=_SECONDS)


if __name__ == "__main__":
    main(tuple(map(float, sys.argv[1:])) or _MULTIPLES)
