"""The evaluator, allocator and storage services. `embedded` is this package's only public name."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sparepool import Client

__all__ = ["embedded"]


@contextmanager
def embedded(database_url: str | None = None) -> Iterator["Client"]:
    """Run the three services in this process, on loopback, and yield a client of them.

    History goes to `database_url`, by default a SQLite file in the user's data folder. No broker
    is used. Until the block ends, the jobs that this client submits or watches are worked on.
    """
    from sparepool import Client
    from sparepool_services.node import SERVICE_NAMES, running
    from sparepool_services.settings import Settings

    token = secrets.token_urlsafe(32)
    settings = Settings(
        listen="127.0.0.1:0",
        database_url=database_url,
        tokens=f"plan:{token}",
        drain_seconds=0,
        is_embedded=True,
    ).with_limits_from_environment()
    with running(SERVICE_NAMES, settings) as address, Client(address, token=token) as client:
        yield client
