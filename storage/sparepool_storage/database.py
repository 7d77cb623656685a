"""Connections and transactions, which fail only with Sparepool's own errors."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from datetime import UTC, datetime
from enum import IntEnum
from typing import Any

from sqlalchemy import Connection, Table, exc, text

from sparepool.errors import UnavailableError
from sparepool_storage.bulk import insert_statement
from sparepool_storage.engines import open_engine
from sparepool_storage.faults import is_read_only_server, translate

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

    def check_writable(self) -> None:
        """Raise `UnavailableError` unless the database answers and its server accepts writes."""
        with self.reading() as connection:
            connection.exec_driver_sql("SELECT 1 FROM alembic_version").all()
            setting = text("SHOW transaction_read_only")
            is_read_only = not self._is_sqlite and connection.scalar(setting) == "on"
        if is_read_only:
            raise self._read_only()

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
            if is_read_only_server(error):
                raise self._read_only() from None
            raise translate(error, str(self)) from None

    def _read_only(self) -> UnavailableError:
        # After a failover, only a new connection can reach the server that took over.
        self._engine.dispose()
        return UnavailableError(
            f"{self} is read-only, as it is during a failover; nothing can be stored until it "
            "accepts writes"
        )


class Lock(IntEnum):
    """PostgreSQL's advisory locks. Any numbers would do that no other program uses."""

    MIGRATION = int.from_bytes(b"spares")
    APPROVAL = int.from_bytes(b"approve")


def take_lock(connection: Connection, lock: Lock) -> None:
    """Hold a lock until the transaction ends. On SQLite, a writer already excludes others."""
    if connection.dialect.name == "postgresql":
        connection.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": lock.value})


def insert_if_new(connection: Connection, table: Table, unique: str, row: dict[str, Any]) -> Any:
    """Insert a row and return its `seq`, or None if its value in the unique column is taken."""
    result = connection.execute(insert_statement(connection.dialect.name, table, unique), row)
    key = result.inserted_primary_key if result.rowcount else None
    return key and key.seq
