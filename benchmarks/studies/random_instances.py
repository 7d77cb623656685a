"""The 990 random instances of the thesis's section 4.4, drawn afresh by its recipe."""

import time
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from benchmarks.studies.instances import ITALIAN_WAREHOUSES, italian_instance
from benchmarks.studies.methods import APPROXIMATIONS, EXACT, PUBLISHED_AV, prepared, scaling_down
from benchmarks.studies.output import mean_and_worst, percent, plot, print_table
from sparepool import Instance

_FAILURES_PER_HOUR = {"low": 0.001, "medium": 0.01, "high": 0.1}
_METHODS = (*APPROXIMATIONS, PUBLISHED_AV, scaling_down(2), scaling_down(2, "published"))
_MOST_AT_DEPOT = 10
_WAIT, _AVAILABILITY, _SECONDS = range(3)
_ROUNDING = 1e-9

Floats = NDArray[np.float64]


def main() -> None:
    for method in (EXACT, *_METHODS):
        prepared(method.name)
    rng = np.random.default_rng(44)
    # Indexed by demand class, instance, method (exact first) and figure.
    found = np.array(
        [
            [_figures(*problem) for problem in _problems(rate, rng)]
            for rate in _FAILURES_PER_HOUR.values()
        ]
    )
    seconds = found[:, :, 0, _SECONDS]
    print(f"\nexact: {seconds.size} solved in {seconds.sum():.1f} s, slowest {seconds.max():.2f} s")
    _print_errors(found)
    _draw(found[0])


def _problems(rate: float, rng: np.random.Generator) -> Iterator[tuple[Instance, list[int]]]:
    for stock in _allocations():
        places = rng.permutation(ITALIAN_WAREHOUSES)[: len(stock)]
        yield italian_instance(places.tolist(), rate * rng.dirichlet([2] * len(stock))), stock


def _allocations() -> Iterator[list[int]]:
    """Yield the 17 distributed, 169 centralised and 144 hybrid allocations."""
    for size in range(1, ITALIAN_WAREHOUSES + 1):
        yield [1] * size
        for depot in range(1, _MOST_AT_DEPOT + 1):
            if (size, depot) != (1, 1):
                yield [depot] + [0] * (size - 1)
            if size > 1 and depot > 1:
                yield [depot] + [1] * (size - 1)


def _figures(instance: Instance, stock: list[int]) -> list[tuple[float, float, float]]:
    figures = []
    for method in (EXACT, *_METHODS):
        start = time.perf_counter()
        found = method.evaluate(instance, stock)
        figures.append((found.lateral_wait_hours, found.availability, time.perf_counter() - start))
    return figures


def _errors(found: Floats, figure: int) -> Floats:
    """Return relative errors by method and instance. A lone warehouse has no wait to get wrong."""
    values = found[..., figure].reshape(-1, 1 + len(_METHODS)).T
    return np.asarray(values[1:, values[0] > 0] / values[0, values[0] > 0] - 1)


def _print_errors(found: Floats) -> None:
    availability = _errors(found, _AVAILABILITY)
    waits = [_errors(each, _WAIT) for each in found]
    header = [f"wait, {name} demand" for name in _FAILURES_PER_HOUR]
    print_table(
        ["evaluator", *header, "availability, worst", "too high / too low", "mean time"],
        (
            [
                f"`{method.label}`",
                *(" / ".join(mean_and_worst(each[index])) for each in waits),
                percent(np.abs(errors).max()),
                f"{sum(errors > _ROUNDING)} / {sum(errors < -_ROUNDING)}",
                f"{1000 * found[:, :, 1 + index, _SECONDS].mean():.1f} ms",
            ]
            for index, (method, errors) in enumerate(zip(_METHODS, availability, strict=True))
        ),
    )


def _draw(found: Floats) -> None:
    stocked = np.array([np.count_nonzero(stock) for stock in _allocations()])
    counts = np.unique(stocked[stocked > 1])
    errors = np.array([np.abs(_errors(found[stocked == n], _AVAILABILITY)).mean(1) for n in counts])
    seconds = np.array([found[stocked == n, :, _SECONDS].mean(0) for n in counts])
    with plot("random-instances", 2) as (left, right):
        for index, method in enumerate(_METHODS):
            left.semilogy(counts, 100 * errors[:, index], label=method.label.replace(" v", "\nv"))
            right.semilogy(counts, 1000 * seconds[:, 1 + index])
        left.plot([], [], "k--", label="exact")
        right.semilogy(counts, 1000 * seconds[:, 0], "k--")
        left.set(xlabel="stocked warehouses", ylabel="mean error in availability, %")
        right.set(xlabel="stocked warehouses", ylabel="mean time, ms")
