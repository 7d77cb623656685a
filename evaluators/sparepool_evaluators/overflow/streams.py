"""Each warehouse's demand as a stream that passes the stocked warehouses in its order of choice."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from sparepool.internal.jit import kernel
from sparepool.model import Stockout
from sparepool.plugin import Host, Network, Problem, Shares

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

# Smaller chances and loads count as 0, before products of them turn subnormal and slow.
NEGLIGIBLE = 1e-100


@dataclass(frozen=True)
class Streams:
    """A problem without its unstocked warehouses, which every stream passes anyway.

    `orders[h]` lists the stocked warehouses, by their place in `stock`, as stream h asks them.
    """

    loads: Floats
    orders: Ints
    stock: Ints
    host: Host

    @classmethod
    def of(cls, problem: Problem) -> Self:
        stocked, choices = problem.stock > 0, problem.network.choices
        places = np.cumsum(stocked) - 1
        orders = places[choices[stocked[choices]]].reshape(len(choices), -1)
        return cls(problem.network.loads.copy(), orders, problem.stock[stocked], problem.host)

    @property
    def first_loads(self) -> Floats:
        """The load that asks each warehouse before any other. It is exactly Poisson."""
        return np.bincount(self.orders[:, 0], self.loads, len(self.stock)).astype(np.float64)

    def served_in_turn(self, first_empty: Floats, later_empty: Floats) -> Floats:
        """Return the share that each choice meets, if a stream finds them empty independently."""
        empty = later_empty[self.orders]
        empty[:, 0] = first_empty[self.orders[:, 0]]
        served = 1 - empty
        served[:, 1:] *= np.cumprod(empty[:, :-1], axis=1)
        return served


def approximate(problem: Problem, served_by_rank: Callable[[Streams], Floats]) -> Shares:
    """Answer with a method that gives the share met by each stream's first, second... choice."""
    size, stocked = len(problem.stock), np.flatnonzero(problem.stock)
    weights = np.zeros((size, size))
    if len(stocked):
        streams = Streams.of(problem)
        trivial = len(stocked) == 1 or problem.network.total_load < NEGLIGIBLE
        by_rank = np.eye(1, len(stocked)) if trivial else served_by_rank(streams)
        weights[np.arange(size)[:, None], stocked[streams.orders]] = by_rank
    return Shares(problem.scale_rows(weights))


def smallest_streams() -> Streams:
    """Return two warehouses that lend to each other: enough to load a method's kernels."""
    network = Network(loads=np.ones(2), transfer_hours=1 - np.eye(2), stockout=Stockout.BACKORDER)
    return Streams.of(Problem(network=network, stock=np.ones(2, np.int64)))


def overflows(streams: Streams, first_empty: Floats, later_empty: Floats) -> tuple[Floats, Floats]:
    """Return the load overflowing into each warehouse, and `split[i, j]`: i's share bound for j."""
    size = len(streams.stock)
    # The last column is for demand that has asked everyone.
    flows = np.zeros((size, size + 1))
    _add_flows(streams.loads, streams.orders, first_empty, later_empty, flows)
    split = flows[:, :size] / (flows.sum(axis=1, keepdims=True) + NEGLIGIBLE)
    return flows[:, :size].sum(axis=0), split


@kernel()
def _add_flows(
    loads: Floats, orders: Ints, first_empty: Floats, later_empty: Floats, flows: Floats
) -> None:
    size = orders.shape[1]
    for h in range(len(loads)):
        passing = loads[h]
        for rank in range(size):
            here = orders[h, rank]
            passing *= later_empty[here] if rank else first_empty[here]
            if passing < NEGLIGIBLE:
                break
            flows[here, orders[h, rank + 1] if rank + 1 < size else size] += passing
