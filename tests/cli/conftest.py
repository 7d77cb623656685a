"""Gives each test of the command a history of its own."""

import json
import os

import pytest


@pytest.fixture(autouse=True)
def private_history(tmp_path, monkeypatch):
    for name in list(os.environ):
        if name.startswith("SPAREPOOL_") or name in ("FORCE_COLOR", "TTY_COMPATIBLE"):
            monkeypatch.delenv(name)
    monkeypatch.setenv("SPAREPOOL_DATABASE_URL", f"sqlite:///{tmp_path / 'history.db'}")
    monkeypatch.setenv("COLUMNS", "80")


@pytest.fixture
def saved(tmp_path):
    """Write JSON data to a new file."""

    def save(data):
        path = tmp_path / f"part-{len(list(tmp_path.iterdir()))}.json"
        path.write_text(json.dumps(data))
        return path

    return save
