"""Today's tables. Changing one takes a new migration.

A `document` column holds a protobuf message, which keeps every double bit for bit. The columns
beside it repeat what filters and reports need. `seq` is a private key, in order of insertion.
"""

from datetime import UTC, datetime
from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    DateTime,
    Dialect,
    Double,
    ForeignKey,
    ForeignKeyConstraint,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    TypeDecorator,
)


class UtcTime(TypeDecorator[datetime]):
    """An aware time. SQLite drops the zone, so every time is written and read as UTC."""

    impl = DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.astimezone(UTC)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and (value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC))


# SQLite numbers a key by itself only if its type is spelt INTEGER.
Key = BigInteger().with_variant(Integer, "sqlite")

metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(referred_table_name)s",
        "uq": "uq_%(table_name)s_%(column_0_name)s",
    }
)


def _required(name: str, kind: Any, *constraints: Any, unique: bool = False) -> Column[Any]:
    return Column(name, kind, *constraints, nullable=False, unique=unique)


# The transfer matrix is most of an instance, and a whole catalogue shares one.
networks = Table(
    "networks",
    metadata,
    Column("seq", Key, primary_key=True),
    _required("fingerprint", Text, unique=True),
    _required("document", LargeBinary),
)

instances = Table(
    "instances",
    metadata,
    Column("seq", Key, primary_key=True),
    _required("id", Text, unique=True),
    _required("item", Text),
    _required("create_time", UtcTime),
    _required("network_seq", Key, ForeignKey("networks.seq")),
    _required("document", LargeBinary),
    Index("ix_instances_item", "item", "seq"),
)

solutions = Table(
    "solutions",
    metadata,
    Column("seq", Key, primary_key=True),
    _required("id", Text, unique=True),
    _required("instance_id", Text, ForeignKey("instances.id")),
    _required("item", Text),
    _required("create_time", UtcTime),
    Column("job_id", Text),
    Column("request_id", Text, unique=True),
    _required("status", Text),
    _required("algorithm", Text),
    _required("product_version", Text),
    _required("target_availability", Double),
    _required("lower_bound", Double),
    _required("gap", Double),
    _required("solve_seconds", Double),
    Column("evaluator", Text),
    Column("exact", Boolean),
    Column("total_stock", Integer),
    Column("availability", Double),
    Column("mean_wait_hours", Double),
    Column("holding_cost", Double),
    Column("lateral_cost", Double),
    Column("emergency_cost", Double),
    Column("total_cost", Double),
    _required("document", LargeBinary),
    # Each filter has an index that ends in the order of a page, here and in the next two tables.
    Index("ix_solutions_time", "create_time", "seq"),
    Index("ix_solutions_item", "item", "create_time", "seq"),
    Index("ix_solutions_job", "job_id", "create_time", "seq"),
    Index("ix_solutions_status", "status", "create_time", "seq"),
)

# One row for each warehouse that keeps a spare.
solution_stock = Table(
    "solution_stock",
    metadata,
    Column("solution_seq", Key, ForeignKey("solutions.seq"), primary_key=True),
    Column("warehouse", Text, primary_key=True),
    _required("quantity", Integer),
    _required("fill_rate", Double),
    _required("create_time", UtcTime),
    Index("ix_solution_stock_warehouse", "warehouse", "create_time", "solution_seq"),
)

solution_labels = Table(
    "solution_labels",
    metadata,
    Column("solution_seq", Key, ForeignKey("solutions.seq"), primary_key=True),
    Column("name", Text, primary_key=True),
    _required("value", Text),
    _required("create_time", UtcTime),
    Index("ix_solution_labels_label", "name", "value", "create_time", "solution_seq"),
)

jobs = Table(
    "jobs",
    metadata,
    Column("seq", Key, primary_key=True),
    _required("id", Text, unique=True),
    Column("request_id", Text, unique=True),
    Column("request_fingerprint", Text),
    _required("state", Text),
    _required("part_count", Integer),
    _required("succeeded_count", Integer),
    _required("failed_count", Integer),
    _required("cancelled_count", Integer),
    _required("create_time", UtcTime),
    Column("finish_time", UtcTime),
    # Since when the job has waited for its next turn with a worker. Null once it has ended.
    Column("turn_time", UtcTime),
    Column("network_seq", Key, ForeignKey("networks.seq")),
    # The job as it was submitted.
    _required("document", LargeBinary),
    Index("ix_jobs_state", "state", "seq"),
    Index("ix_jobs_turn", "turn_time"),
)

job_parts = Table(
    "job_parts",
    metadata,
    Column("job_seq", Key, ForeignKey("jobs.seq"), primary_key=True),
    Column("position", Integer, primary_key=True),
    _required("item", Text),
    _required("state", Text),
    # Attempts that came to nothing.
    _required("setback_count", Integer),
    # When it was last put on the broker's work queue.
    Column("queue_time", UtcTime),
    Column("solution_id", Text, ForeignKey("solutions.id")),
    Column("failure_reason", Text),
    Column("failure_message", Text),
    # The instance as submitted. Null once the part has succeeded and `instances` has it.
    Column("document", LargeBinary),
    Index("ix_job_parts_state", "job_seq", "state", "position"),
)

# One row for each running part.
leases = Table(
    "leases",
    metadata,
    Column("id", Text, primary_key=True),
    _required("job_seq", Key),
    _required("position", Integer),
    _required("renew_time", UtcTime),
    ForeignKeyConstraint(["job_seq", "position"], ["job_parts.job_seq", "job_parts.position"]),
    Index("ix_leases_part", "job_seq", "position", unique=True),
)

outbox = Table(
    "outbox",
    metadata,
    Column("seq", Key, primary_key=True),
    _required("kind", Text),
    # The id of the solution or job that the event is about.
    _required("subject", Text),
    # Where the broker put it. Null until it is published.
    Column("stream_sequence", BigInteger),
    Index("ix_outbox_stream", "stream_sequence", "seq"),
)
