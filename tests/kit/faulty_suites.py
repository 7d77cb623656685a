"""Plugins with one fault each. test_conformance.py runs this file and expects the failures."""

import itertools
from contextlib import suppress
from dataclasses import replace

import numpy as np

from sparepool import Evaluator, Option, Shares, Stockout
from sparepool.testing import EvaluatorSuite


class Sound(Evaluator):
    """Each choice gets a hundredth of the share of the one before."""

    def evaluate(self, problem):
        return Shares(problem.scale_rows(self.weights(problem)))

    def weights(self, problem, ratio=0.01):
        return ratio ** problem.network.choices.argsort(axis=1) * (problem.stock > 0)


class NotANumber(Sound):
    def weights(self, problem):
        return super().weights(problem) * np.nan


class FalselyExact(Sound):
    def evaluate(self, problem):
        return replace(super().evaluate(problem), exact=True)


class BlindToOutsideSupply(Sound):
    def evaluate(self, problem):
        network = replace(problem.network, stockout=Stockout.BACKORDER)
        return super().evaluate(replace(problem, network=network))


class DividesByDemand(Sound):
    def weights(self, problem):
        return super().weights(problem) * (1 / problem.network.total_load)


class Transposed(Sound):
    def weights(self, problem):
        network = replace(problem.network, transfer_hours=problem.network.transfer_hours.T)
        return super().weights(replace(problem, network=network))


class Drifting(Sound):
    calls = itertools.count(100)

    def weights(self, problem):
        return super().weights(problem, ratio=1 / next(self.calls))


class Deaf(Sound):
    def weights(self, problem):
        with suppress(Exception):
            problem.host.checkpoint()
        return super().weights(problem)


class OutOfMemory(Sound):
    def weights(self, problem):
        if problem.state_count > 10_000:
            raise MemoryError
        return super().weights(problem)


class Undocumented(Sound):
    pass


class BadDefault(Sound):
    options = (Option("rounds", 0, "Below its own minimum.", minimum=1),)


class TestInaccurate(EvaluatorSuite):
    evaluator = Sound
    tolerance = 0.05


class TestUnregistered(EvaluatorSuite):
    evaluator = "never-installed"


for _kind in (Sound, *Sound.__subclasses__()):
    _name = f"Test{_kind.__name__}"
    globals()[_name] = type(_name, (EvaluatorSuite,), {"evaluator": _kind})
