"""Every built-in evaluator passes the suite, and each kind of bad plugin fails it."""

import subprocess
import sys
from importlib.metadata import distribution

import pytest

from sparepool import Stockout
from sparepool.internal import conformance
from sparepool.testing import EvaluatorSuite
from tests.support.cases import ROOT, matching
from tests.support.dense import Dense

BUILT_IN = distribution("sparepool").entry_points.select(group="sparepool.evaluators").names
for _name in sorted(BUILT_IN):
    globals()[f"Test_{_name}"] = type(
        f"Test_{_name}", (EvaluatorSuite,), {"evaluator": _name, "tolerance": 0.15}
    )


class TestSimulationWithFixedTimes(EvaluatorSuite):
    evaluator = "simulation"
    options = {"replenishment": "fixed", "failures": "30000"}  # noqa: RUF012
    tolerance = 0.15


@pytest.mark.parametrize("case", conformance.ORDINARY + conformance.AWKWARD, ids=lambda c: c.name)
def test_the_suites_own_answers_agree_with_elimination(case):
    problem = case.problem(Stockout.OUTSIDE_SUPPLY)
    assert conformance.true_shares(problem) == matching(Dense().evaluate(problem).served_by)


FAULTS = {
    "NotANumber": "test_shares_are_valid_and_exact_if_claimed",
    "FalselyExact": "test_shares_are_valid_and_exact_if_claimed",
    "BlindToOutsideSupply": "test_shares_are_valid_and_exact_if_claimed",
    "DividesByDemand": "test_shares_are_valid_and_exact_if_claimed",
    "Transposed": "test_full_shelves_serve_in_order_of_choice",
    "Drifting": "test_answers_do_not_depend_on_earlier_or_concurrent_calls",
    "Deaf": "test_cancellation_is_not_swallowed",
    "OutOfMemory": "test_a_large_problem_is_answered_or_refused",
    "Inaccurate": "test_lateral_wait_is_within_tolerance",
    "Undocumented": "test_has_a_summary",
    "BadDefault": "test_declares_usable_options",
    "Unregistered": "test_has_a_summary",
}


def test_each_fault_fails_the_test_meant_for_it():
    module = ROOT / "tests" / "kit" / "faulty_suites.py"
    # A third party's run has none of our conftest, which in CI forbids a skip.
    options = ["--noconftest", "--tb=no", "-rfEp", "-pno:cacheprovider"]
    command = [sys.executable, "-m", "pytest", module, *options]
    report = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    failed = [line for line in report.splitlines() if line.startswith(("FAILED", "ERROR"))]
    for plugin, test in FAULTS.items():
        assert any(f"Test{plugin}::{test}" in line for line in failed), (plugin, report)
    assert "PASSED tests/kit/faulty_suites.py::TestSound::test_has_a_summary" in report
    assert not [line for line in failed if "TestSound" in line]
