"""Decides which of a plan's parts and targets can be compared, and words the exceptions."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sparepool.contract import Contract, Target
from sparepool.errors import PreconditionError
from sparepool.internal.checks import listed, quoted
from sparepool.model import Instance, Stockout
from sparepool.results import Evaluation, Solution

# The work for one part grows with the square of its load. At this load it takes some seconds.
_MOST_LOAD = 1_000


class Scope(NamedTuple):
    """The parts to compare, the availability that they must reach together, and the caveats."""

    parts: Sequence[tuple[Instance, Evaluation]]
    fleet_availability: float | None
    notes: tuple[str, ...]


def comparable(
    plan: Sequence[tuple[str, Instance | None, Solution | None]],
    contract: Contract | None,
    resupply_hours: float,
) -> Scope:
    """Return what can be compared, or raise `PreconditionError` if that is nothing."""
    parts = []
    remarks: dict[str, list[str]] = defaultdict(list)
    for item, instance, solution in plan:
        if not (instance and solution and solution.evaluation):
            remarks["Left out, because the plan has no stock that meets the target"].append(
                quoted(item)
            )
        elif obstacle := _obstacle(instance):
            remarks[obstacle].append(quoted(item))
        else:
            parts.append((instance, solution.evaluation))
            for caveat in _caveats(instance, resupply_hours):
                remarks[caveat].append(quoted(item))
    notes = [f"{remark}: {listed(items)}." for remark, items in remarks.items()]
    if not parts:
        raise PreconditionError(" ".join(["no part of this plan can be compared.", *notes]))
    if contract is None:
        return Scope(parts, None, tuple(notes))

    instances = [instance for instance, _ in parts]
    is_whole = len(parts) == len(plan)
    fleet, others = [], []
    for number, target in enumerate(contract.targets, start=1):
        if is_whole and target.availability and _covers_all(target, instances):
            fleet.append(1 / (1 + (target.machines or 1) * (1 / target.availability - 1)))
        else:
            others.append(quoted(target.name or f"target {number}"))
    if others:
        notes.append(
            "Without lending, only the parts' own targets and an availability of all parts at all "
            f"warehouses can be set. So pooling alone is held to these: {listed(others)}."
        )
    if contract.budget_per_year or not fleet:
        downtime = math.fsum(1 / evaluation.availability - 1 for _, evaluation in parts)
        fleet = [1 / (1 + downtime)]
        notes.append("The other policies are held to the plan's own overall availability.")
    return Scope(parts, max(fleet), tuple(notes))


def _covers_all(target: Target, instances: Sequence[Instance]) -> bool:
    items, warehouses = set(target.items), set(target.warehouses)
    return all(
        (not items or instance.item in items) and (not warehouses or demand.warehouse in warehouses)
        for instance in instances
        for demand in instance.demands
    )


def _obstacle(instance: Instance) -> str:
    if instance.stockout is Stockout.OUTSIDE_SUPPLY:
        return "Left out, because the depot model cannot meet stockouts from an outside supply"
    if instance.load > _MOST_LOAD:
        return f"Left out, because over {_MOST_LOAD:,} failures fall in one replenishment time"
    return ""


def _caveats(instance: Instance, resupply_hours: float) -> Iterator[str]:
    if resupply_hours >= instance.replenishment_hours:
        yield "A depot cannot help where the whole replenishment takes no longer than its resupply"
    if instance.emergency_hours is not None:
        yield "Only pooling uses the emergency time, while the other policies wait for a repair"
    if instance.stock_limits:
        yield "Only pooling keeps to the stock limits"
