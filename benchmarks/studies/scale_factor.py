"""Scaling down by factors from 1 to 10, as in the thesis's Figure 4.12."""

import numpy as np

from benchmarks.studies.instances import italian_instance, proportional_stock
from benchmarks.studies.methods import scaling_down
from benchmarks.studies.output import plot, print_table
from sparepool import Evaluation

_FACTORS = range(1, 11)
_TABULATED = (2, 3, 5, 10)
_VARIANTS = ("mended", "published")
_WAREHOUSES = 4
_SPARES = (6, 12, 24, 36)
_LOAD_PER_SPARE = 0.3
_REPLENISHMENT_HOURS = 2160


def main() -> None:
    found = {(v, spares): _evaluations(v, spares) for v in _VARIANTS for spares in _SPARES}
    print_table(
        ["variant", "spares", "true wait, hours", *(f"`factor={k}`" for k in _TABULATED)],
        (
            [*key, f"{each[0].lateral_wait_hours:.2g}", *_ratios(each)]
            for key, each in found.items()
        ),
    )
    with plot("scale-factor", len(_VARIANTS)) as panels:
        for variant, panel in zip(_VARIANTS, panels, strict=True):
            for spares in _SPARES:
                values = [evaluation.availability for evaluation in found[variant, spares]]
                panel.plot(_FACTORS, values, marker=".", label=f"{spares} spares")
            panel.set(title=variant, xlabel="factor (1 is exact)", ylabel="availability")
        panels[0].sharey(panels[1])


def _evaluations(variant: str, spares: int) -> list[Evaluation]:
    rng = np.random.default_rng(412)
    rates = rng.dirichlet([8] * _WAREHOUSES) * spares * _LOAD_PER_SPARE / _REPLENISHMENT_HOURS
    instance = italian_instance(range(0, 4 * _WAREHOUSES, 4), rates)
    stock = proportional_stock(instance, spares)
    found = [scaling_down(factor, variant).evaluate(instance, stock) for factor in _FACTORS]
    assert found[0].exact
    return found


def _ratios(found: list[Evaluation]) -> list[str]:
    waits = [evaluation.lateral_wait_hours for evaluation in found]
    return [f"× {waits[factor - 1] / waits[0]:,.1f}" for factor in _TABULATED]
