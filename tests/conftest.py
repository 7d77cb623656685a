import os

import pytest

from sparepool_services import embedded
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
