"""`sparepool plan` as a planner runs it, each time in a new process with a new database.

python -m benchmarks.catalogue                            # 500 against 5,000 synthetic parts
python -m benchmarks.catalogue CATALOGUE --time-limit 5   # how well any catalogue plans
"""

import argparse
import csv
import json
import os
import random
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

_TRANSFERS = Path(__file__).resolve().parents[1] / "examples" / "italy" / "transfers.csv"
_PART_COLUMNS = (
    "part,description,mtbf_hours,replenishment_days,unit_price,holding_rate,"
    "transfer_cost_per_hour,emergency_cost,target_availability"
)


@dataclass(frozen=True)
class Run:
    """One command's cost and outcome. There is a gap for each part with an allocation."""

    seconds: float
    cpu_seconds: float
    peak_mib: float
    report_mib: float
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


def run_plan(catalogue: Path, time_limit: float) -> Run:
    """Plan with every output: the workbook, the report and JSON."""
    with tempfile.TemporaryDirectory() as scratch:
        report, printed = Path(scratch, "plan.html"), Path(scratch, "plan.json")
        command = [sys.executable, "-m", "sparepool_cli", "plan", str(catalogue), "--json"]
        command += [f"--out={scratch}/plan.xlsx", f"--report={report}"]
        command += [f"--time-limit={time_limit}", f"--database-url=sqlite:///{scratch}/history.db"]
        settings = {k: v for k, v in os.environ.items() if not k.startswith("SPAREPOOL_")}
        start = time.perf_counter()
        with (
            printed.open("w") as output,
            subprocess.Popen(command, stdout=output, env=settings) as process,
        ):
            _, _, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        if not report.exists():
            sys.exit(f"{catalogue} could not be planned")
        result = json.loads(printed.read_text())
        planned = [solution for solution in result["solutions"] if "evaluation" in solution]
        return Run(
            seconds=seconds,
            cpu_seconds=usage.ru_utime + usage.ru_stime,
            peak_mib=usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10),
            report_mib=report.stat().st_size / 2**20,
            gaps=[solution["gap"] for solution in planned],
            proved=sum(solution["status"] == "SOLUTION_STATUS_OPTIMAL" for solution in planned),
            failed=[f"{part['item']} ({part['status']})" for part in result["failed_parts"]],
        )


def _print_runs(runs: Sequence[Run]) -> None:
    print(
        "| planned | proved | failed | median gap | worst gap | s | CPU s | peak MiB | report MiB |"
    )
    print("| ---: " * 9 + "|")
    for run in runs:
        gaps = run.gaps or [float("nan")]
        print(
            f"| {len(run.gaps):,} | {run.proved:,} | {len(run.failed):,} "
            f"| {statistics.median(gaps):.3%} | {max(gaps):.3%} | {run.seconds:.1f} "
            f"| {run.cpu_seconds:.1f} | {run.peak_mib:.0f} | {run.report_mib:.1f} |"
        )


def _measure_growth(part_count: int, time_limit: float) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        # The first run only compiles what is not yet cached.
        _, small, large = (
            run_plan(write_synthetic_catalogue(Path(scratch, name), size), time_limit)
            for name, size in {"warm": 20, "small": part_count, "large": 10 * part_count}.items()
        )
    _print_runs([small, large])
    print(
        f"\nTen times the parts took {large.seconds / small.seconds:.1f}× the time "
        f"and {large.cpu_seconds / small.cpu_seconds:.1f}× the CPU time."
    )


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("catalogue", nargs="?", type=Path)
    parser.add_argument("--time-limit", type=float, default=5, help="seconds for each part")
    parser.add_argument("--parts", type=int, default=500, help="the smaller synthetic catalogue")
    options = parser.parse_args(arguments)
    if options.catalogue is None:
        _measure_growth(options.parts, options.time_limit)
        return
    run = run_plan(options.catalogue, options.time_limit)
    _print_runs([run])
    print(f"\nNot planned: {', '.join(run.failed) or 'none'}.")


if __name__ == "__main__":
    main(sys.argv[1:])
