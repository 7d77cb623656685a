"""Writing files: a full disk, who may read them, Excel's limits, and the notes on headers."""

import errno
import json
import os
import stat
import subprocess
import sys
import tempfile
from pathlib import Path

import openpyxl
import pytest

from sparepool import InvalidInputError
from sparepool_planning.output import spreadsheets, workbook_process, writers
from sparepool_planning.output.files import atomically, check_output
from sparepool_planning.output.spreadsheets import Sheet, write_workbook
from sparepool_planning.output.template import write_template
from tests.planning.catalogues import save_folder, small_tables


def test_a_full_disk_names_the_file_and_the_job_and_spares_the_rest(
    sparepool, tmp_path, monkeypatch
):
    def fill_the_disk(path, sheet):
        path.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")

    catalogue = save_folder(tmp_path / "in", small_tables())
    Path("plan.csv").write_text("earlier")
    with monkeypatch.context() as full:
        full.setattr(writers, "write_csv", fill_the_disk)
        run = sparepool("plan", catalogue, "--out", "plan.csv", "--report", "plan.html", "--json")
    job_id = json.loads(run.out)["job_id"]
    assert run.status == 1
    assert "plan.csv could not be written: No space left on device" in run.err
    assert Path("plan.csv").read_text() == "earlier"
    assert Path("plan.html").exists()
    assert not list(tmp_path.glob(".sparepool-*"))

    assert f"`sparepool export {job_id} --out FILE`" in run.err
    assert sparepool("export", job_id, "--out", "plan.csv").status == 0
    assert "001001" in Path("plan.csv").read_text()


@pytest.mark.parametrize("most_bytes", [200, 2_000, 20_000])
def test_a_workbook_that_outgrows_the_disk_fails_plainly_at_any_point(tmp_path, most_bytes):
    """A limit on the size of a file stands in for the disk, in a process of its own."""
    script = f"""
import resource
from pathlib import Path
from sparepool_planning.output.files import atomically
from sparepool_planning.output.spreadsheets import Sheet, write_workbook
resource.setrlimit(resource.RLIMIT_FSIZE, ({most_bytes}, {most_bytes}))
try:
    with atomically(Path("plan.xlsx")) as draft:
        write_workbook(draft, [Sheet("plan", ["n"], [[n] for n in range({most_bytes} // 40)])])
except OSError as error:
    print(error.filename, error.strerror)
"""
    run = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert (run.stdout, run.stderr) == (b"plan.xlsx File too large\n", b"")
    assert not list(tmp_path.iterdir())


@pytest.fixture
def workbook_processes(monkeypatch):
    """The processes that write workbooks, which even a plan of one part then gets."""
    processes, start = [], workbook_process.start_module

    def record(name, **options):
        processes.append(start(name, **options))
        return processes[-1]

    monkeypatch.setattr(workbook_process, "start_module", record)
    monkeypatch.setattr(writers, "_LEAST_PARTS_ASIDE", 1)
    monkeypatch.setenv("SPAREPOOL_THREADS", "2")
    return processes


def cells_of(path):
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(path)}


@pytest.mark.parametrize("is_killed", [False, True])
def test_a_workbook_is_the_same_from_a_second_process_even_if_that_dies(
    sparepool, tmp_path, workbook_processes, monkeypatch, is_killed
):
    def write_report(plan, path):
        if is_killed:
            workbook_processes[0].kill()
        path.write_text("report")

    monkeypatch.setattr(writers, "write_report", write_report)
    catalogue = save_folder(tmp_path / "in", small_tables())
    run = sparepool("plan", catalogue, "--out", "aside.xlsx", "--report", "plan.html", "--json")
    assert sparepool("export", json.loads(run.out)["job_id"], "--out", "here.xlsx").status == 0
    assert [process.returncode != 0 for process in workbook_processes] == [is_killed]
    assert (run.status, Path("plan.html").read_text()) == (0, "report")
    assert cells_of("aside.xlsx") == cells_of("here.xlsx")


def test_a_workbook_that_the_second_process_cannot_write_raises_the_cause(tmp_path):
    sheets, calls = [Sheet("plan", ["n"], [[1]])], []
    with pytest.raises(FileNotFoundError):
        workbook_process.write_workbook_aside(
            tmp_path / "gone" / "plan.xlsx", sheets, lambda: calls.append("meanwhile")
        )
    assert calls == ["meanwhile"]


def test_a_draft_is_made_in_the_files_own_folder_with_ordinary_access(tmp_path):
    """On Windows, a file keeps the access of the folder in which it was created."""
    (tmp_path / "ordinary").touch()
    with atomically(tmp_path / "plan.csv") as draft:
        assert draft.parent == tmp_path
    modes = {stat.S_IMODE(path.stat().st_mode) for path in tmp_path.iterdir()}
    assert len(modes) == 1


def test_a_forbidden_folder_is_tried_once(tmp_path, monkeypatch):
    tries = []

    def forbid(path, *arguments):
        tries.append(path)
        raise PermissionError(errno.EACCES, "Permission denied")

    with monkeypatch.context() as windows:
        windows.setattr(os, "open", forbid)
        # There, `tempfile` takes a refusal for a clash of names, and tries another.
        windows.setattr(tempfile, "_os", type("os", (), vars(os) | {"name": "nt"}))
        with pytest.raises(InvalidInputError, match="cannot be written: Permission denied"):
            check_output(tmp_path / "plan.csv", [".csv"])
    assert len(tries) == 1


def test_text_too_long_for_a_cell_is_kept_whole(tmp_path):
    fits, too_long = "x" * 32_767, "ab😀" * 9_000
    write_workbook(tmp_path / "long.xlsx", [Sheet("plan", ["note"], [[fits], [too_long]])])
    book = openpyxl.load_workbook(tmp_path / "long.xlsx")
    assert book["plan"]["A2"].value == fits
    assert book["plan"]["A3"].value.startswith('[Too long for a cell: see the sheet "long text"')
    cells, pieces = zip(*book["long text"].iter_rows(min_row=2, values_only=True), strict=True)
    assert (set(cells), "".join(pieces)) == ({"plan!A3"}, too_long)


def test_rows_past_the_limit_go_on_in_further_sheets(tmp_path, monkeypatch):
    monkeypatch.setattr(spreadsheets, "_MAX_ROWS", 2)
    write_workbook(tmp_path / "rows.xlsx", [Sheet("stock", ["n"], [[n] for n in range(5)])])
    book = openpyxl.load_workbook(tmp_path / "rows.xlsx")
    assert book.sheetnames == ["stock (1 of 3)", "stock (2 of 3)", "stock (3 of 3)"]
    assert [cell.value for sheet in book for cell in sheet["A"][1:]] == [0, 1, 2, 3, 4]


def test_every_header_of_the_template_is_explained_in_place(tmp_path):
    write_template(tmp_path / "catalogue.xlsx")
    sheets = [s for s in openpyxl.load_workbook(tmp_path / "catalogue.xlsx") if s.title != "notes"]
    assert "targets" in [sheet.title for sheet in sheets]
    assert [cell.value for sheet in sheets for cell in sheet[1] if not cell.comment] == []
