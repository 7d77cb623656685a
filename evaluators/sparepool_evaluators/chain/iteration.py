"""Sweeping until every state is in balance.

Plain sweeps always converge: a sweep is two of the chain's jumps, and those can end where they
began, so it has no period. Extrapolation is several times faster but promises nothing, so it is
tried only below a limit on the imbalance, and that limit falls when it stalls.

A cycle is a few sweeps and one extrapolation. A small chain runs many cycles in one compiled call.
A large one runs the same steps from Python, each split among threads.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from sparepool.errors import EvaluatorError
from sparepool.internal.jit import kernel
from sparepool.plugin import Host
from sparepool_evaluators.chain.echoes import (
    Echoes,
    add_echoes,
    clear_margins,
    echo,
    prepare_echoes,
    start_echoes,
)
from sparepool_evaluators.chain.extrapolation import (
    CYCLE_SWEEPS,
    SCRATCH_SIZE,
    fill_products,
    fill_weights,
    mix,
)
from sparepool_evaluators.chain.layout import Layout
from sparepool_evaluators.chain.lines import Lines, sweep_lines
from sparepool_evaluators.chain.stencil import Stencil
from sparepool_evaluators.chain.sweeps import EVEN, ODD, Iterate, sweep
from sparepool_evaluators.chain.vectors import Floats, aligned_zeros
from sparepool_evaluators.threads import Team

# The chain forgets its past within a few replenishment times, so a state that gains or loses at
# this relative rate is off by about as much.
_TOLERANCE = 2e-8

# Below this imbalance, extrapolation all but always helps.
_SAFE_LIMIT = 1.0
# In a deep chain, it usually helps much sooner: once no sweep changes a state by this share. That
# is given up if this many cycles fail to halve the imbalance.
_EARLY_CHANGE = 0.02
_EARLY_CYCLES = 15
# Extrapolation has stalled if this many cycles fail to halve the imbalance. It is tried again only
# after plain sweeps have divided the imbalance by the second figure.
_STALLED_CYCLES = 200
_GAIN_AFTER_STALL = 100
# Far beyond what plain sweeps need, which grows with the stock.
_MAX_CYCLES = 2000
_MAX_CYCLES_PER_SPARE = 50
# How much to sweep between checkpoints: some hundredths of a second, and at least one cycle.
_LANES_PER_CALL = 2**20
_MAX_CYCLES_PER_CALL = 20
# From this size of a colour, a step takes milliseconds, and starting it from Python costs little.
_THREADED_LANES = 2**19
# Sums are taken over this many fixed parts, then added in order, so that their rounding does not
# depend on the number of threads. It is also the most threads that can share that step.
_PARTS = 16


def iteration_bytes(layout: Layout) -> int:
    per_lane = 8 * (3 if layout.by_lines else 2) + 4 * CYCLE_SWEEPS
    return per_lane * layout.colour_size + 48 * (layout.lanes + layout.rows)


def blank_iterate(layout: Layout, floor: float) -> Iterate:
    """Return the working space of `converge`. Its even states are for the starting guess."""
    size = layout.colour_size
    even, odd = aligned_zeros(size), aligned_zeros(size)
    before = aligned_zeros(size) if layout.by_lines else even
    return Iterate(even, odd, aligned_zeros(CYCLE_SWEEPS, size, dtype=np.float32), before, floor)


def converge(
    stencil: Stencil,
    lines: Lines | None,
    iterate: Iterate,
    load: float,
    spares: int,
    host: Host,
    threaded: bool,
) -> None:
    """Turn the guess into the stationary distribution, up to a common factor near 1.

    With `threaded`, even a small chain takes the steps of a large one.
    """
    size, most_cycles = len(iterate.even), _MAX_CYCLES + _MAX_CYCLES_PER_SPARE * spares
    chain = stencil, lines, None if lines else prepare_echoes(stencil, iterate), iterate
    # A likely state is left at the rate of the load plus its level.
    limit = max(_EARLY_CHANGE * (load + min(load, spares)), _SAFE_LIMIT)
    if threaded or size >= _THREADED_LANES:
        with Team.joined() as team:
            _repeat(partial(_threaded_cycle, team, host, *chain), 1, most_cycles, limit, host)
    else:
        cycles = min(math.ceil(_LANES_PER_CALL / size), _MAX_CYCLES_PER_CALL)
        space = np.empty(SCRATCH_SIZE), np.empty((CYCLE_SWEEPS,) * 2), np.empty(CYCLE_SWEEPS)
        _repeat(partial(_run, *chain, *space, cycles), cycles, most_cycles, limit, host)


def _repeat(
    run: Callable[[float], float], cycles: int, most_cycles: int, limit: float, host: Host
) -> None:
    """Call `run(limit)`, which does `cycles` cycles and returns the imbalance, until converged."""
    best, best_cycle, imbalance = math.inf, 0, math.inf
    for cycle in range(0, most_cycles, cycles):
        host.checkpoint()
        imbalance = run(limit)
        if imbalance <= _TOLERANCE:
            return
        if best >= limit or imbalance < best / 2:
            best, best_cycle = min(best, imbalance), cycle
        elif limit > _SAFE_LIMIT and cycle - best_cycle > _EARLY_CYCLES:
            limit = _SAFE_LIMIT
        elif cycle - best_cycle > _STALLED_CYCLES:
            limit = best / _GAIN_AFTER_STALL
    raise EvaluatorError(
        f"the chain did not converge in {most_cycles * CYCLE_SWEEPS:,} sweeps: "
        f"its imbalance is {imbalance:.1e}, not {_TOLERANCE:.0e} or less"
    )


@kernel()
def _run(
    stencil: Stencil,
    lines: Lines | None,
    echoes: Echoes | None,
    iterate: Iterate,
    scratch: Floats,
    products: Floats,
    weights: Floats,
    cycles: int,
    limit: float,
) -> float:
    # Plain constants would each have numba compile the callee again, for that value.
    zero: Any = np.int64(0)
    even, odd = zero + EVEN, zero + ODD
    rows, lanes, size = len(stencil.terms), stencil.rates.shape[2], len(iterate.even)
    imbalance = math.inf
    for _ in range(cycles):
        for step in range(CYCLE_SWEEPS if echoes is None else 1):
            if lines is not None:
                sweep(stencil, iterate, odd, step, zero, rows)
                for parity in range(2):
                    sweep_lines(stencil, lines, iterate, parity, zero, rows)
            sweep(stencil, iterate, odd, step, zero, rows)
            imbalance = sweep(stencil, iterate, even, step, zero, rows)
            if imbalance <= _TOLERANCE:
                return imbalance
        if echoes is not None:
            start_echoes(iterate, lanes, size - lanes)
            clear_margins(echoes.odd, lanes)
            for step in range(1, CYCLE_SWEEPS):
                for colour in (odd, even):
                    echo(echoes, iterate.changes, colour, step, zero, rows)
            add_echoes(iterate, lanes, size - lanes)
            clear_margins(iterate.odd, lanes)
        if imbalance < limit:
            fill_products(iterate, zero, size, scratch, products)
            fill_weights(products, weights)
            mix(iterate, weights, zero, size)
    return imbalance


def _threaded_cycle(
    team: Team,
    host: Host,
    stencil: Stencil,
    lines: Lines | None,
    echoes: Echoes | None,
    iterate: Iterate,
    limit: float,
) -> float:
    rows, lanes, imbalance = len(stencil.terms), stencil.rates.shape[2], math.inf
    for step in range(CYCLE_SWEEPS if echoes is None else 1):
        if lines is not None:
            team.split(partial(sweep, stencil, iterate, ODD, step), rows)
            for parity in range(2):
                team.split(partial(sweep_lines, stencil, lines, iterate, parity), rows)
        team.split(partial(sweep, stencil, iterate, ODD, step), rows)
        imbalance = max(team.split(partial(sweep, stencil, iterate, EVEN, step), rows))
        if imbalance <= _TOLERANCE:
            return imbalance
        host.checkpoint()
    if echoes is not None:
        _threaded_echoes(team, host, echoes, iterate)
    if imbalance < limit:
        _threaded_extrapolation(team, iterate, lanes)
    return imbalance


def _threaded_echoes(team: Team, host: Host, echoes: Echoes, iterate: Iterate) -> None:
    rows, lanes = len(echoes.stencil.terms), echoes.stencil.rates.shape[2]

    def on_rows(work: Callable[[Iterate, int, int], None]) -> None:
        team.split(lambda first, end: work(iterate, (first + 1) * lanes, (end + 1) * lanes), rows)

    on_rows(start_echoes)
    clear_margins(echoes.odd, lanes)
    for step in range(1, CYCLE_SWEEPS):
        for colour in (ODD, EVEN):
            team.split(partial(echo, echoes, iterate.changes, colour, step), rows)
        host.checkpoint()
    on_rows(add_echoes)
    clear_margins(iterate.odd, lanes)


def _threaded_extrapolation(team: Team, iterate: Iterate, lanes: int) -> None:
    rows = len(iterate.even) // lanes
    edges = [rows * part // _PARTS * lanes for part in range(_PARTS + 1)]
    products, weights = np.empty((_PARTS, CYCLE_SWEEPS, CYCLE_SWEEPS)), np.empty(CYCLE_SWEEPS)

    def fill_parts(first: int, end: int) -> None:
        scratch = np.empty(SCRATCH_SIZE)
        for part in range(first, end):
            fill_products(iterate, edges[part], edges[part + 1], scratch, products[part])

    team.split(fill_parts, _PARTS)
    fill_weights(products.sum(axis=0), weights)
    team.split(lambda first, end: mix(iterate, weights, edges[first], edges[end]), _PARTS)
