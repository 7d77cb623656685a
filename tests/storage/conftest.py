from contextlib import closing

import pytest

from sparepool_storage.repository import Repository
from tests.storage.samples import Clock


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def repository(database_url, clock):
    with closing(Repository(database_url, clock)) as opened:
        yield opened


@pytest.fixture
def sql(repository):
    """Runs a query as a reporting tool would."""

    def run(query):
        with repository.database.reading() as connection:
            return [tuple(row) for row in connection.exec_driver_sql(query)]

    return run
