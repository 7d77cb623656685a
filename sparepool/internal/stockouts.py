"""How often the whole network is empty. It depends on the total stock, not on its placement.

With X Poisson of mean `load` and S spares in all:

    rule            blocking_probability   factor
    backorder       P(X >= S)              P(X <= S)
    outside supply  Erlang B(S, load)      1

A share of demand under either rule is `factor` times that share in the loss chain. Everything is
summed in logarithms, each tail from its own end, so loads in the thousands lose no digits.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sparepool.model import Stockout

Floats = NDArray[np.float64]

# Well below the logarithm of the smallest float, so that rows beyond it change no figure.
_LOG_OF_NOTHING = -800


@dataclass(frozen=True)
class Stockouts:
    """The figures for one load and rule, each indexed by total stock."""

    blocking_probability: Floats
    served_share: Floats  # 1 - blocking_probability, without the cancellation
    erlang_loss: Floats
    factor: Floats
    backorders: Floats  # the mean number of failures waiting for a spare: E[max(X - S, 0)]

    def row(self, total_stock: int) -> int:
        """Index for any stock. In the last row nothing is blocked, so it stands for all beyond."""
        return min(total_stock, len(self.factor) - 1)


@functools.lru_cache(maxsize=64)
def stockouts(load: float, rule: Stockout) -> Stockouts:
    if load == 0:
        blocked = np.array([1.0, 0.0])
        return Stockouts(blocked, 1 - blocked, blocked, np.ones(2), np.zeros(2))
    # Far enough out for the Poisson tail to underflow.
    counts = np.arange(1, int(load + 40 * math.sqrt(load)) + 400)
    log_mass = np.concatenate([[0.0], np.cumsum(math.log(load) - np.log(counts))])
    log_mass -= log_mass.max()
    log_mass = log_mass[: np.flatnonzero(log_mass > _LOG_OF_NOTHING)[-1] + 2]
    log_up_to = np.logaddexp.accumulate(log_mass)
    log_below = np.concatenate([[-np.inf], log_up_to[:-1]])
    erlang_loss = np.exp(log_mass - log_up_to)
    if rule is Stockout.OUTSIDE_SUPPLY:
        served = np.exp(log_below - log_up_to)
        return Stockouts(
            erlang_loss, served, erlang_loss, np.ones_like(served), np.zeros_like(served)
        )
    log_from = np.logaddexp.accumulate(log_mass[::-1])[::-1]
    blocking = np.exp(log_from - log_from[0])
    return Stockouts(
        blocking_probability=blocking,
        served_share=np.exp(log_below - log_up_to[-1]),
        erlang_loss=erlang_loss,
        factor=np.exp(log_up_to - log_up_to[-1]),
        backorders=np.append(np.cumsum(blocking[:0:-1])[::-1], 0.0),
    )


def burst_failures(load: ArrayLike) -> NDArray[np.float64]:
    """Bound the mean number of failures that one rare shortage affects, in demand of this `load`.

    A shortage lasts about one replenishment time at most, in which `load` failures come. Shelves
    with S spares turn away about load / (S - load) failures before they recover, and they run out
    rarely only if S exceeds the load by more than its square root.
    """
    return np.asarray(np.minimum(load, np.sqrt(load)))
