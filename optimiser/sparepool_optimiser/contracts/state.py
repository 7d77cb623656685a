"""All that the coordinator of a contract carries from one round to the next."""

import math
from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np

from sparepool_optimiser.contracts.columns import Columns
from sparepool_optimiser.contracts.master import Goal
from sparepool_optimiser.contracts.rows import COST, Floats, Ints, Rows

# Gaps in downtime are shares of at least this, which is half a minute a year. Otherwise a budget
# that buys all the stock that anyone could want would never be proved well spent.
_NEGLIGIBLE_DOWNTIME = 1e-6


class Stage(StrEnum):
    """What the round under way is for."""

    PRICING = "pricing"
    PROVING = "proving"
    DIAGNOSING = "diagnosing"
    REPORTING = "reporting"


@dataclass
class Corrections:
    """What checking earlier plans has taught.

    Attributes:
        attempts: How many plans have been checked.
        parts: The positions of the parts whose estimates were simulated, in rising order.
        factors: `[one of those parts, row]`, the simulated figure over the estimate.
        margins: How far under each limit to stay, to leave room for the simulation's interval.
        downtime_caps: For each part, the most estimated downtime that meets its own target.
    """

    attempts: int
    parts: Ints
    factors: Floats
    margins: Floats
    downtime_caps: Floats


@dataclass(frozen=True)
class ConfirmedPlan:
    """A first plan that passed its check, kept while a leaner one is sought.

    Attributes:
        columns: Its columns, in order of part. There are none if no plan is kept.
        value: Its objective, by that check.
        doublings: For each part, how many times the length of its runs was doubled.
        prices: The `State.prices` that go with it.
    """

    columns: Columns = field(default_factory=lambda: Columns.of([], 0))
    value: float = math.inf
    doublings: list[int] = field(default_factory=list)
    prices: list[float] = field(default_factory=list)


@dataclass
class State:
    """The search for one contract's plan.

    Attributes:
        rows: The contract's rows.
        columns: The allocations found, as their evaluator gave them, with the best plan marked.
        corrections: What to change in those before choosing among them.
        weights: The weight of each row in the latest round. The objective's is 1.
        evaluation_counts: How many allocations of each part have been evaluated.
        seconds: How long each part has been searched.
        obstacles: For each part, why nothing meets its own target, or nothing.
        stage: One of `Stage`.
        objective: The row being minimised. Under a budget it is the cost until a plan fits the
            budget, and from then on the downtime.
        bound: No plan has less of the objective.
        round_count: How many rounds have begun.
        climbs: For how many rounds in a row the box has kept the prices from rising further.
        proofs: How many proving rounds have begun.
        suspects: The rows that may make the contract impossible.
        diagnosed: How many of them have been priced alone.
        exhausted: The suspects whose search then ran to its end, so that their best is known.
        confirmed: The plan to fall back on.
        prices: What a unit of each row is worth in the reported plan, in money a year.
        stop_reason: Why the search ended without a proof.
        is_infeasible: Whether no plan can exist. `stop_reason` then says why.
        remaining_at_start: The seconds that the job had left when the latest round began.
        reserve_seconds: The time to keep for the reporting round.
    """

    rows: Rows
    columns: Columns
    corrections: Corrections
    weights: Floats
    evaluation_counts: Ints
    seconds: Floats
    obstacles: list[str]
    stage: str = Stage.PRICING
    objective: int = COST
    bound: float = 0.0
    round_count: int = 0
    climbs: int = 0
    proofs: int = 0
    suspects: list[int] = field(default_factory=list)
    diagnosed: int = 0
    exhausted: list[int] = field(default_factory=list)
    confirmed: ConfirmedPlan = field(default_factory=ConfirmedPlan)
    prices: list[float] = field(default_factory=list)
    stop_reason: str = ""
    is_infeasible: bool = False
    remaining_at_start: float = 0.0
    reserve_seconds: float = 0.0

    @classmethod
    def first(cls, rows: Rows, part_count: int) -> "State":
        """Return the state before any round."""
        row_count = len(rows.limits)
        return cls(
            rows=rows,
            columns=Columns.of([], row_count),
            corrections=Corrections(
                attempts=0,
                parts=np.zeros(0, np.int64),
                factors=np.zeros((0, row_count)),
                margins=np.zeros(row_count),
                downtime_caps=np.full(part_count, math.inf),
            ),
            weights=np.eye(1, row_count, COST)[0],
            evaluation_counts=np.zeros(part_count, np.int64),
            seconds=np.zeros(part_count),
            obstacles=[""] * part_count,
        )

    @property
    def part_count(self) -> int:
        """How many parts the contract has."""
        return len(self.seconds)

    @property
    def goal(self) -> Goal:
        """The objective, and the limits less their margins."""
        limits = self.rows.limits - self.corrections.margins
        limits[self.objective] = math.inf
        return Goal(self.objective, limits)

    @property
    def plan(self) -> Ints:
        """The columns of the best plan so far, in order of part, or none."""
        return np.flatnonzero(self.columns.chosen)

    @property
    def seeks_budget(self) -> bool:
        """Whether there is a budget, and no plan within it yet."""
        return self.objective == COST and math.isfinite(self.rows.limits[COST])

    @property
    def has_plan(self) -> bool:
        """Whether some plan meets the whole contract, its budget included."""
        return len(self.plan) > 0 and not self.seeks_budget

    @property
    def covers_every_part(self) -> bool:
        """Whether every part has a column."""
        return len(np.unique(self.columns.parts)) == self.part_count

    def corrected_columns(self) -> Columns:
        """Return the columns with their estimates corrected, in the same order."""
        return self.columns.scaled(self.corrections.parts, self.corrections.factors)

    def gap_scale(self, value: float) -> float:
        """Return what a gap is a share of, when a plan has this `value` of the objective."""
        return value if self.objective == COST else max(value, _NEGLIGIBLE_DOWNTIME)

    def gap(self, value: float) -> float:
        """Return the gap of a plan that has this `value` of the objective, or of no plan."""
        if value == math.inf:
            return math.inf
        return max(value - self.bound, 0.0) / self.gap_scale(value) if value else 0.0
