"""The subproblem of the pool bound: acceptance.py, for one that cannot choose when requests come.

Each request that is passed on costs a fee. Requests never reach a warehouse more often when it has
much stock than when it has little (Harris's theorem). So one that takes many requests while it is
full must also pay for many while it is empty. Let its *budget* be what it would pay if it passed on
every request that reaches it. With any stock, it can then serve requests only as fast as their fees
use up that budget. For a given budget this is again a Markov decision problem, with a knapsack in
each state.

With x spares out, let `d[x]` be any price on one more (its displacement), and `worth[x]` any price
on a unit of budget that never rises with x. Neither is negative. For every policy,

    regret >= min over x of ( sum over streams of load * min(reward, d[x] + fee * (worth[x] - 1))
                              - x * d[x - 1] + budget * (1 - worth[x]) )

where the own stream always pays d[x], and with none left every reward is lost and worth is zero.
"""

from typing import NamedTuple

import numpy as np

from sparepool.internal.jit import kernel
from sparepool_optimiser.bounds.acceptance import (
    ACCEPTED,
    DISPLACEMENT,
    DISTRIBUTION,
    FORGONE,
    POLICY_ROUNDS,
    WORK_ROWS,
    evaluate_policy,
)
from sparepool_optimiser.problem import Floats, Ints

# The most budgets that are solved to bound them all. Far fewer are needed, as a rule.
_MAX_BUDGETS = 32


class Streams(NamedTuple):
    """What one warehouse or pool is offered, by stream. The first is the one that it must serve."""

    loads: Floats
    rewards: Floats
    fees: Floats


class Workspace(NamedTuple):
    """What a solve leaves behind. The next one starts from it."""

    policy: Floats  # the `work` array of acceptance.py
    worths: Floats  # by spares out
    order: Ints  # the streams but the first, those that gain most for their fee first
    gains: Floats  # by place in that order
    shares: Floats  # by stream: the share that is accepted in one state

    @classmethod
    def of(cls, most_spares: int, most_streams: int) -> "Workspace":
        by_state, by_stream = (
            np.zeros((WORK_ROWS + 1, most_spares + 1)),
            np.zeros((2, most_streams)),
        )
        return cls(by_state[:-1], by_state[-1], np.arange(most_streams), *by_stream)


@kernel()
def begin(streams: Streams, space: Workspace) -> float:
    """Get ready for these streams, and return the greatest budget that they could make up."""
    greatest = 0.0
    for n in range(len(streams.loads)):
        space.order[n] = n
        greatest += streams.loads[n] * streams.fees[n]
    return greatest


@kernel()
def total_reward(streams: Streams) -> float:
    """Return the regret without any stock."""
    total = 0.0
    for n in range(len(streams.loads)):
        total += streams.loads[n] * streams.rewards[n]
    return total


@kernel()
def regret_at(
    streams: Streams, spares: int, budget: float, tolerance: float, space: Workspace
) -> float:
    """Return the certified regret at one budget, by policy iteration."""
    loads, rewards, fees = streams
    policy, everything = space.policy, total_reward(streams) + budget
    if spares == 0:
        return everything
    regret, certified = np.inf, 0.0
    for _ in range(POLICY_ROUNDS):
        certified, worth = everything - spares * max(policy[DISPLACEMENT, spares - 1], 0.0), 0.0
        for out in range(spares - 1, -1, -1):
            displacement = max(policy[DISPLACEMENT, out], 0.0)
            marginal, unspent = _spend(streams, displacement, budget, space)
            space.worths[out] = worth = max(worth, marginal)
            accepted, forgone = loads[0], unspent
            least = accepted * displacement + budget * (1 - worth)
            for n in range(1, len(loads)):
                accepted += loads[n] * space.shares[n]
                forgone += loads[n] * (1 - space.shares[n]) * rewards[n]
                least += loads[n] * min(rewards[n], displacement + fees[n] * (worth - 1))
            policy[ACCEPTED, out], policy[FORGONE, out] = accepted, forgone
            returning = out * max(policy[DISPLACEMENT, out - 1], 0.0) if out else 0.0
            certified = min(certified, least - returning)
        if certified >= regret - tolerance:
            break
        policy[ACCEPTED, spares], policy[FORGONE, spares] = 0.0, everything
        regret = evaluate_policy(spares, policy)
    return certified


@kernel(inline="always")
def _spend(
    streams: Streams, displacement: float, budget: float, space: Workspace
) -> tuple[float, float]:
    """Fill `space.shares` for one state. Return what more budget would gain, and what is left."""
    loads, rewards, fees = streams
    order, gains = space.order, space.gains
    # The order changes little from state to state, so sorting by insertion is quick.
    for place in range(1, len(loads)):
        n = order[place]
        gain, slot = (rewards[n] + fees[n] - displacement) / (fees[n] + 1e-100), place
        while slot > 1 and gains[slot - 1] < gain and gain > 0:
            order[slot], gains[slot], slot = order[slot - 1], gains[slot - 1], slot - 1
        order[slot], gains[slot] = n, gain
    marginal = 0.0
    for place in range(1, len(loads)):
        n, share = order[place], 0.0
        if gains[place] > 0 and not marginal:
            cost = loads[n] * fees[n]
            share, marginal = (budget / cost, gains[place]) if cost > budget else (1.0, 0.0)
            budget = max(budget - cost, 0.0)
        space.shares[n] = share
    return marginal, budget


@kernel()
def mean_worth(spares: int, space: Workspace) -> float:
    """Return what the policy just solved would gain from more budget. Above 1, more is better."""
    mean = 0.0
    for out in range(spares):
        mean += space.policy[DISTRIBUTION, out] * space.worths[out]
    return mean


@kernel()
def add_traffic(
    streams: Streams,
    spares: int,
    budget: float,
    space: Workspace,
    weight: float,
    served: Floats,
    reached: Floats,
) -> None:
    """Add, times `weight`, the share of each stream that the policy just solved serves and sees."""
    count, mean = len(streams.loads), mean_worth(spares, space)
    space.shares[0] = 1.0
    for out in range(spares):
        _spend(streams, max(space.policy[DISPLACEMENT, out], 0.0), budget, space)
        chance = space.policy[DISTRIBUTION, out]
        seen = chance * space.worths[out] / mean if mean else 0.0 if out else 1.0
        for n in range(count):
            served[n] += weight * chance * space.shares[n]
            reached[n] += weight * seen * space.shares[n]


@kernel()
def least_regret(streams: Streams, spares: int, tolerance: float, space: Workspace) -> float:
    """Return a bound on the regret at every budget, by branch and bound on their range.

    Interval i runs up to `budgets[i]`, from the budget `below[i]`, or from zero if that is -1.
    """
    greatest = begin(streams, space)
    if not (greatest and spares):
        return regret_at(streams, spares, 0.0, tolerance / 4, space)
    budgets, regrets, bounds = (
        np.empty(_MAX_BUDGETS),
        np.empty(_MAX_BUDGETS),
        np.empty(_MAX_BUDGETS),
    )
    below, worths = np.empty(_MAX_BUDGETS, np.int64), np.empty((_MAX_BUDGETS, spares))
    budget, best, weakest = greatest, np.inf, 0
    below[0] = -1
    for new in range(_MAX_BUDGETS):
        budgets[new] = budget
        regrets[new] = regret_at(streams, spares, budget, tolerance / 4, space)
        best = min(best, regrets[new])
        for out in range(spares):
            worths[new, out] = space.worths[out]
        if new:
            below[new], below[weakest] = below[weakest], new
        for high in (new, weakest):
            bounds[high] = _bound_between(below[high], high, budgets, regrets, worths)
        for interval in range(new + 1):
            weakest = interval if bounds[interval] < bounds[weakest] else weakest
        if bounds[weakest] >= best - tolerance:
            break
        low = below[weakest]
        budget = budgets[weakest] / 4 if low < 0 else np.sqrt(budgets[low] * budgets[weakest])
    return float(bounds[weakest])


@kernel()
def _bound_between(low: int, high: int, budgets: Floats, regrets: Floats, worths: Floats) -> float:
    """Bound the regret at the budgets between two that were solved."""
    width = budgets[high] - (budgets[low] if low >= 0 else 0.0)
    # The certificate of the higher one holds for all, less the budget that they save.
    bound = float(regrets[high] - width)
    if low < 0:
        return bound
    # A blend of both certificates falls below their chord only by its term budget * worth.
    sag = 0.0
    for out in range(worths.shape[1]):
        sag = max(sag, width * (worths[low, out] - worths[high, out]))
    rise = regrets[high] - regrets[low]
    place = min(max((1 - rise / sag) / 2, 0.0), 1.0) if sag else 1.0 if rise < 0 else 0.0
    return max(bound, float(regrets[low] + place * rise - place * (1 - place) * sag))
