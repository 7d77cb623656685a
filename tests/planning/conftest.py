import pytest


@pytest.fixture
def sparepool(sparepool, tmp_path, monkeypatch):
    """Run a command in an empty folder, and with a database of its own."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SPAREPOOL_DATABASE_URL", f"sqlite:///{tmp_path}/history.db")
    return sparepool
