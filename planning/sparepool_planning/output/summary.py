"""The workbook's sheets about all the parts together: the summary, targets and warehouses."""

from collections.abc import Iterator

from sparepool_planning.output import figures, glossary, wording
from sparepool_planning.output.spreadsheets import SHARE, Formatted, Sheet, Value, money_format
from sparepool_planning.output.targets import target_rows
from sparepool_planning.results import Plan


def summary_sheet(plan: Plan) -> Sheet:
    return Sheet("summary", ["figure", "value"], list(_summary_rows(plan)), has_filter=False)


def _summary_rows(plan: Plan) -> Iterator[tuple[Value, ...]]:
    def money(amount: float) -> Formatted:
        return Formatted(round(amount, 2), money_format(plan.catalogue.currency))

    if plan.availability is not None:
        which = "the planned parts" if plan.unplanned else "all parts"
        yield f"Availability of {which} together", Formatted(plan.availability, SHARE)
    if plan.availability_today is not None:
        yield "Availability today", Formatted(plan.availability_today, SHARE)
    yield from ((alert,) for alert in wording.alerts(plan))
    yield "Catalogue", plan.catalogue.name
    if job := plan.job:
        yield from (row for row in (("Name", job.name), ("Planned by", job.author)) if row[1])
        yield "Planned at", figures.moment(job.create_time)
        yield "Job", job.id
        if job.approval:
            yield "Approved by", job.approval.approver
            yield "Approved at", figures.moment(job.approval.create_time)
    yield "Parts planned", len(plan.planned)
    if plan.result:
        yield "Contract", figures.contract_status(plan.result)
    else:
        yield "Parts proved optimal", plan.proved_count
    yield "Parts not planned", len(plan.unplanned)
    yield "Spares", plan.spares
    yield "Cost a year", money(plan.cost.total)
    if plan.compared:
        yield "Spares today", plan.spares_today
        yield "Cost a year today", money(plan.cost_today.total)
        yield "Saving a year", money(plan.saving)
        bill = plan.purchase_cost
        yield "Purchases, once", "not known" if bill is None else money(bill)
        yield "Moves, once", money(plan.moving_cost)
        yield "Payback", wording.payback(plan)
        yield "Spares to buy", plan.spares_to("buy")
        yield "Spares to move", plan.spares_to("move")
        yield "Spares to release", plan.spares_to("release")
    yield from ((finding,) for finding in wording.findings(plan))


def targets_sheet(plan: Plan) -> Sheet:
    header = ["target", "covers", "promise", "achieved", "met", "today", "price", "relaxing_saves"]
    rows = []
    for row in target_rows(plan):
        unit = SHARE if row.target.mean_wait_hours is None else '0.00" h"'
        achieved = Formatted(row.result.achieved, unit) if row.achieved else None
        price = row.result.price if plan.planned else None
        rows.append(
            (row.name, row.covers, row.promise, achieved, row.met, row.today, price, row.relaxing)
        )
    formats = {"price": money_format(plan.catalogue.currency)}
    return Sheet("targets", header, rows, formats, notes=glossary.TARGETS)


def warehouses_sheet(plan: Plan) -> Sheet:
    header = ["warehouse", "failures_per_year", "spares", "availability"]
    if plan.catalogue.has_stock:
        header += ["spares_today", "availability_today"]
    rows = [[getattr(totals, column) for column in header] for totals in plan.warehouses]
    formats = {"failures_per_year": "#,##0.00", "availability": SHARE, "availability_today": SHARE}
    return Sheet("warehouses", header, rows, formats, notes=glossary.WAREHOUSES)
