"""The loss chain as Storm and SciPy take it. Each solver returns the mean lateral wait."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import scipy.sparse
import scipy.sparse.linalg
import stormpy
from numpy.typing import NDArray

from sparepool.internal.stockouts import stockouts
from sparepool.plugin import Problem

Floats = NDArray[np.float64]
_SCIPY_TOLERANCE = 1e-9


class Storm:
    """The chain as a CTMC in the PRISM language, with the wait as a long-run reward."""

    def __init__(self, problem: Problem) -> None:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "chain.sm"
            path.write_text(_prism_model(problem))
            start = time.perf_counter()
            program = stormpy.parse_prism_program(path)
            self._query = stormpy.parse_property("R=? [LRA]", program)
            self._model = stormpy.build_model(program, self._query)
            self.build_seconds = time.perf_counter() - start
        self._scale = _wait_scale(problem)

    def gmm(self) -> float:
        return self._solve(stormpy.environments.EquationSolverType.GMMXX)

    def native(self) -> float:
        return self._solve(stormpy.environments.EquationSolverType.NATIVE)

    def _solve(self, solver: object) -> float:
        # In Storm's favour: stormpy's own default insists on a sound method, several times slower.
        environment = stormpy.Environment()
        environment.solver().set_linear_equation_solver_type(solver)
        result = stormpy.model_checking(
            self._model, self._query, only_initial_states=True, environment=environment
        )
        return float(result[self._model.initial_states[0]].value) * self._scale


class SciPy:
    """The balance equations as a sparse matrix, with the first state's weight fixed at 1."""

    def __init__(self, problem: Problem) -> None:
        start = time.perf_counter()
        flows, self._hours = _flows_and_hours(problem)
        balance = (flows - scipy.sparse.diags_array(flows.sum(axis=0))).tocsr()
        self._matrix, self._first = balance[1:, 1:], -balance[1:, [0]].toarray().ravel()
        self.build_seconds = time.perf_counter() - start
        self._scale = _wait_scale(problem)

    def lu(self) -> float:
        return self._wait(scipy.sparse.linalg.spsolve(self._matrix, self._first, "MMD_AT_PLUS_A"))

    def gmres(self) -> float:
        return self._iterate(scipy.sparse.linalg.gmres)

    def bicgstab(self) -> float:
        return self._iterate(scipy.sparse.linalg.bicgstab)

    def _iterate(self, method: Callable[..., tuple[Floats, int]]) -> float:
        jacobi = scipy.sparse.diags_array(1 / self._matrix.diagonal())
        weights, _ = method(self._matrix, self._first, rtol=_SCIPY_TOLERANCE, maxiter=500, M=jacobi)
        return self._wait(weights)

    def _wait(self, weights: Floats) -> float:
        return float(np.average(self._hours, weights=np.append(1, weights))) * self._scale


def _wait_scale(problem: Problem) -> float:
    """From hours of transfer a replenishment time in the loss chain to the wait of a failure."""
    network = problem.network
    table = stockouts(network.total_load, network.stockout)
    return float(table.factor[table.row(int(problem.stock.sum()))]) / network.total_load


def _prism_model(problem: Problem) -> str:
    """Write nested conditions, which stop at the first warehouse with a spare and build fastest."""
    network, stock = problem.network, problem.stock.tolist()
    loads, hours = network.loads.tolist(), network.transfer_hours.tolist()
    orders = [[i for i in choices if stock[i]] for choices in network.choices.tolist()]

    def first_with_spare(outcomes: list[tuple[int, float]], otherwise: float) -> str:
        branches = "".join(f"(n{i}<{stock[i]} ? {value!r} : " for i, value in outcomes)
        return branches + repr(otherwise) + ")" * len(outcomes)

    variables, commands = [], []
    for i in orders[0]:
        failures = " + ".join(
            first_with_spare([(j, 0.0) for j in order[: order.index(i)]], load)
            for order, load in zip(orders, loads, strict=True)
        )
        variables.append(f"n{i} : [0..{stock[i]}] init 0;")
        commands.append(f"<> n{i}<{stock[i]} -> {failures} : (n{i}'=n{i}+1);")
        commands.append(f"<> n{i}>0 -> n{i} : (n{i}'=n{i}-1);")
    waits = " + ".join(
        first_with_spare([(i, loads[h] * hours[h][i]) for i in order], 0.0)
        for h, order in enumerate(orders)
    )
    module = ["module chain", *variables, *commands, "endmodule"]
    return "\n".join(["ctmc", *module, 'rewards "hours"', f"true : {waits};", "endrewards"])


def _flows_and_hours(problem: Problem) -> tuple[scipy.sparse.csr_array, Floats]:
    """Return the rates by target and source state, and each state's rate of transfer hours."""
    network, stock = problem.network, problem.stock
    out = np.indices(stock + 1).reshape(len(stock), -1)
    has_spare = out < stock[:, None]
    failures, hours = np.zeros(out.shape), np.zeros(out.shape[1])
    for h, choices in enumerate(network.choices):
        unmet = np.arange(out.shape[1])
        for i in choices:
            met, unmet = unmet[has_spare[i, unmet]], unmet[~has_spare[i, unmet]]
            failures[i, met] += network.loads[h]
            hours[met] += network.loads[h] * network.transfer_hours[h, i]
    diagonals, offsets = [], []
    for i in np.flatnonzero(stock):
        stride = int(np.prod(stock[i + 1 :] + 1))
        diagonals += [failures[i, :-stride], out[i, stride:]]
        offsets += [-stride, stride]
    return scipy.sparse.diags_array(diagonals, offsets=offsets, format="csr", dtype=float), hours
