"""The search's calls to the evaluator service."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property, lru_cache

from sparepool.errors import DeadlineError, SparepoolError
from sparepool.internal import jit
from sparepool.internal.accounting import Accounting, accounting_of
from sparepool.internal.codec import decode, encode
from sparepool.internal.link import interruptible
from sparepool.internal.status import from_reason
from sparepool.model import Costs, Instance, Warehouse
from sparepool.results import Evaluation, SearchSettings, StockFigures
from sparepool.v1 import evaluator_pb2, model_pb2
from sparepool.v1.evaluator_pb2_grpc import EvaluatorServiceStub
from sparepool_optimiser.clock import Clock
from sparepool_optimiser.evaluations import state_count
from sparepool_services.packed_shares import unpack

_ANY_INSTANCE = Instance(
    item="any",
    warehouses=[Warehouse("any", [0])],
    demands=[],
    replenishment_hours=1,
    costs=Costs(holding_per_year=1, transfer_per_hour=0, emergency=0),
    target_availability=0.5,
)
# A proof needs several solves of about the same size, so one may take this share of a time limit.
_SOLVE_SHARE = 0.25
# A batch of so few states takes milliseconds. It is first given a second, which is also how long a
# cancellation may then have to wait.
_QUICK_STATES, _QUICK_SECONDS = 10_000, 1.0

_Request = evaluator_pb2.BatchEvaluateRequest
_Response = evaluator_pb2.BatchEvaluateResponse


class RemoteEvaluator:
    """Evaluates batches for one instance. A call ends with the clock, or when it is cancelled."""

    def __init__(self, stub: EvaluatorServiceStub, instance: Instance = _ANY_INSTANCE) -> None:
        self._stub = stub
        self._instance = instance
        self._message = _encoded(instance)

    def __call__(
        self,
        stocks: Sequence[Sequence[int]],
        evaluator: str,
        options: Mapping[str, str],
        clock: Clock,
    ) -> list[Evaluation | SparepoolError]:
        results = self._results(stocks, evaluator, options, clock)
        return [self._outcome(*pair) for pair in zip(stocks, results, strict=True)]

    def with_neighbours(
        self,
        stock: Sequence[int],
        neighbours: Sequence[Sequence[int]],
        settings: SearchSettings,
        clock: Clock,
    ) -> tuple[Evaluation | SparepoolError, list[StockFigures | SparepoolError]]:
        """Evaluate a stock, and in the same call get the main figures of some others."""
        stocks = [stock, *neighbours]
        first, *rest = self._results(stocks, settings.evaluator, settings.options, clock)
        figures = [self._figures(*pair) for pair in zip(neighbours, rest, strict=True)]
        return self._outcome(stock, first), figures

    def prepare(self, evaluator: str, options: Mapping[str, str], clock: Clock) -> None:
        """An empty batch has the name and options checked, and returns once the plugin is ready."""
        request = evaluator_pb2.BatchEvaluateRequest(
            instance=self._message, evaluator=evaluator, options=options
        )
        self._call(request, clock)

    def _results(
        self,
        stocks: Sequence[Sequence[int]],
        evaluator: str,
        options: Mapping[str, str],
        clock: Clock,
    ) -> Sequence[evaluator_pb2.EvaluationResult]:
        left = clock.remaining_seconds
        share = min((clock.elapsed_seconds + left) * _SOLVE_SHARE, left / max(len(stocks), 1))
        request = evaluator_pb2.BatchEvaluateRequest(
            instance=self._message,
            allocations=[evaluator_pb2.Allocation(stock=stock) for stock in stocks],
            evaluator=evaluator,
            options=options,
            shares_only=True,
            evaluation_seconds=share,
        )
        is_quick = evaluator == "auto" and sum(map(state_count, stocks)) <= _QUICK_STATES
        response = self._try_quickly(request, clock) if is_quick else None
        if response is None:
            response = self._call_past_compiling(request, clock)
        return response.results

    def _try_quickly(self, request: _Request, clock: Clock) -> _Response | None:
        """Make a short call that cannot be cancelled, which saves gRPC from starting a thread."""
        if not clock.expired():
            with suppress(DeadlineError):
                seconds = min(clock.remaining_seconds, _QUICK_SECONDS)
                return self._stub.BatchEvaluate(request, timeout=seconds)
        return None

    def _call_past_compiling(self, request: _Request, clock: Clock) -> _Response:
        while True:
            compiled = jit.compile_seconds()
            try:
                return self._call(request, clock)
            except DeadlineError:
                # The clock stands still while this process compiles, but the call's deadline does
                # not. So an evaluator in the same process may have been cut short unfairly.
                if jit.compile_seconds() == compiled or clock.expired():
                    raise

    def _call(self, request: _Request, clock: Clock) -> _Response:
        with interruptible(clock.expired):
            return self._stub.BatchEvaluate(request, timeout=clock.remaining_seconds)

    def _outcome(
        self, stock: Sequence[int], result: evaluator_pb2.EvaluationResult
    ) -> Evaluation | SparepoolError:
        if result.HasField("failure"):
            return from_reason(result.failure.reason, result.failure.message)
        if result.HasField("evaluation"):
            # A service of version 0.1 answers in full, whatever it is asked.
            return decode(result.evaluation, Evaluation)
        problem = self._accounting.problem(stock)
        shares = unpack(problem, result.shares)
        return self._accounting.evaluation(problem, shares, shares.delegate, stock)

    def _figures(
        self, stock: Sequence[int], result: evaluator_pb2.EvaluationResult
    ) -> StockFigures | SparepoolError:
        if result.HasField("shares"):
            problem = self._accounting.problem(stock)
            return self._accounting.figures(problem, unpack(problem, result.shares), stock)
        whole = self._outcome(stock, result)
        return self._accounting.figures_of(whole) if isinstance(whole, Evaluation) else whole

    @cached_property
    def _accounting(self) -> Accounting:
        return accounting_of(self._instance)


# A part's search and its analysis send the same instance.
@lru_cache(maxsize=16)
def _encoded(instance: Instance) -> model_pb2.Instance:
    return encode(instance, model_pb2.Instance)
