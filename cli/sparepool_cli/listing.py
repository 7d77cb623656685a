"""Cutting a long list short, and saying so."""

from collections.abc import Iterable, Iterator
from typing import Annotated, TypeVar

from typer import Option

from sparepool_cli import terminal

T = TypeVar("T")

SCREENFUL = 50

Limit = Annotated[
    int | None, Option("--limit", min=0, metavar="COUNT", help="The most to list; 0 for all.")
]


def first(records: Iterable[T], limit: int | None) -> Iterator[T]:
    """Yield up to the limit, or everything if it is 0 or None."""
    for index, record in enumerate(records):
        if limit and index == limit:
            terminal.note(f"Only the first {limit:,} are listed; --limit 0 lists all.")
            return
        yield record
