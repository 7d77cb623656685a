"""The entry point: gathers the commands, and turns any failure into one plain message."""

import gc
import importlib
import os
import sys
from collections.abc import Sequence
from typing import Annotated, NoReturn

import typer

from sparepool import InvalidInputError, SparepoolError
from sparepool_cli import terminal
from sparepool_cli.option_groups import with_option_groups
from sparepool_cli.signals import exit_if_still_running

_EXIT_FAILED = 1
_EXIT_BAD_INPUT = 2
# Work that was cancelled stops within a step, so a thread that outlasts this is stuck.
_THREAD_WAIT_SECONDS = 3

# The commands, in the order that `--help` lists them. Each name is a module of `commands`, and
# also the function or the group of subcommands in that module.
_COMMANDS = (
    "allocate",
    "evaluate",
    "curve",
    "plan",
    "replay",
    "policies",
    "web",
    "template",
    "history",
    "show",
    "export",
    "diff",
    "jobs",
    "approve",
    "approvals",
    "evaluators",
    "compare",
    "serve",
    "mesh",
)
# A plan builds millions of objects, with next to no cycles among them. Looking for cycles after
# every 700, as Python does by default, takes a twentieth of its time.
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run one command and exit. Ctrl-C unwinds it, which cancels any call in flight."""
    terminal.prepare_streams()
    # gRPC's own log lines repeat what its errors say, and would break a log of JSON.
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")
    if arguments is None:
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    status = _EXIT_FAILED
    try:
        status = _run(arguments)
    finally:
        # A program that passes its own arguments may go on after the command.
        if arguments is None:
            exit_if_still_running(_THREAD_WAIT_SECONDS, status)
            # Otherwise Python searches all those objects for cycles several times as it exits.
            gc.freeze()
    sys.exit(status)


def _run(arguments: Sequence[str] | None) -> int:
    try:
        _application()(arguments, prog_name="sparepool")
    except SystemExit as ending:
        return int(ending.code or 0)
    except (SparepoolError, OSError) as error:
        terminal.print_error(error)
        return _EXIT_BAD_INPUT if isinstance(error, InvalidInputError) else _EXIT_FAILED
    return 0


def _application() -> typer.Typer:
    application = typer.Typer(
        callback=_sparepool,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        # Typer's own tracebacks can show local variables, which may hold a token.
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for name in _COMMANDS:
        command = getattr(importlib.import_module(f"sparepool_cli.commands.{name}"), name)
        if isinstance(command, typer.Typer):
            application.add_typer(command, name=name)
        else:
            application.command(name)(with_option_groups(command))
    return application


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"sparepool {version('sparepool')}")
        raise typer.Exit


def _sparepool(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Show the version and exit."
        ),
    ] = False,
) -> None:
    """How many spares to own and where to keep them, when warehouses lend to each other."""
