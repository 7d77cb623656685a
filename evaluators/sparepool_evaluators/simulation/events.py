"""The event loop: failures take spares off shelves, and a calendar brings them back.

Time is in mean replenishment times. The loop does not count transfers. It records how long each
warehouse is each other's supplier, which Poisson failures would sample anyway, and so it measures
every row at once, those of warehouses without demand too.
"""

import numpy as np
from numpy.typing import NDArray

from sparepool.internal.jit import kernel

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


@kernel()
def run_failures(
    gaps: Floats,
    places: Ints,
    durations: Floats,
    backorders: bool,
    ranks: Ints,
    on_hand: Ints,
    due: Floats,
    owners: Ints,
    supplied: Floats,
) -> int:
    """Play one failure for each gap, place and duration, from time zero.

    `ranks[i, h]` is the position of i among the choices of h. `due` and `owners` are a heap of the
    spares that are away; they and `on_hand` are left ready for the next call. The time for which
    i supplies h is added to `supplied[h, i]`, except for spells with no spare away. At a low load
    those would drown the rest in rounding, so they are skipped, and their number is returned.
    """
    size = len(on_hand)
    away = len(due)
    for i in range(size):
        away -= on_hand[i]
    suppliers = np.empty(size, np.int64)
    stocked = np.empty(size, np.int64)
    since = np.empty(size, np.float64)
    nobody = size
    for h in range(size):
        suppliers[h], since[h] = nobody, 0.0
    now = 0.0
    _replace_supplier(nobody, now, ranks, on_hand, stocked, suppliers, since, supplied)

    idle_spells = 0
    for failure in range(len(gaps)):
        if away == len(due) and not backorders:
            now = due[0]  # Failures until then are met from outside, and change nothing.
        now += gaps[failure]
        returned = 0.0
        while away > 0 and due[0] <= now:
            returned, i = due[0], owners[0]
            away -= 1
            _replace_first(due, owners, away, due[away], owners[away])
            on_hand[i] += 1
            if on_hand[i] == 1:
                _offer_supplier(i, returned, ranks, suppliers, since, supplied)
        if away == 0:
            now = returned
            idle_spells += 1
        back = now + durations[failure]
        i = suppliers[places[failure]]
        if i == nobody:
            # It gets the next spare to return, whose owner gets the failed unit after repair.
            _replace_first(due, owners, away, back, owners[0])
            continue
        _insert(due, owners, away, back, i)
        away += 1
        on_hand[i] -= 1
        if on_hand[i] == 0:
            _replace_supplier(i, now, ranks, on_hand, stocked, suppliers, since, supplied)

    for h in range(size):
        supplied[h, suppliers[h]] += now - since[h]
    for slot in range(away):
        due[slot] -= now
    return idle_spells


@kernel()
def _offer_supplier(
    refilled: int, now: float, ranks: Ints, suppliers: Ints, since: Floats, supplied: Floats
) -> None:
    for h in range(len(suppliers)):
        if ranks[refilled, h] < ranks[suppliers[h], h]:
            supplied[h, suppliers[h]] += now - since[h]
            suppliers[h], since[h] = refilled, now


@kernel()
def _replace_supplier(
    emptied: int,
    now: float,
    ranks: Ints,
    on_hand: Ints,
    stocked: Ints,
    suppliers: Ints,
    since: Floats,
    supplied: Floats,
) -> None:
    size = len(suppliers)
    count = 0
    for i in range(size):
        stocked[count] = i
        count += on_hand[i] > 0
    for h in range(size):
        if suppliers[h] == emptied:
            best = size
            for index in range(count):
                if ranks[stocked[index], h] < ranks[best, h]:
                    best = stocked[index]
            supplied[h, emptied] += now - since[h]
            suppliers[h], since[h] = best, now


@kernel()
def _insert(due: Floats, owners: Ints, slot: int, time: float, owner: int) -> None:
    while slot > 0:
        parent = (slot - 1) // 2
        if due[parent] <= time:
            break
        due[slot], owners[slot] = due[parent], owners[parent]
        slot = parent
    due[slot], owners[slot] = time, owner


@kernel()
def _replace_first(due: Floats, owners: Ints, count: int, time: float, owner: int) -> None:
    slot = 0
    while 2 * slot + 1 < count:
        child = 2 * slot + 1
        if child + 1 < count and due[child + 1] < due[child]:
            child += 1
        if due[child] >= time:
            break
        due[slot], owners[slot] = due[child], owners[child]
        slot = child
    due[slot], owners[slot] = time, owner
