"""Plugins for the service to find, most of them faulty."""

import sys
import threading
import time

import numpy as np

from sparepool import CancelledError, Evaluator, Option, Shares


class Even(Evaluator):
    """Shares by stock.

    This line is not part of the summary.
    """

    options = (Option("power", 1, "Weight of the stock.", minimum=1, maximum=3),)

    def evaluate(self, problem):
        weights = problem.stock ** problem.options["power"]
        return Shares(problem.scale_rows([weights] * len(weights)))


class BadConstructor(Even):
    def __init__(self):
        sys.exit("no licence")


class BadPrepare(Even):
    def prepare(self):
        raise OSError("no compiler")


class BadOptions(Even):
    options = (Option("power", 1, None),)


class Moody(Even):
    """Fails in a way chosen by the first warehouse's stock."""

    def evaluate(self, problem):
        shares = super().evaluate(problem).served_by
        match problem.stock[0]:
            case 2:
                raise ZeroDivisionError("oops")
            case 3:
                return Shares(shares * np.nan)
            case 4:
                return Shares(shares * 2)
            case 5:
                return shares
            case 6:
                raise CancelledError("made up")
            case 7:
                raise KeyboardInterrupt
            case 8:
                return Shares(shares, exact=problem.stock > 0)
        return Shares(shares)


class SlowToPrepare(Even):
    may_finish = threading.Event()
    preparations = 0

    def prepare(self):
        SlowToPrepare.preparations += 1
        self.may_finish.wait(60)


class Endless(Even):
    stopped = threading.Event()

    def evaluate(self, problem):
        try:
            for _ in range(6000):
                problem.host.checkpoint()
                time.sleep(0.01)
        finally:
            self.stopped.set()


class Greedy(Even):
    def evaluate(self, problem):
        with problem.host.reserve(2**60):
            return super().evaluate(problem)


def not_a_class():
    return Even()
