"""Problems for the approximations, and a way to run an evaluator on one."""

import functools
from dataclasses import replace
from importlib.metadata import entry_points

import numpy as np

from benchmarks.networks import synthetic_instance
from sparepool import Network, Problem, Stockout
from sparepool.files import parse_instance
from sparepool.internal import plugins

APPROXIMATIONS = ("av", "ert", "ipp", "cluster")


@functools.cache
def _plugin(name):
    return entry_points(group="sparepool.evaluators")[name].load()()


def run(name, problem, **options):
    """Evaluate as the service does, which raises for shares that are not finite and valid."""
    plugin = _plugin(name)
    values = plugins.parse_options(plugin, name, {key: str(v) for key, v in options.items()})
    return plugins.run(plugin, name, replace(problem, options=values))


def lateral_wait(name, problem, **options):
    network, shares = problem.network, run(name, problem, **options)
    return network.loads @ (shares.served_by * network.transfer_hours).sum(1) / network.total_load


def case_problem(case):
    return Problem(network=Network.of(parse_instance(case["instance"])), stock=case["stock"])


def synthetic_problem(size, load, spares, seed=0):
    """Stock in proportion to demand. Outside supply keeps the shares large under any load."""
    network = Network.of(synthetic_instance(size, load, seed=seed))
    reached = np.round(np.cumsum(network.loads) / network.total_load * spares)
    return Problem(
        network=replace(network, stockout=Stockout.OUTSIDE_SUPPLY),
        stock=np.diff(reached, prepend=0),
    )


def row_problem(loads, stock):
    """Warehouses in a row, an hour apart, under outside supply."""
    places = np.arange(len(loads))
    hours = np.abs(places[:, None] - places)
    network = Network(loads=loads, transfer_hours=hours, stockout=Stockout.OUTSIDE_SUPPLY)
    return Problem(network=network, stock=stock)
