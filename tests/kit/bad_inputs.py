"""Wrong instances, each as a change to examples/tiny.json and the path that must be named."""

import json
import math

import pytest

from tests.support.cases import ROOT

TINY = ROOT / "examples" / "tiny.json"
MISSING = object()

_WIDE = [{"id": f"W{i}", "transfer_hours": [0]} for i in range(301)]
_CHANGES = {
    "NaN": ("replenishment_hours", math.nan, "replenishment_hours"),
    "infinite": ("costs.emergency", math.inf, "costs.emergency"),
    "negative": ("warehouses.1.transfer_hours.2", -9, "warehouses[1].transfer_hours[2]"),
    "missing number": ("costs.transfer_per_hour", MISSING, "costs.transfer_per_hour"),
    "missing rate": ("demands.0.mtbf_hours", MISSING, "demands[0].mtbf_hours"),
    "missing costs": ("costs", MISSING, "costs"),
    "ragged": ("warehouses.2.transfer_hours", [25.4, 9], "warehouses[2].transfer_hours"),
    "unknown warehouse": ("demands.1.warehouse", "FC0", "demands[1].warehouse"),
    "repeated warehouse": ("warehouses.2.id", "MXP", "warehouses[2].id"),
    "target of 1": ("target_availability", 1, "target_availability"),
    "target in percent": ("target_availability", 99.6, "target_availability"),
    "free holding": ("costs.holding_per_year", 0, "costs.holding_per_year"),
    "NUL": ("item", "VHF\0", "item"),
    "too many warehouses": ("warehouses", _WIDE, "warehouses"),
    "too heavy a load": ("demands.1.failures_per_year", 1e6, "demands"),
}


def changed(place, value):
    data = json.loads(TINY.read_text())
    *parents, last = (int(key) if key.isdigit() else key for key in place.split("."))
    holder = data
    for key in parents:
        holder = holder[key]
    if value is MISSING:
        del holder[last]
    else:
        holder[last] = value
    return data


each_bad_instance = pytest.mark.parametrize(
    ("data", "path"),
    [(changed(place, value), path) for place, value, path in _CHANGES.values()],
    ids=list(_CHANGES),
)
