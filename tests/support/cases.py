"""The reference cases in tests/cases, and small instances made to order."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

from sparepool import Costs, Demand, Instance, Stockout, Warehouse, parse_instance

ROOT = Path(__file__).resolve().parents[2]
CASES = ROOT / "tests" / "cases"


def load_cases(name):
    """Return the lines of tests/cases/NAME.jsonl. `case["instance"]` is still JSON."""
    return [json.loads(line) for line in (CASES / f"{name}.jsonl").read_text().splitlines()]


def each_case(name):
    """Run a test once for each line of a case file, passed as `case`."""
    return pytest.mark.parametrize(
        "case", load_cases(name), ids=lambda case: case["instance"]["item"]
    )


def case_study_scenarios(case):
    """Yield the instance and the least cost of each scenario in a line of case_study.jsonl."""
    base = parse_instance(case["instance"])
    for scenario in case["scenarios"]:
        prices = {name: scenario[name] for name in ("holding_per_year", "emergency")}
        yield replace(base, costs=replace(base.costs, **prices)), scenario["total_cost"]


def matching(expected):
    """The tolerance within which an evaluation matches its reference."""
    return pytest.approx(expected, rel=1e-6, abs=1e-12)


def small_instance(**changes):
    """Three warehouses, solved in milliseconds."""
    fields = {
        "item": "VHF transmitter",
        "warehouses": [
            Warehouse("MXP", [0, 19.3, 25.4]),
            Warehouse("FCO", [19.3, 0, 9.0]),
            Warehouse("NAP", [25.4, 9.0, 0]),
        ],
        "demands": [
            Demand(warehouse="MXP", site="LIN", installed=2, mtbf_hours=26000),
            Demand(warehouse="FCO", failures_per_year=0.8, substitution_hours=0.5),
            Demand(warehouse="NAP", failures_per_year=0.3),
        ],
        "replenishment_hours": 2160,
        "costs": Costs(holding_per_year=600, transfer_per_hour=100, emergency=7000),
        "target_availability": 0.996,
    }
    return Instance(**fields | changes)


def awkward_instance(rng, size, load):
    """A random instance with ties, one-way times, idle warehouses and cheap, quick emergencies."""
    hours = rng.choice([0.0, 2.0, 2.0, 5.0, 11.5, 30.0, 80.0], (size, size))
    if rng.random() < 0.5:
        hours = rng.uniform(1, 40, (size, size))
    weights = rng.exponential(size=size) * (rng.random(size) < 0.8)
    weights[rng.integers(size)] += 0.1
    return Instance(
        item="awkward",
        warehouses=[
            Warehouse(f"W{i}", [0.0 if i == j else float(hours[i, j]) for j in range(size)])
            for i in range(size)
        ],
        demands=[
            Demand(
                warehouse=f"W{i}",
                failures_per_year=float(load * weights[i] / weights.sum() * 8760 / 720),
                substitution_hours=float(rng.choice([0, 0.2])),
            )
            for i in range(size)
        ],
        replenishment_hours=720,
        emergency_hours=float(rng.choice([1, 20, 720])),
        stockout=list(Stockout)[rng.integers(2)],
        costs=Costs(
            holding_per_year=float(rng.choice([150, 900, 5000])),
            transfer_fixed=float(rng.choice([0, 1500])),
            transfer_per_hour=float(rng.choice([0, 10, 100])),
            emergency=float(rng.choice([0, 500, 7000])),
        ),
        target_availability=float(rng.choice([0.9, 0.99, 0.998])),
    )
