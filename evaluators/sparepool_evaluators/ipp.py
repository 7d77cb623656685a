"""The `ipp` evaluator: interrupted Poisson processes, after Cesaro's thesis, section 4.3."""

from sparepool.plugin import Evaluator, Problem, Shares
from sparepool_evaluators.overflow import interrupted
from sparepool_evaluators.overflow.streams import Floats, Streams, approximate, smallest_streams


class IPP(Evaluator):
    """Independent warehouses whose overflow comes in bursts, fitted to three moments."""

    def prepare(self) -> None:
        _served(smallest_streams())

    def evaluate(self, problem: Problem) -> Shares:
        return approximate(problem, _served)


def _served(streams: Streams) -> Floats:
    return streams.served_in_turn(*interrupted.empty_chances(streams))
