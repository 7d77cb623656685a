"""Adds to the solution of a job with details how today's stock and those near its own perform."""

import dataclasses
import functools
from collections.abc import Sequence

from sparepool.errors import InvalidInputError
from sparepool.internal.checks import Checks
from sparepool.model import Instance
from sparepool.results import Failure, SearchSettings, Solution
from sparepool_optimiser.clock import Clock
from sparepool_services.allocator.allocation import Allocator

# The time for a part's analysis. Today's stock must be evaluated, however short the search was.
ANALYSIS_SECONDS = 60.0


class Analysis:
    """For one part. If its search calls `evaluate`, the two may share a call to the evaluator."""

    def __init__(
        self,
        allocator: Allocator,
        instance: Instance,
        settings: SearchSettings,
        stock_today: Sequence[int],
    ) -> None:
        # Imported here, since a command that solves nothing need not load the search.
        from sparepool_optimiser.margins import Analyser

        today, self._today_failure = tuple(stock_today), None
        try:
            if today:
                checks = Checks()
                checks.stock("stock_today", today, len(instance.warehouses))
                checks.finish()
        except InvalidInputError as error:
            today, self._today_failure = (), Failure(reason=error.reason, message=str(error))
        remote = allocator.evaluator_for(instance)
        self._analyser = Analyser(instance, today, remote, settings)
        self.evaluate = functools.partial(self._analyser.evaluate_ahead, remote.with_neighbours)

    def added_to(self, solution: Solution, clock: Clock, *, whole_today: bool = False) -> Solution:
        if solution.evaluation is None:
            return solution
        analysis = self._analyser.analyse(solution.evaluation, clock, whole_today=whole_today)
        if self._today_failure:
            analysis = dataclasses.replace(analysis, today_failure=self._today_failure)
        return dataclasses.replace(solution, analysis=analysis)
