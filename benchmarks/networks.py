"""Seeded synthetic instances of any size."""

import dataclasses
from pathlib import Path

import numpy as np

from sparepool import Costs, Demand, Instance, Warehouse, read_instance

_REPLENISHMENT_HOURS = 2160


def synthetic_instance(
    size: int, load: float, *, seed: int = 0, target: float = 0.99, holding: float = 600
) -> Instance:
    """Warehouses scattered over a 1,000 km square, with unequal shares of the load.

    A transfer takes 2.4 hours plus one hour for every 30.2 km, as in the reference cases.
    """
    rng = np.random.default_rng(seed)
    positions = rng.uniform(0, 1000, (size, 2))
    hours = 2.4 + np.linalg.norm(positions[:, None] - positions, axis=2) / 30.2
    np.fill_diagonal(hours, 0)
    shares = rng.dirichlet(np.full(size, 2.0))
    failures_per_year = shares * load * 8760 / _REPLENISHMENT_HOURS
    return Instance(
        item=f"synthetic-{size}-{load:g}-{seed}",
        warehouses=[Warehouse(f"W{j:03}", hours[j].round(1).tolist()) for j in range(size)],
        demands=[
            Demand(warehouse=f"W{j:03}", failures_per_year=float(failures_per_year[j]))
            for j in range(size)
        ],
        replenishment_hours=_REPLENISHMENT_HOURS,
        costs=Costs(holding_per_year=holding, transfer_per_hour=100, emergency=7000),
        target_availability=target,
    )


def italian_instance(load: float, *, target: float) -> Instance:
    """The example part on the 17 Italian warehouses, with its demand scaled to this load."""
    part = read_instance(Path(__file__).resolve().parents[1] / "examples" / "italy-part.json")
    hours_a_year = 8760 * load / part.load
    return dataclasses.replace(
        part,
        item=f"italy-{load:g}",
        demands=[
            Demand(warehouse=d.warehouse, failures_per_year=d.failures_per_hour * hours_a_year)
            for d in part.demands
        ],
        target_availability=target,
    )
