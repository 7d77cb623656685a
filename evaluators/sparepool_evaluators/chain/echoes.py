"""The later sweeps of a cycle, in single precision, which more than halves their time.

A sweep is linear, so the change that it makes is a sweep of the change before. Once a true sweep
has found one change, its *echoes* need only a few right digits, however small it is. What they get
wrong is found by the next cycle's true sweep, which alone decides whether the chain has converged.
"""

from typing import NamedTuple

import numpy as np

from sparepool.internal.jit import kernel
from sparepool_evaluators.chain.extrapolation import CYCLE_SWEEPS
from sparepool_evaluators.chain.stencil import Stencil
from sparepool_evaluators.chain.sweeps import ODD, Iterate, flows
from sparepool_evaluators.chain.vectors import (
    WIDTH,
    Floats,
    Singles,
    larger,
    load,
    repeat,
    store,
    widen,
)

# Changes are multiplied by this, so that they use most of a single's range and none overflows.
_SCALE = 2.0**96
# Added to every change, so that none underflows, which is slow.
_TRACE = 1e-30
# Under a lower floor, that trace would disturb states that matter.
_LEAST_FLOOR = 1e12 * _TRACE / _SCALE
# A sum that cancels by more than this is mostly rounding, so no echo lowers a state by more.
_STEEPEST_FALL = 1e-3


class Echoes(NamedTuple):
    """What the echoes use besides `Iterate.changes`, which holds those of the even states."""

    stencil: Stencil  # in single precision
    odd: Singles  # the changes of the odd states; it borrows the memory of their probabilities


def prepare_echoes(stencil: Stencil, iterate: Iterate) -> Echoes | None:
    """Return None if the probabilities that matter span too wide a range for single precision."""
    if iterate.floor < _LEAST_FLOOR:
        return None
    return Echoes(stencil.in_single_precision(), iterate.odd.view(np.float32)[: len(iterate.odd)])


@kernel()
def clear_margins(states: Floats | Singles, lanes: int) -> None:
    """Restore the blank rows of an array whose memory has had another use."""
    for lane in range(lanes):
        states[lane] = states[len(states) - 1 - lane] = 0


@kernel()
def start_echoes(iterate: Iterate, start: int, end: int) -> None:
    """Work out what the true sweep added at these places. The last echo will overwrite it."""
    last = (CYCLE_SWEEPS - 1) * len(iterate.even)
    for here in range(start, end, WIDTH):
        scale = (load(iterate.even, here) + repeat(iterate.floor)) * repeat(_SCALE)
        change = widen(load(iterate.changes, here)) * scale
        store(iterate.changes, last + here, change + repeat(_TRACE))


@kernel()
def echo(
    echoes: Echoes, changes: Singles, colour: int, step: int, first_row: int, end_row: int
) -> None:
    """Work out how this step changes one colour of these rows. No row depends on another."""
    stencil, earlier = echoes.stencil, changes[step - 1 if step > 1 else CYCLE_SWEEPS - 1]
    source, target = (earlier, echoes.odd) if colour == ODD else (echoes.odd, changes[step])
    lanes = stencil.rates.shape[2]
    for row in range(first_row, end_row):
        for lane in range(0, lanes, WIDTH):
            inflow, exits = flows(stencil, source, colour, row, lane)
            store(target, (row + 1) * lanes + lane, inflow / exits + repeat(np.float32(_TRACE)))


@kernel()
def add_echoes(iterate: Iterate, start: int, end: int) -> None:
    """Add the echoes to the even states at these places, and record them as true sweeps do."""
    for here in range(start, end, WIDTH):
        new = load(iterate.even, here)
        for step in range(1, CYCLE_SWEEPS):
            old, place = new, step * len(iterate.even) + here
            change = widen(load(iterate.changes, place)) * repeat(1 / _SCALE)
            new = larger(old + change, old * repeat(_STEEPEST_FALL))
            store(iterate.changes, place, (new - old) / (new + repeat(iterate.floor)))
        store(iterate.even, here, new)
