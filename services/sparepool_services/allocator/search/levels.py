"""The best lower bound known on the cost at every level of total stock."""

import numpy as np

from sparepool_services.allocator.search import prices, surrogate
from sparepool_services.allocator.search.clock import Clock
from sparepool_services.allocator.search.task import Task

_TUNING_SHARE = 0.1


class LevelBounds:
    """`costs[total]` is the bound, or inf where the target cannot be met. It only ever rises."""

    def __init__(self, task: Task, clock: Clock) -> None:
        self._task, self._clock = task, clock
        self.nearest = prices.nearest_prices(task)
        self._tuned: dict[int, list[prices.PriceBound]] = {}
        self._measures = np.array([bound.by_level(task) for bound in self.nearest])
        self.costs = task.cost_bounds(self._measures)

    def least(self, totals: range) -> float:
        return float(self.costs[totals.start : totals.stop].min(initial=np.inf))

    def tuned(self, total: int) -> list[prices.PriceBound]:
        """A price bound for each measure, tuned for this level. It bounds the other levels too."""
        if total not in self._tuned:
            task = self._task
            bounds = self._tuned[total] = [self._tune(m, total) for m in range(len(self.nearest))]
            self._measures = np.maximum(self._measures, [b.by_level(task) for b in bounds])
            self.costs = task.cost_bounds(self._measures)
        return self._tuned[total]

    def _tune(self, measure: int, total: int) -> prices.PriceBound:
        task, level = self._task, self._task.level(total)
        known = [self.nearest[measure]]
        if self._tuned:
            known.append(self._tuned[min(self._tuned, key=lambda t: abs(t - total))][measure])
        start = max(known, key=lambda bound: bound.by_level(task)[total])
        estimates = surrogate.estimate(task.routes, start.placement(total), np.ones(task.size))
        reachable = estimates[measure] * (1 - level.erlang_loss)
        tuned = prices.tune(
            task, measure, level, start, reachable, self._clock.portion(_TUNING_SHARE)
        )
        return max(start, tuned, key=lambda bound: bound.by_level(task)[total])
