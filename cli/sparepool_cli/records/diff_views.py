"""Two solutions or two plans, side by side, as blocks of terminal output."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from rich.console import RenderableType

from sparepool import Comparison, Solution, StockChange, YearlyCost
from sparepool_cli import terminal
from sparepool_cli.listing import SCREENFUL
from sparepool_planning.output import figures

if TYPE_CHECKING:
    from sparepool_planning.comparison import PartChange, PlanComparison, PlanTotals

_COSTS = {
    "total": "Cost a year",
    "holding": "  holding",
    "lateral": "  transfers",
    "emergency": "  emergencies",
}
_OUTCOME_HEADERS = ("Outcome", ">Before", ">After", ">Change")


def solutions_view(comparison: Comparison) -> list[RenderableType]:
    inputs = [
        (change.field, change.before or figures.ABSENT, change.after or figures.ABSENT)
        for change in comparison.input_changes
    ]
    pair = comparison.before, comparison.after
    outcome = [
        ("Status", *map(figures.status, pair)),
        ("Spares", *_counts(*(sum(solution.stock) for solution in pair))),
        ("Availability", *map(_availability, pair)),
        *_costs(*(solution.evaluation.cost if solution.evaluation else None for solution in pair)),
    ]
    names = [f"{each.id}  {figures.moment(each.create_time)}  {each.item}" for each in pair]
    return [
        terminal.facts(zip(("Before", "After"), names, strict=True)),
        terminal.table(("Input", "Before", "After"), inputs) if inputs else "No input changed.",
        _stock(comparison.stock_changes, "No stock changed."),
        terminal.table(_OUTCOME_HEADERS, outcome),
    ]


def plans_view(comparison: "PlanComparison") -> Iterator[RenderableType]:
    pair = comparison.before, comparison.after
    names = [
        f"{job.id}  {figures.moment(job.create_time)}  {job.name}"
        for job in (each.job for each in pair)
    ]
    yield terminal.facts(zip(("Before", "After"), names, strict=True))
    inputs = [(each.field, each.change, each.scope) for each in comparison.inputs]
    yield terminal.table(("Input", "Change", "In"), inputs) if inputs else "No input changed."

    moved = [
        part
        for part in comparison.parts
        if part.stock_changes or part.before.status != part.after.status
    ]
    if moved:
        headers = ("Item", ">Spares", ">Cost a year", "What moves")
        yield terminal.table(headers, map(_part_row, moved[:SCREENFUL]))
        if len(moved) > SCREENFUL:
            yield f"The stock of {len(moved) - SCREENFUL:,} more parts changed; --json lists all."
    unchanged = "No warehouse's total changed." if moved else "No stock changed."
    yield _stock(comparison.stock_changes, unchanged)
    yield terminal.table(_OUTCOME_HEADERS, _totals(*pair))
    if not comparison.same_parts:
        yield "The totals are not like for like: some parts have an allocation in only one plan."
    if not all(each.exact for each in pair):
        yield "Some of these figures are estimates."


def _part_row(part: "PartChange") -> tuple[str, ...]:
    before, after = part.before, part.after
    moves = ", ".join(
        f"{each.warehouse} {each.after - each.before:+,}" for each in part.stock_changes
    )
    if before.spares is None or after.spares is None or not moves:
        moves = f"{before.status} before, {after.status} after"
    spares = f"{before.spares or 0:,} to {after.spares or 0:,}"
    return part.item, spares, figures.money_change(part.cost_change), moves


def _totals(before: "PlanTotals", after: "PlanTotals") -> Iterator[tuple[str, ...]]:
    results = before.job.result, after.job.result
    if any(results):
        yield "Contract", *(figures.contract_status(each) if each else "none" for each in results)
    yield "Parts planned", *_counts(before.planned_count, after.planned_count)
    yield "Spares", *_counts(before.spares, after.spares)
    was, now = before.availability, after.availability
    shown = (figures.ABSENT if each is None else figures.availability(each) for each in (was, now))
    change = "" if was is None or now is None else f"{100 * (now - was):+z.3f} points"
    yield "Availability of all parts", *shown, change
    yield from _costs(*(each.cost if each.planned_count else None for each in (before, after)))


def _stock(changes: Sequence[StockChange], unchanged: str) -> RenderableType:
    rows = [(change.warehouse, *_counts(change.before, change.after)) for change in changes]
    return terminal.table(("Stock at", ">Before", ">After", ">Change"), rows) if rows else unchanged


def _counts(before: int, after: int) -> tuple[str, str, str]:
    return f"{before:,}", f"{after:,}", f"{after - before:+,}"


def _costs(before: YearlyCost | None, after: YearlyCost | None) -> Iterator[tuple[str, ...]]:
    for field, name in _COSTS.items():
        was, now = (getattr(cost, field, None) for cost in (before, after))
        shown = (
            figures.ABSENT if amount is None else figures.money(amount) for amount in (was, now)
        )
        yield name, *shown, "" if was is None or now is None else figures.money_change(now - was)


def _availability(solution: Solution) -> str:
    if solution.evaluation is None:
        return figures.ABSENT
    return figures.availability(
        solution.evaluation.availability, solution.target_availability or None
    )
