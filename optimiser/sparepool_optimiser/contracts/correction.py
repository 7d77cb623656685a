"""Judges a plan by its fresh evaluations, and corrects the estimates that misled the search."""

from collections.abc import Sequence

import numpy as np

from sparepool.contract import Contract
from sparepool_optimiser.contracts.columns import Columns
from sparepool_optimiser.contracts.messages import ReportAnswer
from sparepool_optimiser.contracts.replications import QUANTILE
from sparepool_optimiser.contracts.rows import DOWNTIME
from sparepool_optimiser.contracts.state import State

# Margins grow with every failed check, so two or three are the most that are usually needed.
MOST_ATTEMPTS = 8
# The next plan leaves room for its interval and half as much again, as its simulation will differ.
_MARGIN_FACTOR = 1.5
# A margin takes at most this share of the room under its limit, since no stock removes all waiting.
_LARGEST_MARGIN = 0.9
# A first plan that passes is still made again if its estimates wasted this share of some limit.
_WASTE = 0.02
# A larger ratio of simulation to estimate is the noise of a row that the part hardly adds to.
_LARGEST_FACTOR = 10.0
# A part that missed its own target aims this share lower than its simulation asks for, for each
# check that has failed.
_OWN_MARGIN = 0.005


class Check:
    """What a reporting round says of the best plan of `state`.

    Attributes:
        totals: The sum of each row.
        exact: Whether every part's figures are exact.
        simulated: Whether some come from a simulation made to check them.
        unchecked: Whether some are estimates that there was no time to simulate, or some limit is
            too strict for the simulation to confirm with any stock.
        passed: Whether the whole interval of every row and of every part's own target is met. A
            limit that is too strict to confirm need only be met by the figure itself.
    """

    def __init__(self, contract: Contract, state: State, answers: Sequence[ReportAnswer]) -> None:
        self._state = state
        self._fresh = Columns.merged([answer.plan for answer in answers])
        self._overruns = np.concatenate([answer.overruns for answer in answers])
        unseen = np.sqrt(sum(answer.unseen_squares for answer in answers))
        spread = QUANTILE * np.sqrt(sum(answer.variances for answer in answers))
        half_widths = np.hypot(spread, unseen)
        self.totals = self._fresh.totals(np.arange(state.part_count))
        self.exact = bool(self._fresh.exact.all())
        self.simulated = bool(half_widths.any())
        self._largest_margins = _LARGEST_MARGIN * (state.rows.limits - state.rows.floors)
        is_confirmed = state.rows.met(contract, self.totals + half_widths)
        self._too_strict = ~is_confirmed & (_MARGIN_FACTOR * unseen > self._largest_margins)
        self._half_widths = np.where(self._too_strict, 0.0, half_widths)
        self.unchecked = bool(self._too_strict.any() or any(answer.unchecked for answer in answers))
        self._met = state.rows.met(contract, self.totals + self._half_widths)
        self.passed = bool(self._met.all() and not self._overruns.any())

    @property
    def is_overstocked(self) -> bool:
        """Whether the first estimates were so gloomy that a second search should save money."""
        state = self._state
        if self.unchecked or state.corrections.attempts:
            return False
        waste = state.columns.totals(state.plan) - self.totals - _MARGIN_FACTOR * self._half_widths
        return bool((waste > _WASTE * state.rows.limits).any())

    def correct(self) -> None:
        """Give up the plan, and change the state so that the next one is likely to pass."""
        state, corrections = self._state, self._state.corrections
        estimated = state.columns.take(state.plan)
        self._learn_factors(estimated)
        margins = np.maximum(corrections.margins, _MARGIN_FACTOR * self._half_widths)
        if corrections.attempts:
            # The factors were not enough, so also stay under each limit by what it was missed by.
            excess = np.maximum(self.totals + self._half_widths - state.rows.limits, 0.0)
            margins += np.where(self._met, 0.0, excess)
        corrections.margins = np.minimum(margins, self._largest_margins)
        corrections.attempts += 1

        missed = np.flatnonzero(self._overruns)
        downtime = np.eye(1, estimated.row_count, DOWNTIME)[0]
        caps = estimated.priced(downtime)[missed] / self._overruns[missed]
        corrections.downtime_caps[missed] = caps * (1 - _OWN_MARGIN * corrections.attempts)
        columns = state.columns
        is_over = columns.priced(downtime) > corrections.downtime_caps[columns.parts]
        is_refuted = is_over & (columns.chosen | ~columns.exact)
        state.columns = columns.choosing(np.zeros(0, np.int64)).take(np.flatnonzero(~is_refuted))

    def _learn_factors(self, estimated: Columns) -> None:
        corrections = self._state.corrections
        parts = np.flatnonzero(~estimated.exact)
        before, after = estimated.figures[parts].toarray(), self._fresh.figures[parts].toarray()
        ratios = np.divide(after, before, out=np.ones_like(before), where=before > 0)
        # Runs that were too short to see a shortage are no evidence that the estimate was gloomy.
        ratios = np.where(self._too_strict, np.maximum(ratios, 1.0), ratios)
        factors = dict(zip(corrections.parts.tolist(), corrections.factors, strict=True))
        factors |= zip(
            parts.tolist(), ratios.clip(1 / _LARGEST_FACTOR, _LARGEST_FACTOR), strict=True
        )
        corrections.parts = np.array(sorted(factors), np.int64)
        corrections.factors = np.reshape(
            [factors[part] for part in sorted(factors)], (len(factors), estimated.row_count)
        )
