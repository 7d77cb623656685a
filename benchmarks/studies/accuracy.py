"""Every evaluator's error in the lateral wait on the 100 reference cases."""

import numpy as np

from benchmarks.studies.instances import read_cases
from benchmarks.studies.methods import APPROXIMATIONS, EXACT, PUBLISHED_AV, Method, scaling_down
from benchmarks.studies.output import mean_and_worst, plot, print_table
from sparepool.files import parse_instance

_PLOTTED = (*APPROXIMATIONS, PUBLISHED_AV, scaling_down(2))
_OTHERS = (scaling_down(2, "published"), Method("scaling-down"), Method("simulation"), EXACT)
# Closer than this, an answer matches the reference.
_MATCH = 1e-6


def main() -> None:
    cases = read_cases("accuracy")
    problems = [(parse_instance(case["instance"]), case["stock"]) for case in cases]
    waits = np.array([case["expected"]["lateral_wait_hours"] for case in cases])
    errors = {
        method.label: np.array([method.wait_hours(*problem) for problem in problems]) / waits - 1
        for method in _PLOTTED + _OTHERS
    }
    print_table(
        ["evaluator", "mean", "worst", "too low", "too high"],
        (
            [f"`{label}`", *mean_and_worst(each), sum(each < -_MATCH), sum(each > _MATCH)]
            for label, each in errors.items()
        ),
    )
    with plot("evaluator-errors") as (panel,):
        for method in _PLOTTED:
            panel.ecdf(100 * np.abs(errors[method.label]), label=method.label)
        panel.set(xscale="log", xlim=(1e-3, 3e3), ylabel="share of cases within that error")
        panel.set_xlabel("error in the lateral wait, %")
