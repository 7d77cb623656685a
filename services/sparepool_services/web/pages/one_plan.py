"""A plan's own page: its progress while it runs, and then its report."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from itertools import islice
from typing import Any

from markupsafe import Markup
from starlette.responses import JSONResponse, Response

from sparepool import (
    DeadlineError,
    InvalidInputError,
    Job,
    OverloadedError,
    PreconditionError,
    UnavailableError,
)
from sparepool.v1.allocator_pb2 import WatchJobRequest
from sparepool.v1.allocator_pb2_grpc import AllocatorServiceStub
from sparepool_planning import report
from sparepool_planning.output import wording
from sparepool_planning.planner import load_plan
from sparepool_planning.results import Plan
from sparepool_planning.scenarios import SCALES
from sparepool_services.serving.access import role_needed
from sparepool_services.web.pages import fields
from sparepool_services.web.pages.browsing import plans_in_force
from sparepool_services.web.pages.network_map import network_map
from sparepool_services.web.pages.visit import Visit, explained, fragment, see_other

# These labels of a job hold the id of the plan that it was made from.
WHAT_IF_LABEL = "what_if_of"
REPLAY_LABEL = "replay_of"
# A longer list is hard to choose from. The list of plans can compare any two.
_PLANS_TO_COMPARE = 30
# Long enough for a watch to give its first answer, and too short to hold up a page noticeably.
_WATCH_SECONDS = 0.3


def show(visit: Visit, open_tool: str = "", faults: Sequence[str] = ()) -> Response:
    """Show the plan. After a form has failed, `open_tool` names it and `faults` say why."""
    job = visit.client.find_plan(visit.plan_id)
    if job.id != visit.plan_id and not faults:
        # A name stands for the newest plan that has it, so the address to pass on is the id's.
        return see_other(f"/plans/{job.id}")
    if not job.state.is_final:
        return visit.page("running.html", job=job, faults=faults, **_progress(visit, job))
    plan = load_plan(visit.client, job.id)
    try:
        plan = with_policies(visit, plan)
    except InvalidInputError as error:
        open_tool, faults = "policies", explained(error, {"resupply_hours": "Hours from the depot"})
    except PreconditionError as error:
        open_tool, faults = "policies", [str(error)]
    drawing = network_map(plan)
    sections = [fragment("map.html", map=drawing)] if drawing else []
    others = (other for other in visit.client.list_jobs() if other.id != job.id)
    return visit.page(
        "plan.html",
        400 if faults else 200,
        job=job,
        plan=plan,
        body=Markup("".join(report.render_body(plan, sections))),
        approvals=list(visit.client.list_approvals(job_id=job.id)),
        in_force=plans_in_force(visit.client),
        what_if_of=job.labels.get(WHAT_IF_LABEL, ""),
        replay_of=job.labels.get(REPLAY_LABEL, ""),
        others=[other for other in islice(others, _PLANS_TO_COMPARE) if other.state.is_final],
        scales=SCALES,
        open_tool=open_tool,
        faults=faults,
    )


def with_policies(visit: Visit, plan: Plan) -> Plan:
    """Add the comparison of policies to the plan, if the page's address asks for it."""
    hours = fields.number("resupply_hours", visit.text("resupply_hours"))
    if hours is None or plan.job is None:
        return plan
    # The page needs only the read role, but this part of it needs what the RPC needs.
    needed = role_needed("AllocatorService", "ComparePolicies")
    visit.call.site.tokens.check(f"Bearer {visit.call.token}", needed)
    return replace(plan, policies=visit.client.compare_policies(plan.job.id, resupply_hours=hours))


def progress(visit: Visit) -> Response:
    """Tell the page's script how far the plan has come."""
    try:
        job = visit.client.get_job(visit.plan_id)
    except PreconditionError as error:
        return JSONResponse({"has_ended": False, "words": "", "fault": _sentence(str(error))})
    return JSONResponse(_progress(visit, job))


def cancel(visit: Visit) -> Response:
    """Give up the plan's unfinished parts."""
    return see_other(f"/plans/{visit.client.cancel_job(visit.plan_id).id}")


def approve(visit: Visit) -> Response:
    """Put the plan in force."""
    try:
        approval = visit.client.approve_plan(
            visit.plan_id, approver=visit.text("approver"), note=visit.text("note")
        )
    except InvalidInputError as error:
        return show(visit, "approve", explained(error, {"approver": "Your name", "note": "Note"}))
    except PreconditionError as error:
        return show(visit, "approve", [str(error)])
    return see_other(f"/plans/{approval.job_id}")


def _progress(visit: Visit, job: Job) -> dict[str, Any]:
    return {
        "has_ended": job.state.is_final,
        "words": _sentence(wording.progress(job)),
        "share": (job.succeeded_count + job.failed_count) / job.part_count,
        "fault": "" if job.state.is_final else _sentence(_obstacle(visit, job)),
    }


def _obstacle(visit: Visit, job: Job) -> str:
    """Say what holds the job up until it is mended, such as a full disk, or else nothing.

    Only a watch tells, by failing straight after its first answer. The client's own cannot be
    given a deadline.
    """
    with closing(visit.call.site.backend.link(visit.call.token)) as link:
        question = WatchJobRequest(id=job.id)
        updates = link.stub(AllocatorServiceStub).WatchJob(question, timeout=_WATCH_SECONDS)
        try:
            list(islice(updates, 2))
        except PreconditionError as error:
            return str(error)
        except (DeadlineError, OverloadedError, UnavailableError):
            pass
    return ""


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:]
