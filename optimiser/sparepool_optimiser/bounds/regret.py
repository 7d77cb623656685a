"""Each warehouse's regret at given prices (see acceptance.py), and the best placement for them."""

from typing import NamedTuple

import numpy as np

from sparepool.internal.jit import kernel
from sparepool_optimiser.bounds.acceptance import NET_REWARD, WORK_ROWS, least_regret, share_served
from sparepool_optimiser.bounds.erlang import erlang_loss
from sparepool_optimiser.limits import Limits
from sparepool_optimiser.problem import Floats, Ints, Routes

# A regret below this share of the regret without stock is lost in rounding, so a table ends there.
_NEGLIGIBLE = 1e-13


class Offers(NamedTuple):
    """The streams worth something to each warehouse, as [warehouse, stream]. Its own is first."""

    counts: Ints
    senders: Ints
    ranks: Ints
    loads: Floats
    rewards: Floats
    fees: Floats
    outside_rewards: float  # what all the warehouses would earn from others with unlimited stock


@kernel()
def regret_table(
    routes: Routes, measure: int, prices: Floats, most: int, dense: Ints
) -> tuple[float, Floats]:
    """Return the outside rewards, and a convex bound on each warehouse's regret by its stock.

    The last column is zero, and stands for all stock beyond. Past `dense[j]` spares, only some
    stocks are solved: more stock never adds regret, so each bounds those skipped before it.
    """
    offers = _list_offers(routes, measure, prices)
    size, reach = len(prices), 0.0
    for j in range(size):
        offered = 0.0
        for n in range(offers.counts[j]):
            offered += offers.loads[j, n]
        reach = max(reach, offered + 9 * np.sqrt(offered) + 20)
    width = min(most, int(reach))
    table = np.zeros((size, width + 2))
    work = np.zeros((WORK_ROWS, max(width + 1, size)))
    for j in range(size):
        blocking, own, solved, regret = 1.0, routes.loads[j], -1, 0.0
        for spares in range(width + 1):
            if offers.counts[j] == 1:
                regret = own * prices[j, 0] * blocking
                blocking = own * blocking / (spares + 1 + own * blocking)
            elif spares > solved:
                solved = min(spares + max(spares - dense[j], 0) // 3, width)
                regret = _warehouse_regret(offers, j, solved, work)
            table[j, spares] = min(regret, table[j, spares - 1]) if spares else regret
            if regret <= _NEGLIGIBLE * table[j, 0]:
                break
        lower_to_hull(table[j])
    return offers.outside_rewards, table


@kernel()
def lower_to_hull(values: Floats) -> None:
    """Replace falling values by the greatest convex sequence under them."""
    corners, count = np.zeros(len(values), np.int64), 1
    for x in range(1, len(values)):
        while count > 1:
            left, middle = corners[count - 2], corners[count - 1]
            above_left = (values[left] - values[x]) * (x - middle)
            if (values[middle] - values[x]) * (x - left) <= above_left:
                break
            count -= 1
        corners[count] = x
        count += 1
    for corner in range(1, count):
        left, right = corners[corner - 1], corners[corner]
        for x in range(left + 1, right):
            values[x] = values[right] + (values[left] - values[right]) * (right - x) / (
                right - left
            )


@kernel()
def best_response(
    routes: Routes, limits: Limits, measure: int, prices: Floats, stock: Ints, excess: Floats
) -> tuple[float, float]:
    """Move `stock` to the placement of least regret. Return the outside rewards and that regret.

    `excess` is filled in as by `_total_regret`.
    """
    offers = _list_offers(routes, measure, prices)
    size, total = len(stock), 0
    for j in range(size):
        total += stock[j]
    work = np.zeros((WORK_ROWS, max(total + 2, size)))
    _exchange(offers, limits, stock, total, work)
    return offers.outside_rewards, _total_regret(offers, stock, work, excess)


@kernel()
def _total_regret(offers: Offers, stock: Ints, work: Floats, excess: Floats) -> float:
    """Return the regret of a placement, and fill in what its warehouses do.

    `excess[h, k]` becomes the share of h's requests that its k-th choice would need to see, less
    the share that this and later choices would serve: the direction in which to move that price.
    """
    size, ranks = excess.shape
    regret = 0.0
    for h in range(size):
        for rank in range(ranks):
            excess[h, rank] = 0.0 if rank else 1.0
    for j in range(size):
        regret += _warehouse_regret(offers, j, stock[j], work)
        available = 1 - erlang_loss(stock[j], offers.loads[j, 0])
        for n in range(offers.counts[j] if stock[j] else 0):
            h, rank = offers.senders[j, n], offers.ranks[j, n]
            share = share_served(work[NET_REWARD, n] if n else np.inf, stock[j], work)
            for earlier in range(min(rank + 1, ranks)):
                excess[h, earlier] -= share
            if 0 < rank < ranks:
                excess[h, rank] += share / available
    return regret


@kernel()
def _exchange(offers: Offers, limits: Limits, stock: Ints, most_moves: int, work: Floats) -> None:
    """Move spares from where one is missed least to where one saves most, while that pays."""
    size = len(stock)
    losses, gains = np.empty(size), np.empty(size)
    giver = taker = -1
    for _ in range(most_moves + 1):
        for j in range(size):
            if giver < 0 or j in (giver, taker):
                now = _warehouse_regret(offers, j, stock[j], work)
                losses[j], gains[j] = np.inf, -np.inf
                if stock[j] > limits.lowest[j]:
                    losses[j] = _warehouse_regret(offers, j, stock[j] - 1, work) - now
                if stock[j] < limits.highest[j]:
                    gains[j] = now - _warehouse_regret(offers, j, stock[j] + 1, work)
        giver = taker = 0
        for j in range(size):
            giver = j if losses[j] < losses[giver] else giver
            taker = j if gains[j] > gains[taker] else taker
        if giver == taker or gains[taker] <= losses[giver] * (1 + 1e-6):
            return
        stock[giver] -= 1
        stock[taker] += 1


@kernel()
def _list_offers(routes: Routes, measure: int, prices: Floats) -> Offers:
    size, outside = len(prices), 0.0
    counts, shape = np.zeros(size, np.int64), (size, size)
    senders, ranks = np.empty(shape, np.int64), np.empty(shape, np.int64)
    loads, rewards, fees = np.empty(shape), np.empty(shape), np.empty(shape)
    for j in range(size):
        counts[j], senders[j, 0], ranks[j, 0] = 1, j, 0
        loads[j, 0], rewards[j, 0], fees[j, 0] = routes.loads[j], prices[j, 0], 0.0
    for h in range(size):
        price = prices[h, 0]
        for rank in range(1, size if routes.loads[h] else 0):
            reward = price - routes.charges[measure, h, rank]
            fee = prices[h, rank] if rank < prices.shape[1] else 0.0
            if reward > 0:
                j = routes.choices[h, rank]
                n = counts[j]
                counts[j], senders[j, n], ranks[j, n] = n + 1, h, rank
                loads[j, n], rewards[j, n], fees[j, n] = routes.loads[h], reward, fee
                outside += routes.loads[h] * reward
            price += fee
    return Offers(counts, senders, ranks, loads, rewards, fees, outside)


@kernel()
def _warehouse_regret(offers: Offers, j: int, spares: int, work: Floats) -> float:
    """Return the regret of warehouse `j` with this many spares, including its fees."""
    loads, count = offers.loads[j], offers.counts[j]
    empty = erlang_loss(spares, loads[0])
    turned_away = empty / (1 - empty) if spares else 0.0
    paid = 0.0
    for n in range(count):
        fee = min(offers.fees[j, n] * turned_away, offers.rewards[j, n])
        work[NET_REWARD, n] = offers.rewards[j, n] - fee
        paid += loads[n] * fee
    return paid + least_regret(loads, work[NET_REWARD], count, spares, work)
