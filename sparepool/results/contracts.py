"""How a plan for all the parts does against its contract."""

from sparepool.results.base import Record
from sparepool.results.solutions import SolutionStatus


class ContractProgress(Record):
    """The best plan and bound so far. `lower_bound` has the unit of `JobResult.lower_bound`."""

    round: int = 0
    best_cost: float | None = None
    lower_bound: float = 0.0
    best_availability: float | None = None


class TargetResult(Record):
    """How a plan does against one target.

    Attributes:
        achieved: An availability, hours or a share, as the target is. Without a plan, it is the
            best that can be reached, or zero if that is not known.
        met: Whether the plan is shown to meet the target. It is false if the result is
            `unchecked`, though the estimate in `achieved` then meets it.
        price: The money a year that relaxing the target by one unit would save, at the margin.
            The unit is an hour of downtime a year for each machine, an hour of mean wait, or a
            percentage point of the share.
    """

    name: str
    achieved: float
    met: bool
    price: float = 0.0


class JobResult(Record):
    """The plan for a contract, taken as a whole.

    Attributes:
        total_cost: The yearly cost of all the parts. Zero without a plan.
        lower_bound: A yearly cost below which no plan meets the contract. Under a budget it
            bounds the downtime instead, in hours down for each hour up.
        gap: The share of that cost, or downtime, which lies above the bound.
        availability: The share of time with all the parts working at all the warehouses.
        unchecked: Whether the figures include an estimate that no simulation confirmed in time.
        exact: Whether every part's figures are exact.
        availability_bound: Under a budget, an availability that no plan within it exceeds.
    """

    status: SolutionStatus
    total_cost: float = 0.0
    lower_bound: float = 0.0
    gap: float = 0.0
    availability: float = 0.0
    targets: tuple[TargetResult, ...] = ()
    message: str = ""
    unchecked: bool = False
    exact: bool = False
    availability_bound: float | None = None


class FleetCurvePoint(Record):
    """The least cost found for all the parts together at one availability."""

    target_availability: float
    status: SolutionStatus
    total_cost: float = 0.0
    availability: float = 0.0
    spares: int = 0
    lower_bound: float = 0.0
    gap: float = 0.0
    message: str = ""
    unchecked: bool = False
