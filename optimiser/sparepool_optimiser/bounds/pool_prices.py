"""The multipliers of the pool bound: what they offer each node, and which way to move them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sparepool.internal.jit import compiling, kernel
from sparepool_optimiser.bounds.pool_tables import Offers
from sparepool_optimiser.problem import Floats, SearchProblem

Bools = NDArray[np.bool_]


class Pools:
    """A hierarchical clustering, which always joins the two whose mean transfer time is least.

    Attributes:
        halves: The two nodes that each pool joins.
        members: Whether a warehouse is in a node. This and the rest are [node, warehouse].
        first_ranks: Where a node's first member comes in a warehouse's order of choice.
        loyal: Whether a warehouse tries every member before any other.
    """

    def __init__(self, problem: SearchProblem) -> None:
        with compiling():  # SciPy is slow to import, and few searches need it.
            from scipy.cluster.hierarchy import linkage
            from scipy.sparse import csr_array

        size, hours = problem.size, problem.accounting.network.transfer_hours
        joins = linkage((hours + hours.T)[np.triu_indices(size, 1)], "average")
        self.halves = joins[:, :2].astype(np.int64, order="C")
        self.members = np.eye(2 * size - 1, size, dtype=np.bool_)
        self.first_ranks = np.zeros(self.members.shape, np.int64)
        self.first_ranks[:size] = np.argsort(problem.routes.choices, axis=1).T
        last_ranks = self.first_ranks.copy()
        for pool, pair in enumerate(self.halves, start=size):
            self.members[pool] = self.members[pair].any(axis=0)
            self.first_ranks[pool] = self.first_ranks[pair].min(axis=0)
            last_ranks[pool] = last_ranks[pair].max(axis=0)
        self.loyal = last_ranks < self.members.sum(axis=1, keepdims=True)
        self.sums = csr_array(self.members[size:].astype(float))


class Multipliers(NamedTuple):
    """None is negative, and the whole network has none."""

    prices: Floats  # [rank, warehouse]: the price, then the fees at its first few choices
    tolls: Floats  # [pool, warehouse]
    fees: Floats  # [pool, warehouse]; zero for members


class Relaxation:
    """X >= offset - erlang_loss * revenue + the regrets of all nodes at these offers."""

    def __init__(self, pools: Pools, loads: Floats, charges: Floats, given: Multipliers) -> None:
        """`charges` is [warehouse, rank]."""
        size, senders = len(loads), np.arange(len(loads))
        self._pools, self._senders, self._given = pools, senders, given
        ranks, inside = pools.first_ranks[:size], pools.members[size:]
        fees = np.zeros((size, size))
        fees[1 : len(given.prices)] = given.prices[1:]
        # A request's price rises by a warehouse's fee after that warehouse, and by a pool's before.
        rises = np.roll(fees, 1, axis=0)
        np.add.at(rises, (pools.first_ranks[size:], senders), given.fees)
        rises[0] = given.prices[0] + (given.tolls * inside).sum(axis=0)
        by_rank = rises.cumsum(axis=0) - charges.T
        rewards = by_rank[ranks, senders] - pools.sums.T @ (given.tolls + given.fees)
        rewards[senders, senders] = given.prices[0]
        self.offers = _list_offers(
            loads,
            pools.loyal,
            np.concatenate([rewards, given.tolls]),
            np.concatenate([fees[ranks, senders], given.fees]),
        )
        rewards[senders, senders] = 0
        outside = np.maximum(rewards, 0).sum(axis=0) + (given.tolls * ~inside).sum(axis=0)
        revenue = float((rises[0] + fees.sum(axis=0) + given.fees.sum(axis=0)) @ loads)
        # High prices make the bound a small difference of large terms, so allow for rounding.
        self.offset = -float(outside @ loads) * (1 + 1e-9) - 1e-13 * revenue
        self.revenue = revenue * (1 + 1e-9)

    def gradient(self, erlang_loss: float, served: Floats, reached: Floats) -> Multipliers:
        """Return it for each unit of a warehouse's load, from the shares that `Responder` gives."""
        pools, senders, size = self._pools, self._senders, len(self._senders)
        served, reached = (_by_sender(self.offers, pools.loyal, each) for each in (served, reached))
        by_rank = np.empty((2, size, size))
        by_rank[:, pools.first_ranks[:size], senders] = served[:size], reached[:size]
        by_rank[1, 0] = 1
        # The share of requests that this rank and the later ones serve, or that nobody can.
        needed = by_rank[0, ::-1].cumsum(axis=0)[::-1] + erlang_loss
        prices = (by_rank[1] - needed)[: len(self._given.prices)]
        inside, excess = pools.members[size:], pools.sums @ served[:size] - served[size:]
        passed = reached[size:] - needed[pools.first_ranks[size:], senders]
        return Multipliers(prices, excess + inside * prices[0], (excess + passed) * ~inside)


@kernel()
def _list_offers(loads: Floats, loyal: Bools, rewards: Floats, fees: Floats) -> Offers:
    """A node's first stream is all its loyal demand. Others are listed if they offer a reward."""
    nodes, size = rewards.shape
    shape = nodes, size + 1
    offers = Offers(
        np.ones(nodes, np.int64),
        np.zeros(shape, np.int64),
        np.zeros(shape),
        np.zeros(shape),
        np.zeros(shape),
    )
    for node in range(nodes):
        for h in range(size):
            if loyal[node, h]:
                offers.loads[node, 0] += loads[h]
                offers.rewards[node, 0] += loads[h] * rewards[node, h]
            elif loads[h] and rewards[node, h] > 0:
                n = offers.counts[node]
                offers.counts[node], offers.senders[node, n] = n + 1, h
                offers.loads[node, n], offers.rewards[node, n] = loads[h], rewards[node, h]
                offers.fees[node, n] = fees[node, h]
        offers.rewards[node, 0] /= offers.loads[node, 0] or 1.0
    return offers


@kernel()
def _by_sender(offers: Offers, loyal: Bools, by_stream: Floats) -> Floats:
    by_sender = np.zeros(loyal.shape)
    for node in range(len(loyal)):
        for h in range(loyal.shape[1]):
            by_sender[node, h] = by_stream[node, 0] if loyal[node, h] else 0.0
        for n in range(1, offers.counts[node]):
            by_sender[node, offers.senders[node, n]] = by_stream[node, n]
    return by_sender
