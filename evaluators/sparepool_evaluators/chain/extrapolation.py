"""Reduced rank extrapolation: the limit of a run of sweeps, estimated from a few of them.

The estimate is the mixture of the iterates, with weights that sum to 1, whose change under one
more sweep would be least. Changes count relative to each state's probability, so that rare states
weigh as much as common ones.
"""

import math

import numpy as np

from sparepool.internal.jit import kernel
from sparepool_evaluators.chain.vectors import WIDTH, Floats, larger, load, repeat, smaller, store

# Successive changes are nearly parallel. This keeps their products invertible.
_RIDGE = 1e-13
# No state moves by more than this factor, so none turns negative.
_MAX_FACTOR = 2.0


@kernel()
def extrapolate(iterates: Floats, floor: float) -> None:
    """Replace the first iterate with the estimate."""
    steps, size = len(iterates) - 1, iterates.shape[1]
    weights = _best_weights(_products_of_changes(iterates, floor))
    for here in range(0, size, WIDTH):
        mixed = repeat(0.0)
        for step in range(steps):
            mixed = mixed + repeat(weights[step]) * load(iterates, (step + 1) * size + here)
        last = load(iterates, steps * size + here)
        least, most = last * repeat(1 / _MAX_FACTOR), last * repeat(_MAX_FACTOR)
        store(iterates, here, smaller(larger(mixed, least), most))


@kernel(inline="always")
def _products_of_changes(iterates: Floats, floor: float) -> Floats:
    steps, size = len(iterates) - 1, iterates.shape[1]
    changes, sums = np.empty(steps * WIDTH), np.zeros(steps * steps * WIDTH)
    for here in range(0, size, WIDTH):
        scale = repeat(1.0) / (load(iterates, steps * size + here) + repeat(floor))
        for a in range(steps):
            before, after = load(iterates, a * size + here), load(iterates, (a + 1) * size + here)
            change = (after - before) * scale
            store(changes, a * WIDTH, change)
            for b in range(a + 1):
                place = (a * steps + b) * WIDTH
                store(sums, place, load(sums, place) + change * load(changes, b * WIDTH))
    products = np.empty((steps, steps))
    for a in range(steps):
        for b in range(a + 1):
            total = 0.0
            for lane in range(WIDTH):
                total += sums[(a * steps + b) * WIDTH + lane]
            products[a, b] = products[b, a] = total
    return products


@kernel(inline="always")
def _best_weights(products: Floats) -> Floats:
    """Solve `products @ weights = 1` by Gauss-Jordan, and scale. Failing that, take the last."""
    steps = len(products)
    weights = np.empty(steps)
    for a in range(steps):
        weights[a] = 1.0
        products[a, a] *= 1 + _RIDGE
    for pivot in range(steps):
        for a in range(steps):
            ratio = 0.0 if a == pivot else products[a, pivot] / products[pivot, pivot]
            weights[a] -= ratio * weights[pivot]
            for b in range(steps):
                products[a, b] -= ratio * products[pivot, b]
    total = 0.0
    for a in range(steps):
        weights[a] /= products[a, a]
        total += weights[a]
    for a in range(steps):
        weights[a] = weights[a] / total if 0 < total < math.inf else a == steps - 1
    return weights
