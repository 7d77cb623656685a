"""What passes between the coordinator of a contract and the workers that run its tasks."""

from dataclasses import dataclass, field

from sparepool.results import ContractProgress, JobResult, Solution
from sparepool_optimiser.contracts.columns import Columns
from sparepool_optimiser.contracts.rows import Floats, Ints

# The first byte of a task's payload says which kind of order is packed after it.
PRICING_MARK, REPORT_MARK = b"P", b"R"


@dataclass(frozen=True)
class Task:
    """Work on the parts at `positions`. Any worker may do it, and doing it twice is harmless."""

    positions: tuple[int, ...]
    payload: bytes


@dataclass(frozen=True)
class TaskOutput:
    """A task's answer. Only the tasks of a reporting round have `solutions`, one for each part."""

    data: bytes
    solutions: tuple[Solution, ...] = ()


@dataclass(frozen=True)
class Round:
    """Tasks to run in any order, and the `state` to hand back with their outputs."""

    state: bytes
    tasks: tuple[Task, ...]
    progress: ContractProgress


@dataclass(frozen=True)
class Settled:
    """The end. The solutions of the last round are the plan, and those of any other are void."""

    result: JobResult


@dataclass(frozen=True)
class PricingOrder:
    """Asks for each part's best allocations at given prices.

    Attributes:
        positions: The parts. Columns are numbered by these.
        prices: `[part, row]`, in money a year for a unit of the row. One line may stand for all.
        known: The exact columns already held, which need no new evaluation.
        lacking: The positions of the parts that have no column at all.
        downtime_caps: For each part, a downtime to stay under besides its own target, or infinity.
        max_gap: How far from the least priced cost is close enough, as a share of it.
        slack: Also find the allocations whose priced cost is within this much of the least.
        most: About how many of those to evaluate for each part.
        part_seconds: The time limit for one part.
        reserve_seconds: How much of the job's time to leave unused.
    """

    positions: Ints
    prices: Floats
    known: Columns
    lacking: Ints
    downtime_caps: Floats
    max_gap: float
    slack: float
    most: int
    part_seconds: float
    reserve_seconds: float


@dataclass(frozen=True)
class PricingAnswer:
    """What a `PricingOrder` found. Each array has an entry for each of its parts.

    Attributes:
        columns: Every allocation that was evaluated and meets its part's own target.
        lower_bounds: No allocation has a priced cost below this.
        unseen_bounds: The same for the allocations that have no exact column yet.
        evaluation_counts: How many allocations were evaluated.
        seconds: How long the search took.
        obstacles: Why no allocation meets the part's own target, or nothing.
    """

    columns: Columns
    lower_bounds: Floats
    unseen_bounds: Floats
    evaluation_counts: Ints
    seconds: Floats
    obstacles: list[str]


@dataclass(frozen=True)
class ReportOrder:
    """Asks for each part's solution, from a fresh evaluation of its share of the plan.

    Attributes:
        positions: The parts.
        plan: Their columns, in order. There are none if the contract has no plan.
        obstacles: For each part, why nothing meets its own target, or nothing.
        evaluation_counts: How many of its allocations have been evaluated so far.
        seconds: How long it has been searched so far.
        attempt: How many plans were checked before this one. It selects the simulation's seeds.
        half_widths: For each row, how narrow the interval of one simulated part should be.
        part_seconds: About how long the simulation of one part may take to reach that.
        doublings: To repeat an earlier check exactly, its `ReportAnswer.doublings`. Otherwise none.
    """

    positions: Ints
    plan: Columns
    obstacles: list[str]
    evaluation_counts: Ints
    seconds: Floats
    attempt: int
    half_widths: Floats
    part_seconds: float
    doublings: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class ReportAnswer:
    """The figures behind the solutions of a `ReportOrder`.

    Attributes:
        plan: Each part's column, as freshly evaluated or simulated.
        variances: For each row, the variance of the simulated figures' sum.
        overruns: For each part, the top of its downtime's interval over what its own target allows,
            if that target is missed. Otherwise zero.
        unchecked: Whether time ran out before some estimate could be simulated.
        unseen_squares: For each row, the sum over the parts of the square of what shortages too
            rare to show in a simulation could add.
        doublings: For each part, how many times the length of its runs was doubled.
    """

    plan: Columns
    variances: Floats
    overruns: Floats
    unchecked: bool
    unseen_squares: Floats | float = 0.0
    doublings: list[int] = field(default_factory=list)
