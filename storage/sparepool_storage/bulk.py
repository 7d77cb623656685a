"""Writes many rows for the cost of one statement.

PostgreSQL would parse and plan a statement again for each row, which takes longer than writing the
row. So it is sent each column as one array. SQLite prepares a statement once, and needs no help.
"""

import functools
import importlib
from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import ARRAY, Connection, Table, bindparam, func, select, update

Rows = Sequence[Mapping[str, Any]]


def insert_rows(
    connection: Connection, table: Table, rows: Rows, *, unless_taken: str = ""
) -> None:
    """Insert rows that have the same columns, in this order.

    `unless_taken` names a unique column. A row whose value there is taken is passed over.
    """
    if not rows:
        return
    dialect, names = connection.dialect.name, tuple(rows[0])
    if dialect == "postgresql":
        connection.execute(_insert_arrays(table, names, unless_taken), _arrays(rows))
    else:
        connection.execute(insert_statement(dialect, table, unless_taken), rows)


def update_rows(connection: Connection, table: Table, keys: tuple[str, ...], rows: Rows) -> None:
    """Find each row by its values in the columns `keys`, and set its other columns."""
    if not rows:
        return
    as_arrays = connection.dialect.name == "postgresql"
    statement = _update(table, keys, tuple(rows[0]), as_arrays)
    connection.execute(statement, _arrays(rows) if as_arrays else list(map(_parameters, rows)))


@functools.cache
def insert_statement(dialect: str, table: Table, unless_taken: str) -> Any:
    """Return an INSERT that passes over rows as `insert_rows` does, and counts the others."""
    statement = importlib.import_module(f"sqlalchemy.dialects.{dialect}").insert(table)
    if unless_taken:
        statement = statement.on_conflict_do_nothing(index_elements=[unless_taken])
    return statement.execution_options(preserve_rowcount=True)


@functools.cache
def _insert_arrays(table: Table, names: tuple[str, ...], unless_taken: str) -> Any:
    statement = insert_statement("postgresql", table, unless_taken)
    return statement.from_select(names, select(_unnested(table, names)))


@functools.cache
def _update(table: Table, keys: tuple[str, ...], names: tuple[str, ...], as_arrays: bool) -> Any:
    given = (
        _unnested(table, names).c
        if as_arrays
        else {name: bindparam(_parameter(name)) for name in names}
    )
    found = update(table).where(*(table.c[key] == given[key] for key in keys))
    return found.values({name: given[name] for name in names if name not in keys})


def _unnested(table: Table, names: tuple[str, ...]) -> Any:
    arrays = (
        bindparam(_parameter(name), type_=ARRAY(table.c[name].type, dimensions=1)) for name in names
    )
    return func.unnest(*arrays).table_valued(*names).render_derived()


def _arrays(rows: Rows) -> dict[str, Any]:
    return _parameters({name: [row[name] for row in rows] for name in rows[0]})


def _parameters(row: Mapping[str, Any]) -> dict[str, Any]:
    return {_parameter(name): value for name, value in row.items()}


def _parameter(column: str) -> str:
    """SQLAlchemy keeps a column's own name for itself."""
    return f"given_{column}"
