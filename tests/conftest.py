import json
import os
from dataclasses import dataclass

import pytest

from sparepool_cli.main import main
from sparepool_planning.catalogue import read_catalogue
from sparepool_services import embedded
from tests.planning.catalogues import save_folder
from tests.support.plugins import GateKeeper
from tests.support.servers import Mesh, fresh_database


def pytest_configure():
    """No setting of the developer's may reach a test, least of all their own database."""
    for name in list(os.environ):
        if name.startswith("SPAREPOOL_") and not name.startswith("SPAREPOOL_TEST_"):
            del os.environ[name]


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """A test is skipped for want of a server or a browser. In CI, that is a failure."""
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"may not be skipped in CI: {report.longrepr[-1]}"
    return report


@pytest.fixture(scope="session")
def client(tmp_path_factory):
    """A client of all three services, in this process."""
    with embedded(f"sqlite:///{tmp_path_factory.mktemp('shared')}/history.db") as opened:
        yield opened


@pytest.fixture
def postgres_url():
    with fresh_database() as url:
        yield url


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request, tmp_path):
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/history.db"
    return request.getfixturevalue("postgres_url")


@pytest.fixture
def mesh(tmp_path):
    """Starts real processes, and ends them with the test."""
    with Mesh(tmp_path) as made:
        yield made


@pytest.fixture
def gate(tmp_path):
    return GateKeeper(tmp_path / "gate")


@pytest.fixture
def read(tmp_path):
    """Save tables as a folder of CSV files, and read it."""

    def read(tables, decimal=None, **saving):
        return read_catalogue(
            save_folder(tmp_path / "catalogue", tables, **saving), decimal=decimal
        )

    return read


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


@pytest.fixture
def sparepool(capsys):
    """Run a command in this process. The caller must give it a database of its own."""

    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        return Outcome(ended.value.code or 0, *capsys.readouterr())

    return run
