"""The Gauss-Seidel sweep. It only adds, multiplies and divides, so rare states keep every digit."""

from typing import Any, NamedTuple

import numpy as np

from sparepool.internal.jit import kernel
from sparepool_evaluators.chain.stencil import MOVE, RATE_ROW, Stencil
from sparepool_evaluators.chain.vectors import (
    WIDTH,
    Floats,
    Singles,
    greatest,
    larger,
    load,
    repeat,
    store,
)

EVEN, ODD = 0, 1
# Added to every state, so that none underflows: that is slow, and leaves 0 / 0 to compare.
TRACE = 1e-290
# Early on, a state can fall by any factor. A change is cut off here, to stay within range.
_LEAST_CHANGE = -1e6


class Iterate(NamedTuple):
    """The probabilities, which sweeps overwrite, and a record of how they have changed.

    A change is relative to the state's new probability plus `floor`. It only guides the
    extrapolation, so single precision is enough, and that halves the memory it takes.
    """

    even: Floats
    odd: Floats
    changes: Singles  # by step of the cycle: the changes of the even states
    before: Floats  # the even states before this step; `even` itself unless a step solves lines
    floor: float  # a state less likely than this needs to be right only in proportion to it


@kernel(inline="always")
def flows(
    stencil: Stencil, source: Floats | Singles, colour: int, row: int, lane: int
) -> tuple[Any, Any]:
    """Return the flow into a vector of states from `source`, and the rate of leaving them."""
    terms, shifts, rates = stencil.terms, stencil.shifts, stencil.rates
    lanes, half, number = rates.shape[2], (colour + stencil.levels[row]) & 1, rates.dtype.type
    inflow = repeat(number(0))
    for term in range(stencil.term_counts[row]):
        # An unsigned index needs no test for counting from the end.
        shift = shifts[half, np.uint32(terms[row, term, MOVE])]
        rate = load(rates, (2 * terms[row, term, RATE_ROW] + half) * lanes + lane)
        inflow = inflow + rate * load(source, (row + 1) * lanes + lane + shift)
    exits = load(stencil.exits, (2 * (row == len(terms) - 1) + half) * lanes + lane)
    return inflow, exits + repeat(number(stencil.levels[row]))


@kernel()
def sweep(
    stencil: Stencil, iterate: Iterate, colour: int, step: int, first_row: int, end_row: int
) -> float:
    """Balance one colour of these rows against the other colour. No row depends on another.

    For the even colour, record the changes under `step`, and return the imbalance that it had: the
    greatest net flow at any state, over its probability plus the floor.
    """
    lanes = stencil.rates.shape[2]
    source, target = (iterate.even, iterate.odd) if colour == ODD else (iterate.odd, iterate.even)
    worst = repeat(0.0)
    for row in range(first_row, end_row):
        for lane in range(0, lanes, WIDTH):
            here = (row + 1) * lanes + lane
            inflow, exits = flows(stencil, source, colour, row, lane)
            new = inflow / exits + repeat(TRACE)
            if colour == EVEN:
                old, scale = load(target, here), repeat(1.0) / (new + repeat(iterate.floor))
                worst = larger(larger(new - old, old - new) * exits * scale, worst)
                change = larger((new - load(iterate.before, here)) * scale, repeat(_LEAST_CHANGE))
                store(iterate.changes, step * len(target) + here, change)
            store(target, here, new)
    return float(greatest(worst))
