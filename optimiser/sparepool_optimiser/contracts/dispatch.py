"""Cuts a round into tasks, and shares out the job's time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sparepool.results import ContractProgress, SearchSettings
from sparepool_optimiser.clock import Clock
from sparepool_optimiser.contracts.columns import Columns
from sparepool_optimiser.contracts.messages import (
    PRICING_MARK,
    REPORT_MARK,
    PricingOrder,
    ReportOrder,
    Round,
    Task,
)
from sparepool_optimiser.contracts.packing import pack
from sparepool_optimiser.contracts.replications import PRECISION
from sparepool_optimiser.contracts.rows import COST, DOWNTIME, Flags, Floats, Ints
from sparepool_optimiser.contracts.state import Stage, State

# A round is cut into about this many tasks, so that several workers can share it. A task has at
# most so many parts, so that little is lost with its worker.
_TASKS, _MOST_PARTS_IN_TASK = 16, 100
# One part may take this share of the time left, divided by the root of the number of parts. Few
# parts are ever hard, so equal shares would starve them and leave most of the time unused.
_PART_SHARE = 0.15
# The least and the most of the time limit that is kept for checking and reporting the plan.
_LEAST_RESERVE, _MOST_RESERVE = 0.05, 0.3
# A check may spend this share of the time left on narrowing its intervals. The rest is for the
# checks that follow if it fails.
_SIMULATION_SHARE = 0.25
# The state must fit in one message, with room to spare.
_MOST_COLUMN_BYTES = 20 * 2**20


@dataclass(frozen=True)
class Dispatcher:
    """Begins rounds for `state`, which it updates. `clock` is what remains of the job's time."""

    state: State
    settings: SearchSettings
    clock: Clock

    @property
    def search_seconds(self) -> float:
        """How much longer the search may go on before the plan must be reported."""
        return max(self.clock.remaining_seconds - self._reserve_seconds, 0.0)

    @property
    def _reserve_seconds(self) -> float:
        # Each plan in hand may need a report. Without any there is nothing to keep time for.
        state = self.state
        return state.reserve_seconds * (state.has_plan + bool(state.confirmed.columns))

    def note_round_ended(self) -> None:
        """Judge from the round that has ended how long a report will take."""
        state, limit = self.state, self.settings.time_limit_seconds
        took = state.remaining_at_start - self.clock.remaining_seconds
        if state.stage == Stage.REPORTING:
            state.reserve_seconds = 1.5 * took
        elif state.corrections.attempts == 0:
            if self.settings.evaluator == "auto" and not state.columns.exact[state.plan].all():
                state.reserve_seconds = _MOST_RESERVE * limit
            elif state.round_count == 1:
                state.reserve_seconds = min(
                    max(took, _LEAST_RESERVE * limit), _MOST_RESERVE * limit
                )

    def price(
        self, stage: Stage, *, max_gap: float = 0.0, slack: float = 0.0, most: int = 0
    ) -> Round:
        """Begin a round that searches every part at the state's weights.

        Args:
            stage: What the round is for.
            max_gap: How far from its least priced cost a part may stop, as a share of it.
            slack: Also list the allocations within this much of a part's best, in the objective.
            most: About how many allocations of a part that may take.
        """
        state, corrections = self.state, self.state.corrections
        self._prune()
        columns = state.columns
        # The search sees raw estimates, so a corrected part's prices are corrected instead.
        is_known = columns.exact & ~np.isin(columns.parts, corrections.parts)
        lacking = np.setdiff1d(np.arange(state.part_count), columns.parts)
        part_seconds = _PART_SHARE * self.search_seconds / math.sqrt(state.part_count)
        orders = [
            PricingOrder(
                positions=positions,
                prices=self._prices(positions),
                known=columns.take(np.flatnonzero(is_known & _within(columns, positions))),
                lacking=np.intersect1d(lacking, positions),
                downtime_caps=corrections.downtime_caps[positions],
                max_gap=max_gap,
                slack=slack / float(state.weights[COST]),
                most=most,
                part_seconds=part_seconds,
                reserve_seconds=self._reserve_seconds,
            )
            for positions in self._slices()
        ]
        return self._round(stage, orders)

    def report(self, doublings: Sequence[int] = ()) -> Round:
        """Begin a round that checks the best plan and writes its solutions, or says it has none.

        With the `doublings` of the first check, the round repeats that check's very runs.
        """
        state = self.state
        self._prune()
        plan = state.columns.take(state.plan)
        estimated = max(int((~plan.exact).sum()), 1)
        orders = [
            ReportOrder(
                positions=positions,
                plan=plan.take(np.flatnonzero(_within(plan, positions))),
                obstacles=[state.obstacles[position] for position in positions],
                evaluation_counts=state.evaluation_counts[positions],
                seconds=state.seconds[positions],
                attempt=0 if doublings else state.corrections.attempts,
                # Independent errors add up as the root of their number.
                half_widths=PRECISION * state.rows.limits / math.sqrt(estimated),
                part_seconds=_SIMULATION_SHARE * self.clock.remaining_seconds / estimated,
                doublings=list(doublings[positions[0] : positions[-1] + 1]),
            )
            for positions in self._slices()
        ]
        return self._round(Stage.REPORTING, orders)

    def _slices(self) -> list[Ints]:
        count = self.state.part_count
        size = min(math.ceil(count / _TASKS), _MOST_PARTS_IN_TASK)
        return np.split(np.arange(count), range(size, count, size))

    def _prices(self, positions: Ints) -> Floats:
        prices = self.state.weights[None] / self.state.weights[COST]
        corrections = self.state.corrections
        _, lines, slots = np.intersect1d(positions, corrections.parts, return_indices=True)
        if len(lines):
            prices = prices.repeat(len(positions), axis=0)
            prices[lines, DOWNTIME:] *= corrections.factors[slots, DOWNTIME:]
        return np.asarray(prices)

    def _prune(self) -> None:
        """Forget the least promising columns if there are too many to store."""
        columns = self.state.columns
        if columns.size_bytes > _MOST_COLUMN_BYTES:
            values = columns.priced(self.state.weights)
            regrets = columns.reduced(values)
            room = len(columns) * _MOST_COLUMN_BYTES // columns.size_bytes
            keep = columns.chosen | (regrets <= np.partition(regrets, room)[room])
            self.state.columns = columns.take(np.flatnonzero(keep))

    def _round(self, stage: Stage, orders: list[PricingOrder] | list[ReportOrder]) -> Round:
        state = self.state
        state.stage, state.remaining_at_start = stage, self.clock.remaining_seconds
        state.round_count += 1
        kind = REPORT_MARK if stage == Stage.REPORTING else PRICING_MARK
        tasks = (Task(tuple(order.positions.tolist()), kind + pack(order)) for order in orders)
        return Round(pack(state), tuple(tasks), self._progress())

    def _progress(self) -> ContractProgress:
        state = self.state
        totals = state.corrected_columns().totals(state.plan)
        return ContractProgress(
            round=state.round_count,
            best_cost=float(totals[COST]) if state.has_plan else None,
            best_availability=1 / (1 + float(totals[DOWNTIME])) if state.has_plan else None,
            lower_bound=0.0 if state.seeks_budget or state.is_infeasible else state.bound,
        )


def _within(columns: Columns, positions: Ints) -> Flags:
    return np.asarray((columns.parts >= positions[0]) & (columns.parts <= positions[-1]))
