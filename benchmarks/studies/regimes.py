"""The approximations where `auto` needs them: beyond the exact chain, against the simulation."""

from dataclasses import dataclass, replace

import numpy as np

from benchmarks.networks import synthetic_instance
from benchmarks.studies.instances import proportional_stock
from benchmarks.studies.methods import APPROXIMATIONS, Method
from benchmarks.studies.output import mean_and_worst, percent, print_table
from sparepool import Instance, Stockout

_INSTANCES = 10
_SIMULATION = Method("simulation", {"failures": "1000000"})


@dataclass(frozen=True)
class _Regime:
    """Ranges to draw from. With `depot`, one warehouse holds all but one spare for each other."""

    name: str
    warehouses: tuple[int, int]
    spares_each: tuple[float, float]
    load_per_spare: tuple[float, float]
    depot: bool = False

    def draw(self, rng: np.random.Generator) -> tuple[Instance, list[int]]:
        size = int(rng.integers(*self.warehouses, endpoint=True))
        spares = int(size * rng.uniform(*self.spares_each))
        load = spares * rng.uniform(*self.load_per_spare)
        instance = synthetic_instance(size, load, seed=int(rng.integers(2**31)))
        # The relative error is the same under both rules, and this one never underflows.
        instance = replace(instance, stockout=Stockout.OUTSIDE_SUPPLY)
        central = [spares - size + 1] + [1] * (size - 1)
        return instance, central if self.depot else proportional_stock(instance, spares)


_REGIMES = (
    _Regime("sparse", (40, 200), (0.5, 1.5), (0.2, 0.8)),
    _Regime("medium", (17, 200), (2, 6), (0.4, 0.85)),
    _Regime("deep", (17, 30), (8, 50), (0.7, 0.92)),
    _Regime("one depot", (25, 80), (2, 8), (0.3, 0.8), depot=True),
    _Regime("saturated", (17, 100), (2, 20), (0.95, 1.3)),
)


def main() -> None:
    rng = np.random.default_rng(2024)
    print_table(
        ["stock", *(f"`{method.label}`" for method in APPROXIMATIONS), "simulation's interval"],
        (_row(regime, rng) for regime in _REGIMES),
    )


def _row(regime: _Regime, rng: np.random.Generator) -> list[str]:
    errors, half_widths = [], []
    for _ in range(_INSTANCES):
        problem = regime.draw(rng)
        simulated = _SIMULATION.evaluate(*problem)
        wait, interval = simulated.lateral_wait_hours, simulated.lateral_wait_interval
        assert interval
        errors.append([method.wait_hours(*problem) / wait - 1 for method in APPROXIMATIONS])
        half_widths.append((interval.high_hours - interval.low_hours) / wait / 2)
    cells = [" / ".join(mean_and_worst(each)) for each in np.transpose(errors)]
    return [regime.name, *cells, f"±{percent(float(np.mean(half_widths)))}"]
