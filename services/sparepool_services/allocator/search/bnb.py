"""Branch and bound: on intervals of total stock, as in the thesis, then on placements.

It always works where the lower bound is least. An interval is split at its most promising level,
and that level becomes a `Frontier`. Levels are judged each on its own, so nothing assumes that
more stock waits less, or that emergencies are slower or dearer than transfers.
"""

import math

from sparepool_services.allocator.search import prices
from sparepool_services.allocator.search.blocks import block_table
from sparepool_services.allocator.search.frontier import Frontier
from sparepool_services.allocator.search.opening import find_incumbent
from sparepool_services.allocator.search.placer import Placer
from sparepool_services.allocator.search.run import Run

_MOST_BYTES = 128 * 2**20
_MOST_UNDECIDED = 64
# Past this many spares times warehouses, a level's tables are large and its tree is hopeless.
_MOST_CELLS = 2**18
_MOST_BRANCHED_SPARES = 2**16 - 1


def branch_and_bound(run: Run) -> str:
    """Search until the gap closes or nothing more can be done. Returns the reason, if the latter."""
    placer = Placer(run.task, run.first_prices[-1])
    find_incumbent(run, placer)
    return _Search(run, placer).finish()


class _Search:
    def __init__(self, run: Run, placer: Placer) -> None:
        self._run, self._placer = run, placer
        self._table = block_table()
        self._intervals = [range(len(run.level_bounds))]
        self._frontiers: list[Frontier] = []

    def finish(self) -> str:
        run = self._run
        while True:
            interval = min(self._intervals, key=self._interval_bound, default=range(0))
            frontier = min(self._frontiers, key=lambda frontier: frontier.bound, default=None)
            unopened = self._interval_bound(interval)
            least = min(unopened, frontier.bound if frontier else math.inf)
            run.raise_lower_bound(min([least, *(f.undecided_bound for f in self._frontiers)]))
            if run.clock.expired() or run.lower_bound >= run.cutoff:
                return ""
            if least >= run.cutoff or self._undecided_count() >= _MOST_UNDECIDED:
                return "the closest rivals have no exact evaluation"
            if sum(frontier.size_bytes for frontier in self._frontiers) > _MOST_BYTES:
                return "too many placements remain to be ruled out"
            if frontier and least < unopened:
                frontier.advance()
            elif not self._split(interval):
                return "there are too many spares to try their placements"

    def _undecided_count(self) -> int:
        return sum(frontier.undecided_count for frontier in self._frontiers)

    def _interval_bound(self, interval: range) -> float:
        return float(self._run.level_bounds[interval.start : interval.stop].min(initial=math.inf))

    def _split(self, interval: range) -> bool:
        """Open the interval's most promising level, unless it is too large."""
        run, task = self._run, self._run.task
        total = interval[run.level_bounds[interval.start : interval.stop].argmin()]
        if total > _MOST_BRANCHED_SPARES or total * task.size > _MOST_CELLS:
            return False
        level = task.level(total)
        # A level below the incumbent's matters for its bound, so polishing gets little time.
        placement = self._placer.place(total, run.clock.portion(0.05))
        tuned = [
            prices.tune(task, measure, level, start, reachable, run.clock.portion(0.2))
            for measure, (start, reachable) in enumerate(
                zip(run.first_prices, (placement.hours, placement.money), strict=False)
            )
        ]
        run.add_prices(tuned)
        self._intervals.remove(interval)
        self._intervals += [range(interval.start, total), range(total + 1, interval.stop)]
        if run.level_bounds[total] < run.best_cost:
            self._frontiers.append(Frontier(run, level, tuned, self._table))
        return True
