"""The first incumbent: choose a level by the surrogate, ask the evaluator, correct, repeat."""

import math

import numpy as np

from sparepool.results import Evaluation
from sparepool_services.allocator.search.ledger import Ledger, state_count
from sparepool_services.allocator.search.placer import Placement, Placer
from sparepool_services.allocator.search.run import Run

# A chain past this size may outlast a short time limit, so a rough answer is secured first.
_SLOW_STATES = 2**20
_POLISH_SHARE = 0.3


def find_incumbent(run: Run, placer: Placer) -> None:
    opening = _Opening(run, placer)
    first = opening.propose()
    if first and run.ledgers.rough and state_count(first.stock) > _SLOW_STATES:
        opening.settle(run.ledgers.rough)
    opening.settle(run.ledgers.chosen)


class _Opening:
    def __init__(self, run: Run, placer: Placer) -> None:
        self._run, self._placer = run, placer
        self._polish_clock = run.clock.portion(_POLISH_SHARE)
        self._correction = 1.0
        self._known_costs: dict[int, float] = {}
        self._lowest = 0

    def settle(self, ledger: Ledger) -> None:
        """Evaluate proposals until the best one is one that has been evaluated."""
        self._known_costs, self._lowest, misses = {}, 0, 0
        while (placement := self.propose()) and sum(placement.stock) not in self._known_costs:
            evaluation = ledger.require(placement.stock, self._run.clock)
            self._run.consider([evaluation] if ledger is self._run.ledgers.chosen else [])
            self._learn(placement, evaluation)
            if min(self._known_costs.values()) == math.inf:
                # The surrogate may be no guide to this evaluator, so climb ever faster.
                self._lowest = sum(placement.stock) + 2**misses // 4
                misses += 1

    def propose(self) -> Placement | None:
        """The placement at the level that looks cheapest, by pattern search over the levels."""
        bounds = self._run.level_bounds[self._lowest :]
        if not np.isfinite(bounds).any():
            return None
        total, step = self._lowest + int(bounds.argmin()), 1
        while self._predicted_cost(total) == math.inf:
            if total == self._run.task.totals[-1]:
                return None
            total, step = min(total + step, int(self._run.task.totals[-1])), 2 * step
        step = max(step // 4, 1)
        while step and not self._run.clock.expired():
            cost = self._predicted_cost(total)
            sides = (total - step, total + step)
            better = next((side for side in sides if self._predicted_cost(side, cost) < cost), None)
            total, step = (total, step // 2) if better is None else (better, step)
        return self._placer.place(total, self._polish_clock)

    def _predicted_cost(self, total: int, to_beat: float = math.inf) -> float:
        bounds = self._run.level_bounds
        if not (self._lowest <= total < len(bounds) and bounds[total] < to_beat):
            return math.inf
        if total in self._known_costs:
            return self._known_costs[total]
        placement = self._placer.place(total, self._polish_clock)
        level = self._run.task.level(total)
        if placement.hours * self._correction > level.allowance:
            return math.inf
        return level.base_cost + level.money_scale * placement.money * self._correction

    def _learn(self, placement: Placement, evaluation: Evaluation) -> None:
        task, total = self._run.task, sum(placement.stock)
        feasible = self._run.meets_target(evaluation)
        self._known_costs[total] = evaluation.cost.total if feasible else math.inf
        expected = placement.hours * task.factors[total]
        if expected > 1e-200:
            actual = evaluation.lateral_wait_hours * task.measures.network.total_load
            self._correction = float(np.clip(actual / expected, 0.1, 10))
