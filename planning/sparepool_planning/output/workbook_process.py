"""Writes a workbook in a second process, so that the first can write other files meanwhile."""

import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from sparepool.internal.processes import start_module
from sparepool_planning.output.spreadsheets import Sheet, write_workbook


def write_workbook_aside(
    path: Path, sheets: Sequence[Sheet], meanwhile: Callable[[], None]
) -> None:
    """Do as `write_workbook` does, and call `meanwhile` while that goes on."""
    process = None
    # A pipe would hold this process up until the other had started.
    with suppress(OSError), tempfile.TemporaryFile() as order:
        pickle.dump((path, sheets), order)
        order.seek(0)
        process = start_module(__name__, stdin=order, stderr=subprocess.DEVNULL)
    try:
        meanwhile()
    finally:
        # Ctrl-C reaches the other process too, which removes its scratch files as it ends.
        is_written = process is not None and process.wait() == 0
    # Whatever stopped the other process, this either succeeds or raises the cause.
    if not is_written:
        write_workbook(path, sheets)


if __name__ == "__main__":
    write_workbook(*pickle.load(sys.stdin.buffer))
