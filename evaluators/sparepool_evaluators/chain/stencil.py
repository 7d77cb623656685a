"""The chain's balance equations, in the form that a sweep reads.

The flow into a row is a sum of terms, each a shifted row of the other colour times a row of rates.
The generator is never stored: the rate at which failures reach a warehouse depends only on whose
demand gets that far, so a small table of rate rows serves all the rows of states.
"""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from sparepool.internal.jit import kernel
from sparepool_evaluators.chain.layout import Layout, StateSpace
from sparepool_evaluators.chain.vectors import Floats, Ints, aligned_zeros

SmallInts = NDArray[np.int32]

# A failure enters a state from one step below, and a returning spare from one step above.
_FAILURE, _RETURN = -1, 1
# The last index of `Stencil.terms`.
MOVE, RATE_ROW = 0, 1


class Stencil(NamedTuple):
    """The flows into and out of every state."""

    terms: SmallInts  # by row and term: a move, and a row of `rates`; inner moves come first
    term_counts: Ints  # by row
    inner_moves: int
    shifts: Ints  # by half and move: where the source lies, relative to the target
    rates: Floats  # by rate row, half and lane
    levels: Ints  # by row
    exits: Floats  # by whether the row is the last, half and lane; the row's level adds to it

    def in_single_precision(self) -> Self:
        """Return the same stencil, with a rounded copy of its rates."""
        rates = aligned_zeros(*self.rates.shape, dtype=np.float32)
        rates[:] = self.rates
        return self._replace(rates=rates, exits=self.exits.astype(np.float32))


class _Moves(NamedTuple):
    """The ways into a state."""

    warehouses: Ints  # by move
    steps: Ints  # by move
    shifts: Ints  # by half and move
    weights: Floats  # by move and inner state: a factor of its rate, 0 where it does not apply


def stencil_bytes(layout: Layout) -> int:
    """Bound the memory of a stencil in both precisions. Few rate rows are touched, as a rule."""
    per_move = 8 * layout.rows + 8 * math.prod(layout.inner_sizes) + 4 * _key_count(layout)
    rate_rows = _most_rate_rows(layout) + 8  # the rest stand for the exits and for scratch space
    return _most_moves(layout) * per_move + 8 * layout.rows + 24 * layout.lanes * rate_rows


def build_stencil(
    layout: Layout, inner: StateSpace, outer: StateSpace, loads: Floats, ahead: Ints
) -> Stencil:
    """`ahead[i, h]` has a bit for each warehouse that the demand `loads[h]` asks before i."""
    rows, lanes, most = layout.rows, layout.lanes, _most_moves(layout)
    moves = _Moves(
        warehouses=np.empty(most, np.int64),
        steps=np.empty(most, np.int64),
        shifts=np.zeros((2, most), np.int64),
        weights=np.zeros((most, len(inner.levels))),
    )
    inner_moves, move_count = _list_moves(inner, outer.strides * lanes, moves)
    stencil = Stencil(
        terms=np.empty((rows, move_count, 2), np.int32),
        term_counts=np.zeros(rows, np.int64),
        inner_moves=inner_moves,
        shifts=moves.shifts,
        rates=aligned_zeros(_most_rate_rows(layout), 2, lanes),
        levels=outer.levels,
        exits=_exits(inner.levels, loads.sum(), lanes),
    )
    known = np.full((move_count, _key_count(layout)), -1, np.int32)
    rate_rows = _list_terms(inner, outer, moves, loads, ahead, known, stencil)
    return stencil._replace(rates=stencil.rates[:rate_rows])


def _most_moves(layout: Layout) -> int:
    """A failure and a return at each warehouse; those at the first may need two shifts each."""
    return 2 * len(layout.order) + 2


def _key_count(layout: Layout) -> int:
    """A failure's rates are known by a set of outer warehouses, a return's by a count."""
    return max([1 << len(layout.outer_sizes), *layout.outer_sizes])


def _most_rate_rows(layout: Layout) -> int:
    inner, outer = len(layout.inner_sizes) + 1, len(layout.outer_sizes)
    # No warehouse is ahead of itself, which halves the sets for an outer one.
    failures = (inner << outer) + (outer << outer) // 2
    return failures + inner + sum(layout.outer_sizes)


def _exits(inner_levels: Ints, load: float, lanes: int) -> Floats:
    exits = np.ones((2, 2, lanes))
    exits[:, inner_levels & 1, np.arange(len(inner_levels)) >> 1] = inner_levels + load
    # A failure is met somewhere in every state but the last.
    exits[1, inner_levels[-1] & 1, (len(inner_levels) - 1) >> 1] = inner_levels[-1]
    return exits


@kernel(nogil=False)
def _list_moves(inner: StateSpace, outer_strides: Ints, moves: _Moves) -> tuple[int, int]:
    """Fill `moves`. Return how many are inner, and how many there are in all."""
    count = 0
    for i in range(len(inner.stock)):
        for step in (_FAILURE, _RETURN):
            first, halves_seen = count, 0
            for state in range(len(inner.levels)):
                out, half = inner.out[state, i] + step, inner.levels[state] & 1
                if not inner.fewest[i] <= out <= inner.stock[i]:
                    continue
                shift = ((state + step * inner.strides[i]) >> 1) - (state >> 1)
                move = first + (halves_seen >> half & 1 and moves.shifts[half, first] != shift)
                halves_seen |= 1 << half
                moves.warehouses[move], moves.steps[move], moves.shifts[half, move] = i, step, shift
                moves.weights[move, state] = out if step == _RETURN else 1
                count = max(count, move + 1)
    inner_moves = count
    for i in range(len(outer_strides)):
        for step in (_FAILURE, _RETURN):
            moves.warehouses[count], moves.steps[count] = len(inner.stock) + i, step
            moves.shifts[0, count] = moves.shifts[1, count] = step * outer_strides[i]
            for state in range(len(inner.levels)):
                moves.weights[count, state] = 1
            count += 1
    return inner_moves, count


@kernel()
def _list_terms(
    inner: StateSpace,
    outer: StateSpace,
    moves: _Moves,
    loads: Floats,
    ahead: Ints,
    known: SmallInts,
    stencil: Stencil,
) -> int:
    """Fill the terms and the rates, and return how many rate rows that takes.

    `known[move, key]` is the rate row of an earlier, like row.
    """
    inner_count, rate_rows = len(inner.stock), 0
    by_state = np.empty(len(inner.levels))
    for row in range(len(outer.levels)):
        stocked = ~outer.empty[row] << inner_count
        for move in range(len(known)):
            i, step = moves.warehouses[move], moves.steps[move]
            key, out = 0, 1
            if i >= inner_count:
                out = outer.out[row, i - inner_count] + step
                key = out - outer.fewest[i - inner_count]
                if key < 0 or out > outer.stock[i - inner_count]:
                    continue
            if step == _FAILURE:
                # The outer warehouses passed on the way to i tell whose demand gets that far.
                key = 0
                for h in range(len(loads)):
                    key |= 0 if ahead[i, h] & stocked else ahead[i, h]
                key >>= inner_count
            if known[move, key] < 0:
                for state in range(len(by_state)):
                    by_state[state] = out if step == _RETURN else 0
                for h in range(len(loads)):
                    if step == _FAILURE and not ahead[i, h] & stocked:
                        passed = ahead[i, h] & ~(-1 << inner_count)
                        for state in range(len(by_state)):
                            by_state[state] += 0 if passed & ~inner.empty[state] else loads[h]
                _spread(by_state, moves.weights[move], inner.levels, stencil.rates[rate_rows])
                known[move, key] = rate_rows
                rate_rows += 1
            stencil.terms[row, stencil.term_counts[row], MOVE] = move
            stencil.terms[row, stencil.term_counts[row], RATE_ROW] = known[move, key]
            stencil.term_counts[row] += 1
    return rate_rows


@kernel()
def _spread(by_state: Floats, weights: Floats, levels: Ints, by_half_and_lane: Floats) -> None:
    for lane in range(by_half_and_lane.shape[1]):
        by_half_and_lane[0, lane] = by_half_and_lane[1, lane] = 0
    for state in range(len(by_state)):
        by_half_and_lane[levels[state] & 1, state >> 1] = by_state[state] * weights[state]
