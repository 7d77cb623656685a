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
from sparepool_optimiser.problem import Floats

# Policy iteration settles in a few rounds. The cap only ends a cycle that rounding has caused.
POLICY_ROUNDS = 12

# The rows of the `work` array, which the kernels share so that none allocates in its inner loop.
# The first four are indexed by the number of spares out, and the last by stream.
DISPLACEMENT = 0  # the reward that is lost later by having one more spare out
ACCEPTED = 1  # the load that the policy accepts
FORGONE = 2  # the reward that it turns away
DISTRIBUTION = 3  # the stationary probability
NET_REWARD = 4  # the reward less the fees
WORK_ROWS = 5


@kernel()
def share_served(reward: float, spares: int, work: Floats) -> float:
    """Return the share of a stream that the policy just solved serves. The own reward is inf."""
    served = 0.0
    for out in range(spares):
        if reward > max(work[DISPLACEMENT, out], 0.0):
            served += work[DISTRIBUTION, out]
    return served


@kernel()
def least_regret(loads: Floats, rewards: Floats, count: int, spares: int, work: Floats) -> float:
    """Return the certified regret over the first `count` streams, by policy iteration."""
    everything = 0.0
    for n in range(count):
        everything += loads[n] * rewards[n]
    if spares == 0:
        return everything
    regret, certified = np.inf, 0.0
    for attempt in range(POLICY_ROUNDS):
        certified = everything - spares * work[DISPLACEMENT, spares - 1]
        for out in range(spares):
            accepted, forgone = loads[0], 0.0
            for n in range(1, count):
                if rewards[n] > work[DISPLACEMENT, out]:
                    accepted += loads[n]
                else:
                    forgone += loads[n] * rewards[n]
            work[ACCEPTED, out], work[FORGONE, out] = accepted, forgone
            returning = out * work[DISPLACEMENT, out - 1] if out else 0.0
            certified = min(certified, forgone + accepted * work[DISPLACEMENT, out] - returning)
        if attempt and certified >= regret - 1e-9 * regret - 1e-15 * everything:
            break
        work[ACCEPTED, spares], work[FORGONE, spares] = 0.0, everything
        regret = evaluate_policy(spares, work)
    return max(certified, 0.0)


@kernel()
def evaluate_policy(spares: int, work: Floats) -> float:
    """Fill in the distribution and the displacements of the policy, and return its regret.

    Each recursion is stable in one direction only, so it is split at the most likely state.
    """
    displacement, distribution = work[DISPLACEMENT], work[DISTRIBUTION]
    accepted, forgone = work[ACCEPTED], work[FORGONE]
    mode = 0
    while accepted[mode] > mode + 1:
        mode += 1
    distribution[mode] = 1.0
    for out in range(mode, 0, -1):
        distribution[out - 1] = distribution[out] * out / accepted[out - 1]
    for out in range(mode, spares):
        distribution[out + 1] = distribution[out] * accepted[out] / (out + 1)
    mass, regret = 0.0, 0.0
    for out in range(spares + 1):
        mass += distribution[out]
    for out in range(spares + 1):
        distribution[out] /= mass
        regret += distribution[out] * forgone[out]
    for out in range(mode):
        returning = out * displacement[out - 1] if out else 0.0
        displacement[out] = (regret - forgone[out] + returning) / accepted[out]
    for out in range(spares, mode, -1):
        rising = accepted[out] * displacement[out] if out < spares else 0.0
        displacement[out - 1] = (forgone[out] + rising - regret) / out
    return regret
