"""Sweeps in single precision. A fault in them would only slow a solve, so they are tested alone."""

import numpy as np
import pytest

from sparepool.plugin import Network, Problem
from sparepool_evaluators.chain import iteration
from sparepool_evaluators.exact import Exact
from tests.support.cases import awkward_instance


def history(monkeypatch, stock, load, *, echoes):
    """Solve, and return the shares, the imbalance after each cycle, and whether echoes ran."""
    network = Network.of(awkward_instance(np.random.default_rng(3), len(stock), load))
    repeat, prepare, imbalances, prepared = iteration._repeat, iteration.prepare_echoes, [], []

    def recording(run, *rest):
        repeat(lambda limit: imbalances.append(run(limit)) or imbalances[-1], *rest)

    def preparing(*given):
        prepared.append(prepare(*given) if echoes else None)
        return prepared[0]

    with monkeypatch.context() as patch:
        patch.setattr(iteration, "_repeat", recording)
        patch.setattr(iteration, "prepare_echoes", preparing)
        patch.setattr(iteration, "_MAX_CYCLES_PER_CALL", 1)
        shares = Exact().evaluate(Problem(network=network, stock=stock)).served_by
    return shares, imbalances, prepared[0] is not None


@pytest.mark.parametrize("threaded_lanes", [0, 2**19], ids=["on threads", "alone"])
@pytest.mark.parametrize(
    ("stock", "load"),
    [([1] * 12, 4.0), ([2] * 7, 0.02), ([4] * 4, 9.0), ([30, 26], 40.0), ([3] * 5, 5000.0)],
    ids=str,
)
def test_echoes_converge_as_fast_as_true_sweeps(monkeypatch, stock, load, threaded_lanes):
    monkeypatch.setattr(iteration, "_THREADED_LANES", threaded_lanes)
    expected, swept, _ = history(monkeypatch, stock, load, echoes=False)
    shares, echoed, used = history(monkeypatch, stock, load, echoes=True)
    assert used
    assert shares == pytest.approx(expected, rel=1e-7, abs=0)
    # Echoes see that they are done only at the start of the next cycle.
    assert len(echoed) <= 1.1 * len(swept) + 1


def test_a_chain_beyond_the_range_of_singles_has_only_true_sweeps(monkeypatch):
    *_, used = history(monkeypatch, [2] * 7, 1e-4, echoes=True)
    assert not used
