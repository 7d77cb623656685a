"""Instances, solutions, jobs, the outbox and the report views."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

KEY = sa.BigInteger().with_variant(sa.Integer, "sqlite")
TIME = sa.DateTime(timezone=True)

VIEWS = {
    "report_solutions": """
        SELECT s.id AS solution_id, s.instance_id, s.job_id, s.item, s.create_time,
            (SELECT later.create_time FROM solutions later
             WHERE later.item = s.item AND (later.create_time, later.seq) > (s.create_time, s.seq)
             ORDER BY later.create_time, later.seq LIMIT 1) AS superseded_time,
            s.status, s.algorithm, s.evaluator, s.exact, s.total_stock,
            s.target_availability, s.availability, s.mean_wait_hours,
            s.holding_cost, s.lateral_cost, s.emergency_cost, s.total_cost,
            s.lower_bound, s.gap, s.solve_seconds, s.product_version
        FROM solutions s
    """,
    "report_stock": """
        SELECT s.id AS solution_id, s.item, k.warehouse, k.quantity, k.fill_rate
        FROM solution_stock k JOIN solutions s ON s.seq = k.solution_seq
    """,
    "report_labels": """
        SELECT s.id AS solution_id, l.name, l.value
        FROM solution_labels l JOIN solutions s ON s.seq = l.solution_seq
    """,
}


def upgrade() -> None:
    _create_instances()
    _create_solutions()
    _create_solution_details()
    _create_jobs()
    _create_parts()
    _create_outbox()
    for name, query in VIEWS.items():
        op.execute(f"CREATE VIEW {name} AS {query}")


def _required(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name in names]


def _optional(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind) for name in names]


def _create_instances() -> None:
    op.create_table(
        "networks",
        *_required(KEY, "seq"),
        *_required(sa.Text, "fingerprint"),
        *_required(sa.LargeBinary, "document"),
        sa.PrimaryKeyConstraint("seq", name="pk_networks"),
        sa.UniqueConstraint("fingerprint", name="uq_networks_fingerprint"),
    )
    op.create_table(
        "instances",
        *_required(KEY, "seq", "network_seq"),
        *_required(sa.Text, "id", "item"),
        *_required(TIME, "create_time"),
        *_required(sa.LargeBinary, "document"),
        sa.PrimaryKeyConstraint("seq", name="pk_instances"),
        sa.UniqueConstraint("id", name="uq_instances_id"),
        sa.ForeignKeyConstraint(["network_seq"], ["networks.seq"], "fk_instances_networks"),
        sa.Index("ix_instances_item", "item", "seq"),
    )


def _create_solutions() -> None:
    op.create_table(
        "solutions",
        *_required(KEY, "seq"),
        *_required(sa.Text, "id", "instance_id", "item", "status", "algorithm", "product_version"),
        *_required(TIME, "create_time"),
        *_optional(sa.Text, "job_id", "request_id", "evaluator"),
        *_required(sa.Double, "target_availability", "lower_bound", "gap", "solve_seconds"),
        *_optional(sa.Boolean, "exact"),
        *_optional(sa.Integer, "total_stock"),
        *_optional(sa.Double, "availability", "mean_wait_hours"),
        *_optional(sa.Double, "holding_cost", "lateral_cost", "emergency_cost", "total_cost"),
        *_required(sa.LargeBinary, "document"),
        sa.PrimaryKeyConstraint("seq", name="pk_solutions"),
        sa.UniqueConstraint("id", name="uq_solutions_id"),
        sa.UniqueConstraint("request_id", name="uq_solutions_request_id"),
        sa.ForeignKeyConstraint(["instance_id"], ["instances.id"], "fk_solutions_instances"),
        sa.Index("ix_solutions_time", "create_time", "seq"),
        sa.Index("ix_solutions_item", "item", "create_time", "seq"),
        sa.Index("ix_solutions_job", "job_id", "create_time", "seq"),
        sa.Index("ix_solutions_status", "status", "create_time", "seq"),
    )


def _create_solution_details() -> None:
    op.create_table(
        "solution_stock",
        *_required(KEY, "solution_seq"),
        *_required(sa.Text, "warehouse"),
        *_required(sa.Integer, "quantity"),
        *_required(sa.Double, "fill_rate"),
        *_required(TIME, "create_time"),
        sa.PrimaryKeyConstraint("solution_seq", "warehouse", name="pk_solution_stock"),
        sa.ForeignKeyConstraint(["solution_seq"], ["solutions.seq"], "fk_solution_stock_solutions"),
        sa.Index("ix_solution_stock_warehouse", "warehouse", "create_time", "solution_seq"),
    )
    op.create_table(
        "solution_labels",
        *_required(KEY, "solution_seq"),
        *_required(sa.Text, "name", "value"),
        *_required(TIME, "create_time"),
        sa.PrimaryKeyConstraint("solution_seq", "name", name="pk_solution_labels"),
        sa.ForeignKeyConstraint(
            ["solution_seq"], ["solutions.seq"], "fk_solution_labels_solutions"
        ),
        sa.Index("ix_solution_labels_label", "name", "value", "create_time", "solution_seq"),
    )


def _create_jobs() -> None:
    op.create_table(
        "jobs",
        *_required(KEY, "seq"),
        *_required(sa.Text, "id", "state"),
        *_optional(sa.Text, "request_id", "request_fingerprint"),
        *_required(sa.Integer, "part_count", "succeeded_count", "failed_count", "cancelled_count"),
        *_required(TIME, "create_time"),
        *_optional(TIME, "finish_time", "turn_time"),
        *_optional(KEY, "network_seq"),
        *_required(sa.LargeBinary, "document"),
        sa.PrimaryKeyConstraint("seq", name="pk_jobs"),
        sa.UniqueConstraint("id", name="uq_jobs_id"),
        sa.UniqueConstraint("request_id", name="uq_jobs_request_id"),
        sa.ForeignKeyConstraint(["network_seq"], ["networks.seq"], "fk_jobs_networks"),
        sa.Index("ix_jobs_state", "state", "seq"),
        sa.Index("ix_jobs_turn", "turn_time"),
    )


def _create_parts() -> None:
    op.create_table(
        "job_parts",
        *_required(KEY, "job_seq"),
        *_required(sa.Integer, "position", "setback_count"),
        *_required(sa.Text, "item", "state"),
        *_optional(TIME, "queue_time"),
        *_optional(sa.Text, "solution_id", "failure_reason", "failure_message"),
        *_optional(sa.LargeBinary, "document"),
        sa.PrimaryKeyConstraint("job_seq", "position", name="pk_job_parts"),
        sa.ForeignKeyConstraint(["job_seq"], ["jobs.seq"], "fk_job_parts_jobs"),
        sa.ForeignKeyConstraint(["solution_id"], ["solutions.id"], "fk_job_parts_solutions"),
        sa.Index("ix_job_parts_state", "job_seq", "state", "position"),
    )
    op.create_table(
        "leases",
        *_required(sa.Text, "id"),
        *_required(KEY, "job_seq"),
        *_required(sa.Integer, "position"),
        *_required(TIME, "renew_time"),
        sa.PrimaryKeyConstraint("id", name="pk_leases"),
        sa.ForeignKeyConstraint(
            ["job_seq", "position"],
            ["job_parts.job_seq", "job_parts.position"],
            "fk_leases_job_parts",
        ),
        sa.Index("ix_leases_part", "job_seq", "position", unique=True),
    )


def _create_outbox() -> None:
    op.create_table(
        "outbox",
        *_required(KEY, "seq"),
        *_required(sa.Text, "kind", "subject"),
        *_optional(sa.BigInteger, "stream_sequence"),
        sa.PrimaryKeyConstraint("seq", name="pk_outbox"),
        sa.Index("ix_outbox_stream", "stream_sequence", "seq"),
    )
