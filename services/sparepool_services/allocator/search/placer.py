"""Local search for a good placement at a given level, by the surrogate."""

from typing import NamedTuple

import numpy as np

from sparepool_services.allocator.search import surrogate
from sparepool_services.allocator.search.clock import Clock
from sparepool_services.allocator.search.prices import PriceBound
from sparepool_services.allocator.search.task import Floats, Ints, Level, Stock, Task

_OUTSIDE = -1
_NEIGHBOURS = 8
_NEEDIEST = 3
_WARM_START_REACH = 12
_LEAST_GAIN = 1e-4


class Placement(NamedTuple):
    """A placement with the surrogate's first and last measure."""

    stock: Stock
    hours: float
    money: float


class Placer:
    """Finds one placement a level, and remembers it."""

    def __init__(self, task: Task, guide: PriceBound) -> None:
        self._task = task
        self._guide = guide
        self._placed: dict[int, Placement] = {}

    def place(self, total: int, clock: Clock) -> Placement:
        """Once the clock has run out, this is the greedy placement, unpolished."""
        if total not in self._placed:
            moves = _Moves(self._task, self._task.level(total), self._start(total, clock))
            moves.polish(clock)
            self._placed[total] = moves.placement()
        return self._placed[total]

    def _start(self, total: int, clock: Clock) -> Ints:
        nearest = min(self._placed, key=lambda placed: abs(placed - total), default=None)
        if nearest is not None and abs(nearest - total) <= _WARM_START_REACH:
            moves = _Moves(
                self._task, self._task.level(total), np.array(self._placed[nearest].stock)
            )
            while not clock.expired():
                if moves.stock.sum() == total:
                    return moves.stock
                moves.resize_by_one()
        return self._guide.placement(total)


class _Moves:
    """A placement under change."""

    def __init__(self, task: Task, level: Level, stock: Ints) -> None:
        self._routes, self._level = task.routes, level
        self._everywhere = np.arange(task.size)
        self._empty = np.ones(task.size)
        self.stock = stock.astype(np.int64)
        self._apply(_OUTSIDE, _OUTSIDE)

    def placement(self) -> Placement:
        hours, money = surrogate.estimate(self._routes, self.stock, self._empty)
        served = 1 - self._level.erlang_loss
        return Placement(tuple(self.stock.tolist()), hours * served, money * served)

    def resize_by_one(self) -> None:
        if self.stock.sum() < self._level.total:
            self._apply(_OUTSIDE, int(self._scores(_OUTSIDE, self._everywhere).argmin()))
        else:
            stocked = np.flatnonzero(self.stock)
            self._apply(int(stocked[self._scores(stocked, _OUTSIDE).argmin()]), _OUTSIDE)

    def polish(self, clock: Clock) -> None:
        """Move single spares, to a neighbour or to where one is most needed, while that helps."""
        improved = True
        while improved and not clock.expired():
            improved = False
            neediest = np.argsort(self._scores(_OUTSIDE, self._everywhere))[:_NEEDIEST]
            for source in np.flatnonzero(self.stock).tolist():
                if clock.expired():
                    return
                neighbours = self._routes.choices[source, 1 : _NEIGHBOURS + 1]
                targets = np.concatenate([neighbours, neediest])
                scores = self._scores(source, targets)
                before, target = self.score, int(targets[scores.argmin()])
                if scores.min() < before - _LEAST_GAIN:
                    self._apply(source, target)
                    improved |= self.score < before - _LEAST_GAIN
                    # The fixed point's own error must not pass for progress, or this could cycle.
                    self.score = min(self.score, before)

    def _apply(self, source: int, target: int) -> None:
        if source != _OUTSIDE:
            self.stock[source] -= 1
        if target != _OUTSIDE:
            self.stock[target] += 1
        surrogate.estimate(self._routes, self.stock, self._empty)
        self.score = float(self._scores(_OUTSIDE, np.array([_OUTSIDE]))[0])

    def _scores(self, sources: int | Ints, targets: int | Ints) -> Floats:
        pairs = np.empty((2, max(np.size(sources), np.size(targets))), np.int64)
        pairs[0], pairs[1] = sources, targets
        return surrogate.score_moves(
            self._routes, self._level, self.stock, self._empty, pairs[0], pairs[1]
        )
