"""Transactions, and the one place where a driver's errors become Sparepool's."""

import importlib
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import Connection, Table, exc

from sparepool.errors import PreconditionError, UnavailableError
from sparepool_storage.engines import open_engine

Clock = Callable[[], datetime]


def utc_now() -> datetime:
    return datetime.now(UTC)


class Database:
    """A SQLite or PostgreSQL database, safe to share between threads."""

    def __init__(self, url: str, clock: Clock = utc_now) -> None:
        self.now = clock
        self._engine = open_engine(url)
        self._is_sqlite = self._engine.dialect.name == "sqlite"
        # SQLite has one writer, and makes the others poll. Threads can queue instead.
        self._write_lock = threading.Lock() if self._is_sqlite else nullcontext()

    def __str__(self) -> str:
        url = self._engine.url
        if self._is_sqlite:
            return f"the database {url.database}"
        place = f"{url.host or 'localhost'}:{url.port or 5432}"
        return f"the database {place}/{url.database or ''}"

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        with self._translated_errors(), self._engine.connect() as connection:
            yield connection

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """A transaction, committed unless the block raises."""
        with self._translated_errors(), self._write_lock, self._engine.begin() as connection:
            if self._is_sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    def close(self) -> None:
        self._engine.dispose()

    @contextmanager
    def _translated_errors(self) -> Iterator[None]:
        try:
            yield
        except exc.TimeoutError:
            raise UnavailableError(f"{self} has no free connection") from None
        except (exc.IntegrityError, exc.DataError):
            raise
        except exc.DBAPIError as error:
            passing = isinstance(error, exc.OperationalError | exc.InterfaceError)
            if passing or error.connection_invalidated:
                raise UnavailableError(f"{self} is unavailable: {_cause(error)}") from None
            raise PreconditionError(f"{self} cannot be used: {_cause(error)}") from None


def _cause(error: exc.DBAPIError) -> str:
    """The driver's first line. Later ones can quote the statement and its values."""
    return str(error.orig).strip().partition("\n")[0]


def insert_if_new(connection: Connection, table: Table, unique: str, row: dict[str, Any]) -> Any:
    """Insert a row and return its `seq`, or None if its value in the unique column is taken."""
    dialect = importlib.import_module(f"sqlalchemy.dialects.{connection.dialect.name}")
    statement = dialect.insert(table).on_conflict_do_nothing(index_elements=[unique])
    return connection.scalar(statement.returning(table.c.seq), row)
