"""Decides what each round of a contract is for, from what the last one found.

pricing    Until the prices settle: price every part, then solve the linear programme.
proving    List the allocations that could be in a better plan, and choose among them all.
diagnosing If no plan can exist: price each suspect target alone, to see how far it can go.
reporting  Check the plan and write its solutions. A failed check leads back to pricing. So does
           a first plan that passes with stock to spare, which is kept in case no better one passes.
"""

import math
from collections.abc import Sequence

import numpy as np

from sparepool.contract import Contract
from sparepool.results import SearchSettings
from sparepool_optimiser.clock import Clock
from sparepool_optimiser.contracts import correction, master, verdict
from sparepool_optimiser.contracts.columns import Columns
from sparepool_optimiser.contracts.dispatch import Dispatcher
from sparepool_optimiser.contracts.messages import PricingAnswer, ReportAnswer, Round, Settled
from sparepool_optimiser.contracts.packing import unpack
from sparepool_optimiser.contracts.prices import (
    PATIENT_CLIMBS,
    budget_weights,
    diagnosis_weights,
    free_box,
    opening_weights,
    price_box,
)
from sparepool_optimiser.contracts.rows import COST, DOWNTIME, Floats
from sparepool_optimiser.contracts.selection import Selection
from sparepool_optimiser.contracts.state import ConfirmedPlan, Stage, State
from sparepool_optimiser.state import PROOF_GAP

# While the prices are still far off, a part's search may stop at this gap.
_ROUGH_GAP = 1e-2
# Prices have settled when better ones could raise the bound by no more than this share.
_SETTLED_GAP = 1e-5
# Prices settle in about ten rounds. This many mean that rounding errors are keeping them moving.
_MOST_ROUNDS = 80
# The first proving round may evaluate about this many allocations over all parts, and each later
# one four times as many, up to the second figure.
_PROOF_EVALUATIONS, _MOST_PROOF_EVALUATIONS = 8_000, 128_000
_MOST_PROOFS = 8
# Each suspect costs a round, and a message that named more would not be read.
_MOST_SUSPECTS = 3
# A suspect's best is known once the search for it has come this close to its bound.
_DIAGNOSIS_GAP = 1e-4
# A choice of plan gets this long even when time is up, since all the rounds are lost without one.
_LEAST_CHOICE_SECONDS = 2.0
_TOO_MANY_PLANS = "too many plans remain to be ruled out"


class Coordinator:
    """Takes one step for `state`, which it updates. `clock` is what remains of the job's time."""

    def __init__(
        self, contract: Contract, settings: SearchSettings, state: State, clock: Clock
    ) -> None:
        self._contract, self._settings, self._state, self._clock = contract, settings, state, clock
        self._dispatcher = Dispatcher(state, settings, clock)

    def begin(self) -> Round:
        """Return the first round."""
        state, rows = self._state, self._state.rows
        hopeless = np.flatnonzero(~rows.met(self._contract, rows.floors))
        if len(hopeless) and not rows.has_maxima:
            return self._give_up(verdict.substitution_reason(self._contract, state), proved=True)
        if len(hopeless):
            return self._diagnose(hopeless.tolist())
        state.weights = opening_weights(rows)
        return self._dispatcher.price(Stage.PRICING, max_gap=_ROUGH_GAP)

    def advance(self, outputs: Sequence[bytes]) -> Round | Settled:
        """Return what follows the round whose tasks gave these `outputs`."""
        state = self._state
        self._dispatcher.note_round_ended()
        if state.stage == Stage.REPORTING:
            return self._after_report([unpack(ReportAnswer, output) for output in outputs])
        answers = [unpack(PricingAnswer, output) for output in outputs]
        state.columns = Columns.merged([state.columns, *(answer.columns for answer in answers)])
        state.evaluation_counts += np.concatenate([answer.evaluation_counts for answer in answers])
        state.seconds += np.concatenate([answer.seconds for answer in answers])
        state.obstacles = [obstacle for answer in answers for obstacle in answer.obstacles]
        if any(state.obstacles):
            return self._give_up(verdict.obstacle_reason(state), proved=True)
        if state.stage == Stage.DIAGNOSING:
            return self._after_diagnosing(sum(answer.lower_bounds.sum() for answer in answers))
        if not state.covers_every_part:
            if self._clock.expired() or state.round_count >= _MOST_ROUNDS:
                return self._give_up("the search of some part found no allocation in time")
            return self._dispatcher.price(Stage.PRICING, max_gap=_ROUGH_GAP)
        # The parts were searched in money, so that the weight of the cost was 1.
        lower_bounds = state.weights[COST] * np.concatenate([a.lower_bounds for a in answers])
        unseen_bounds = state.weights[COST] * np.concatenate([a.unseen_bounds for a in answers])
        # Corrected prices and limits are not the contract's, so they give no bound on it.
        if not state.corrections.attempts:
            state.bound = max(state.bound, state.goal.lagrangian(state.weights, lower_bounds))
        if state.stage == Stage.PROVING:
            return self._after_proving(lower_bounds, unseen_bounds)
        return self._after_pricing()

    def _after_pricing(self) -> Round:
        state, selection = self._state, Selection(self._contract, self._state)
        box = price_box(state)
        relaxed = master.relax(
            selection.columns, state.goal, state.weights, box, self._choice_clock()
        )
        if relaxed is None or not len(relaxed.capped) or not self._dispatcher.search_seconds:
            weights = state.weights if relaxed is None else relaxed.weights
            selection.choose_quickly(weights, self._choice_clock())
        if ending := self._ending(selection):
            return ending
        if relaxed is None:
            return self._conclude("the linear programme could not be solved")
        is_boxed = len(relaxed.capped) or len(relaxed.floored)
        wanted_gap = max(_SETTLED_GAP, self._settings.max_gap / 4)
        gain = relaxed.value - selection.pool_bound(state.weights)
        if not is_boxed and gain <= wanted_gap * state.gap_scale(relaxed.value):
            if selection.is_beyond_proof():
                return self._conclude(_TOO_MANY_PLANS)
            return self._prove(selection)
        is_climbing = len(relaxed.capped) or COST in relaxed.floored
        state.weights, state.climbs = relaxed.weights, state.climbs + 1 if is_climbing else 0
        # A long climb may be an impossible contract, which only close bounds can show.
        is_rough = is_boxed and state.climbs <= PATIENT_CLIMBS
        part_gap = _ROUGH_GAP if is_rough else self._settings.max_gap / 4
        return self._dispatcher.price(Stage.PRICING, max_gap=part_gap)

    def _prove(self, selection: Selection) -> Round:
        """Begin a round that lists the allocations which could be in a better plan."""
        state = self._state
        best = min(selection.best_value * (1 - self._settings.max_gap), 2 * self._ceiling())
        bound = selection.pool_bound(state.weights)
        # A poor plan, or none, leaves far more slack than the proof will need. So the first round
        # goes no further than an average part's spare, or a quarter of its share of the objective.
        reach = max(float(state.weights[COST] * state.rows.holding[DOWNTIME]), bound / 4)
        slack = min(best - bound, reach / state.part_count * 4**state.proofs)
        evaluations = min(_PROOF_EVALUATIONS * 4**state.proofs, _MOST_PROOF_EVALUATIONS)
        state.proofs += 1
        return self._dispatcher.price(
            Stage.PROVING, slack=max(slack, 0.0), most=math.ceil(evaluations / state.part_count)
        )

    def _after_proving(self, lower_bounds: Floats, unseen_bounds: Floats) -> Round:
        state, selection = self._state, Selection(self._contract, self._state)
        bound_before, seconds = state.bound, self._settings.time_limit_seconds
        selection.choose_quickly(state.weights, self._choice_clock())
        is_complete = selection.prove(
            lower_bounds, unseen_bounds, self._max_gap(), seconds, self._choice_clock()
        )
        if state.corrections.attempts:
            state.bound = bound_before
        if ending := self._ending(selection):
            return ending
        if state.corrections.attempts or not state.columns.exact[state.plan].all():
            return self._conclude("only exact evaluations can prove an optimum")
        if not is_complete:
            return self._conclude(_TOO_MANY_PLANS)
        if state.proofs == _MOST_PROOFS or (state.proofs > 1 and state.bound <= bound_before):
            return self._conclude("too many allocations of some part remain to be ruled out")
        return self._prove(selection)

    def _ending(self, selection: Selection) -> Round | None:
        """Return the next round if the search for the present objective is over."""
        state, best = self._state, selection.best_value
        if state.seeks_budget and best + state.corrections.margins[COST] <= state.rows.limits[COST]:
            return self._spend_budget(selection)
        if best == math.inf and state.bound > self._ceiling():
            return self._diagnose(verdict.suspects(state))
        if state.gap(best) <= self._max_gap():
            return self._conclude("the gap asked for was reached")
        if not self._dispatcher.search_seconds:
            return self._conclude("the time limit was reached")
        if state.round_count >= _MOST_ROUNDS:
            return self._conclude("the prices did not settle")
        return None

    def _spend_budget(self, selection: Selection) -> Round:
        """Turn from finding a plan within the budget to finding the one with the least downtime."""
        state = self._state
        state.weights = budget_weights(state, selection.columns.totals(state.plan))
        state.objective, state.bound = DOWNTIME, float(state.rows.floors[DOWNTIME])
        state.climbs = state.proofs = 0
        return self._ending(selection) or self._dispatcher.price(Stage.PRICING, max_gap=_ROUGH_GAP)

    def _diagnose(self, suspects: list[int]) -> Round:
        """No plan exists. Price the next suspect alone, or say what is in the way."""
        state = self._state
        state.suspects, state.is_infeasible = suspects, True
        if state.diagnosed < min(len(suspects), _MOST_SUSPECTS) and not self._clock.expired():
            state.weights = diagnosis_weights(state.rows, suspects[state.diagnosed])
            state.diagnosed += 1
            return self._dispatcher.price(Stage.DIAGNOSING)
        return self._give_up(verdict.targets_reason(self._contract, state), proved=True)

    def _after_diagnosing(self, lower_bound: float) -> Round:
        state = self._state
        if state.covers_every_part:
            values = state.columns.priced(state.weights)
            if values[state.columns.least(values)].sum() * (1 - _DIAGNOSIS_GAP) <= lower_bound:
                state.exhausted.append(state.suspects[state.diagnosed - 1])
        return self._diagnose(state.suspects)

    def _conclude(self, reason: str) -> Round:
        """Report the best plan. `reason` is why the search stops, in case it has no proof."""
        state = self._state
        columns = state.corrected_columns()
        least_cost = float(columns.totals(state.plan)[COST]) if len(state.plan) else math.inf
        if state.seeks_budget and state.bound > state.rows.limits[COST]:
            return self._give_up(
                verdict.budget_reason(self._contract, state, least_cost), proved=True
            )
        if not len(state.plan):
            return self._give_up(reason)
        if state.seeks_budget:
            return self._give_up(f"the cheapest that was found costs {least_cost:,.2f} a year")
        relaxed = master.relax(
            columns, state.goal, state.weights, free_box(state), self._choice_clock()
        )
        weights = state.weights if relaxed is None else relaxed.weights
        # A budget that is not used up gives money no worth, and then no target costs any.
        state.prices = (weights / weights[COST] if weights[COST] else 0 * weights).tolist()
        state.stop_reason = reason
        return self._dispatcher.report()

    def _give_up(self, reason: str, *, proved: bool = False) -> Round:
        state = self._state
        if state.confirmed.columns:
            return self._fall_back()
        state.stop_reason, state.is_infeasible = reason, proved
        state.columns = state.columns.choosing(np.zeros(0, np.int64))
        return self._dispatcher.report()

    def _fall_back(self) -> Round:
        """Report the confirmed plan again, since only the last round's solutions are stored."""
        state, confirmed = self._state, self._state.confirmed
        state.columns, state.prices = confirmed.columns, confirmed.prices
        state.stop_reason = "a second search, with corrected estimates, confirmed nothing better"
        state.confirmed = ConfirmedPlan()
        return self._dispatcher.report(confirmed.doublings)

    def _after_report(self, answers: Sequence[ReportAnswer]) -> Round | Settled:
        state = self._state
        if not len(state.plan):
            return Settled(verdict.without_plan(self._contract, state))
        check = correction.Check(self._contract, state, answers)
        has_time = self._clock.remaining_seconds > self._settings.time_limit_seconds / 2
        if check.passed:
            value = float(check.totals[state.objective])
            if state.confirmed.columns and (check.unchecked or value > state.confirmed.value):
                return self._fall_back()
            if not (has_time and check.is_overstocked):
                return Settled(verdict.with_plan(self._contract, state, check))
            doublings = [each for answer in answers for each in answer.doublings]
            plan = state.columns.take(state.plan)
            state.confirmed = ConfirmedPlan(plan, value, doublings, state.prices)
        check.correct()
        if state.corrections.attempts > correction.MOST_ATTEMPTS:
            return self._give_up("every plan that the estimates allowed failed its check")
        state.climbs = state.proofs = 0
        if not state.covers_every_part:
            return self._dispatcher.price(Stage.PRICING, max_gap=_ROUGH_GAP)
        return self._after_pricing()

    def _max_gap(self) -> float:
        state = self._state
        # Whether a budget can be kept at all is not a matter of degree.
        if state.seeks_budget and state.bound <= state.rows.limits[COST]:
            return PROOF_GAP
        return max(self._settings.max_gap, PROOF_GAP)

    def _ceiling(self) -> float:
        return self._state.rows.cost_ceiling if self._state.objective == COST else math.inf

    def _choice_clock(self) -> Clock:
        return self._clock.limited(max(self._dispatcher.search_seconds, _LEAST_CHOICE_SECONDS))
