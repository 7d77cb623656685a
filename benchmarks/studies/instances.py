"""Where the studies get their instances and stock."""

import functools
import json
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sparepool import Demand, Instance, Network, Warehouse
from sparepool.files import read_instance
from sparepool.model import HOURS_PER_YEAR

ROOT = Path(__file__).resolve().parents[2]
ITALIAN_WAREHOUSES = 17


def read_cases(name: str) -> list[dict[str, Any]]:
    lines = (ROOT / "tests" / "cases" / f"{name}.jsonl").read_text().splitlines()
    return [json.loads(line) for line in lines]


def italian_instance(places: Sequence[int], failures_per_hour: Iterable[float]) -> Instance:
    """Some of the example's 17 warehouses, with a replenishment time of three months."""
    italy = _italy()
    chosen = [italy.warehouses[place] for place in places]
    return replace(
        italy,
        warehouses=[Warehouse(w.id, [w.transfer_hours[place] for place in places]) for w in chosen],
        demands=[
            Demand(warehouse=warehouse.id, failures_per_year=float(rate) * HOURS_PER_YEAR)
            for warehouse, rate in zip(chosen, failures_per_hour, strict=True)
        ],
    )


def proportional_stock(instance: Instance, spares: int) -> list[int]:
    network = Network.of(instance)
    reached = np.round(np.cumsum(network.loads) / network.total_load * spares)
    return [int(count) for count in np.diff(reached, prepend=0)]


@functools.cache
def _italy() -> Instance:
    return read_instance(ROOT / "examples" / "italy-part.json")
