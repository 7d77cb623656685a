"""Submits a catalogue as one job, waits for it, and loads a plan that was stored."""

import functools
import uuid
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from sparepool import (
    Client,
    Instance,
    InvalidInputError,
    Job,
    PreconditionError,
    SearchSettings,
    SparepoolError,
)
from sparepool.internal.checks import listed, quoted
from sparepool_planning.assembly import assemble
from sparepool_planning.catalogue import Catalogue, Diagnostic, Location, Part
from sparepool_planning.output import figures
from sparepool_planning.results import Plan
from sparepool_planning.snapshot import details_of, restore_catalogue

_DEFAULT = SearchSettings()


def plan_catalogue(
    client: Client,
    catalogue: Catalogue,
    *,
    name: str = "",
    author: str = "",
    algorithm: str = _DEFAULT.algorithm,
    evaluator: str = _DEFAULT.evaluator,
    options: Mapping[str, str] | None = None,
    time_limit_seconds: float | None = None,
    max_gap: float = _DEFAULT.max_gap,
    labels: Mapping[str, str] | None = None,
    on_progress: Callable[[Job], object] | None = None,
) -> Plan:
    """Find the cheapest stock that meets the catalogue's targets, and store it as a plan.

    Without a contract, a part that cannot be planned does not stop the others: see
    `Plan.is_complete`. Ctrl-C cancels the job.

    Args:
        client: The services to use, embedded or remote.
        catalogue: The result of `read_catalogue`, `with_contract` or `what_if`.
        name: A name by which `load_plan` and the commands can find the plan again.
        author: Who made it. If the client's token has a name, that is recorded instead.
        algorithm: "bnb" proves its answer where it can, and "isa" is a quick heuristic.
        evaluator: The method that says how a stock performs, from `Client.list_evaluators`.
        options: That evaluator's options.
        time_limit_seconds: The time allowed for each part, 60 by default. Under a contract it is
            the time for the whole plan, 600 by default.
        max_gap: Stop when within this share of the least possible cost. 0 asks for a proof.
        labels: Tags to store with the job and its solutions.
        on_progress: Called with the job each time that it changes.

    Raises:
        InvalidInputError: A setting is wrong, a part has no target, or the contract covers a
            part whose rows have errors. Nothing was stored.

    Example:
        with embedded() as client:
            plan = plan_catalogue(client, read_catalogue("catalogue.xlsx"), name="2027")
        plan.write("plan.html")
    """
    if not (catalogue.contract or any(part.instance for part in catalogue.parts)):
        return assemble(client, None, catalogue)
    submit = functools.partial(
        submit_plan,
        client,
        catalogue,
        name=name,
        author=author,
        algorithm=algorithm,
        evaluator=evaluator,
        options=options,
        time_limit_seconds=time_limit_seconds,
        max_gap=max_gap,
        labels=labels,
        request_id=f"plan-{uuid.uuid4()}",
    )
    job = None
    try:
        job = submit()
        for update in client.watch_job(job.id):
            job = update
            if on_progress:
                on_progress(job)
    except KeyboardInterrupt:
        # The job may be stored though its id never came back. The same request returns it.
        with suppress(SparepoolError):
            client.cancel_job((job or submit()).id)
        raise
    return assemble(client, job, catalogue)


def submit_plan(client: Client, catalogue: Catalogue, **settings: Any) -> Job:
    """Store a catalogue as a job, and return without waiting. `load_plan` reads the result.

    Args:
        client: The services to use.
        catalogue: What to plan.
        settings: Keyword arguments of `Client.submit_job`, but for `contract` and `details`.

    Raises:
        InvalidInputError: As for `check_plannable`, or no part is valid.
    """
    check_plannable(catalogue)
    instances = [part.instance for part in catalogue.parts if part.instance]
    if not instances:
        raise InvalidInputError("every part has errors, so nothing was planned; correct them first")
    return client.submit_job(
        instances, contract=catalogue.contract, details=details_of(catalogue), **settings
    )


def check_plannable(catalogue: Catalogue) -> None:
    """Refuse a catalogue that has nothing to aim for, or whose contract would miss some demand."""
    contract = catalogue.contract
    if contract is None:
        instances = (part.instance for part in catalogue.parts if part.instance)
        if aimless := [quoted(each.item) for each in instances if not each.target_availability]:
            raise InvalidInputError(
                f"there is no target for {listed(aimless)}; give each part a target_availability, "
                "or plan them together under a fleet availability, a budget or a targets table"
            )
        return
    invalid = {part.id: None for part in catalogue.parts if not part.instance}
    if contract.budget_per_year is not None:
        check_covers_valid_parts(catalogue, "the budget")
    for number, target in enumerate(contract.targets, start=1):
        if invalid or catalogue.unmatched_demand_rows:
            subject = f"the target {quoted(target.name)}" if target.name else f"target {number}"
            check_covers_valid_parts(catalogue, subject, frozenset(target.items))


def check_covers_valid_parts(
    catalogue: Catalogue, subject: str, items: frozenset[str] = frozenset()
) -> None:
    """Refuse a total over these `items`, or over all parts, that would leave out some demand.

    Args:
        catalogue: The parts.
        subject: What the total is, for the error: "the budget".
        items: The parts that it covers. Empty means all.
    """
    invalid = (part.id for part in catalogue.parts if not part.instance)
    if covered := [quoted(part) for part in invalid if not items or part in items]:
        raise InvalidInputError(
            f"{subject} covers {figures.count(len(covered), 'part')} with errors "
            f"({listed(covered)}), so nothing was planned; correct or remove the rows in error"
        )
    if catalogue.unmatched_demand_rows and not items:
        raise InvalidInputError(
            f"{subject} would leave out {figures.count(catalogue.unmatched_demand_rows, 'row')} of "
            "demand without a known part, so nothing was planned; correct the rows in error"
        )


def load_plan(client: Client, plan: str) -> Plan:
    """Read a stored plan, whole, from the database alone.

    Args:
        client: The services that store it.
        plan: Its job's id, or its name, which stands for the newest plan that has it.

    Raises:
        NotFoundError: No plan has that id or name.
        PreconditionError: Its job has not ended.

    Example:
        load_plan(client, "2027").write("plan.xlsx")
    """
    job = client.find_plan(plan)
    if not job.state.is_final:
        raise PreconditionError(
            f"the plan {quoted(plan)} is still {figures.word(job.state)}; wait for it to end"
        )
    return assemble(client, job, *_stored_catalogue(client, job))


def load_catalogue(client: Client, plan: str) -> Catalogue:
    """Read the catalogue of the plan with this id or name, to plan it again."""
    return _stored_catalogue(client, client.find_plan(plan))[0]


def _stored_catalogue(client: Client, job: Job) -> tuple[Catalogue, set[int]]:
    """Return the catalogue, and the positions of the instances that the service rejected."""
    stored = list(client.list_plan_instances(job.id))
    instances = [each for each in stored if isinstance(each, Instance)]
    catalogue = restore_catalogue(client.get_plan_details(job.id), instances, job.contract)
    rejected = {at: each for at, each in enumerate(stored) if not isinstance(each, Instance)}
    if rejected:
        errors = [
            Diagnostic("error", Location(f"instances[{at}]"), rejected[at].message, end.item)
            for at, end in enumerate(client.list_job_parts(job.id))
            if at in rejected
        ]
        parts = [*catalogue.parts, *(Part(error.part) for error in errors)]
        catalogue = replace(catalogue, parts=parts, diagnostics=[*catalogue.diagnostics, *errors])
    return catalogue, set(rejected)
