"""The curve of the least cost against the availability of a whole fleet."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from sparepool.contract import Contract, Target
from sparepool.internal import limits
from sparepool.internal.checks import Checks
from sparepool.model import Instance
from sparepool.results import FleetCurvePoint, SearchSettings
from sparepool_optimiser.clock import Clock
from sparepool_optimiser.contracts import checks as contract_checks
from sparepool_optimiser.contracts.columns import Columns
from sparepool_optimiser.contracts.pricing import EvaluatorFor
from sparepool_optimiser.contracts.rounds import run_rounds
from sparepool_optimiser.contracts.rows import FIRST_TARGET, Rows
from sparepool_optimiser.contracts.state import State

# Each point that Sparepool chooses has this share of the cheapest plan's avoidable downtime.
_DOWNTIME_SHARES = (1 / 2, 1 / 4, 1 / 10, 1 / 25, 1 / 60, 1 / 150)
# Every plan meets this target, so its answer is the cheapest plan of all.
_NO_TARGET = 1e-12


def trace_fleet_curve(
    instances: Sequence[Instance],
    warehouses: Sequence[str],
    availabilities: Sequence[float],
    settings: SearchSettings,
    evaluator_for: EvaluatorFor,
    *,
    cancelled: Callable[[], bool] = lambda: False,
) -> list[FleetCurvePoint]:
    """Find the cheapest plan for each of several targets on all the parts together.

    Args:
        instances: The parts. Their own targets are set aside, and their stock limits are kept.
        warehouses: Where the availability is counted. None at all means everywhere.
        availabilities: The targets. With none, they are spread upwards from the cheapest plan.
        settings: The evaluator, the gap, and the time limit for the whole curve.
        evaluator_for: Gives the way to evaluate a part.
        cancelled: Says whether the caller has gone.

    Returns:
        A point for each different target, the lowest first.
    """
    _check(instances, warehouses, availabilities, settings)
    curve = _Curve(instances, warehouses, settings, evaluator_for)
    clock = Clock(settings.time_limit_seconds, cancelled)
    targets = sorted(set(availabilities)) or curve.spread(clock)
    # Highest first: its plan meets every lower target, so cost never falls along the curve.
    shares = reversed(list(enumerate(targets, start=1)))
    return [curve.point(target, clock.portion(1 / left)) for left, target in shares][::-1]


class _Curve:
    """Solves one point after another. All have the same rows, so they share their columns."""

    def __init__(
        self,
        instances: Sequence[Instance],
        warehouses: Sequence[str],
        settings: SearchSettings,
        evaluator_for: EvaluatorFor,
    ) -> None:
        self._instances = [replace(instance, target_availability=None) for instance in instances]
        self._warehouses, self._settings, self._evaluator_for = warehouses, settings, evaluator_for
        self._columns = Columns.of([], FIRST_TARGET + 1)

    def spread(self, clock: Clock) -> list[float]:
        """Return round targets, from what the cheapest plan gives towards the most possible."""
        cheapest = self.point(_NO_TARGET, clock.portion(1 / (len(_DOWNTIME_SHARES) + 2)))
        self._columns = self._columns.choosing(np.zeros(0, np.int64))
        floor = Rows.of(self._contract(_NO_TARGET), self._instances).floors[FIRST_TARGET]
        avoidable = max(1 / (cheapest.availability or 0.5) - 1 - floor, 0.0)
        targets = {_rounded(floor + avoidable * share) for share in (1, *_DOWNTIME_SHARES)}
        return sorted(target for target in targets if 0 < target < 1)

    def point(self, availability: float, clock: Clock) -> FleetCurvePoint:
        """Solve for one target. The plan of the point before must meet it."""
        contract, parts = self._contract(availability), self._instances
        state = State.first(Rows.of(contract, parts), len(parts))
        state.columns = self._columns
        settings = replace(self._settings, time_limit_seconds=clock.remaining_seconds)
        result, solutions, state = run_rounds(
            contract, parts, settings, self._evaluator_for, state, clock
        )
        self._columns = state.columns
        [outcome] = result.targets
        return FleetCurvePoint(
            target_availability=availability,
            status=result.status,
            total_cost=result.total_cost,
            availability=outcome.achieved if outcome.met or result.unchecked else 0.0,
            spares=sum(sum(solution.stock) for solution in solutions),
            lower_bound=result.lower_bound,
            gap=result.gap,
            message=result.message,
            unchecked=result.unchecked,
        )

    def _contract(self, availability: float) -> Contract:
        target = Target(name="fleet", warehouses=self._warehouses, availability=availability)
        return Contract(targets=[target])


def _rounded(downtime: float) -> float:
    """The availability with this downtime, rounded down to two digits of it or of what it lacks."""
    availability = 1 / (1 + downtime)
    step = 10.0 ** (np.floor(np.log10(max(min(availability, 1 - availability), 1e-9))) - 1)
    return round(float(np.floor(availability / step) * step), 12)


def _check(
    instances: Sequence[Instance],
    warehouses: Sequence[str],
    availabilities: Sequence[float],
    settings: SearchSettings,
) -> None:
    checks = Checks()
    if not instances:
        checks.fail("instances", "needs at least one part")
    if checks.size("target_availabilities", len(availabilities), most=limits.MAX_CURVE_POINTS):
        for index, target in enumerate(availabilities):
            checks.availability(f"target_availabilities[{index}]", target)
    known = contract_checks.warehouses_of(instances)
    if instances and contract_checks.check_names(
        checks, "warehouse_ids", warehouses, known, "warehouse"
    ):
        failing = set().union(*map(contract_checks.warehouses_with_demand, instances))
        if not failing.intersection(warehouses or failing):
            checks.fail("warehouse_ids" if warehouses else "instances", "no part fails there")
    checks.finish()
    contract = Contract(targets=[Target(warehouses=warehouses, availability=_NO_TARGET)])
    contract_checks.check_contract(contract, instances, settings)
