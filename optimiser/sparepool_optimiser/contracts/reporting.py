"""A worker's share of a reporting round: evaluate the plan afresh, and write each part's solution.

A solution speaks of its part alone. Its bound is on what the part could cost with only its own
target and limits, so its gap is what the contract adds to that.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sparepool.errors import DeadlineError
from sparepool.internal.accounting import Accounting
from sparepool.model import Instance
from sparepool.results import Evaluation, SearchSettings, Solution, SolutionStatus
from sparepool_optimiser.clock import Clock
from sparepool_optimiser.contracts import replications
from sparepool_optimiser.contracts.columns import Column, Columns
from sparepool_optimiser.contracts.correction import MOST_ATTEMPTS
from sparepool_optimiser.contracts.messages import ReportAnswer, ReportOrder
from sparepool_optimiser.contracts.pricing import EvaluatorFor, naming
from sparepool_optimiser.contracts.rows import DOWNTIME, Coverage, Floats, PartRows
from sparepool_optimiser.evaluations import Evaluate, EvaluationCache, stock_of
from sparepool_optimiser.priced import Prices, solve_priced
from sparepool_optimiser.problem import Stock
from sparepool_optimiser.state import PROOF_GAP

# The plan is useless without its evaluations, so each gets this long even if time is up.
_GRACE_SECONDS = 60.0
# The bound on a part alone is only for information, so its search gets little time.
_ALONE_SECONDS = 0.25


@dataclass(frozen=True)
class _Checked:
    """A fresh evaluation, with the details that `replications.Simulated` describes."""

    evaluation: Evaluation
    variances: Floats | float = 0.0
    unseen: Floats | float = 0.0
    doublings: int = 0
    unchecked: bool = False


def report_parts(
    order: ReportOrder,
    coverage: Coverage,
    instances: Sequence[Instance],
    settings: SearchSettings,
    evaluator_for: EvaluatorFor,
    clock: Clock,
) -> tuple[ReportAnswer, list[Solution]]:
    """Carry out `order` for its `instances`. Returns the figures, and a solution for each."""
    solutions = [_without_plan(order, line, part, settings) for line, part in enumerate(instances)]
    variances, unseen_squares = np.zeros((2, coverage.row_count))
    overruns = np.zeros(len(instances))
    columns, doublings = [], []
    for line, instance in enumerate(instances if len(order.plan) else ()):
        part, evaluate = coverage.of(instance), evaluator_for(instance)
        with naming(instance):
            checked = _check(order, line, part, settings, evaluate, clock)
            bound = _bound_alone(instance, checked.evaluation, settings, evaluate, clock)
        found, position = checked.evaluation, int(order.positions[line])
        figures = part.figures(found)
        columns.append(Column(position, stock_of(found), found.exact, part.rows, figures))
        variances[part.rows] += checked.variances
        unseen_squares[part.rows] += checked.unseen**2
        doublings.append(checked.doublings)
        overruns[line] = _overrun(found, part.accounting, cautious=settings.evaluator == "auto")
        solutions[line] = _with_plan(solutions[line], checked, bound)
    answer = ReportAnswer(
        plan=Columns.of(columns, coverage.row_count),
        variances=variances,
        overruns=overruns,
        unchecked=any(solution.unchecked for solution in solutions),
        unseen_squares=unseen_squares,
        doublings=doublings,
    )
    return answer, solutions


def _check(
    order: ReportOrder,
    line: int,
    part: PartRows,
    settings: SearchSettings,
    evaluate: Evaluate,
    clock: Clock,
) -> _Checked:
    """Evaluate a part's column again. Where `auto` can only estimate, simulate it instead."""
    stock: Stock = tuple(order.plan.stocks[line, : len(part.accounting.rates)].tolist())
    is_auto = settings.evaluator == "auto"
    if order.plan.exact[line] or not is_auto:
        evaluation = _evaluate(stock, evaluate, settings, clock)
        if evaluation.exact or not is_auto:
            return _Checked(evaluation)
    # Errors add up across parts unless each has seeds of its own.
    series = int(order.positions[line]) * (MOST_ATTEMPTS + 1) + order.attempt
    half_widths = order.half_widths[part.rows]
    if own_target := part.accounting.instance.target_availability:
        half_widths[DOWNTIME] = replications.PRECISION * (1 / own_target - 1)
    try:
        if order.doublings:
            doublings = order.doublings[line]
            return _Checked(
                *replications.repeat(
                    stock, part, evaluate, series=series, doublings=doublings, clock=clock
                )
            )
        simulated = replications.simulate(
            stock,
            part,
            evaluate,
            half_widths=half_widths,
            series=series,
            seconds=order.part_seconds,
            clock=clock,
        )
    except DeadlineError:
        estimate = _evaluate(stock, evaluate, settings, clock, max_states="0")
        return _Checked(estimate, unchecked=not estimate.exact)
    return _Checked(*simulated)


def _evaluate(
    stock: Stock, evaluate: Evaluate, settings: SearchSettings, clock: Clock, **options: str
) -> Evaluation:
    cache = EvaluationCache(evaluate, settings.evaluator, {**settings.options, **options})
    return cache.require(stock, clock.limited(max(clock.remaining_seconds, _GRACE_SECONDS)))


def _overrun(evaluation: Evaluation, accounting: Accounting, *, cautious: bool) -> float:
    """The downtime over what the part's own target allows, or 0 if that target is met."""
    target, interval = accounting.instance.target_availability, evaluation.lateral_wait_interval
    wait = evaluation.mean_wait_hours
    if cautious and interval:
        wait += interval.high_hours - evaluation.lateral_wait_hours
    if target is None or accounting.availability(wait) >= target:
        return 0.0
    return max(accounting.failures_per_hour * wait * target / (1 - target), 1.0)


def _bound_alone(
    instance: Instance,
    evaluation: Evaluation,
    settings: SearchSettings,
    evaluate: Evaluate,
    clock: Clock,
) -> float:
    """A lower bound on the part's cost under its own target and limits, and no contract."""
    if clock.expired():
        return 0.0
    cost = evaluation.cost.total
    alone = solve_priced(
        instance,
        Prices(waiting=np.zeros(len(instance.warehouses))),
        replace(settings, max_gap=0.0),
        evaluate,
        clock.limited(min(_ALONE_SECONDS, clock.remaining_seconds)),
        known={stock_of(evaluation): cost} if evaluation.exact else {},
    )
    return min(alone.lower_bound, cost) if math.isfinite(alone.lower_bound) else 0.0


def _without_plan(
    order: ReportOrder, line: int, instance: Instance, settings: SearchSettings
) -> Solution:
    obstacle = order.obstacles[line]
    return Solution(
        item=instance.item,
        algorithm=settings.algorithm,
        status=SolutionStatus.INFEASIBLE if obstacle else SolutionStatus.NOT_FOUND,
        stock=(),
        evaluation=None,
        lower_bound=0.0,
        gap=0.0,
        evaluation_count=int(order.evaluation_counts[line]),
        solve_seconds=float(order.seconds[line]),
        message=obstacle or "No allocation, because the contract as a whole has no plan.",
        target_availability=instance.target_availability or 0.0,
        settings=settings,
        product_version="",
    )


def _with_plan(solution: Solution, checked: _Checked, lower_bound: float) -> Solution:
    evaluation, cost = checked.evaluation, checked.evaluation.cost.total
    gap = (cost - lower_bound) / cost if cost else 0.0
    is_optimal = evaluation.exact and gap <= PROOF_GAP
    message = "Chosen for the contract as a whole. " + (
        "It is also the cheapest allocation for this part alone."
        if is_optimal
        else "The bound and gap are for this part alone, without the contract."
    )
    if checked.unchecked:
        message += " The figures are unchecked estimates: there was no time to simulate them."
    elif not evaluation.exact:
        message += f' The figures are estimates by evaluator "{evaluation.evaluator}".'
    return replace(
        solution,
        status=SolutionStatus.OPTIMAL if is_optimal else SolutionStatus.FEASIBLE,
        stock=stock_of(evaluation),
        evaluation=evaluation,
        lower_bound=lower_bound,
        gap=gap,
        message=message,
        unchecked=checked.unchecked,
    )
