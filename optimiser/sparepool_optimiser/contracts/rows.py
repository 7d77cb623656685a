"""A contract as linear rows.

Whatever a contract limits is a sum over the parts. Each such sum is a *row*: first the yearly
cost, then the downtime of the whole fleet, then one row for each target. What an allocation of one
part adds to the rows are its *figures*. Downtime is in hours down for each hour up, which
docs/researcher/contracts.md calls `waiting`.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sparepool.contract import Contract, Target
from sparepool.internal.accounting import Accounting
from sparepool.internal.stockouts import burst_failures
from sparepool.model import HOURS_PER_YEAR, Instance
from sparepool.results import Evaluation

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

COST, DOWNTIME, FIRST_TARGET = 0, 1, 2

# The rounding of an availability or share near 1. Limits are widened by it, so that no bound cuts
# off a plan that passes `Rows.met`.
_ROUNDING = 4e-16


class PartRows:
    """The rows that one part adds to.

    Attributes:
        rows: Their numbers, in rising order. Every other array here follows this order.
        waiting_masks: `[row, warehouse]` is 1 where the row counts the warehouse's downtime.
        late_masks: The same for its late failures, under each window's hours.
    """

    def __init__(self, instance: Instance, targets: Sequence[tuple[int, Target]]) -> None:
        self.accounting = Accounting(instance)
        self.rows: Ints = np.array([COST, DOWNTIME, *(row for row, _ in targets)])
        places = {warehouse.id: index for index, warehouse in enumerate(instance.warehouses)}
        self.waiting_masks: Floats = np.zeros((len(self.rows), len(places)))
        self.waiting_masks[DOWNTIME] = 1
        self.late_masks: dict[float, Floats] = {}
        for line, (_, target) in enumerate(targets, start=FIRST_TARGET):
            masks, hours = self.waiting_masks, target.within_hours
            if hours is not None:
                masks = self.late_masks.setdefault(hours, np.zeros_like(masks))
            for name in target.warehouses or places:
                if name in places:
                    masks[line, places[name]] = 1

    @property
    def rates(self) -> Floats:
        """The failures an hour that each row covers."""
        return sum(self.late_masks.values(), self.waiting_masks) @ self.accounting.rates

    @property
    def counts_totals_only(self) -> bool:
        """Whether every row but the cost counts the waiting of all the part's demand."""
        return not self.late_masks and bool(
            self.waiting_masks[DOWNTIME:, self.accounting.rates > 0].all()
        )

    def figures(self, evaluation: Evaluation) -> Floats:
        """Return what the evaluated allocation adds to each row."""
        figures = self.waiting_masks @ self.accounting.waiting(evaluation)
        for hours, masks in self.late_masks.items():
            figures += masks @ self.accounting.late(evaluation, hours)
        figures[COST] = evaluation.cost.total
        return figures

    def burst_figures(self, stock: Sequence[int]) -> Floats:
        """Bound what each row would gain, on average, from one rare shortage an hour.

        Each failure in it is taken to go from its best supplier to its worst. Failures that find
        no stock anywhere are left out, since their share is known exactly.
        """
        accounting, is_stocked = self.accounting, self.accounting.lots(stock) > 0
        if not is_stocked.any():
            return np.zeros(len(self.rows))

        def detours(figures: Floats) -> Floats:
            return np.asarray(np.ptp(figures[:, is_stocked], axis=1) * (accounting.rates > 0))

        hours = accounting.network.transfer_hours
        harms = self.waiting_masks * detours(hours)
        for window, masks in self.late_masks.items():
            harms += masks * detours((hours > window).astype(np.float64))
        harms[COST] = HOURS_PER_YEAR * detours(accounting.transfer_costs)
        loads = self.rates * accounting.instance.replenishment_hours
        loads[COST] = accounting.network.total_load
        return np.asarray(harms.max(axis=1) * burst_failures(loads))


class Coverage:
    """Finds the targets that cover a part, without reading every target for every part."""

    def __init__(self, contract: Contract) -> None:
        self.row_count = FIRST_TARGET + len(contract.targets)
        self._general: list[tuple[int, Target]] = []
        self._by_item: dict[str, list[tuple[int, Target]]] = defaultdict(list)
        for row, target in enumerate(contract.targets, start=FIRST_TARGET):
            for item in set(target.items):
                self._by_item[item].append((row, target))
            if not target.items:
                self._general.append((row, target))

    def of(self, instance: Instance) -> PartRows:
        """Return the rows of this part. A target that covers none of its demand is left out."""
        failing = {demand.warehouse for demand in instance.demands if demand.failures_per_hour}
        targets = [
            (row, target)
            for row, target in self._general + self._by_item.get(instance.item, [])
            if failing.intersection(target.warehouses or failing)
        ]
        return PartRows(instance, sorted(targets, key=lambda entry: entry[0]))


@dataclass(frozen=True)
class Rows:
    """What is known of the rows before any search. Each array has an entry for every row.

    Attributes:
        limits: The most that the row may be, or infinity.
        rates: The failures an hour that it covers.
        floors: What substitution time alone adds to it.
        holding: The cost of one more lot of every part, each counted by the share of its failures
            that the row covers.
        cost_ceiling: A cost that some plan within the limits stays under, if there is any.
        has_maxima: Whether any part has a maximum stock.
    """

    limits: Floats
    rates: Floats
    floors: Floats
    holding: Floats
    cost_ceiling: float
    has_maxima: bool

    @classmethod
    def of(cls, contract: Contract, instances: Sequence[Instance]) -> "Rows":
        """Sum up the parts."""
        coverage, ceiling = Coverage(contract), 0.0
        rates, floors, holding = np.zeros((3, coverage.row_count))
        for instance in instances:
            part = coverage.of(instance)
            accounting, covered = part.accounting, part.rates
            rates[part.rows] += covered
            floors[part.rows] += part.waiting_masks @ accounting.substitution_waiting
            if accounting.failures_per_hour:
                lot_cost = instance.costs.holding_per_year * accounting.lot_size
                holding[part.rows] += lot_cost * covered / accounting.failures_per_hour
            ceiling += _cost_ceiling(accounting)
        limits = map(_limit, contract.targets, rates[FIRST_TARGET:])
        return cls(
            limits=np.array([contract.budget_per_year or math.inf, math.inf, *limits]),
            rates=rates,
            floors=floors,
            holding=holding,
            cost_ceiling=ceiling,
            has_maxima=any(
                limit.maximum is not None for part in instances for limit in part.stock_limits
            ),
        )

    def likely_prices(self) -> Floats:
        """Guess each target's price, in money a year for a unit of its row.

        A further spare removes most of a part's avoidable waiting. So where buying stops, that
        waiting is worth about as much as the spare.
        """
        avoidable = np.maximum(self.limits - self.floors, 1e-3 * self.limits)
        return np.asarray(self.holding / avoidable)

    def achieved(self, contract: Contract, totals: Floats) -> list[float]:
        """Return what a plan with these `totals` achieves, in each target's own unit."""
        figures = totals[FIRST_TARGET:].tolist(), self.rates[FIRST_TARGET:].tolist()
        return list(map(_achieved, contract.targets, *figures))

    def met(self, contract: Contract, totals: Floats) -> Flags:
        """Return whether each row is kept. This is the final word, and it has no tolerance."""
        targets = map(_is_met, contract.targets, self.achieved(contract, totals))
        return np.array([totals[COST] <= self.limits[COST], True, *targets])

    def savings(self, contract: Contract, prices: Floats) -> list[float]:
        """Turn the rows' `prices` into the money a year that relaxing each target would save."""
        steps = map(_relaxation_step, contract.targets, self.rates[FIRST_TARGET:])
        return [float(p * step) for p, step in zip(prices[FIRST_TARGET:], steps, strict=True)]


def _limit(target: Target, rate: float) -> float:
    if target.availability is not None:
        return (target.machines or 1) * (1 - target.availability + _ROUNDING) / target.availability
    if target.share is not None:
        return rate * (1 - target.share + _ROUNDING)
    return rate * (target.mean_wait_hours or 0.0) * (1 + _ROUNDING)


def _achieved(target: Target, total: float, rate: float) -> float:
    if target.availability is not None:
        return 1 / (1 + total / (target.machines or 1))
    return total / rate if target.share is None else max(1 - total / rate, 0.0)


def _is_met(target: Target, achieved: float) -> bool:
    if target.mean_wait_hours is not None:
        return achieved <= target.mean_wait_hours
    return achieved >= (target.availability or target.share or 0.0)


def _relaxation_step(target: Target, rate: float) -> float:
    """The rise of a limit for an hour of downtime a year, an hour of wait, or a point of share."""
    if target.availability is not None:
        return (target.machines or 1) / (HOURS_PER_YEAR * target.availability**2)
    return rate if target.share is None else rate / 100


def _cost_ceiling(accounting: Accounting) -> float:
    """The most that a part can cost, short of stock that makes no difference to any row.

    A warehouse with this many lots runs out less than once in 1e30 failures, even if it serves the
    whole network.
    """
    instance, load = accounting.instance, accounting.network.total_load
    spares = (load + 15 * math.sqrt(load) + 30) * accounting.lot_size * len(instance.warehouses)
    spares += sum(limit.minimum for limit in instance.stock_limits)
    per_failure = max(float(accounting.transfer_costs.max()), instance.costs.emergency)
    failures = HOURS_PER_YEAR * accounting.failures_per_hour
    return instance.costs.holding_per_year * spares + failures * per_failure
