"""Chooses the format in which to write a plan from the file's suffix."""

from collections.abc import Callable, Iterable
from pathlib import Path

from sparepool.internal.cpus import thread_count
from sparepool.internal.processes import CAN_START_MODULES
from sparepool_planning.output.files import atomically, check_name
from sparepool_planning.output.sheets import plan_sheet, workbook_sheets
from sparepool_planning.output.spreadsheets import write_csv, write_workbook
from sparepool_planning.output.workbook_process import write_workbook_aside
from sparepool_planning.report import write_report
from sparepool_planning.results import Plan

TABLE_SUFFIXES = (".csv", ".xlsx")
REPORT_SUFFIXES = (".html", ".htm")

# The workbook of a smaller plan is written in about the time that a second process takes to start.
_LEAST_PARTS_ASIDE = 400


def write_files(plan: Plan, paths: Iterable[Path]) -> dict[Path, OSError]:
    """Write the plan to every file that can be written, and return why the others could not be."""
    waiting = sorted(paths, key=lambda path: path.suffix.casefold() != ".xlsx")
    failures: dict[Path, OSError] = {}

    def write_rest() -> None:
        while waiting:
            path = waiting.pop(0)
            try:
                write_plan(plan, path, write_rest if waiting else None)
            except OSError as error:
                failures[path] = error

    write_rest()
    return failures


def write_plan(plan: Plan, path: Path, meanwhile: Callable[[], None] | None = None) -> None:
    """Write the plan as a CSV file, a workbook or a report.

    If another process can write the file, `meanwhile` is called while it does.
    """
    check_name(path, TABLE_SUFFIXES + REPORT_SUFFIXES)
    suffix = path.suffix.casefold()
    with atomically(path) as draft:
        if suffix == ".csv":
            write_csv(draft, plan_sheet(plan))
        elif suffix == ".xlsx" and meanwhile and _is_worth_a_process(plan):
            write_workbook_aside(draft, list(workbook_sheets(plan)), meanwhile)
        elif suffix == ".xlsx":
            write_workbook(draft, workbook_sheets(plan))
        else:
            write_report(plan, draft)


def _is_worth_a_process(plan: Plan) -> bool:
    return CAN_START_MODULES and len(plan.parts) >= _LEAST_PARTS_ASIDE and thread_count() > 1
