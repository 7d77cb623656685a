"""What every algorithm shares: the best allocation so far, the lower bound and the clock."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from sparepool.results import Evaluation, Progress
from sparepool_optimiser.bounds.levels import LevelBounds
from sparepool_optimiser.clock import Clock
from sparepool_optimiser.evaluations import EvaluationCaches, stock_of
from sparepool_optimiser.problem import SearchProblem, Stock
from sparepool_optimiser.simulation.intervals import is_confirmed

# Half the 1e-6 that OPTIMAL allows; the rest is left for the evaluator's own rounding.
PROOF_GAP = 5e-7
# Often enough for a progress display to look alive, and too seldom to slow the search.
_REPORT_SECONDS = 0.2


@dataclass(frozen=True)
class Goal:
    """What a search must find before it may stop.

    Args:
        max_gap: The gap at which it may stop.
        simulates: Whether an estimate counts only once a simulation has confirmed it.
        slack: Every allocation within this much of the least cost is wanted too.
        most: With a slack, the search stops after about this many evaluations.
        known: The exact costs of allocations that meet the target. They are never evaluated.
        best_of_level: Whether, within the slack, only the best placement of each level is wanted.
    """

    max_gap: float = PROOF_GAP
    simulates: bool = False
    slack: float = 0.0
    most: int = 0
    known: Mapping[Stock, float] = field(default_factory=dict)
    best_of_level: bool = False


class SearchState:
    """How far one search has come.

    Attributes:
        best: The incumbent: the cheapest evaluation that is trusted to meet the target.
        best_cost: Its cost, or that of a cheaper allocation in `goal.known`.
    """

    def __init__(
        self,
        problem: SearchProblem,
        caches: EvaluationCaches,
        clock: Clock,
        goal: Goal,
        on_progress: Callable[[Progress], None] | None = None,
    ) -> None:
        self.problem, self.caches, self.clock, self.goal = problem, caches, clock, goal
        self.best: Evaluation | None = None
        self.best_cost = min(goal.known.values(), default=math.inf)
        self._best_by_level: dict[int, float] = {}
        for stock, cost in goal.known.items() if goal.best_of_level else ():
            self._note_exact_cost(stock, cost)
        # Before any other bound is built, these ignore the transfers.
        self.plain_costs = problem.cost_bounds(np.zeros((1, len(problem.totals))))
        self._levels: LevelBounds | None = None
        self._unseen_bound = min(float(self.plain_costs.min()), problem.cost_beyond())
        self._on_progress = on_progress
        self._reported_at = -math.inf
        for evaluation in caches.simulations.checks:
            self.consider_check(evaluation)
        self.consider(caches.chosen.evaluations)

    @property
    def levels(self) -> LevelBounds:
        """The bounds on whole levels. A small problem is solved without building them."""
        if self._levels is None:
            self._levels = LevelBounds(self.problem, self.clock)
        return self._levels

    @property
    def answer(self) -> Evaluation | None:
        """The incumbent, or else the best estimate. Only the incumbent prunes the tree."""
        if self.best:
            return self.best
        if self.unseen_bound == math.inf:
            # The bounds have ruled out every allocation that an estimate could speak for.
            return None
        caches, simulated = self.caches, self.caches.simulations.latest
        estimates = [*simulated.values()]
        if not any(map(self.meets_target, estimates)):
            # An estimate with no more stock than one that simulation refuted is no better.
            refuted = max(map(sum, simulated), default=-1)
            rough = [] if caches.rough is None else caches.rough.evaluations
            estimates = caches.chosen.evaluations
            estimates += [each for each in rough if stock_of(each) not in caches.chosen]
            estimates = [each for each in estimates if sum(stock_of(each)) > refuted]
        return min(filter(self.meets_target, estimates), key=self.problem.cost_of, default=None)

    @property
    def prune_cost(self) -> float:
        """A node that is bounded by this much or more is dropped."""
        return self.best_cost + self.goal.slack

    def prune_cost_at(self, total: int) -> float:
        """Like `prune_cost`, for one level. It is lower if only that level's best is wanted."""
        return min(self.prune_cost, self._best_by_level.get(total, math.inf))

    @property
    def cutoff(self) -> float:
        """The search may stop once everything unseen costs this much or more."""
        return self.prune_cost * (1 - self.goal.max_gap)

    @property
    def unseen_bound(self) -> float:
        """A lower bound on every allocation that meets the target and has no exact evaluation.

        With `goal.best_of_level`, it leaves out those that an exact one of their level beats.
        """
        if self._levels is None:
            return self._unseen_bound
        by_level = min(float(self._levels.costs.min()), self._levels.cost_beyond)
        return max(self._unseen_bound, by_level)

    @property
    def lower_bound(self) -> float:
        """A lower bound on every allocation that meets the target. It is inf if there is none."""
        bound = min(self.unseen_bound, self.best_cost)
        # An optimistic approximation can price an allocation below a true bound.
        if self.best is None and (answer := self.answer):
            return min(bound, self.problem.cost_of(answer))
        return bound

    @property
    def is_finished(self) -> bool:
        """Whether the goal is reached."""
        has_enough = self.goal.slack and self.caches.chosen.answer_count >= max(self.goal.most, 1)
        if has_enough and self.best_cost < math.inf:
            return True
        return self.unseen_bound >= self.cutoff

    def meets_target(self, evaluation: Evaluation) -> bool:
        return evaluation.availability >= self.problem.target

    def needs_check(self, evaluation: Evaluation) -> bool:
        """Whether this answer of the chosen evaluator counts only once simulation confirms it."""
        return self.goal.simulates and not evaluation.exact

    def evaluate(self, stocks: Sequence[Stock]) -> list[bool]:
        """Send `stocks` to the chosen evaluator, and say which of them are now known exactly."""
        new = [stock for stock in stocks if stock not in self.goal.known]
        answers = zip(new, self.caches.chosen.ask(new, self.clock), strict=True)
        evaluations = {stock: each for stock, each in answers if isinstance(each, Evaluation)}
        self.consider(list(evaluations.values()))
        exact = {stock for stock, evaluation in evaluations.items() if evaluation.exact}
        return [stock in exact or stock in self.goal.known for stock in stocks]

    def consider(self, evaluations: Sequence[Evaluation]) -> None:
        """Replace the incumbent by any answer of the chosen evaluator that is better."""
        for evaluation in evaluations:
            if self.meets_target(evaluation) and not self.needs_check(evaluation):
                self._offer(evaluation)
                if self.goal.best_of_level and evaluation.exact:
                    self._note_exact_cost(stock_of(evaluation), self.problem.cost_of(evaluation))
        self._report()

    def consider_check(self, simulated: Evaluation) -> bool:
        """Do the same for a simulation on a fresh seed. Return whether it confirms the target."""
        confirmed = is_confirmed(self.problem, simulated)
        if confirmed:
            self._offer(simulated)
        return confirmed

    def raise_unseen_bound(self, cost: float) -> None:
        """Record that no node which is still open costs less than `cost`."""
        beyond = self._levels.cost_beyond if self._levels else self.problem.cost_beyond()
        self._unseen_bound = max(self._unseen_bound, min(cost, self.prune_cost, beyond))
        self._report()

    def _offer(self, evaluation: Evaluation) -> None:
        if (cost := self.problem.cost_of(evaluation)) < self.best_cost:
            self.best, self.best_cost = evaluation, cost

    def _note_exact_cost(self, stock: Stock, cost: float) -> None:
        total = sum(stock) // self.problem.instance.lot_size
        self._best_by_level[total] = min(self._best_by_level.get(total, math.inf), cost)

    def _report(self) -> None:
        if self._on_progress is None:
            return
        now = self.clock.elapsed_seconds
        if now >= self._reported_at + _REPORT_SECONDS and self.lower_bound < math.inf:
            self._reported_at = now
            self._on_progress(
                Progress(
                    elapsed_seconds=now,
                    best_cost=answer.cost.total if (answer := self.answer) else None,
                    lower_bound=self.lower_bound,
                    evaluation_count=self.caches.evaluation_count,
                )
            )
