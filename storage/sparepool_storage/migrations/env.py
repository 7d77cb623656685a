"""Alembic's entry point. `sparepool_storage.schema` supplies the connection, already locked."""

from alembic import context

context.configure(connection=context.config.attributes["connection"])
context.run_migrations()
