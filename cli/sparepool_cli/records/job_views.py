"""Jobs and approvals as blocks of terminal output."""

from collections.abc import Iterable, Iterator, Sequence

from rich.console import RenderableType

from sparepool import Approval, Job, SolutionStatus
from sparepool_cli import terminal
from sparepool_cli.views import Fact, pairs_text, settings_text
from sparepool_planning.output import figures

_HEADERS = ("=Job", "=Submitted", "State", ">Parts", ">Solved", ">Failed")
_RARER_HEADERS = (">Infeasible", ">Not found", "Contract", "=Approved", "Author", "Name")


def table_of(
    headers: Sequence[str], rarer_headers: Sequence[str], rows: Iterable[Sequence[str]]
) -> RenderableType:
    """Build a table that ends in those of the rarer columns that have anything to show."""
    cells, every = list(rows), (*headers, *rarer_headers)
    shown = [i for i in range(len(every)) if i < len(headers) or any(row[i] for row in cells)]
    return terminal.table([every[i] for i in shown], ([row[i] for i in shown] for row in cells))


def jobs_table(jobs: Iterable[Job]) -> RenderableType:
    return table_of(_HEADERS, _RARER_HEADERS, map(_row, jobs))


def _row(job: Job) -> tuple[str, ...]:
    return (
        job.id,
        figures.moment(job.create_time),
        figures.word(job.state),
        *(f"{count:,}" for count in (job.part_count, job.planned_count, job.failed_count)),
        *(f"{count:,}" if count else "" for count in (job.infeasible_count, job.not_found_count)),
        figures.contract_status(job.result) if job.result else "",
        figures.moment(job.approval.create_time) if job.approval else "",
        job.author,
        job.name,
    )


def job_summary(job: Job) -> RenderableType:
    counts = {
        "solved": job.planned_count,
        "infeasible": job.infeasible_count or None,
        "not found": job.not_found_count or None,
        "failed": job.failed_count,
        "cancelled": job.cancelled_count,
    }
    parts = ", ".join(f"{count:,} {word}" for word, count in counts.items() if count is not None)
    return terminal.facts(
        [
            ("Job", job.id),
            ("Name", job.name),
            ("State", figures.word(job.state)),
            ("Parts", f"{job.part_count:,}: {parts}"),
            *_contract(job),
            *job_record(job),
        ]
    )


def job_record(job: Job) -> list[Fact]:
    """Who made a plan, when and how."""
    return [
        ("Submitted", figures.moment(job.create_time) + (job.author and f", by {job.author}")),
        ("Finished", figures.moment(job.finish_time)),
        ("Approved", _approval_text(job.approval) if job.approval else ""),
        ("Settings", settings_text(job.settings)),
        ("Labels", pairs_text(job.labels)),
    ]


def _contract(job: Job) -> Iterator[Fact]:
    if result := job.result:
        yield "Contract", f"{result.status.name}: {result.message}"
        if result.status in (SolutionStatus.OPTIMAL, SolutionStatus.FEASIBLE):
            yield "Cost a year", figures.money(result.total_cost)
            yield "Availability", f"{figures.availability(result.availability)}, all parts together"
    elif progress := job.progress:
        best = progress.best_cost
        found = (
            "no plan yet" if best is None else f"the best plan costs {figures.money(best)} a year"
        )
        yield "Contract", f"round {progress.round}, {found}"


def _approval_text(approval: Approval) -> str:
    note = approval.note and f": {approval.note}"
    return f"{figures.moment(approval.create_time)}, by {approval.approver}{note}"


def approvals_table(approvals: Iterable[Approval]) -> RenderableType:
    rows = (
        (figures.moment(each.create_time), each.job_id, each.approver, each.plan_name, each.note)
        for each in approvals
    )
    return table_of(("=Approved", "=Job", "By"), ("Name", "Note"), rows)
