"""`sparepool plan` as a planner runs it, each time in a new process with a new database.

python -m benchmarks.catalogue                            # synthetic parts, beside the release
python -m benchmarks.catalogue CATALOGUE --time-limit 5   # how well any catalogue plans
"""

import argparse
import csv
import dataclasses
import json
import random
import shutil
import statistics
import sys
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from benchmarks.common import print_header, print_row
from benchmarks.versions import TODAY, Finished, Version, released

_TRANSFERS = Path(__file__).resolve().parents[1] / "examples" / "italy" / "transfers.csv"
# Enough parts to meet, and so to compile, every kernel that the measured runs will need.
_WARM_UP_PARTS = 200
_PART_COLUMNS = (
    "part,description,mtbf_hours,replenishment_days,unit_price,holding_rate,"
    "transfer_cost_per_hour,emergency_cost,target_availability"
)


@dataclass(frozen=True)
class Run:
    """One command's cost and outcome. There is a gap for each part with an allocation."""

    process: Finished
    total_cost: float
    gaps: Sequence[float]
    proved: int
    failed: Sequence[str]


def write_synthetic_catalogue(folder: Path, part_count: int) -> Path:
    """Slow movers at 2 to 6 of the 17 Italian warehouses, with some stock held today."""
    rng = random.Random(0)
    warehouses = _TRANSFERS.read_text().splitlines()[0].split(",")[1:]
    parts: list[Sequence[object]] = [_PART_COLUMNS.split(",")]
    demands: list[Sequence[object]] = [("part", "warehouse", "installed")]
    stock: list[Sequence[object]] = [("part", "warehouse", "quantity")]
    for number in range(part_count):
        part = f"{number:06}"
        mtbf_hours, price = rng.randrange(30_000, 200_000), rng.randrange(800, 4_000)
        days = rng.choice([30, 60, 90])
        parts.append((part, f"Synthetic {number}", mtbf_hours, days, price, 0.25, 100, 7000, 0.996))
        sites = rng.sample(warehouses, rng.randint(2, 6))
        demands += [(part, warehouse, rng.randint(1, 3)) for warehouse in sites]
        stock += [(part, warehouse, rng.randint(0, 2)) for warehouse in sites]
    folder.mkdir()
    shutil.copy(_TRANSFERS, folder)
    for name, rows in {"parts": parts, "demands": demands, "stock": stock}.items():
        with (folder / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows(rows)
    return folder


def run_plan(catalogue: Path, time_limit: float, version: Version = TODAY) -> Run:
    """Plan with every output: the workbook, the report and JSON."""
    with tempfile.TemporaryDirectory() as scratch:
        report = Path(scratch, "plan.html")
        process = version.sparepool(
            *("plan", catalogue, "--json", f"--out={scratch}/plan.xlsx", f"--report={report}"),
            *(f"--time-limit={time_limit}", f"--database-url=sqlite:///{scratch}/history.db"),
        )
        if not report.exists():
            sys.exit(f"{catalogue} could not be planned")
    result = json.loads(process.output)
    planned = [solution for solution in result["solutions"] if "evaluation" in solution]
    return Run(
        process=dataclasses.replace(process, output=""),
        total_cost=sum(solution["evaluation"]["cost"]["total"] for solution in planned),
        gaps=[solution["gap"] for solution in planned],
        proved=sum(solution["status"] == "SOLUTION_STATUS_OPTIMAL" for solution in planned),
        failed=[f"{part['item']} ({part['status']})" for part in result["failed_parts"]],
    )


def _print_runs(title: str, runs: Mapping[str, Run]) -> None:
    columns = ("planned", "proved", "failed", "median gap", "worst gap", "cost a year")
    print_header(title, "version", *columns, "s", "CPU s", "peak MiB")
    for name, run in runs.items():
        gaps, process = run.gaps or [float("nan")], run.process
        print_row(
            name,
            *(f"{count:,}" for count in (len(run.gaps), run.proved, len(run.failed))),
            *(f"{statistics.median(gaps):.3%}", f"{max(gaps):.3%}", f"{run.total_cost:,.0f}"),
            *(f"{process.seconds:.1f}", f"{process.cpu_seconds:.1f}", f"{process.peak_mib:.0f}"),
        )


def _compare_with_release(part_counts: Sequence[int], time_limit: float) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        warm_up = write_synthetic_catalogue(Path(scratch, "warm"), _WARM_UP_PARTS)
        for version in (released(), TODAY):
            run_plan(warm_up, time_limit, version)
        for count in part_counts:
            catalogue = write_synthetic_catalogue(Path(scratch, str(count)), count)
            # Today's code runs before and after, since the machine's speed may drift meanwhile.
            turns = {"today": TODAY, "released": released(), "today, again": TODAY}
            runs = {name: run_plan(catalogue, time_limit, each) for name, each in turns.items()}
            _print_runs(f"`plan` of {count:,} slow movers", runs)
            before, old, after = (run.process for run in runs.values())
            speed_up = old.seconds / statistics.mean([before.seconds, after.seconds])
            memory = max(before.peak_mib, after.peak_mib) / old.peak_mib
            print(f"\n{speed_up:.1f}× faster than the release, in {memory:.2f}× its memory.")


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("catalogue", nargs="?", type=Path)
    parser.add_argument("--time-limit", type=float, default=5, help="seconds for each part")
    parser.add_argument("--parts", type=int, nargs="+", default=[2_000, 5_000])
    options = parser.parse_args(arguments)
    if options.catalogue is None:
        _compare_with_release(options.parts, options.time_limit)
        return
    run = run_plan(options.catalogue, options.time_limit)
    _print_runs(f"`plan` of {options.catalogue.name}", {TODAY.name: run})
    print(f"\nNot planned: {', '.join(run.failed) or 'none'}.")


if __name__ == "__main__":
    main(sys.argv[1:])
