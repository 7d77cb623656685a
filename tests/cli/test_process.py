"""What only a process of its own can show."""

import json
import os
import signal
import subprocess
import sys
from importlib.metadata import version

from tests.kit.bad_inputs import TINY
from tests.support.cases import ROOT

COMMAND = [sys.executable, "-m", "sparepool_cli"]
# A shell starts a background job with Ctrl-C ignored, and the command would inherit that. The
# child resets it itself, since `preexec_fn` would fork this process while gRPC's threads run.
COMMAND_HEEDING_CTRL_C = [
    sys.executable,
    "-c",
    "import runpy, signal; signal.signal(signal.SIGINT, signal.default_int_handler); "
    "runpy.run_module('sparepool_cli', run_name='__main__')",
]
ITALIAN_PART = ROOT / "examples" / "italy-part.json"


def run(*arguments, **variables):
    return subprocess.run(
        [*COMMAND, *arguments], capture_output=True, text=True, env=os.environ | variables
    )


def test_version(sparepool):
    assert sparepool("--version").out == f"sparepool {version('sparepool')}\n"


def test_help_imports_no_numerical_library():
    result = run("--help", PYTHONPROFILEIMPORTTIME="1")
    imported = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert "allocate" in result.stdout
    assert "typer" in imported
    assert not imported & {"numpy", "scipy", "numba", "grpc", "sqlalchemy"}


def test_a_tiny_problem_needs_no_compiler():
    result = run("allocate", TINY, "--json", PYTHONPROFILEIMPORTTIME="1")
    imported = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert json.loads(result.stdout)["status"] == "SOLUTION_STATUS_OPTIMAL"
    assert "numpy" in imported
    assert "numba" not in imported


def test_a_second_run_compiles_nothing():
    first = json.loads(run("allocate", ITALIAN_PART, "--json").stdout)
    second = run("allocate", ITALIAN_PART, "--json", NUMBA_DEBUG_CACHE="1")
    assert "[cache] data loaded" in second.stderr
    assert "[cache] data saved" not in second.stderr
    # Numba prints those lines to standard output, as a plugin might. The JSON must not suffer.
    assert json.loads(second.stdout)["stock"] == first["stock"]


def test_long_work_reports_progress_and_stops_at_ctrl_c():
    endless = ["--evaluator", "simulation", "--option", "failures=1000000000"]
    command = [*COMMAND_HEEDING_CTRL_C, "evaluate", TINY, "--stock", "1,1,1", *endless]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, **pipes) as process:
        try:
            assert process.stderr.readline().startswith(b"Evaluating")
            process.send_signal(signal.SIGINT)
            out, err = process.communicate(timeout=60)
        finally:
            process.kill()
    assert (process.returncode, out) == (130, b"")
    assert b"Traceback" not in err
