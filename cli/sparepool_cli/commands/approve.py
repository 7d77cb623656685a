"""`sparepool approve`."""

from typing import Annotated

from typer import Option

import sparepool
from sparepool import InvalidInputError, SparepoolError, Violation
from sparepool_cli import terminal
from sparepool_cli.connection import Connection, connect
from sparepool_cli.options import Json
from sparepool_cli.records.finding import PlanName, login_name
from sparepool_cli.records.job_views import job_summary
from sparepool_planning.output import figures


def approve(
    plan: PlanName,
    connection: Connection,
    by: Annotated[
        str,
        Option(metavar="NAME", help="Who approves. By default, your login. A token's name wins."),
    ] = "",
    note: Annotated[str, Option(metavar="TEXT", help="A remark to keep with the approval.")] = "",
    as_json: Json = False,
) -> None:
    """Put a stored plan in force, from now on.

    An approval cannot be withdrawn. To go back to an earlier plan, approve that one again.
    """
    with connect(connection) as client:
        try:
            approval = client.approve_plan(plan, approver=by or login_name(), note=note)
        except InvalidInputError as error:
            flags = {"approver": "--by", "note": "--note"}
            faults = (
                Violation(flags.get(each.field, each.field), each.description)
                for each in error.violations
            )
            raise (InvalidInputError.of(faults) if error.violations else error) from None
        job = client.find_plan(approval.job_id)
        warnings = _warnings(client, job.id)
    if as_json:
        terminal.print_json(sparepool.to_dict(approval))
    else:
        verdict = f"The plan is in force for its {figures.count(job.part_count, 'part')}."
        terminal.show(job_summary(job), verdict)
    for warning in warnings:
        terminal.note(f"Warning: {warning}")


def _warnings(client: "sparepool.Client", job_id: str) -> list[str]:
    from sparepool_planning.output.wording import approval_warnings
    from sparepool_planning.planner import load_plan

    try:
        return list(approval_warnings(load_plan(client, job_id)))
    except SparepoolError as error:
        # The approval is already stored, so the command must not seem to have failed.
        return [f"The plan could not be read, so it may be a what-if or unchecked: {error}"]
