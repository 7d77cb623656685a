"""The arithmetic from an evaluator's shares to waits, availability and cost.

Stock is counted in spares everywhere but in a plugin's `Problem`, which counts whole lots.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sparepool.internal.stockouts import stockouts
from sparepool.model import HOURS_PER_YEAR, Instance, Stockout
from sparepool.plugin import Network, Problem, Shares
from sparepool.results import Evaluation, StockFigures, WarehouseResult, YearlyCost

Floats = NDArray[np.float64]


class Accounting:
    """The figures of one instance that do not depend on the allocation.

    Attributes:
        rates: The failures an hour at each warehouse.
        failures_per_hour: Their sum.
        substitution_waiting: Each warehouse's downtime, in hours an hour, from fitting spares.
        substitution_hours: The mean time that a failure spends on that.
        emergency_hours: The wait of a failure that finds no stock. It does not apply under the
            next-return rule, which `emergency_waiting` covers too.
        transfer_costs: `transfer_costs[h, i]` is the price of a transfer to h from i.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.lot_size = instance.lot_size or 1
        self.network = network = Network.of(instance)
        self.rates: Floats = network.loads / instance.replenishment_hours
        self.failures_per_hour = network.total_load / instance.replenishment_hours
        emergency = instance.emergency_hours
        self.emergency_hours = instance.replenishment_hours if emergency is None else emergency
        self._ids = [warehouse.id for warehouse in instance.warehouses]

        fitting = dict.fromkeys(self._ids, 0.0)
        for demand in instance.demands:
            fitting[demand.warehouse] += demand.failures_per_hour * demand.substitution_hours
        self.substitution_waiting: Floats = np.array(list(fitting.values()))
        self.substitution_hours = self._per_failure(math.fsum(fitting.values()))

        costs, hours = instance.costs, network.transfer_hours
        self.transfer_costs: Floats = costs.transfer_fixed + costs.transfer_per_hour * hours
        self.transfer_costs.flat[:: len(hours) + 1] = 0
        # What each share adds to the hours of transfer an hour, and to their cost.
        self._transfer_weights = np.array([hours, self.transfer_costs]) * self.rates[:, None]
        self._failures_per_year = (self.rates * HOURS_PER_YEAR).tolist()
        self._stockouts = stockouts(network.total_load, network.stockout)

    def lots(self, stock: ArrayLike) -> NDArray[np.int64]:
        """Return the whole lots in each number of spares. A remainder serves nobody."""
        return np.asarray(stock, dtype=np.int64) // self.lot_size

    def problem(self, stock: Sequence[int]) -> Problem:
        """Return what a plugin sees of `stock`, which is in spares."""
        return Problem(network=self.network, stock=self.lots(stock))

    def availability(self, mean_wait_hours: float) -> float:
        return 1 / (1 + self.failures_per_hour * mean_wait_hours)

    def emergency_waiting(self, total_lots: ArrayLike) -> Floats:
        """Return the downtime, in hours an hour, from failures that find every warehouse empty.

        `total_lots` is the network's stock in lots: one number, or an array of them.
        """
        rows = np.minimum(total_lots, len(self._stockouts.factor) - 1)
        return np.asarray(self._emergency_waiting(rows))

    def waiting(self, evaluation: Evaluation) -> Floats:
        """Return each warehouse's downtime in hours an hour: its failure rate times its mean wait.

        The sum is `failures_per_hour * evaluation.mean_wait_hours`.
        """
        total_lots = sum(warehouse.stock // self.lot_size for warehouse in evaluation.warehouses)
        return self._waiting(served_by(evaluation), self._emergency_wait(total_lots))

    def late(self, evaluation: Evaluation, within_hours: float) -> Floats:
        """Return each warehouse's failures an hour whose spare takes longer than `within_hours`."""
        shares = (served_by(evaluation) * (self.network.transfer_hours > within_hours)).sum(axis=1)
        blocked = evaluation.blocking_probability * self.emergency_is_late(within_hours)
        return np.asarray(self.rates * (shares + blocked))

    def emergency_is_late(self, within_hours: float) -> bool:
        """Whether a failure that finds no stock misses a window. Waiting for a return does."""
        return self.instance.stockout is Stockout.NEXT_RETURN or self.emergency_hours > within_hours

    def evaluation(
        self, problem: Problem, shares: Shares, evaluator: str, stock: Sequence[int] | None = None
    ) -> Evaluation:
        """Work out what an evaluator's answer means.

        Args:
            problem: What the evaluator was asked.
            shares: What it answered.
            evaluator: Its name.
            stock: The spares at each warehouse. It is needed only if some are not in whole lots.
        """
        spares = (
            (problem.stock * self.lot_size).tolist() if stock is None else list(map(int, stock))
        )
        matrix = np.asarray(shares.served_by, dtype=np.float64)
        lateral_wait, transfer_cost = self._transfers(matrix)
        blocking = problem.blocking_probability
        emergency_wait = self._emergency_wait(sum(problem.stock.tolist()))
        mean_wait = self.substitution_hours + lateral_wait + emergency_wait
        rows, fill_rates = matrix.tolist(), matrix.diagonal().tolist()
        columns = self._ids, spares, rows, fill_rates, self._failures_per_year
        return Evaluation(
            evaluator=shares.delegate or evaluator,
            exact=bool(shares.exact),
            availability=self.availability(mean_wait),
            mean_wait_hours=mean_wait,
            lateral_wait_hours=lateral_wait,
            blocking_probability=blocking,
            cost=self._cost(sum(spares), transfer_cost, blocking),
            warehouses=tuple(map(_warehouse_result, *columns)),
            lateral_wait_interval=shares.lateral_wait_interval,
        )

    def figures(self, problem: Problem, shares: Shares, stock: Sequence[int]) -> StockFigures:
        """Return the main figures of `evaluation`, without its record for each warehouse."""
        matrix = np.asarray(shares.served_by, dtype=np.float64)
        lateral_wait, transfer_cost = self._transfers(matrix)
        emergency_wait = self._emergency_wait(sum(problem.stock.tolist()))
        return StockFigures(
            stock=tuple(stock),
            cost=self._cost(sum(stock), transfer_cost, problem.blocking_probability),
            availability=self.availability(self.substitution_hours + lateral_wait + emergency_wait),
            waiting=tuple(self._waiting(matrix, emergency_wait).tolist()),
            exact=bool(shares.exact),
        )

    def figures_of(self, evaluation: Evaluation) -> StockFigures:
        return StockFigures(
            stock=tuple(warehouse.stock for warehouse in evaluation.warehouses),
            cost=evaluation.cost,
            availability=evaluation.availability,
            waiting=tuple(self.waiting(evaluation).tolist()),
            exact=evaluation.exact,
        )

    def _transfers(self, shares: Floats) -> tuple[float, float]:
        """The hours that transfers add to the mean wait of a failure, and their cost an hour."""
        hours, cost = (self._transfer_weights * shares).sum(axis=(1, 2)).tolist()
        return self._per_failure(hours), cost

    def _waiting(self, shares: Floats, emergency_wait: float) -> Floats:
        waits = (shares * self.network.transfer_hours).sum(axis=1) + emergency_wait
        return np.asarray(self.substitution_waiting + self.rates * waits)

    def _emergency_waiting(self, rows: Any) -> Any:
        if self.instance.stockout is Stockout.NEXT_RETURN:
            return self._stockouts.backorders[rows]
        blocked = self.failures_per_hour * self._stockouts.blocking_probability[rows]
        return blocked * self.emergency_hours

    def _emergency_wait(self, total_lots: int) -> float:
        """The hours that stockouts add to the mean wait of a failure."""
        return self._per_failure(float(self._emergency_waiting(self._stockouts.row(total_lots))))

    def _per_failure(self, hours_per_hour: float) -> float:
        return hours_per_hour / self.failures_per_hour if self.failures_per_hour else 0.0

    def _cost(self, total_stock: int, transfer_cost_per_hour: float, blocking: float) -> YearlyCost:
        costs = self.instance.costs
        holding = float(costs.holding_per_year * total_stock)
        lateral = HOURS_PER_YEAR * transfer_cost_per_hour
        emergency = HOURS_PER_YEAR * self.failures_per_hour * blocking * costs.emergency
        return YearlyCost(
            holding=holding,
            lateral=lateral,
            emergency=emergency,
            total=holding + lateral + emergency,
        )


# A part's search, its calls to the evaluator and its analysis each need the same figures.
@functools.lru_cache(maxsize=16)
def accounting_of(instance: Instance) -> Accounting:
    """Return `Accounting(instance)`, shared with whoever else has asked for it lately."""
    return Accounting(instance)


def _warehouse_result(
    name: str, stock: int, shares: list[float], fill_rate: float, failures_per_year: float
) -> WarehouseResult:
    """A frozen dataclass is slow to construct, and a plan makes hundreds of thousands of these."""
    result = object.__new__(WarehouseResult)
    vars(result).update(
        id=name,
        stock=stock,
        fill_rate=fill_rate,
        served_by=tuple(shares),
        failures_per_year=failures_per_year,
    )
    return result


def served_by(evaluation: Evaluation) -> Floats:
    """Return the evaluation's shares as a matrix: `[h, i]` is the share at h that i meets."""
    return np.array([warehouse.served_by for warehouse in evaluation.warehouses])
