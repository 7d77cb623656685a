"""Seeded synthetic instances of any size."""

import numpy as np

from sparepool import Costs, Demand, Instance, Warehouse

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
