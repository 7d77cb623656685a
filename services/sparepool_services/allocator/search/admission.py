"""One warehouse that may refuse other warehouses' requests: the subproblem of the price bound.

Streams of requests offer rewards. The warehouse must serve its own stream whenever it has stock,
and may choose among the others by how many spares it has out. Its *regret* is the least mean
reward that it can lose, a small Markov decision problem solved by policy iteration.

With x spares out, let `displacement[x]` be any price put on one more. For every policy,

    regret >= min over x of ( sum over streams of load * min(reward, displacement[x])
                              - x * displacement[x - 1] )

where the own stream always pays `displacement[x]`, and with none left every reward is lost.
The kernels return this certificate, so the figure is a valid bound however the iteration ends.
"""

import numpy as np

from sparepool.internal.jit import kernel
from sparepool_services.allocator.search.task import Floats, Ints, Routes

_POLICY_ROUNDS = 12
_NEGLIGIBLE = 1e-13


@kernel()
def regret_table(routes: Routes, measure: int, prices: Floats, most: int) -> Floats:
    """Return each warehouse's regret by its stock, up to `most`; the last column is all beyond."""
    counts, senders, rewards = _offers(routes, measure, prices)
    size = len(counts)
    reach = 0.0
    for j in range(size):
        offered = 0.0
        for n in range(counts[j]):
            offered += routes.loads[senders[j, n]]
        reach = max(reach, offered + 9 * np.sqrt(offered) + 20)
    width = min(most, int(reach))
    table = np.zeros((size, width + 2))
    work = np.zeros((4, width + 1))
    for j in range(size):
        blocking, own = 1.0, routes.loads[j]
        work[0] = 0.0
        for spares in range(width + 1):
            if counts[j] == 1:
                regret = own * prices[j] * blocking
                blocking = own * blocking / (spares + 1 + own * blocking)
            else:
                regret = _solve(routes.loads, senders[j], rewards[j], counts[j], spares, work)
            table[j, spares] = min(regret, table[j, spares - 1]) if spares else regret
            if regret <= _NEGLIGIBLE * table[j, 0]:
                break
    return table


@kernel()
def respond(routes: Routes, measure: int, prices: Floats, stock: Ints, served: Floats) -> float:
    """Change `stock` to the placement of least regret at these prices, and return that regret.

    `served[h]` becomes the share of h's requests that the warehouses would accept between them.
    """
    counts, senders, rewards = _offers(routes, measure, prices)
    size, loads = len(stock), routes.loads
    total = 0
    for j in range(size):
        total += stock[j]
    work = np.zeros((4, total + 2))
    # The regret with one spare fewer, as it stands, and with one more.
    regrets = np.empty((size, 3))
    giver = taker = -1
    for _ in range(total + 1):
        for j in range(size):
            if giver < 0 or j in (giver, taker):
                for step in range(3):
                    spares = stock[j] + step - 1
                    regrets[j, step] = (
                        _solve(loads, senders[j], rewards[j], counts[j], spares, work)
                        if spares >= 0
                        else np.inf
                    )
        giver = taker = 0
        for j in range(size):
            if regrets[j, 0] - regrets[j, 1] < regrets[giver, 0] - regrets[giver, 1]:
                giver = j
            if regrets[j, 1] - regrets[j, 2] > regrets[taker, 1] - regrets[taker, 2]:
                taker = j
        loss, gain = regrets[giver, 0] - regrets[giver, 1], regrets[taker, 1] - regrets[taker, 2]
        if giver == taker or gain <= loss * (1 + 1e-6):
            break
        stock[giver] -= 1
        stock[taker] += 1
    served[:] = 0.0
    regret = 0.0
    for j in range(size):
        regret += _solve(loads, senders[j], rewards[j], counts[j], stock[j], work)
        for out in range(stock[j]):
            for n in range(counts[j]):
                if n == 0 or rewards[j, n] > work[0, out]:
                    served[senders[j, n]] += work[3, out]
    return regret


@kernel()
def _offers(routes: Routes, measure: int, prices: Floats) -> tuple[Ints, Ints, Floats]:
    """List, for each warehouse, its own stream and then those that offer it a reward."""
    size = len(prices)
    counts = np.empty(size, np.int64)
    senders, rewards = np.empty((size, size), np.int64), np.empty((size, size))
    for j in range(size):
        counts[j], senders[j, 0], rewards[j, 0] = 1, j, prices[j]
    for h in range(size):
        for rank in range(1, size):
            reward = prices[h] - routes.charges[measure, h, rank]
            if reward <= 0 or routes.loads[h] == 0:
                break
            j = routes.choices[h, rank]
            senders[j, counts[j]], rewards[j, counts[j]] = h, reward
            counts[j] += 1
    return counts, senders, rewards


@kernel()
def _solve(
    loads: Floats, senders: Ints, rewards: Floats, count: int, spares: int, work: Floats
) -> float:
    """Return the regret. The rows of `work` are displacement, accepted, forgone and the law."""
    everything = 0.0
    for n in range(count):
        everything += loads[senders[n]] * rewards[n]
    if spares == 0:
        return everything
    regret, certified = np.inf, 0.0
    for attempt in range(_POLICY_ROUNDS):
        certified = everything - spares * work[0, spares - 1]
        for out in range(spares):
            accepted, forgone = loads[senders[0]], 0.0
            for n in range(1, count):
                if rewards[n] > work[0, out]:
                    accepted += loads[senders[n]]
                else:
                    forgone += loads[senders[n]] * rewards[n]
            work[1, out], work[2, out] = accepted, forgone
            returning = out * work[0, out - 1] if out else 0.0
            certified = min(certified, forgone + accepted * work[0, out] - returning)
        if attempt and certified >= regret - 1e-9 * regret - 1e-15 * everything:
            break
        work[1, spares], work[2, spares] = 0.0, everything
        regret = _evaluate_policy(spares, work)
    return max(certified, 0.0)


@kernel()
def _evaluate_policy(spares: int, work: Floats) -> float:
    """Fill in the law and the displacements. Each recursion runs only the way that it is stable."""
    displacement, accepted, forgone, law = work[0], work[1], work[2], work[3]
    mode = 0
    while accepted[mode] > mode + 1:
        mode += 1
    law[mode] = 1.0
    for out in range(mode, 0, -1):
        law[out - 1] = law[out] * out / accepted[out - 1]
    for out in range(mode, spares):
        law[out + 1] = law[out] * accepted[out] / (out + 1)
    mass, regret = 0.0, 0.0
    for out in range(spares + 1):
        mass += law[out]
    for out in range(spares + 1):
        law[out] /= mass
        regret += law[out] * forgone[out]
    for out in range(mode):
        returning = out * displacement[out - 1] if out else 0.0
        displacement[out] = (regret - forgone[out] + returning) / accepted[out]
    for out in range(spares, mode, -1):
        rising = accepted[out] * displacement[out] if out < spares else 0.0
        displacement[out - 1] = (forgone[out] + rising - regret) / out
    return regret
