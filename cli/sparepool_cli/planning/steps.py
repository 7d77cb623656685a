"""The steps of a command that plans a catalogue: check, read, run and write.

This module imports the numerical libraries, so a command imports it only when it runs.
"""

import signal
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from sparepool import Client, InvalidInputError, Job, SparepoolError, Violation
from sparepool.internal.checks import quoted
from sparepool_cli import progress, terminal
from sparepool_cli.planning.options import Outputs, Reading, Terms, WhatIf
from sparepool_planning import Plan, plan_catalogue, what_if, with_contract
from sparepool_planning.catalogue import (
    Catalogue,
    CatalogueError,
    Diagnostic,
    ReadingOption,
    read_catalogue,
)
from sparepool_planning.output import wording
from sparepool_planning.output.files import check_output
from sparepool_planning.output.writers import REPORT_SUFFIXES, TABLE_SUFFIXES, write_files
from sparepool_planning.planner import check_plannable

# The library's arguments whose flags are not spelt like them.
_FLAGS = {
    "budget_per_year": "--budget",
    "columns": "--column",
    "from_date": "--from",
    "part_targets": "--ignore-part-targets",
}
# In characters, so that the line fits in 80 columns.
_BAR_WIDTH = 20


def check_outputs(outputs: Outputs, catalogue: Path | None = None) -> None:
    """Refuse, before any planning, a file that cannot be written or that is part of the input."""
    files = [("--out", file, TABLE_SUFFIXES) for file in outputs.out or ()]
    files += [("--report", outputs.report, REPORT_SUFFIXES)] if outputs.report else []
    for flag, file, suffixes in files:
        try:
            check_output(file, suffixes, catalogue)
        except InvalidInputError as error:
            raise InvalidInputError.at(flag, str(error)) from None


def read(path: Path, reading: Reading, *, require_targets: bool = True) -> Catalogue:
    """Read a catalogue, and list its errors and warnings on standard error."""
    arguments = reading.arguments()
    with naming_flags():
        try:
            catalogue = read_catalogue(path, require_targets=require_targets, **arguments)
        except CatalogueError as error:
            _note_diagnostics(error.diagnostics)
            errors = sum(problem.severity == "error" for problem in error.diagnostics)
            which = "error" if errors == 1 else f"{errors:,} errors"
            raise InvalidInputError(f"nothing was planned; correct the {which} above") from None
    _note_diagnostics(catalogue.diagnostics)
    return catalogue


def vary(catalogue: Catalogue, terms: Terms | None, changes: WhatIf | None = None) -> Catalogue:
    """Apply the options' contract and what-if. With `terms`, refuse what cannot be planned."""
    contract, scenario = terms and terms.arguments(), changes and changes.arguments()
    with naming_flags():
        catalogue = what_if(catalogue, **scenario or {})
        if contract:
            catalogue = with_contract(catalogue, **contract)
            check_plannable(catalogue)
    return catalogue


def run(client: Client, catalogue: Catalogue, **settings: Any) -> Plan:
    """Plan with a line of progress, and name the parts that got no plan.

    Args:
        client: The services to use.
        catalogue: What to plan.
        settings: Keyword arguments of `plan_catalogue`.
    """
    full, empty = "#-" if terminal.console(stderr=True).options.ascii_only else "█░"
    with _stops_as_ctrl_c(), progress.working("Planning") as activity:

        def report(job: Job) -> None:
            line = wording.progress(job, catalogue.currency)
            # Until something is done, the activity explains a first run's wait.
            if job.progress:
                activity.report(line)
            elif done := job.succeeded_count + job.failed_count:
                bar = (full * (_BAR_WIDTH * done // job.part_count)).ljust(_BAR_WIDTH, empty)
                activity.report(f"{bar} {line}")

        plan = plan_catalogue(client, catalogue, on_progress=report, **settings)
    _note_failures(plan)
    return plan


def with_policies(client: Client, plan: Plan, resupply_hours: float) -> Plan:
    """Add the comparison of policies. If that fails, say why and keep the plan, to be written."""
    if not (plan.job and plan.planned):
        return plan
    try:
        with progress.working("Comparing policies"):
            policies = client.compare_policies(plan.job.id, resupply_hours=resupply_hours)
    except SparepoolError as error:
        terminal.note(f"Error: the policies could not be compared: {error}")
        return plan
    return replace(plan, policies=policies)


def write(plan: Plan, outputs: Outputs) -> bool:
    """Write every file that can be written, and say of each how it went.

    Returns:
        Whether all of them were written.
    """
    failures = write_files(plan, outputs.files)
    for file in outputs.files:
        if error := failures.get(file):
            flag = "--report" if file == outputs.report else "--out"
            message = f"Error: {file.absolute()} could not be written: {error.strerror}."
            if plan.job:
                message += (
                    f" The plan is stored as job {plan.job.id}; to write it again, run "
                    f"`sparepool export {plan.job.id} {flag} FILE`."
                )
            terminal.note(message)
        else:
            terminal.note(f"Wrote {file.absolute()}")
    return not failures


def _note_failures(plan: Plan) -> None:
    """Name the parts that the job left without an allocation. Invalid ones were named before it."""
    if plan.catalogue.contract and not plan.planned:
        terminal.note(f"Error: {wording.no_contract_plan(plan)}")
        return
    for part in plan.unplanned:
        if part.part.instance:
            terminal.note(f"Error: part {quoted(part.part.id)} ({part.status}): {part.reason}")


def _note_diagnostics(diagnostics: Iterable[Diagnostic]) -> None:
    for problem in diagnostics:
        text = problem.describe(_option_as_flags)
        if problem.suggests_template:
            text += "; `sparepool template` writes a catalogue to start from"
        terminal.note(f"{problem.severity.capitalize()}: {text}")


def _flag(argument: str) -> str:
    return _FLAGS.get(argument, "--" + argument.replace("_", "-"))


def _option_as_flags(option: ReadingOption) -> str:
    flag = _flag(option.name)
    if option.name == "columns":
        name = option.choices[0] if len(option.choices) == 1 else "NAME"
        return f'{flag} "{option.header or "HEADER"}={name}"'
    return " or ".join(f"{flag} {choice}" for choice in option.choices) or flag


@contextmanager
def naming_flags() -> Iterator[None]:
    """The library names its own arguments in errors, and the user typed flags."""
    try:
        yield
    except InvalidInputError as error:
        if not error.violations:
            raise
        faults = (Violation(_flag(each.field), each.description) for each in error.violations)
        raise InvalidInputError.of(faults) from None


@contextmanager
def _stops_as_ctrl_c() -> Iterator[None]:
    """A closed terminal or `kill` must cancel the job too, or later plans would work on it."""
    stops = [each for each in signal.Signals if each.name in ("SIGTERM", "SIGHUP")]
    # One that is ignored, as under nohup, stays so.
    stops = [each for each in stops if signal.getsignal(each) is signal.SIG_DFL]
    for each in stops:
        signal.signal(each, signal.default_int_handler)
    try:
        yield
    finally:
        for each in stops:
            signal.signal(each, signal.SIG_DFL)
