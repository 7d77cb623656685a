"""Simulates one allocation in independent runs, whose spread gives an interval for every row.

A single run reports an interval for its whole lateral wait only. A target may cover one warehouse,
or count late failures, so it needs its own. Runs that meet no shortage have no spread, so each
interval also allows for shortages too rare to show.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from statistics import fmean
from typing import NamedTuple

import numpy as np

from sparepool.errors import DeadlineError
from sparepool.internal.accounting import Accounting, served_by
from sparepool.results import ConfidenceInterval, Evaluation, YearlyCost
from sparepool_optimiser.clock import Clock
from sparepool_optimiser.contracts.rows import Floats, PartRows
from sparepool_optimiser.evaluations import Evaluate, EvaluationCache
from sparepool_optimiser.problem import Stock

# Enough runs to estimate their spread fairly well, and few enough for each to be long.
RUNS = 16
# Student's quantile for RUNS - 1 degrees of freedom, at 99.5% on one side. It is stricter than the
# usual 97.5% because a contract has many rows, and may be checked several times.
QUANTILE = 2.947
# Runs that see no shortage leave room for 5.3 of them at that confidence, as they do for three at
# 95%. That is doubled, because some shortages last far longer than others.
_UNSEEN_BURSTS = 10.6
# An interval is narrow enough at this share of its limit. The stock that it wastes is then far
# less than that share of the cost.
PRECISION = 0.01
# The brief runs of a part take about a tenth of a second together, and give its lateral wait to a
# few per cent. The long ones are at most this many times longer.
_BRIEF_FAILURES = 20_000
_MOST_LENGTHENING = 64
# Runs that are repeated get this long even if time is up, since a confirmed plan depends on them.
_REPEAT_SECONDS = 60.0


class Simulated(NamedTuple):
    """The mean of the runs, and how far off it may be in each of the part's rows.

    Attributes:
        evaluation: The mean.
        variances: The variance of that mean, from the spread of the runs.
        unseen: What shortages too rare to show in the runs could add.
        doublings: How many times the length of the brief runs was doubled for these.
    """

    evaluation: Evaluation
    variances: Floats
    unseen: Floats
    doublings: int


def simulate(
    stock: Stock,
    part: PartRows,
    evaluate: Evaluate,
    *,
    half_widths: Floats,
    series: int,
    seconds: float,
    clock: Clock,
) -> Simulated:
    """Simulate briefly, and then at length if that was not precise enough.

    Args:
        stock: The allocation.
        part: Its part.
        evaluate: Evaluates allocations of that part.
        half_widths: For each of the part's rows, how narrow an interval is narrow enough.
        series: Selects the seeds. No two values share any.
        seconds: About how long the longer runs may take.
        clock: The time limit. Raises `DeadlineError` if even the brief runs pass it.
    """
    start = clock.elapsed_seconds
    brief = _run_all(stock, part, evaluate, series, 0, clock)
    affordable = seconds / max(clock.elapsed_seconds - start, 1e-3)
    # The spread narrows with the root of the length, and the allowance with the length itself.
    spread = QUANTILE**2 * brief.variances / half_widths**2
    wanted = float(np.maximum(spread, brief.unseen / half_widths).max())
    # Whole powers of two, so that the machine's speed seldom changes the answer.
    doublings = int(math.log2(max(min(2 * wanted, affordable, _MOST_LENGTHENING), 1)))
    if doublings:
        with suppress(DeadlineError):
            return _run_all(stock, part, evaluate, series, doublings, clock)
    return brief


def repeat(
    stock: Stock, part: PartRows, evaluate: Evaluate, *, series: int, doublings: int, clock: Clock
) -> Simulated:
    """Return again what `simulate` gave for this `series`, when it reported these `doublings`."""
    clock = clock.limited(max(clock.remaining_seconds, _REPEAT_SECONDS))
    return _run_all(stock, part, evaluate, series, doublings, clock)


def _run_all(
    stock: Stock, part: PartRows, evaluate: Evaluate, series: int, doublings: int, clock: Clock
) -> Simulated:
    failures = _BRIEF_FAILURES * 2**doublings
    first_seed = 2 * RUNS * series + (RUNS if doublings else 0)
    runs = []
    for seed in range(first_seed, first_seed + RUNS):
        options = {"seed": str(seed), "failures": str(failures)}
        runs.append(EvaluationCache(evaluate, "simulation", options).require(stock, clock))
    variances = np.var([part.figures(run) for run in runs], axis=0, ddof=1) / RUNS
    bursts_per_hour = _UNSEEN_BURSTS * part.accounting.failures_per_hour / (RUNS * failures)
    unseen = bursts_per_hour * part.burst_figures(stock)
    return Simulated(_pooled(runs, part.accounting), variances, unseen, doublings)


def _pooled(runs: Sequence[Evaluation], accounting: Accounting) -> Evaluation:
    """Return the mean of equally long runs, as one evaluation with a narrower interval."""
    first, matrix = runs[0], np.mean([served_by(run) for run in runs], axis=0).tolist()
    mean_wait = fmean(run.mean_wait_hours for run in runs)
    lateral_wait = fmean(run.lateral_wait_hours for run in runs)
    holding, emergency = first.cost.holding, first.cost.emergency
    lateral = fmean(run.cost.lateral for run in runs)
    intervals = [run.lateral_wait_interval for run in runs if run.lateral_wait_interval]
    below = lateral_wait - fmean(interval.low_hours for interval in intervals)
    above = fmean(interval.high_hours for interval in intervals) - lateral_wait
    return replace(
        first,
        availability=accounting.availability(mean_wait),
        mean_wait_hours=mean_wait,
        lateral_wait_hours=lateral_wait,
        cost=YearlyCost(
            holding=holding,
            lateral=lateral,
            emergency=emergency,
            total=holding + lateral + emergency,
        ),
        warehouses=tuple(
            replace(warehouse, fill_rate=shares[index], served_by=tuple(shares))
            for index, (warehouse, shares) in enumerate(zip(first.warehouses, matrix, strict=True))
        ),
        lateral_wait_interval=ConfidenceInterval(
            low_hours=lateral_wait - below / math.sqrt(len(runs)),
            high_hours=lateral_wait + above / math.sqrt(len(runs)),
            confidence=intervals[0].confidence,
        ),
    )
