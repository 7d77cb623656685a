"""From laws of warehouses to the law of the states, for a start, and back again at the end."""

import numpy as np

from sparepool.internal.jit import kernel
from sparepool_evaluators.chain.erlang import erlang_law
from sparepool_evaluators.chain.layout import Grid
from sparepool_evaluators.chain.sweeps import TRACE
from sparepool_evaluators.chain.vectors import Floats


@kernel(nogil=False)
def independent_law(grid: Grid, offered: Floats) -> Floats:
    """Return the chance of each state if the warehouses were separate, at their offered loads."""
    law = np.empty(len(grid.levels))
    for i in range(len(offered)):
        alone = erlang_law(offered[i], grid.stock[i])
        for state in range(len(law)):
            law[state] = alone[grid.out[state, i]] * (law[state] if i else 1.0)
    if not len(offered):
        law[0] = 1.0
    return law


@kernel()
def fill_guess(
    inner: Grid, outer: Grid, inner_law: Floats, outer_law: Floats, level_law: Floats, even: Floats
) -> None:
    """Set the even states to the product of two laws, with each level scaled to its known mass."""
    lanes = len(even) // (len(outer_law) + 2)
    scales = np.zeros(len(level_law))
    for summing in (True, False):
        for row in range(len(outer_law)):
            for lane in range((len(inner_law) + 1) // 2):
                state = 2 * lane + ((outer.levels[row] + inner.levels[2 * lane]) & 1)
                if state == len(inner_law):
                    continue
                level = outer.levels[row] + inner.levels[state]
                chance = outer_law[row] * inner_law[state]
                if summing:
                    scales[level] += chance
                else:
                    even[(row + 1) * lanes + lane] = chance * scales[level] + TRACE
        for level in range(len(scales)):
            scales[level] = level_law[level] / (scales[level] + TRACE)


@kernel()
def sum_empty_sets(inner: Grid, outer: Grid, even: Floats, odd: Floats, chances: Floats) -> None:
    """Turn zeros into the chance that all of a set are empty, for each set of warehouses."""
    lanes = len(even) // (len(outer.levels) + 2)
    for row in range(len(outer.levels)):
        outer_empty = outer.empty[row] << len(inner.stock)
        for state in range(len(inner.levels)):
            # An unsigned index needs no test for counting from the end.
            here = np.uint64((row + 1) * lanes + (state >> 1))
            chance = odd[here] if (outer.levels[row] + inner.levels[state]) & 1 else even[here]
            chances[np.uint64(outer_empty | inner.empty[state])] += chance
    for i in range(len(inner.stock) + len(outer.stock)):
        for first in range(0, len(chances), 2 << i):
            for without in range(first, first + (1 << i)):
                chances[np.uint64(without)] += chances[np.uint64(without + (1 << i))]
