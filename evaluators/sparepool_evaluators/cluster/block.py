"""The joint chain of a few warehouses, fed by all the demand that reaches them.

Each member has a seat, and a set of members is a bit mask of seats. A state is the rung that each
member stands on, written as one mixed-radix number.
"""

import numpy as np

from sparepool.errors import EvaluatorError
from sparepool.internal.jit import kernel
from sparepool_evaluators.cluster import ladder
from sparepool_evaluators.cluster.surroundings import surroundings
from sparepool_evaluators.overflow.streams import NEGLIGIBLE, Floats, Ints, Streams

_TOLERANCE = 1e-4
_MOST_SWEEPS = 20_000
# Rare states may take very long to fade, so a slow solve comes to ignore changes up to this size.
_LARGEST_IGNORED = 1e-8
# A stream is followed until this share of it is left.
_FAINT = 1e-7


class Blocks:
    """The blocks of one problem. Each is solved once, however many streams start with it."""

    def __init__(self, streams: Streams) -> None:
        self.outside_empty, offered = surroundings(streams)
        self._streams = streams
        self._ladders, self.rung_counts = ladder.rungs(streams.stock, offered)
        self._rates_alone = _rates(self._ladders, self.rung_counts, offered[None])[0]
        self._solved: dict[bytes, Floats] = {}

    def shares(self, order: Ints) -> Floats:
        """Return the share met by each of these warehouses, asked in turn, then that by none."""
        members = np.sort(order)
        key = members.tobytes()
        if key not in self._solved:
            self._solved[key] = self._empty_sets(members)
        shares = np.zeros(len(order) + 1)
        _add_shares(self._solved[key], np.searchsorted(members, order), shares)
        return shares

    def _empty_sets(self, members: Ints) -> Floats:
        """Return, for each set of members, the chance that those and no others are empty."""
        counts = self.rung_counts[members]
        rates = _rates(self._ladders[members], counts, self._arrivals(members))
        strides, size = np.cumprod(counts) // counts, int(counts.prod())
        masks, weights = np.empty(size, np.int64), np.zeros((size, len(members), 2))
        _fill_balances(counts, rates, masks, weights)
        # With zeros at both ends, a missing neighbour needs no test.
        padded = np.zeros(3 * size)
        law = padded[size : 2 * size]
        _fill_independent_law(counts, self._rates_alone[members], law)
        if not _sweep(strides, weights, padded):
            raise EvaluatorError('a block did not converge; use the evaluator "ert"')
        return np.asarray(np.bincount(masks, law, len(rates)) / law.sum())

    def _arrivals(self, members: Ints) -> Floats:
        """Return the load that reaches each member, by the set of members that are empty."""
        streams = self._streams
        seats = np.full(len(streams.stock), -1)
        seats[members] = np.arange(len(members))
        arrivals = np.zeros((1 << len(members), len(members)))
        _add_arrivals(streams.loads, streams.orders, self.outside_empty, seats, arrivals)
        return arrivals


def _rates(ladders: Ints, counts: Ints, loads: Floats) -> Floats:
    rates = np.zeros((*loads.shape, ladder.MOST_RUNGS, 2))
    ladder.fill_rates(ladders, counts, loads, rates)
    return rates


@kernel()
def _add_arrivals(
    loads: Floats, orders: Ints, outside_empty: Floats, seats: Ints, arrivals: Floats
) -> None:
    sets, members = arrivals.shape
    for h in range(len(loads)):
        passing, passed = 1.0, 0
        for rank in range(orders.shape[1]):
            seat = seats[orders[h, rank]]
            if seat < 0:
                passing *= outside_empty[orders[h, rank]]
            else:
                arrivals[passed, seat] += loads[h] * passing
                passed |= 1 << seat
            if passing < _FAINT or passed == sets - 1:
                break
    # What gets past a set gets past any larger one.
    for bit in range(members):
        for mask in range(sets):
            if mask >> bit & 1:
                for seat in range(members):
                    arrivals[mask, seat] += arrivals[mask ^ (1 << bit), seat]


@kernel()
def _fill_balances(counts: Ints, rates: Floats, masks: Ints, weights: Floats) -> None:
    """Write each state's chance as a weighted sum of those a rung below and a rung above."""
    standing = np.zeros(len(counts), np.int64)
    for state in range(len(masks)):
        mask, leaving = 0, 0.0
        for seat in range(len(counts)):
            mask |= (standing[seat] + 1 == counts[seat]) << seat
        for seat in range(len(counts)):
            leaving += rates[mask, seat, standing[seat], 0] + rates[mask, seat, standing[seat], 1]
        masks[state], carry = mask, 1
        for seat in range(len(counts)):
            # A member's load does not depend on whether it is empty itself, so `mask` serves.
            rung = standing[seat]
            if rung:
                weights[state, seat, 0] = rates[mask, seat, rung - 1, 0] / leaving
            if rung + 1 < counts[seat]:
                weights[state, seat, 1] = rates[mask, seat, rung + 1, 1] / leaving
                standing[seat], carry = rung + carry, 0
            elif carry:
                standing[seat] = 0


@kernel()
def _fill_independent_law(counts: Ints, rates: Floats, law: Floats) -> None:
    law[0], size = 1.0, 1
    for seat in range(len(counts)):
        total = 1.0
        for rung in range(1, counts[seat]):
            ratio = rates[seat, rung - 1, 0] / (rates[seat, rung, 1] + NEGLIGIBLE)
            for state in range(rung * size, (rung + 1) * size):
                law[state] = law[state - size] * ratio
                total += law[state]
        size *= counts[seat]
        for state in range(size):
            law[state] /= total


@kernel(fastmath={"reassoc", "contract"})
def _sweep(strides: Ints, weights: Floats, padded: Floats) -> bool:
    """Run Gauss-Seidel, and return whether it settled."""
    size, ignored = len(weights), NEGLIGIBLE
    for _ in range(_MOST_SWEEPS):
        settled, ignored = True, min(2 * ignored, _LARGEST_IGNORED)
        for state in range(size):
            here, value = size + state, 0.0
            # Seat 0 comes last, because it waits for the state just written.
            for seat in range(len(strides) - 1, -1, -1):
                value += (
                    weights[state, seat, 0] * padded[np.uint64(here - strides[seat])]
                    + weights[state, seat, 1] * padded[np.uint64(here + strides[seat])]
                )
            settled &= abs(value - padded[here]) <= _TOLERANCE * value + ignored
            padded[here] = value
        if settled:
            return True
    return False


@kernel()
def _add_shares(empty_sets: Floats, seats: Ints, shares: Floats) -> None:
    for mask in range(len(empty_sets)):
        rank = 0
        while rank < len(seats) and mask >> seats[rank] & 1:
            rank += 1
        shares[rank] += empty_sets[mask]
