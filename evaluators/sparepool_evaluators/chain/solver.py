"""Gauss-Seidel on the loss chain, with each level rescaled to its known mass."""

import math

import numpy as np
from numpy.typing import NDArray

from sparepool.errors import EvaluatorError
from sparepool.internal.jit import kernel
from sparepool.plugin import Host

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


def solve_shares(loads: Floats, choices: Ints, stock: Ints, host: Host) -> Floats:
    """Return who meets whose demand, given that someone does: each row sums to 1.

    The arrays are those of `Network` and `Problem`. With no stock at all, every share is 0.
    The caller limits the size of the chain.
    """
    shares = np.zeros((len(stock), len(stock)))
    stocked = np.flatnonzero(stock)
    if not len(stocked):
        return shares
    depths = stock[stocked]
    orders = np.searchsorted(stocked, choices[stock[choices] > 0]).reshape(len(stock), -1)
    states = math.prod((depths + 1).tolist())
    with host.reserve(32 * states + 8 * (len(stocked) + 1) * 2 ** len(stocked)):
        arrivals = _arrivals(np.array(loads), orders)
        log_load = math.log(max(loads.sum(), 1e-300))
        log_mass = np.cumsum(np.append(0, log_load - np.log(np.arange(1, depths.sum() + 1))))
        mass = np.exp(log_mass - log_mass.max())
        law = np.ones(states)
        for _ in range(100_000):
            host.checkpoint()
            by_mask = np.zeros(len(arrivals))
            if _sweep(law, depths, arrivals, mass, by_mask) < 1e-11:
                shares[:, stocked] = _served(by_mask, orders)
                return shares / shares.sum(axis=1, keepdims=True)
    raise EvaluatorError("the chain did not converge")


def compile_kernels() -> None:
    """Load every kernel, compiling those that are not on disk yet."""
    solve_shares(np.ones(1), np.zeros((1, 1), np.int64), np.ones(1, np.int64), Host())


@kernel()
def _arrivals(loads: Floats, orders: Ints) -> Floats:
    rates = np.zeros((1 << orders.shape[1], orders.shape[1]))
    for mask in range(len(rates)):
        for h in range(len(loads)):
            for i in orders[h]:
                rates[mask, i] += loads[h]
                if not mask >> i & 1:
                    break
    return rates


@kernel()
def _served(by_mask: Floats, orders: Ints) -> Floats:
    served = np.zeros(orders.shape)
    for mask in range(len(by_mask)):
        for h in range(len(orders)):
            for i in orders[h]:
                if not mask >> i & 1:
                    served[h, i] += by_mask[mask]
                    break
    return served


@kernel()
def _sweep(law: Floats, depths: Ints, arrivals: Floats, mass: Floats, by_mask: Floats) -> float:
    out = np.zeros(len(depths), np.int64)
    levels = np.zeros(len(law), np.int64)
    masks = np.zeros(len(law), np.int64)
    sums = np.zeros(len(mass))
    change, mask, level = 0.0, 0, 0
    for state in range(len(law)):
        inflow, outflow, stride = 0.0, float(level), 1
        for i in range(len(depths)):
            if out[i]:
                inflow += law[state - stride] * arrivals[mask, i]
            if out[i] < depths[i]:
                inflow += law[state + stride] * (out[i] + 1)
                outflow += arrivals[mask, i]
            stride *= depths[i] + 1
        new = inflow / outflow if outflow else 1.0
        change = max(change, abs(new - law[state]) / (new + 1e-30))
        law[state], levels[state], masks[state] = new, level, mask
        sums[level] += new
        for i in range(len(depths)):
            if out[i] < depths[i]:
                out[i] += 1
                level += 1
                mask |= (out[i] == depths[i]) << i
                break
            level -= out[i]
            out[i] = 0
            mask &= ~(1 << i)
    for state in range(len(law)):
        if law[state]:
            law[state] = law[state] / sums[levels[state]] * mass[levels[state]]
        by_mask[masks[state]] += law[state]
    return change
