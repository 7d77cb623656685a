"""Writes a contract's result: its status, what each target came to, and why."""

import math
from collections.abc import Container

import numpy as np

from sparepool.contract import Contract, Target
from sparepool.internal.checks import quoted
from sparepool.results import JobResult, SolutionStatus, TargetResult
from sparepool_optimiser.contracts.correction import Check
from sparepool_optimiser.contracts.rows import COST, DOWNTIME, FIRST_TARGET, Floats
from sparepool_optimiser.contracts.state import State
from sparepool_optimiser.state import PROOF_GAP

# A message names at most this many targets or parts, and counts the rest.
_MOST_NAMED = 5


def with_plan(contract: Contract, state: State, check: Check) -> JobResult:
    """Return the result of a plan that has passed its `check`."""
    value = float(check.totals[state.objective])
    # An optimistic estimate can put a plan below a true bound.
    bound, gap = min(state.bound, value), state.gap(value)
    is_optimal = check.exact and gap <= PROOF_GAP
    achieved = state.rows.achieved(contract, check.totals)
    savings = state.rows.savings(contract, np.array(state.prices))
    return JobResult(
        status=SolutionStatus.OPTIMAL if is_optimal else SolutionStatus.FEASIBLE,
        total_cost=float(check.totals[COST]),
        lower_bound=bound,
        gap=gap,
        availability=1 / (1 + float(check.totals[DOWNTIME])),
        availability_bound=None if state.objective == COST else 1 / (1 + bound),
        targets=tuple(
            TargetResult(name=name, achieved=figure, met=not check.unchecked, price=saving)
            for name, figure, saving in zip(_names(contract), achieved, savings, strict=True)
        ),
        message=_proof_message(state) if is_optimal else _plan_message(state, check, gap),
        exact=check.exact,
        unchecked=check.unchecked,
    )


def without_plan(contract: Contract, state: State) -> JobResult:
    """Return the result of a search that has no plan to show."""
    best = _best_totals(state)
    known = _rows_with_known_best(state) if best is not None and state.is_infeasible else ()
    achieved = state.rows.achieved(contract, state.rows.floors if best is None else best)
    has_bound = state.objective == DOWNTIME or not (state.is_infeasible or state.seeks_budget)
    return JobResult(
        status=SolutionStatus.INFEASIBLE if state.is_infeasible else SolutionStatus.NOT_FOUND,
        total_cost=0.0,
        lower_bound=state.bound if has_bound else 0.0,
        gap=0.0,
        availability=0.0,
        targets=tuple(
            TargetResult(name=name, achieved=figure if row in known else 0.0, met=False, price=0.0)
            for row, (name, figure) in enumerate(
                zip(_names(contract), achieved, strict=True), start=FIRST_TARGET
            )
        ),
        message=f"No plan can meet the contract. {state.stop_reason}"
        if state.is_infeasible
        else f"Found no plan that meets the contract, though one may exist: {state.stop_reason}.",
    )


def suspects(state: State) -> list[int]:
    """Return the rows of the targets, those likeliest to make the contract impossible first."""
    rows, best = state.rows, _best_totals(state)
    worth = state.weights / np.maximum(rows.likely_prices(), 1e-300)
    strain = rows.floors / rows.limits if best is None else best / rows.limits
    return sorted(range(FIRST_TARGET, len(worth)), key=lambda row: (strain[row] <= 1, -worth[row]))


def substitution_reason(contract: Contract, state: State) -> str:
    """Say which targets the time to fit a spare rules out, however much stock there is."""
    floors = state.rows.floors
    missed = np.flatnonzero(~state.rows.met(contract, floors)).tolist()
    shortfalls = _shortfalls(contract, state, missed, floors)
    return f"{shortfalls} Substitution time alone sets that limit, whatever the stock."


def obstacle_reason(state: State) -> str:
    """Say which parts cannot meet their own targets."""
    return _listed([obstacle for obstacle in state.obstacles if obstacle], " ", "parts")


def targets_reason(contract: Contract, state: State) -> str:
    """Say which targets the stock limits put out of reach, once the suspects are diagnosed."""
    best, so_far = _best_totals(state), ""
    if best is not None:
        met, known = state.rows.met(contract, best), _rows_with_known_best(state)
        missed = [row for row in state.suspects[: state.diagnosed] if not met[row]]
        if proved := [row for row in missed if row in known]:
            shortfalls = _shortfalls(contract, state, proved, best)
            return f"{shortfalls} That is with the best stock that the limits allow."
        if missed:
            shortfalls = _shortfalls(contract, state, missed, best, "the best that was found")
            so_far = f" {shortfalls} A longer search might find better."
    names = _names(contract)
    listed = _listed([quoted(names[row - FIRST_TARGET]) for row in state.suspects], ", ", "targets")
    return f"No stock within the limits meets all of these targets together: {listed}{so_far}"


def budget_reason(contract: Contract, state: State, least_cost: float) -> str:
    """Say that the budget is too small. `least_cost` is that of the best plan, or infinity."""
    rules = "every target" if contract.targets else "the parts' own targets and limits"
    cheapest = f"a plan that keeps to {rules} costs at least {state.bound:,.2f} a year"
    if state.gap(least_cost) <= PROOF_GAP:
        cheapest = f"the cheapest plan that keeps to {rules} costs {least_cost:,.2f} a year"
    elif least_cost < math.inf:
        cheapest += f", and the cheapest found costs {least_cost:,.2f}"
    return f"The budget of {state.rows.limits[COST]:,.2f} a year is too small: {cheapest}."


def _names(contract: Contract) -> list[str]:
    return [target.name or f"target {n}" for n, target in enumerate(contract.targets, start=1)]


def _proof_message(state: State) -> str:
    if state.objective == COST:
        return "Proved: no cheaper plan meets the contract."
    return "Proved: no plan within the budget has a higher availability."


def _plan_message(state: State, check: Check, gap: float) -> str:
    reason = (
        "only exact evaluations can prove an optimum" if gap <= PROOF_GAP else state.stop_reason
    )
    if check.unchecked:
        return (
            "May miss the contract: its estimates meet it, but they are unchecked, as no "
            f"simulation was long enough to confirm them. Not proved best: {reason}."
        )
    if check.exact:
        basis = ""
    elif check.simulated:
        basis = ", with a simulation's whole confidence interval where figures are not exact"
    else:
        basis = " by the chosen evaluator, whose figures are estimates"
    return f"Meets the contract{basis}. Not proved best: {reason}."


def _rows_with_known_best(state: State) -> Container[int]:
    """The rows for which `_best_totals` is the best possible, and not just the best found."""
    if state.rows.has_maxima or any(state.obstacles):
        return state.exhausted
    return range(len(state.rows.limits))


def _best_totals(state: State) -> Floats | None:
    """The least that each row can be on its own, by all that is known. None if that is nothing."""
    rows, columns = state.rows, state.columns
    if not (rows.has_maxima or any(state.obstacles)):
        return rows.floors
    if not state.covers_every_part:
        return None
    # All the columns of a part have entries in the same rows, so each row is a short slice.
    by_row = columns.figures.tocsc()
    best = np.zeros(columns.row_count)
    for row in range(columns.row_count):
        entries = slice(by_row.indptr[row], by_row.indptr[row + 1])
        firsts = np.flatnonzero(np.diff(columns.parts[by_row.indices[entries]], prepend=-1))
        best[row] = np.minimum.reduceat(by_row.data[entries], firsts).sum()
    return best


def _shortfalls(
    contract: Contract,
    state: State,
    rows: list[int],
    totals: Floats,
    best: str = "the best that can be reached",
) -> str:
    names, achieved = _names(contract), state.rows.achieved(contract, totals)
    sentences = [
        f"{quoted(names[n])} asks for {_demand(contract.targets[n])}, "
        f"but {best} is {achieved[n]:.8g}."
        for n in (row - FIRST_TARGET for row in rows)
    ]
    return _listed(sentences, " ", "targets")


def _demand(target: Target) -> str:
    if target.availability is not None:
        return f"an availability of {target.availability:.10g}"
    if target.share is not None:
        return f"a share of {target.share:.10g} within {target.within_hours:g} hours"
    return f"a mean wait of {target.mean_wait_hours:.10g} hours"


def _listed(entries: list[str], separator: str, kind: str) -> str:
    text, more = separator.join(entries[:_MOST_NAMED]).removesuffix("."), len(entries) - _MOST_NAMED
    return f"{text}. The same goes for {more:,} more {kind}." if more > 0 else f"{text}."
