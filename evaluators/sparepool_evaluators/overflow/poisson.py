"""Overflow taken as Poisson, which makes each warehouse an Erlang loss system."""

import numpy as np

from sparepool.internal.jit import kernel
from sparepool_evaluators.overflow.fixed_point import settle
from sparepool_evaluators.overflow.streams import NEGLIGIBLE, Floats, Ints, Streams, overflows


def empty_chances(streams: Streams) -> Floats:
    """Return the chance that each warehouse is empty when it is offered all that reaches it."""
    first_loads = streams.first_loads

    def step(state: Floats) -> Floats:
        overflow, _ = overflows(streams, state[0], state[0])
        return erlang_losses(first_loads + overflow, streams.stock)[None]

    return np.asarray(settle(step, np.zeros((1, len(first_loads))), streams.host, chances=1)[0])


def published_empty_chances(streams: Streams, own_loads: Floats) -> Floats:
    """The same by the thesis's equation 4.3, which offers a warehouse only what it then lends."""
    others_first = np.maximum(streams.first_loads - own_loads, 0)

    def step(state: Floats) -> Floats:
        empty = state[0]
        overflow, _ = overflows(streams, empty, empty)
        return _thinned_losses(own_loads, others_first + overflow, streams.stock)[None]

    return np.asarray(settle(step, np.zeros((1, len(own_loads))), streams.host, chances=1)[0])


def _thinned_losses(own_loads: Floats, asked: Floats, stock: Ints) -> Floats:
    """Solve `empty = B(own + asked * (1 - empty))` by bisection: substitution would oscillate."""
    low, high = np.zeros(len(stock)), np.ones(len(stock))
    for _ in range(50):
        middle = (low + high) / 2
        above = erlang_losses(own_loads + asked * (1 - middle), stock) > middle
        low, high = np.where(above, middle, low), np.where(above, high, middle)
    return erlang_losses(own_loads + asked * (1 - low), stock)


def log_erlang_loss(load: float, spares: int) -> float:
    """Return the logarithm of Erlang's B, which itself underflows in a well-stocked network."""
    terms = np.cumsum(np.log(np.arange(spares, 0, -1) / load))
    return -float(np.logaddexp.reduce(terms, initial=0))


def erlang_losses(loads: Floats, stock: Ints) -> Floats:
    """Return Erlang's B for each pair of load and stock."""
    losses = np.empty(len(loads))
    _fill_losses(loads, stock, losses)
    return losses


@kernel()
def _fill_losses(loads: Floats, stock: Ints, losses: Floats) -> None:
    for i in range(len(loads)):
        loss = 1.0
        for spares in range(1, stock[i] + 1):
            loss = loads[i] * loss / (spares + loads[i] * loss)
            if loss < NEGLIGIBLE:
                loss = 0.0
                break
        losses[i] = loss
