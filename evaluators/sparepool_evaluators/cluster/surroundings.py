"""The network round a block, as independent warehouses with bursty overflow."""

import math
from dataclasses import replace

from sparepool_evaluators.overflow import interrupted
from sparepool_evaluators.overflow.poisson import log_erlang_loss
from sparepool_evaluators.overflow.streams import Floats, Streams, overflows


def surroundings(streams: Streams) -> tuple[Floats, Floats]:
    """Return the chance that a stream passes each warehouse, and the load offered to each.

    Outside demand counts most when the block is short, and its neighbours with it. So a stream
    passes them as often as overflow does, which is more often than steady demand.
    """
    eased = replace(streams, loads=streams.loads * _easing(streams))
    first_empty, later_empty = interrupted.empty_chances(eased)
    return later_empty, streams.first_loads + overflows(streams, first_empty, later_empty)[0]


def _easing(streams: Streams) -> float:
    """Return a factor for the load. It is 1 except near saturation.

    Independent warehouses are too seldom all empty at once, so they have too many spares out. A
    lower load would put that right, but would hide how shortages coincide. Going halfway did best
    against simulations of random networks.
    """
    load, spares = float(streams.loads.sum()), int(streams.stock.sum())
    served = -math.expm1(log_erlang_loss(load, spares))
    served_if_independent = 1 - (load * served / spares) ** spares
    return math.sqrt(served / max(served_if_independent, served))
