"""The `auto` evaluator."""

from dataclasses import replace

from sparepool.plugin import Evaluator, Option, Problem, Shares
from sparepool_evaluators.av import AV
from sparepool_evaluators.exact import Exact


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
        self._exact, self._approximation = Exact(), AV()

    def prepare(self) -> None:
        self._exact.prepare()
        self._approximation.prepare()

    def evaluate(self, problem: Problem) -> Shares:
        asked, allowed = problem.options["max_states"], problem.host.max_states
        if problem.state_count <= (allowed if asked < 0 else min(asked, allowed)):
            return replace(self._exact.evaluate(problem), delegate="exact")
        shares = self._approximation.evaluate(replace(problem, options={"variant": "mended"}))
        return replace(shares, delegate="av")
