"""The steps of a solve: lay the chain out, start from a guess, sweep, and read off the shares."""

import itertools
import math

import numpy as np

from sparepool.errors import EvaluatorError
from sparepool.plugin import Host
from sparepool_evaluators.chain import distributions, erlang, iteration
from sparepool_evaluators.chain.layout import Layout, StateSpace
from sparepool_evaluators.chain.lines import build_lines
from sparepool_evaluators.chain.stencil import build_stencil, stencil_bytes
from sparepool_evaluators.chain.vectors import WIDTH, Floats, Ints

# Shares below the first figure are reported as 0, and chances below the second are not worked out.
# Both leave room above the smallest double, 1e-308, for products with rates.
_SMALLEST_SHARE = 1e-240
_SMALLEST_CHANCE = 1e-255
# The accuracy that the plugin contract asks of an exact answer.
_ERLANG_TOLERANCE = 1e-7


def solve_shares(loads: Floats, choices: Ints, stock: Ints, host: Host) -> Floats:
    """Return who meets whose demand, given that someone does: each row sums to 1.

    The arrays are those of `Network` and `Problem`. With no stock at all, every share is 0.
    The caller limits the size of the chain.
    """
    shares = np.zeros((len(stock), len(stock)))
    stocked = np.flatnonzero(stock)
    if not len(stocked):
        return shares
    orders = np.searchsorted(stocked, choices[stock[choices] > 0]).reshape(len(stock), -1)
    if len(stocked) == 1 or loads.sum() < _SMALLEST_SHARE:
        by_rank = np.eye(1, len(stocked))
    else:
        by_rank = _shares_by_rank(loads, orders, stock[stocked], host)
    shares[np.arange(len(stock))[:, None], stocked[orders]] = by_rank
    return shares


def compile_kernels() -> None:
    """Solve a small chain in each way: by states or by lines, and alone or on threads."""
    for stock, threaded in itertools.product(([1, 1], [2 * WIDTH, 1]), (False, True)):
        _shares_by_rank(np.ones(2), np.array([[0, 1], [1, 0]]), np.array(stock), Host(), threaded)


def _shares_by_rank(
    loads: Floats, orders: Ints, stock: Ints, host: Host, threaded: bool = False
) -> Floats:
    """Return the share that each warehouse's first, second and later stocked choices meet."""
    stock = erlang.usable_stock(float(loads.sum()), stock, _SMALLEST_CHANCE)
    fewest = erlang.fewest_out(loads, orders, stock)
    layout = Layout.of(fewest, stock)
    # From here on, warehouses are numbered as the layout orders them.
    order = np.array(layout.order)
    orders, fewest, stock = np.argsort(order)[orders], fewest[order], stock[order]
    with host.reserve(_peak_bytes(layout, len(loads), int(stock.sum()))):
        return _solve(layout, loads, orders, fewest, stock, host, threaded)


def _peak_bytes(layout: Layout, warehouses: int, spares: int) -> int:
    stocked, inner_states = len(layout.order), math.prod(layout.inner_sizes)
    spaces = (stocked + 3) * (layout.rows + inner_states)
    small = 12 * stocked * warehouses + 4 * spares + 2**15
    doubles = spaces + (1 << stocked) + small
    return 8 * doubles + stencil_bytes(layout) + iteration.iteration_bytes(layout)


def _solve(
    layout: Layout,
    loads: Floats,
    orders: Ints,
    fewest: Ints,
    stock: Ints,
    host: Host,
    threaded: bool,
) -> Floats:
    split, demanding = len(layout.inner_sizes), np.flatnonzero(loads)
    inner, outer = (
        StateSpace.of(fewest[:split], stock[:split]),
        StateSpace.of(fewest[split:], stock[split:]),
    )
    asked = np.cumsum(1 << orders, axis=1)
    passed = asked - (1 << orders)
    loads, orders = loads[demanding], orders[demanding]
    ahead = np.empty(orders.T.shape, np.int64)
    ahead[orders, np.arange(len(orders))[:, None]] = passed[demanding]
    stencil = build_stencil(layout, inner, outer, loads, ahead)
    lines = build_lines(layout, inner, outer, loads, ahead)

    load, spares = float(loads.sum()), int(stock.sum())
    level_distribution, offered = (
        erlang.erlang_distribution(load, spares),
        erlang.offered_loads(loads, orders, stock),
    )
    inner_distribution = distributions.independent_distribution(inner, offered[:split])
    outer_distribution = distributions.independent_distribution(outer, offered[split:])

    # Each share includes a state with one spare left, and such a state is at least this likely.
    least_share = level_distribution[-1] / (load + spares)
    floor = max(least_share / layout.colour_size, _SMALLEST_CHANCE)
    iterate = iteration.blank_iterate(layout, floor)
    distributions.fill_guess(
        inner, outer, inner_distribution, outer_distribution, level_distribution, iterate.even
    )
    iteration.converge(stencil, lines, iterate, load, spares, host, threaded)

    all_empty = np.zeros(2 ** len(stock))
    distributions.sum_empty_sets(inner, outer, iterate.even, iterate.odd, all_empty)
    _check_blocking(all_empty[-1] / all_empty[0], level_distribution[-1])
    # The difference is at least 1 / (load + spares) of either side, so few digits cancel.
    served = (all_empty[passed] - all_empty[asked]) / (all_empty[0] - all_empty[-1])
    return np.where(served < _SMALLEST_SHARE, 0.0, served)


def _check_blocking(found: float, known: float) -> None:
    """Catch NaN and leaks with the one figure that is known in closed form."""
    if not math.isclose(found, known, rel_tol=_ERLANG_TOLERANCE, abs_tol=_SMALLEST_SHARE):
        raise EvaluatorError(
            f"the solution is wrong: the network is empty {found:.9g} of the time, "
            f"where Erlang's formula gives {known:.9g}"
        )
