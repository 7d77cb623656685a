"""The contract for evaluator plugins.

A plugin is a subclass of `Evaluator`, named in the entry-point group `sparepool.evaluators`. Its
whole job is one matrix: the share of each warehouse's demand that each warehouse meets. Waits,
availability and cost follow from that matrix by arithmetic that all evaluators share.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sparepool.internal import limits
from sparepool.internal.checks import quoted
from sparepool.internal.stockouts import stockouts
from sparepool.model import Instance, Stockout
from sparepool.results import ConfidenceInterval

__all__ = ["Evaluator", "Host", "Network", "Option", "Problem", "Shares"]

_Scalar = TypeVar("_Scalar", bound=np.generic)


def _frozen(values: ArrayLike, dtype: type[_Scalar]) -> NDArray[_Scalar]:
    array = np.array(values, dtype=dtype, order="C")
    array.flags.writeable = False
    return array


@dataclass(frozen=True, kw_only=True, eq=False)
class Network:
    """The warehouses as read-only arrays, indexed in the instance's order.

    `loads[h]` is the mean number of failures at h in one replenishment time.
    `transfer_hours[h, i]` is the time for a spare to reach h from i.
    """

    loads: NDArray[np.float64]
    transfer_hours: NDArray[np.float64]
    stockout: Stockout

    def __post_init__(self) -> None:
        object.__setattr__(self, "loads", _frozen(self.loads, np.float64))
        object.__setattr__(self, "transfer_hours", _frozen(self.transfer_hours, np.float64))

    @classmethod
    def of(cls, instance: Instance) -> Self:
        places = {warehouse.id: index for index, warehouse in enumerate(instance.warehouses)}
        rates = np.zeros(len(places))
        for demand in instance.demands:
            rates[places[demand.warehouse]] += demand.failures_per_hour
        outbound = np.array([warehouse.transfer_hours for warehouse in instance.warehouses])
        return cls(
            loads=rates * instance.replenishment_hours,
            transfer_hours=outbound.T,
            stockout=instance.stockout,
        )

    @cached_property
    def total_load(self) -> float:
        return math.fsum(self.loads)

    @cached_property
    def choices(self) -> NDArray[np.int64]:
        """`choices[h]` is the order in which h asks: itself, then the nearest, ties as listed."""
        hours = self.transfer_hours - np.eye(len(self.loads))
        return _frozen(np.argsort(hours, axis=1, kind="stable"), np.int64)


class Host:
    """What the process around a plugin offers it. This default imposes nothing."""

    max_states: int = limits.DEFAULT_MAX_STATES
    """The largest Markov chain that the operator allows."""

    def checkpoint(self) -> None:
        """Raise if the caller has gone. Call it between steps of long work, and let it raise."""

    def reserve(self, size_bytes: int) -> AbstractContextManager[None]:
        """Wait for, then hold, a share of the memory budget. Use it round a large allocation."""
        return nullcontext()


@dataclass(frozen=True, kw_only=True, eq=False)
class Problem:
    """One allocation to evaluate. There may be no demand, and there may be no stock.

    `options` holds every declared option, checked and converted, with defaults filled in.
    """

    network: Network
    stock: NDArray[np.int64]
    options: Mapping[str, Any] = field(default_factory=dict)
    host: Host = field(default_factory=Host)

    def __post_init__(self) -> None:
        object.__setattr__(self, "stock", _frozen(self.stock, np.int64))

    @property
    def state_count(self) -> int:
        """The size of the exact chain."""
        return math.prod(spares + 1 for spares in self.stock.tolist())

    @property
    def blocking_probability(self) -> float:
        """The exact share of failures that find every warehouse empty."""
        table = stockouts(self.network.total_load, self.network.stockout)
        return float(table.blocking_probability[table.row(int(self.stock.sum()))])

    def scale_rows(self, weights: ArrayLike) -> NDArray[np.float64]:
        """Scale each row to sum to 1 - `blocking_probability`, as `served_by` must.

        The two stockout rules differ only in this scale, so a plugin need model just one.
        """
        table = stockouts(self.network.total_load, self.network.stockout)
        served = float(table.served_share[table.row(int(self.stock.sum()))])
        rows = np.asarray(weights, dtype=np.float64)
        sums = rows.sum(axis=1, keepdims=True)
        return np.asarray(rows / np.where(sums == 0, 1.0, sums) * served)


@dataclass(frozen=True, eq=False)
class Shares:
    """An evaluator's answer.

    `served_by[h, i]` is the share of the demand at h that i meets; a warehouse without demand
    has the row that a failure there would see. Set `exact` only if the shares are the model's
    own to 1e-7 or better, for proofs rest on it. An evaluator that hands the work to another
    names that one in `delegate`.
    """

    served_by: ArrayLike
    exact: bool = field(default=False, kw_only=True)
    delegate: str = field(default="", kw_only=True)
    lateral_wait_interval: ConfidenceInterval | None = field(default=None, kw_only=True)


@dataclass(frozen=True)
class Option:
    """A setting that callers may pass. It has the type of its default: int, float or str."""

    name: str
    default: int | float | str
    description: str
    choices: tuple[str, ...] = field(default=(), kw_only=True)
    minimum: float = field(default=-math.inf, kw_only=True)
    maximum: float = field(default=math.inf, kw_only=True)

    @property
    def accepts(self) -> str:
        """The values allowed, in words."""
        if isinstance(self.default, str):
            return " or ".join(self.choices) or "any text"
        kind = "a whole number" if isinstance(self.default, int) else "a number"
        low = f" from {self.minimum:.15g}" if math.isfinite(self.minimum) else ""
        high = f" up to {self.maximum:.15g}" if math.isfinite(self.maximum) else ""
        return kind + low + high

    def parse(self, text: str) -> int | float | str:
        """Convert a caller's text, or raise `ValueError` with what is allowed."""
        refusal = ValueError(f"must be {self.accepts}, not {quoted(text)}")
        if isinstance(self.default, str):
            if self.choices and text not in self.choices:
                raise refusal
            return text
        try:
            value = type(self.default)(text)
            allowed = math.isfinite(value) and self.minimum <= value <= self.maximum
        except (ValueError, OverflowError):
            allowed = False
        if not allowed:
            raise refusal
        return value


class Evaluator(ABC):
    """Base class of a plugin. It is built once, with no arguments, and called from many threads.

    The first line of the subclass's docstring is the summary that users see.
    """

    options: ClassVar[tuple[Option, ...]] = ()

    @abstractmethod
    def evaluate(self, problem: Problem) -> Shares:
        """Answer, or raise `TooLargeError` for a problem beyond this method."""

    def prepare(self) -> None:  # noqa: B027 (optional for plugins)
        """Do slow set-up, such as compiling. Runs once before first use, outside time limits."""
