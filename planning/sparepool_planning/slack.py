"""How much more downtime a plan's contract could bear, to tell which moves it depends on."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from sparepool import Contract, JobResult, Solution, Target, TargetResult
from sparepool.model import HOURS_PER_YEAR


class _Allowance(NamedTuple):
    """The further waiting that one target allows. Empty sets cover everything."""

    items: frozenset[str]
    warehouses: frozenset[str]
    waiting: float


class ContractSlack:
    """The room that a plan leaves under each target of its contract."""

    def __init__(
        self, contract: Contract, result: JobResult | None, solutions: Sequence[Solution]
    ) -> None:
        outcomes = zip(contract.targets, result.targets if result else (), strict=False)
        self._allowances = [
            _Allowance(
                frozenset(target.items),
                frozenset(target.warehouses),
                _spare_waiting(target, outcome, solutions),
            )
            for target, outcome in outcomes
            if outcome.met or (result and result.unchecked)
        ]
        if contract.budget_per_year is not None:
            # A budget asks for the least downtime, so any more of it is a worse plan.
            self._allowances.append(_Allowance(frozenset(), frozenset(), 0.0))

    def is_exceeded_by(self, item: str, extra_waiting: Mapping[str, float]) -> bool:
        """Whether this much more waiting for one part, by warehouse, would break the contract."""
        return any(
            sum(extra_waiting.get(name, 0.0) for name in each.warehouses or extra_waiting)
            > each.waiting
            for each in self._allowances
            if not each.items or item in each.items
        )


def _spare_waiting(target: Target, outcome: TargetResult, solutions: Sequence[Solution]) -> float:
    if target.availability is not None:
        return (target.machines or 1) * (1 / target.availability - 1 / outcome.achieved)
    items, warehouses = set(target.items), set(target.warehouses)
    failures_per_hour = math.fsum(
        at.failures_per_year / HOURS_PER_YEAR
        for solution in solutions
        if solution.evaluation and (not items or solution.item in items)
        for at in solution.evaluation.warehouses
        if not warehouses or at.id in warehouses
    )
    if target.mean_wait_hours is not None:
        return failures_per_hour * (target.mean_wait_hours - outcome.achieved)
    # Lateness is not stored. A spare that turns late waits about the window longer, or more.
    late_per_hour = failures_per_hour * (outcome.achieved - (target.share or 0.0))
    return late_per_hour * (target.within_hours or 0.0)
