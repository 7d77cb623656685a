"""Discrete-event simulation, with a confidence interval from batch means.

The share of failures that find no stock is known exactly, however replenishment times are
distributed, so the simulation measures only who supplies whom while there is stock.

With exponential times, a spell of backorders ends in the same state as a spell of outside supply,
and is skipped like one. With fixed times it is played out, oldest backorder first, unless the
network is so short that stock is hardly ever seen; outside supply then stands in for it.
"""

from dataclasses import dataclass

import numpy as np

from sparepool import ConfidenceInterval, Evaluator, Network, Option, Problem, Shares, Stockout
from sparepool.internal.stockouts import burst_failures
from sparepool_evaluators.simulation.events import Floats
from sparepool_evaluators.simulation.sample_path import SamplePath, nearest_stocked
from sparepool_evaluators.threads import Team

_CONFIDENCE = 0.95
# Enough for the spread of the batch means to be estimated well, and few enough to keep them long.
_BATCHES = 30
_STUDENT_QUANTILE = 2.0452  # for that confidence and 29 degrees of freedom
# Each batch outlasts the network's memory, so the start is forgotten after a few.
_WARM_UP_BATCHES = 3
# Batches are nearly independent only if they are long against the network's memory.
_REPLENISHMENTS_PER_BATCH = 20
# That rule lengthens a batch to at most this many failures, which keeps a run to seconds.
_LONGEST_FORCED_BATCH = 150_000
# A run of this many failures takes long enough to share between threads. It is split into a fixed
# number of independent paths, so that the answer does not depend on how many threads there are.
# Each path needs its own warm-up, which is wasted if the cores are busy, so there are few.
_LEAST_SPLIT_FAILURES = 1_500_000
_PATHS = 2


class Simulation(Evaluator):
    """Discrete-event simulation, with a 95% confidence interval."""

    options = (
        Option("seed", 0, "The same seed gives the same answer.", minimum=0),
        Option(
            "failures",
            300_000,
            "Failures to simulate; a heavy load gets more. Four times as many halve the interval.",
            minimum=1_000,
            maximum=10**9,
        ),
        Option(
            "replenishment",
            "exponential",
            "Whether replenishment times vary as the model assumes, or are all equal.",
            choices=("exponential", "fixed"),
        ),
    )

    def prepare(self) -> None:
        network = Network(
            loads=np.ones(1), transfer_hours=np.zeros((1, 1)), stockout=Stockout.BACKORDER
        )
        options = {option.name: option.default for option in self.options}
        problem = Problem(network=network, stock=np.ones(1, np.int64), options=options)
        SamplePath(problem, backorders=False).advance(1)

    def evaluate(self, problem: Problem) -> Shares:
        if problem.network.total_load == 0 or not problem.stock.any():
            return Shares(
                problem.scale_rows(nearest_stocked(problem)),
                lateral_wait_interval=_between(0.0, 0.0),
            )
        backorders = (
            problem.network.stockout is Stockout.BACKORDER
            and problem.options["replenishment"] == "fixed"
        )
        sample = _sample(problem, backorders=backorders)
        if np.count_nonzero(sample.times) < _BATCHES / 2:
            sample = _sample(problem, backorders=False)
        served_by = problem.scale_rows(sample.supplied)
        low, high = _interval(problem, sample)
        served = float(served_by[0].sum())
        return Shares(served_by, lateral_wait_interval=_between(low * served, high * served))


@dataclass(frozen=True)
class _Sample:
    """`times` is each batch's time with stock, and `waits` the transfer hours summed over it."""

    failures: int
    supplied: Floats
    times: Floats
    waits: Floats


def _sample(problem: Problem, *, backorders: bool) -> _Sample:
    network = problem.network
    turnover = min(network.total_load, int(problem.stock.sum()))
    forced = min(int(_REPLENISHMENTS_PER_BATCH * turnover), _LONGEST_FORCED_BATCH)
    length = max(problem.options["failures"] // _BATCHES, forced)
    weighted_hours = (network.loads / network.total_load)[:, None] * network.transfer_hours

    paths = _PATHS if length * _BATCHES >= _LEAST_SPLIT_FAILURES else 1
    supplied = np.zeros((paths, *weighted_hours.shape))
    times, waits = np.zeros(_BATCHES), np.zeros(_BATCHES)

    def run_paths(first: int, end: int) -> None:
        for number in range(first, end):
            path = SamplePath(problem, backorders=backorders, number=number)
            path.advance(_WARM_UP_BATCHES * min(length, _LONGEST_FORCED_BATCH))
            for index in range(number, _BATCHES, paths):
                batch = path.advance(length)
                supplied[number] += batch
                times[index], waits[index] = batch[0].sum(), (batch * weighted_hours).sum()

    with Team.joined() as team:
        team.split(run_paths, paths)
    return _Sample(length * _BATCHES, supplied.sum(axis=0), times, waits)


def _interval(problem: Problem, sample: _Sample) -> tuple[float, float]:
    """Bracket the mean transfer hours of a failure that finds stock."""
    mean = sample.waits.sum() / sample.times.sum()
    residuals = (sample.waits - mean * sample.times) / sample.times.mean()
    deviation = residuals.std(ddof=1)
    error = deviation / np.sqrt(_BATCHES)
    skew = ((residuals / deviation) ** 3).mean() if deviation else 0.0
    # Rare transfers skew the batches. This is the first Cornish-Fisher term of Student's statistic.
    shift = skew * (2 * _STUDENT_QUANTILE**2 + 1) / (6 * np.sqrt(_BATCHES))
    least = _unseen_hours(problem, sample.failures) + 1e-9 * mean
    below = max(error * (_STUDENT_QUANTILE - shift), least)
    above = max(error * (_STUDENT_QUANTILE + shift), least)
    return max(float(mean - below), 0.0), float(mean + above)


def _unseen_hours(problem: Problem, failures: int) -> float:
    """What shortages too rare to show in a run could add: the "rule of three" for zero events."""
    network = problem.network
    detours = np.ptp(network.transfer_hours[:, problem.stock > 0], axis=1)
    detour = float(detours @ (network.loads / network.total_load))
    return 3 * detour * float(burst_failures(network.total_load)) / failures


def _between(low_hours: float, high_hours: float) -> ConfidenceInterval:
    return ConfidenceInterval(low_hours=low_hours, high_hours=high_hours, confidence=_CONFIDENCE)
