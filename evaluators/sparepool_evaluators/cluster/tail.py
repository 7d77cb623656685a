"""Who meets the demand that finds its whole block empty.

The chance that every choice so far is empty falls from the block's figure to Erlang's B for the
whole network. In logarithms, each further warehouse takes a part of that fall.
"""

import math

import numpy as np

from sparepool_evaluators.overflow.poisson import erlang_losses
from sparepool_evaluators.overflow.streams import NEGLIGIBLE, Floats, Ints, Streams

# B times the root of the total stock is about 0.8 when the load equals the stock, at any scale.
# From this figure up, the network counts as saturated.
_SATURATED = 1 / 3
_POOL_SIZES = 48


def served(streams: Streams, empty: Floats, sizes: Ints, beyond: Floats) -> Floats:
    """Return the share met by each choice past the first `sizes`, which `beyond` gets past."""
    load, spares = float(streams.loads.sum()), int(streams.stock.sum())
    log_blocking = _log_erlang_loss(load, spares)
    outside = np.arange(len(streams.stock)) >= sizes[:, None]
    fall = np.maximum(np.log(beyond + NEGLIGIBLE) - log_blocking, 0)[:, None]
    steps = _apart(np.where(outside, -np.log(empty + NEGLIGIBLE)[streams.orders], 0), fall)
    saturation = min(math.exp(log_blocking) * math.sqrt(spares) / _SATURATED, 1)
    if saturation > 1e-6:
        pooled = _pooled_steps(streams, load / spares) * outside
        steps += saturation * (fall * pooled / (pooled.sum(1, keepdims=True) + NEGLIGIBLE) - steps)
    steps = np.maximum(steps, 0)
    reaching = beyond[:, None] * np.exp(steps - np.cumsum(steps, axis=1))
    return np.asarray(reaching * -np.expm1(-steps))


def _apart(alone: Floats, fall: Floats) -> Floats:
    """Shrink independent warehouses' steps to fit the fall. Shared demand never lengthens them."""
    return np.asarray(alone * np.minimum(fall / (alone.sum(1, keepdims=True) + NEGLIGIBLE), 1))


def _pooled_steps(streams: Streams, load_per_spare: float) -> Floats:
    """A saturated network runs short as a whole: any part of it is like one pool of its stock."""
    passed = np.cumsum(streams.stock[streams.orders], axis=1)
    pools = np.unique(np.geomspace(1, passed[0, -1], _POOL_SIZES).round()).astype(np.int64)
    depths = -np.log(erlang_losses(pools * load_per_spare, pools))
    return np.diff(np.interp(passed, pools, depths), axis=1, prepend=0)


def _log_erlang_loss(load: float, spares: int) -> float:
    """Return the logarithm of Erlang's B, which itself underflows in a well-stocked network."""
    terms = np.cumsum(np.log(np.arange(spares, 0, -1) / load))
    return -float(np.logaddexp.reduce(terms, initial=0))
