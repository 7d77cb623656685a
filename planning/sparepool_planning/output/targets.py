"""A contract's targets in words, each against what the plan and today's stock achieve."""

import math
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from sparepool import Target, TargetResult
from sparepool.internal.accounting import Accounting
from sparepool.model import HOURS_PER_YEAR
from sparepool_planning.fleet import availability_at
from sparepool_planning.output import figures, notation
from sparepool_planning.results import Plan

# More names than this would make one row of a table a paragraph.
_NAMES_SHOWN = 3
# The share by which the worked example relaxes a target: small, since a price holds at the margin.
_RELAXATION = 0.1


class TargetRow(NamedTuple):
    """One target as text, with the figures behind it. What is not known is empty."""

    name: str
    covers: str
    promise: str
    achieved: str
    met: Literal["yes", "no", "unchecked"]
    today: str
    relaxing: str
    target: Target
    result: TargetResult

    @property
    def outcome(self) -> str:
        """What is achieved, with a warning if no simulation confirmed it."""
        return f"{self.achieved}, unchecked" if self.met == "unchecked" else self.achieved


def target_rows(plan: Plan) -> list[TargetRow]:
    """A row for each target of the plan's contract, in its order."""
    contract, outcome = plan.catalogue.contract, plan.result
    if not (contract and outcome):
        return []
    rows = []
    for target, result in zip(contract.targets, outcome.targets, strict=False):
        is_known = bool(plan.planned or result.achieved)
        is_kept = (result.met or outcome.unchecked) and plan.planned
        today = _achieved_today(plan, target)
        rows.append(
            TargetRow(
                name=result.name,
                covers=_coverage(target),
                promise=_promise(target),
                achieved=_figure(result.achieved, target) if is_known else "",
                met=("unchecked" if outcome.unchecked else "yes") if is_kept else "no",
                today="" if today is None else _figure(today, target),
                relaxing=_relaxing(target, result, plan) if is_kept else "",
                target=target,
                result=result,
            )
        )
    return rows


def _coverage(target: Target) -> str:
    return f"{_names(target.items, 'part')} at {_names(target.warehouses, 'warehouse')}"


def _names(names: Sequence[str], noun: str) -> str:
    if len(names) > _NAMES_SHOWN:
        return figures.count(len(names), noun)
    return ", ".join(names) or f"all {noun}s"


def _promise(target: Target) -> str:
    if target.availability is not None:
        machines = (
            f" for each of {target.machines:,} machines" if (target.machines or 1) > 1 else ""
        )
        return f"{figures.target(target.availability)} available{machines}"
    if target.share is not None:
        hours = target.within_hours
        when = f"within {hours:g} h" if hours else "from their own shelf"
        return f"{figures.target(target.share)} of spares {when}"
    return f"a mean wait of {target.mean_wait_hours:g} h"


def _figure(value: float, target: Target) -> str:
    if target.mean_wait_hours is not None:
        return notation.hours_against(value, target.mean_wait_hours)
    return notation.percentage(value, target.availability or target.share or 0.0)


def _relaxing(target: Target, result: TargetResult, plan: Plan) -> str:
    """What a slightly looser target would save, from its price for one unit."""
    if result.price <= 0:
        return "nothing at the margin"
    if target.availability is not None:
        waiting = 1 / target.availability - 1
        looser = _rounded_share(availability_at(waiting * (1 + _RELAXATION)), target.availability)
        units = (1 / looser - 1 - waiting) * HOURS_PER_YEAR
        to = figures.target(looser)
    elif target.share is not None:
        step = _RELAXATION * min(target.share, 1 - target.share)
        looser = _rounded_share(target.share - step, target.share)
        units, to = 100 * (target.share - looser), figures.target(looser)
    else:
        units = _RELAXATION * (target.mean_wait_hours or 0.0)
        to = f"{(target.mean_wait_hours or 0.0) + units:g} h"
    return f"about {notation.money(result.price * units, plan.catalogue.currency)} a year at {to}"


def _rounded_share(share: float, original: float) -> float:
    """Keep only the decimals that tell a share from the original."""
    return round(share, -math.floor(math.log10(original - share)))


def _achieved_today(plan: Plan, target: Target) -> float | None:
    if plan.availability_today is None:
        return None
    if target.share is not None:
        return _share_in_time_today(plan, target)
    waiting = failures_per_year = 0.0
    for each_waiting, each_rate in _covered_today(plan, target):
        waiting, failures_per_year = waiting + each_waiting, failures_per_year + each_rate
    if target.availability is not None:
        return availability_at(waiting / (target.machines or 1))
    return waiting * HOURS_PER_YEAR / failures_per_year if failures_per_year else None


def _share_in_time_today(plan: Plan, target: Target) -> float | None:
    items, warehouses = set(target.items), set(target.warehouses)
    late = failures = 0.0
    for part in plan.planned:
        if items and part.part.id not in items:
            continue
        evaluation = part.analysis.today_evaluation if part.actions else part.evaluation
        if evaluation is None:
            return None
        accounting = Accounting(part.instance)
        covered = [not warehouses or at.id in warehouses for at in evaluation.warehouses]
        late += accounting.late(evaluation, target.within_hours or 0.0)[covered].sum()
        failures += accounting.rates[covered].sum()
    return float(1 - late / failures) if failures else None


def _covered_today(plan: Plan, target: Target) -> Iterator[tuple[float, float]]:
    """The waiting and the yearly failures of each piece of demand that the target covers."""
    items, warehouses = set(target.items), set(target.warehouses)
    if not items:
        for at in plan.warehouses:
            if at.availability_today and (not warehouses or at.warehouse in warehouses):
                yield 1 / at.availability_today - 1, at.failures_per_year
        return
    for part in plan.planned:
        if part.part.id in items and part.today:
            for each, waiting in zip(part.evaluation.warehouses, part.today.waiting, strict=True):
                if not warehouses or each.id in warehouses:
                    yield waiting, each.failures_per_year
