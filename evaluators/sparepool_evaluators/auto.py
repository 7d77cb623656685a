"""The `auto` evaluator."""

from contextlib import suppress
from dataclasses import replace

from sparepool.errors import EvaluatorError, TooLargeError
from sparepool.plugin import Evaluator, Option, Problem, Shares
from sparepool_evaluators.av import AV
from sparepool_evaluators.cluster import Cluster
from sparepool_evaluators.exact import Exact
from sparepool_evaluators.simulation import Simulation


class Auto(Evaluator):
    """exact where the chain fits, else the best approximation. The answer names which ran."""

    options = (
        Option(
            "max_states",
            -1,
            "Solve no larger chain exactly. 0 always approximates; -1 is the operator's limit.",
            minimum=-1,
        ),
    )

    def __init__(self) -> None:
        self._delegates = {
            "exact": Exact(),
            "cluster": Cluster(),
            "av": AV(),
            "simulation": Simulation(),
        }

    def prepare(self) -> None:
        # The others are so seldom needed that no first user should wait for them to compile.
        self._delegates["exact"].prepare()
        self._delegates["cluster"].prepare()

    def evaluate(self, problem: Problem) -> Shares:
        asked, allowed = problem.options["max_states"], problem.host.max_states
        fits = problem.state_count <= (allowed if asked < 0 else min(asked, allowed))
        for name in ("exact", "cluster", "av") if fits else ("cluster", "av"):
            with suppress(EvaluatorError, TooLargeError):
                return self._delegate(name, problem)
        # It has no iteration that could fail to converge.
        return self._delegate("simulation", problem)

    def _delegate(self, name: str, problem: Problem) -> Shares:
        evaluator = self._delegates[name]
        defaults = {option.name: option.default for option in evaluator.options}
        return replace(evaluator.evaluate(replace(problem, options=defaults)), delegate=name)
