"""A plan in the terminal."""

import sys
from collections.abc import Iterator, Sequence

from rich.console import RenderableType

from sparepool_cli import terminal
from sparepool_cli.planning import policy_display
from sparepool_planning.output import figures, notation, wording
from sparepool_planning.output.plan_json import json_pieces
from sparepool_planning.output.targets import target_rows
from sparepool_planning.output.text import safe
from sparepool_planning.part_results import PlannedPart
from sparepool_planning.results import Plan

# About one screen of rows. The files hold every row.
_ROWS_SHOWN = 40
# Enough to show how a list begins, beside the other tables.
_LINES_SHOWN = 10


def print_json(plan: Plan) -> None:
    sys.stdout.writelines(json_pieces(plan))
    sys.stdout.flush()


def show_plan(plan: Plan) -> None:
    terminal.show(*_blocks(plan))


def alert_block(plan: Plan) -> Iterator[RenderableType]:
    """Yield the plan's alerts as one block, if it has any."""
    if alerts := [safe(f"! {alert}") for alert in wording.alerts(plan)]:
        yield "\n".join(alerts)


def _blocks(plan: Plan) -> Iterator[RenderableType]:
    yield terminal.heading(wording.headline(plan))
    yield from alert_block(plan)
    yield from _targets(plan)
    if plan.planned:
        yield from _warehouses(plan)
        yield from _parts(plan)
        yield from _purchases(plan)
        yield from _cautions(plan)
    if plan.policies:
        yield from policy_display.summary(plan.policies, plan.catalogue.currency)
    yield terminal.facts(_totals(plan))
    yield "\n".join(map(safe, wording.findings(plan)))


def _money(plan: Plan, value: float) -> str:
    return notation.money(value, plan.catalogue.currency, 2)


def _targets(plan: Plan) -> Iterator[RenderableType]:
    rows = target_rows(plan)
    if len(rows) > _ROWS_SHOWN:
        rows = sorted(rows, key=lambda row: (row.result.met, -row.result.price))[:_ROWS_SHOWN]
        yield f"These are the {_ROWS_SHOWN} tightest targets. --out and --report list them all."
    if rows and plan.planned:
        yield terminal.table(
            ["Target", "Promise", ">Today", ">Plan", "Relaxing it saves"],
            ((r.name, r.promise, r.today or figures.ABSENT, r.outcome, r.relaxing) for r in rows),
        )
    elif rows:
        yield terminal.table(
            ["Target", "Promise", ">Best at any cost"],
            ((row.name, row.promise, row.achieved or figures.ABSENT) for row in rows),
        )


def _warehouses(plan: Plan) -> Iterator[RenderableType]:
    shown = [at for at in plan.warehouses if at.failures_per_year or at.spares or at.spares_today]
    if len(shown) > _ROWS_SHOWN:
        shown = sorted(shown, key=lambda at: at.availability or 1)[:_ROWS_SHOWN]
        yield f"These are the {_ROWS_SHOWN} least available warehouses."
    headers = ["Warehouse", ">Spares", ">Availability", ">Spares today", ">Availability today"]
    count = len(headers) if plan.catalogue.has_stock else 3
    rows = (
        (
            at.warehouse,
            f"{at.spares:,}",
            wording.warehouse_availability(at.availability),
            f"{at.spares_today:,}",
            wording.warehouse_availability(at.availability_today),
        )[:count]
        for at in shown
    )
    yield terminal.table(headers[:count], rows)


def _parts(plan: Plan) -> Iterator[RenderableType]:
    shown = plan.planned
    if len(shown) > _ROWS_SHOWN:
        shown = sorted(shown, key=lambda part: -part.evaluation.cost.total)[:_ROWS_SHOWN]
        yield f"These are the {_ROWS_SHOWN} costliest parts. --out and --report list them all."
    decimals = notation.availability_decimals(part.solution.target_availability for part in shown)
    headers = ["Part", ">Spares", "Where", ">Availability", ">Cost a year", "=Proof"]
    # Under a contract the proof is of the whole plan.
    count = len(headers) - bool(plan.result)
    yield terminal.table(headers[:count], (_row(plan, part, decimals)[:count] for part in shown))
    if plan.catalogue.has_stock:
        headers = ["Part", ">Availability\ntoday", ">Cost\ntoday", ">Saving\na year", "To do"]
        yield terminal.table(headers, (_today_row(plan, part, decimals) for part in shown))


def _row(plan: Plan, part: PlannedPart, decimals: int) -> Sequence[str]:
    evaluation, solution = part.evaluation, part.solution
    return (
        part.part.id,
        f"{sum(solution.stock):,}",
        ", ".join(f"{at.id}={at.stock}" for at in evaluation.warehouses if at.stock),
        notation.availability(evaluation.availability, solution.target_availability, decimals),
        _money(plan, evaluation.cost.total),
        figures.status(solution),
    )


def _today_row(plan: Plan, part: PlannedPart, decimals: int) -> Sequence[str]:
    to_do = "; ".join(wording.steps(part.actions, mark_slow=True)) or "nothing"
    if part.today is None or part.saving is None:
        return part.part.id, figures.ABSENT, figures.ABSENT, figures.ABSENT, to_do
    availability = notation.availability(
        part.today.availability, part.solution.target_availability, decimals
    )
    return (
        part.part.id,
        f"{'short: ' if part.misses_target_today else ''}{availability}",
        _money(plan, part.today.cost.total),
        _money(plan, part.saving),
        f"keep today's stock, or {to_do}" if part.is_no_better_than_today else to_do,
    )


def _purchases(plan: Plan) -> Iterator[RenderableType]:
    if not plan.spares_to("buy"):
        return
    shopping = plan.shopping_list
    money = "Price" if shopping.is_priced else "Holding\na year"
    yield terminal.table(
        ["Buy first", "Spares", f">{money}", ">Running\ntotal", ">All parts\navailable"],
        (
            (
                line.part.part.id,
                wording.destinations(line.spares),
                _money(plan, line.money),
                _money(plan, line.total_money),
                notation.percentage(line.availability) if line.availability else figures.ABSENT,
            )
            for line in shopping.purchases[:_LINES_SHOWN]
        ),
    )
    if len(shopping.purchases) > _LINES_SHOWN:
        yield f"The workbook lists all {len(shopping.purchases):,} purchases."


def _cautions(plan: Plan) -> Iterator[RenderableType]:
    fits = [(each.part.id, each.part.fit) for each in plan.planned]
    cautions = [(part, " ".join(fit.cautions)) for part, fit in fits if fit and fit.cautions]
    if cautions:
        yield terminal.table(["Part", "Caution about its history"], cautions[:_LINES_SHOWN])
    if len(cautions) > _LINES_SHOWN:
        yield f"--out and --report list the cautions of all {len(cautions):,} parts that have any."


def _totals(plan: Plan) -> Iterator[tuple[str, str]]:
    def money(value: float) -> str:
        return notation.money(value, plan.catalogue.currency, decimals)

    cost = plan.cost
    decimals = notation.money_decimals([cost.total])
    yield "Parts planned", f"{len(plan.planned):,} of {len(plan.parts):,}"
    if plan.availability is not None:
        yield "Availability", f"{wording.fleet_availability(plan, plan.availability)} together"
        yield "Spares", f"{plan.spares:,}"
        split = f"holding {money(cost.holding)}, transfers {money(cost.lateral)}"
        yield "Cost a year", f"{money(cost.total)} ({split}, emergencies {money(cost.emergency)})"
    if plan.compared:
        spares = figures.count(plan.spares_today, "spare")
        yield "Today", f"{money(plan.cost_today.total)} a year with {spares}"
        yield "Saving" if plan.saving >= 0 else "Extra cost", f"{money(abs(plan.saving))} a year"
        price = f" for {money(plan.purchase_cost)}" if plan.purchase_cost else ""
        freight = f" for {money(plan.moving_cost)}" if plan.moving_cost else ""
        rest = f"move {plan.spares_to('move'):,}{freight}, release {plan.spares_to('release'):,}"
        yield "To do", f"buy {plan.spares_to('buy'):,}{price}, {rest}"
        yield "Payback", wording.payback(plan)
    if plan.job:
        yield "Name", plan.job.name
        yield "Job", plan.job.id
