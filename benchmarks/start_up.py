"""What a command costs before it does any work."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.common import print_header, print_row, timed

_TINY = Path(__file__).resolve().parents[1] / "examples" / "tiny.json"
_NUMERICAL = {"numba", "numpy", "scipy"}


def main() -> None:
    print_header("Start-up", "command", "s", "kernels compiled", "numerical libraries")
    with tempfile.TemporaryDirectory() as folder:
        allocate = ["allocate", str(_TINY), f"--database-url=sqlite:///{folder}/history.db"]
        runs = {"--help": ["--help"], "allocate, first": allocate, "allocate, second": allocate}
        watched = {"NUMBA_DEBUG_CACHE": "1", "PYTHONPROFILEIMPORTTIME": "1"}
        environment = os.environ | watched | {"NUMBA_CACHE_DIR": folder}
        for name, arguments in runs.items():
            command = [sys.executable, "-m", "sparepool_cli", *arguments]
            ended, seconds = timed(
                subprocess.run, command, env=environment, capture_output=True, text=True, check=True
            )
            imported = {line.rpartition("|")[2].strip() for line in ended.stderr.splitlines()}
            compiled = ended.stderr.count("[cache] data saved")
            print_row(name, f"{seconds:.1f}", compiled, len(imported & _NUMERICAL))


if __name__ == "__main__":
    main()
