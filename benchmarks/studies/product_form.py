"""The nearest product of marginals to the chain's true law, as in the thesis's section 3.5."""

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, optimize

from benchmarks.studies.instances import italian_instance
from benchmarks.studies.output import print_table
from sparepool import Network

# Warehouses, each with one spare and one installed unit, and that unit's MTBF in hours.
_TESTS = {"A": (4, 11_000), "B": (5, 60_000)}
_STARTS = 20

Floats = NDArray[np.float64]


def main() -> None:
    rows = []
    for name, (size, mtbf_hours) in _TESTS.items():
        network = Network.of(italian_instance(range(size), [1 / mtbf_hours] * size))
        for lending in (True, False):
            errors = _least_errors(_law(network, lending=lending), size)
            rows.append([name, "yes" if lending else "no", *(f"{e:.1e}" for e in errors)])
    print_table(["test", "lending", "least sum of squares", "least largest square"], rows)


def _law(network: Network, *, lending: bool) -> Floats:
    """Return the chance of each set of empty warehouses. Without lending it is a product."""
    size = len(network.loads)
    rates = np.zeros((2**size, 2**size))
    for empty in range(2**size):
        for h, load in enumerate(network.loads):
            asked = network.choices[h] if lending else [h]
            supplier = next((i for i in asked if not empty >> i & 1), None)
            if supplier is not None:
                rates[empty, empty | 1 << supplier] += load
            if empty >> h & 1:
                rates[empty, empty ^ 1 << h] += 1
    law = linalg.null_space(rates.T - np.diag(rates.sum(axis=1)))[:, 0]
    return np.asarray(law / law.sum())


def _least_errors(law: Floats, size: int) -> tuple[float, float]:
    """Solve the thesis's programs 3.15 and 3.14, the first from several starts."""
    empty = np.arange(len(law))[:, None] >> np.arange(size) & 1

    def misfit(chances: Floats) -> Floats:
        return np.asarray(np.where(empty, chances, 1 - chances).prod(axis=1) - law)

    starts = np.random.default_rng(35).random((_STARTS, size))
    fits = [optimize.least_squares(misfit, start, bounds=(0, 1), gtol=1e-15) for start in starts]
    best = min(fits, key=lambda fit: fit.cost)
    # The last variable is a limit on every state's misfit.
    within = {"type": "ineq", "fun": lambda x: x[-1] + np.outer([1, -1], misfit(x[:-1])).ravel()}
    minimax = optimize.minimize(
        lambda x: x[-1],
        np.append(best.x, np.abs(best.fun).max()),
        method="SLSQP",
        bounds=[(0, 1)] * (size + 1),
        constraints=within,
        tol=1e-14,
    )
    return float(best.fun @ best.fun), float((misfit(minimax.x[:-1]) ** 2).max())
