"""Branch and bound: on intervals of total stock, as in the thesis, then on placements.

It always works where the lower bound is least. An interval is split at its most promising level,
and that level gets its own `OpenNodes`. Each level is judged on its own, so nothing assumes that
more stock waits less, or that emergencies are slower or dearer than transfers.
"""

import math

from sparepool_optimiser.bounds import pools
from sparepool_optimiser.bounds.blocks import block_table
from sparepool_optimiser.branching.depth_first import search_depth_first
from sparepool_optimiser.branching.open_nodes import OpenNodes
from sparepool_optimiser.clock import Clock
from sparepool_optimiser.heuristics.incumbent import find_incumbent
from sparepool_optimiser.simulation.confirmation import Confirmation
from sparepool_optimiser.state import SearchState

# The open nodes of one search may take this much memory, since a server runs many at once.
_MAX_BYTES = 128 * 2**20
# Once this many rivals have no exact evaluation, a proof is out of reach and more add nothing.
_MAX_UNDECIDED = 64
# Past this many spares times warehouses, a level's tables are large and its tree is hopeless.
_MAX_CELLS = 2**18
# A node keeps each warehouse's stock in 16 bits.
_MAX_BRANCHED_SPARES = 2**16 - 1
# The tree's work grows exponentially as its bound rises. So if this share of the time leaves a gap
# this wide, the rest will not close it.
_PROOF_SHARE, _HOPELESS_GAP = 0.5, 0.02
# Beyond proof, the pool bound narrows the gap far more than the tree does, so it has most time.
_POOL_SHARE = 0.8
# With an inexact incumbent no proof can come, so the tree is given up once this share of the time
# limit has passed without closing this share of the gap.
_PATIENCE_SHARE = 0.1
_MIN_PROGRESS = 0.02


def branch_and_bound(state: SearchState) -> str:
    """Search until the gap closes or time is up. Return the reason if it has to stop sooner."""
    search_depth_first(state)
    if state.is_finished:
        return ""
    if state.levels.costs.min() < state.best_cost:
        find_incumbent(state)
    search = _Search(state)
    if state.best and state.best.exact:
        search.run(turn=state.clock.portion(_PROOF_SHARE))
    if _is_beyond_proof(state):
        _raise_levels_by_pools(state)
    obstacle = search.run()
    if state.goal.simulates:
        Confirmation(state).try_rivals()
    return obstacle


def _is_beyond_proof(state: SearchState) -> bool:
    if state.best is None:
        return False
    return not state.best.exact or state.lower_bound < state.best_cost * (1 - _HOPELESS_GAP)


def _raise_levels_by_pools(state: SearchState) -> None:
    """Beyond proof, the gap depends on the lowest level that is left, so tune until it stays."""
    problem, levels, tuned = state.problem, state.levels, set()
    clock, bound = state.clock.portion(_POOL_SHARE), None
    while (total := int(levels.costs.argmin())) not in tuned and pools.is_worth_trying(
        problem, total
    ):
        if state.is_finished or clock.expired():
            return
        tuned.add(total)
        bound = bound or pools.PoolBound(problem)
        levels.raise_to(bound.tuned(total, clock.portion(1 / 2)))
        state.raise_unseen_bound(0.0)


class _Search:
    def __init__(self, state: SearchState) -> None:
        self._state = state
        self._table = block_table()
        self._intervals = [range(len(state.levels.costs))]
        self._open_levels: list[OpenNodes] = []
        self._gap_to_beat, self._progress_seconds = math.inf, 0.0

    def run(self, turn: Clock | None = None) -> str:
        """Go on from where the last run ended, for at most this `turn`. Return any obstacle."""
        state, open_levels = self._state, self._open_levels
        while True:
            interval = min(self._intervals, key=state.levels.least)
            nodes = min(open_levels, key=lambda nodes: nodes.bound, default=None)
            unopened = state.levels.least(interval)
            least = min(unopened, nodes.bound if nodes else math.inf)
            state.raise_unseen_bound(min([least, *(n.undecided_bound for n in open_levels)]))
            if state.clock.expired() or state.is_finished or (turn and turn.expired()):
                return ""
            if least >= state.cutoff and not any(n.undecided_count for n in open_levels):
                spares = state.problem.totals[-1] * state.problem.instance.lot_size
                return f"only allocations of up to {spares:,} spares are searched"
            if (
                least >= state.cutoff
                or sum(n.undecided_count for n in open_levels) >= _MAX_UNDECIDED
            ):
                return "the closest rivals have no exact evaluation"
            if sum(n.size_bytes for n in open_levels) > _MAX_BYTES:
                return "too many placements remain to be ruled out"
            if self._has_stalled():
                return "the evaluation is not exact, and the bound has stopped rising"
            if nodes and least < unopened:
                nodes.advance()
                continue
            total = interval[state.levels.costs[interval.start : interval.stop].argmin()]
            state.levels.sharpened(total)
            if state.levels.costs[total] > unopened:
                continue
            if total > _MAX_BRANCHED_SPARES or total * state.problem.size > _MAX_CELLS:
                return "there are too many spares to try their placements"
            self._intervals.remove(interval)
            self._intervals += [range(interval.start, total), range(total + 1, interval.stop)]
            open_levels.append(OpenNodes(state, state.problem.level(total), self._table))

    def _has_stalled(self) -> bool:
        state = self._state
        if state.best is None or state.best.exact:
            return False
        now, gap = state.clock.elapsed_seconds, state.best_cost - state.lower_bound
        if gap < self._gap_to_beat:
            self._gap_to_beat, self._progress_seconds = gap * (1 - _MIN_PROGRESS), now
        limit = now + state.clock.remaining_seconds
        return now - self._progress_seconds > _PATIENCE_SHARE * limit
