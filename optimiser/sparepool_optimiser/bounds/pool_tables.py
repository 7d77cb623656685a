"""The regrets of the nodes of a clustering by their stock, and the placement that makes them least.

The *nodes* are the warehouses, followed by the pools in the order in which they were formed. The
last is the whole network. A node's table starts at its minimum stock, and is convex.
"""

from typing import NamedTuple

import numpy as np

from sparepool.internal.jit import kernel
from sparepool_optimiser.bounds import budgets
from sparepool_optimiser.bounds.budgets import Streams, Workspace
from sparepool_optimiser.bounds.regret import lower_to_hull
from sparepool_optimiser.problem import Floats, Ints

# A stock whose regret lies far above the table's tangent at the tuned stock matters little. To save
# time there, a certified table gives away this share of that height.
_SLACK_USED = 0.2


class Offers(NamedTuple):
    """The `Streams` of every node, as [node, stream]."""

    counts: Ints
    senders: Ints  # the warehouse that a stream comes from, but for the first
    loads: Floats
    rewards: Floats
    fees: Floats


class Tables(NamedTuple):
    """Every field is indexed by node, and then by the lots above its minimum."""

    lowest: Ints
    lengths: Ints
    own: Floats  # its regret
    least: Floats  # the least that it and the nodes under it can have together
    lefts: Ints  # the lots that its first half then holds

    @classmethod
    def of(cls, lowest: Ints, lengths: Ints) -> "Tables":
        shape = len(lowest), lengths.max()
        return cls(lowest, lengths, np.zeros(shape), np.zeros(shape), np.zeros(shape, np.int64))


@kernel(inline="always")
def streams_of(offers: Offers, node: int) -> Streams:
    count = offers.counts[node]
    return Streams(
        offers.loads[node, :count], offers.rewards[node, :count], offers.fees[node, :count]
    )


@kernel()
def certify(
    offers: Offers, node: int, centre: int, tolerance: float, tables: Tables, space: Workspace
) -> None:
    """Fill a node's own table with a bound on its regret that is tightest near `centre` lots."""
    streams, lowest = streams_of(offers, node), tables.lowest[node]
    table, middle = tables.own[node, : tables.lengths[node]], centre - lowest
    for above in range(len(table)):
        table[above] = 0.0
    table[middle] = budgets.least_regret(streams, centre, tolerance, space)
    # More stock never adds regret, so a solved stock bounds those that are skipped below it.
    for side in (1, -1):
        above, slope, slack = middle, 0.0, 0.0
        while 0 <= above + side < len(table) and (side < 0 or table[above] > tolerance):
            skipped = int(min(slack / slope, len(table))) if slope > 0 else 0
            above = min(max(above + side * (1 + skipped), 0), len(table) - 1)
            table[above] = budgets.least_regret(streams, lowest + above, tolerance + slack, space)
            slope = slope or side * (table[middle] - table[above])
            slack = _SLACK_USED * max(table[above] - table[middle] + slope * (above - middle), 0.0)
    regret = 0.0
    for above in range(len(table) - 1, -1, -1):
        table[above] = regret = max(regret, table[above])
    lower_to_hull(table)


@kernel()
def combine(halves: Ints, tables: Tables) -> None:
    """Fill in the least sums from the own tables. A pool's is cut to what its halves can hold."""
    lengths, own, least = tables.lengths, tables.own, tables.least
    size = len(lengths) - len(halves)
    for node in range(size):
        for above in range(lengths[node]):
            least[node, above] = own[node, above]
    for pool in range(size, len(lengths)):
        left, right, i, j = halves[pool - size, 0], halves[pool - size, 1], 0, 0
        lengths[pool] = min(lengths[pool], lengths[left] + lengths[right] - 1)
        for above in range(lengths[pool]):
            least[pool, above] = own[pool, above] + least[left, i] + least[right, j]
            tables.lefts[pool, above] = i
            on_left = least[left, i] - least[left, i + 1] if i + 1 < lengths[left] else -np.inf
            on_right = least[right, j] - least[right, j + 1] if j + 1 < lengths[right] else -np.inf
            i, j = (i + 1, j) if on_left >= on_right else (i, j + 1)
