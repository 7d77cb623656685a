"""Runs the command in this process, on a history of its own."""

import json
import os
from dataclasses import dataclass

import pytest

from sparepool_cli.main import main


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)

    def row(self, start):
        """The words of the one line that starts so."""
        [line] = [line for line in self.out.splitlines() if line.strip().startswith(f"{start} ")]
        return line.split()


@pytest.fixture(autouse=True)
def private_history(tmp_path, monkeypatch):
    for name in list(os.environ):
        if name.startswith("SPAREPOOL_") or name in ("FORCE_COLOR", "TTY_COMPATIBLE"):
            monkeypatch.delenv(name)
    monkeypatch.setenv("SPAREPOOL_DATABASE_URL", f"sqlite:///{tmp_path / 'history.db'}")
    monkeypatch.setenv("COLUMNS", "80")


@pytest.fixture
def sparepool(capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        return Outcome(ended.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def saved(tmp_path):
    """Write JSON data to a new file."""

    def save(data):
        path = tmp_path / f"part-{len(list(tmp_path.iterdir()))}.json"
        path.write_text(json.dumps(data))
        return path

    return save
