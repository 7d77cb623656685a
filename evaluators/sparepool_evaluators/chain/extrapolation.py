"""Reduced rank extrapolation: the limit of a run of sweeps, estimated from a few of them.

The estimate is the mixture of the iterates, with weights that sum to 1, whose change under one
more sweep would be least. Changes count relative to each state's probability, so that rare states
weigh as much as common ones. Only the last iterate is kept; the others follow from the changes.
"""

import math

from sparepool.internal.jit import kernel
from sparepool_evaluators.chain.sweeps import Iterate
from sparepool_evaluators.chain.vectors import (
    WIDTH,
    Floats,
    larger,
    load,
    repeat,
    smaller,
    store,
    total,
    widen,
)

# Sweeps between extrapolations. More would extrapolate better, but each costs 2 bytes a state.
CYCLE_SWEEPS = 5
# The scratch space that `fill_products` needs: a vector for each change and each product.
SCRATCH_SIZE = (1 + CYCLE_SWEEPS) * CYCLE_SWEEPS * WIDTH
# Successive changes are nearly parallel. This keeps their products invertible.
_RIDGE = 1e-13
# No state moves by more than this factor, so none turns negative.
_MAX_FACTOR = 2.0


@kernel()
def fill_products(
    iterate: Iterate, start: int, end: int, scratch: Floats, products: Floats
) -> None:
    """Set `products[a, b]` to the inner product of two steps' changes, over these places."""
    sums = CYCLE_SWEEPS * WIDTH
    for place in range(sums, SCRATCH_SIZE, WIDTH):
        store(scratch, place, repeat(0.0))
    for here in range(start, end, WIDTH):
        # The iterate after step a, as a multiple of the last.
        ratio = repeat(1.0)
        for a in range(CYCLE_SWEEPS - 1, -1, -1):
            change = ratio * widen(load(iterate.changes, a * len(iterate.even) + here))
            ratio = ratio - change
            store(scratch, a * WIDTH, change)
            for b in range(a, CYCLE_SWEEPS):
                place = sums + (a * CYCLE_SWEEPS + b) * WIDTH
                store(scratch, place, load(scratch, place) + change * load(scratch, b * WIDTH))
    for a in range(CYCLE_SWEEPS):
        for b in range(a, CYCLE_SWEEPS):
            product = total(load(scratch, sums + (a * CYCLE_SWEEPS + b) * WIDTH))
            products[a, b] = products[b, a] = product


@kernel(nogil=False)
def fill_weights(products: Floats, weights: Floats) -> None:
    """Solve `products @ weights = 1` by Gauss-Jordan, and scale. Failing that, take the last."""
    steps = len(products)
    for a in range(steps):
        weights[a] = 1.0
        products[a, a] *= 1 + _RIDGE
    for pivot in range(steps):
        for a in range(steps):
            ratio = 0.0 if a == pivot else products[a, pivot] / products[pivot, pivot]
            weights[a] -= ratio * weights[pivot]
            for b in range(steps):
                products[a, b] -= ratio * products[pivot, b]
    whole = 0.0
    for a in range(steps):
        weights[a] /= products[a, a]
        whole += weights[a]
    for a in range(steps):
        weights[a] = weights[a] / whole if 0 < whole < math.inf else a == steps - 1


@kernel()
def mix(iterate: Iterate, weights: Floats, start: int, end: int) -> None:
    """Replace the even states at these places with the weighted mean of their iterates."""
    for here in range(start, end, WIDTH):
        # How far the iterate after step a, and the mixture, lie below the last, relative to it.
        behind = mixed = repeat(0.0)
        for a in range(CYCLE_SWEEPS - 1, -1, -1):
            mixed = mixed + repeat(weights[a]) * behind
            change = widen(load(iterate.changes, a * len(iterate.even) + here))
            behind = behind + (repeat(1.0) - behind) * change
        last = load(iterate.even, here)
        estimate = last - mixed * (last + repeat(iterate.floor))
        least, most = last * repeat(1 / _MAX_FACTOR), last * repeat(_MAX_FACTOR)
        store(iterate.even, here, smaller(larger(estimate, least), most))
