"""Evaluates the stocks round a part's solution, for a report to explain the solution by.

Nothing here is proved. Each stock is placed by the quick estimate that steers the search, and its
figures then come from the evaluator.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from sparepool.errors import DeadlineError, EvaluatorError, InvalidInputError, SparepoolError
from sparepool.internal import moves
from sparepool.internal.accounting import accounting_of
from sparepool.model import Instance
from sparepool.results import Evaluation, Failure, PartAnalysis, SearchSettings, StockFigures
from sparepool_optimiser.clock import Clock
from sparepool_optimiser.evaluations import Evaluate, state_count, stock_of
from sparepool_optimiser.heuristics.steps import Steps
from sparepool_optimiser.problem import Stock

# The alternatives lie this many strides from the solution. A stride changes downtime by a factor
# of about two to five, so they span the availabilities that a manager would consider.
_STRIDES_DOWN = (1, 2, 3)
_STRIDES_UP = (1, 2, 4)
# Demand in one replenishment time varies as the square root of the stock, and a stride follows it.
_STRIDE_PER_ROOT_LOT = 1 / 3
# A longer list of purchases for one part is grouped into this many.
_MOST_PURCHASES = 12
_MOST_MOVES = 20
# `auto` estimates a chain of more states than this, which would take over a tenth of a second.
# There are a dozen such stocks, and together they should not take longer than the search.
_MOST_EXACT_STATES = 2**18
# Chains up to this size take too little of a search's time limit to matter, even a dozen of them.
_MOST_STATES_AHEAD = 512

# Evaluates a stock, and in the same call gets the main figures of some others.
EvaluateWithNeighbours = Callable[
    [Stock, Sequence[Stock], SearchSettings, Clock],
    tuple[Evaluation | SparepoolError, Sequence[StockFigures | SparepoolError]],
]
_Answer = Evaluation | StockFigures | SparepoolError


class _Neighbours(NamedTuple):
    """The stocks round a planned one, named as in `PartAnalysis`."""

    one_fewer: Stock | None
    one_more: Stock | None
    alternatives: list[Stock]
    purchases: list[Stock]
    moves_undone: list[Stock]

    def stocks(self) -> list[Stock]:
        nearest = filter(None, (self.one_fewer, self.one_more))
        return [*nearest, *self.alternatives, *self.purchases, *self.moves_undone]


class Analyser:
    """Evaluates today's stock of one part, and the stocks near its solution.

    A slow mover's search nearly always evaluates one stock, which is its answer, and a call costs
    more than its tiny chains. So a search that calls through `evaluate_ahead` has that stock's
    neighbours evaluated in the same call, and its analysis then needs none.

    Args:
        instance: The part.
        stock_today: The spares held today, if they are known.
        evaluate: Asks the evaluator service about this instance.
        settings: Those of the search, whose evaluator is used here too.
    """

    def __init__(
        self,
        instance: Instance,
        stock_today: Sequence[int] | None,
        evaluate: Evaluate,
        settings: SearchSettings,
    ) -> None:
        self._instance, self._evaluate, self._settings = instance, evaluate, settings
        self._today = tuple(stock_today) if stock_today else None
        self._neighbours: dict[Stock, _Neighbours] = {}
        self._ahead: dict[Stock, _Answer] = {}

    def evaluate_ahead(
        self,
        with_neighbours: EvaluateWithNeighbours,
        stocks: Sequence[Stock],
        evaluator: str,
        options: Mapping[str, str],
        clock: Clock,
    ) -> Sequence[Evaluation | SparepoolError]:
        """Answer as `evaluate` does, through `with_neighbours` if that may save a call."""
        settings = self._settings
        # Only `auto` is known to be quick on a small chain.
        is_plain = evaluator == settings.evaluator == "auto" and options == settings.options
        is_tiny = len(stocks) == 1 and state_count(stocks[0]) <= _MOST_STATES_AHEAD
        if not (is_plain and is_tiny) or self._neighbours:
            return self._evaluate(stocks, evaluator, options, clock)
        stock, *wanted = dict.fromkeys(
            filter(None, [*stocks, self._today, *self._around(stocks[0], clock).stocks()])
        )
        small = [each for each in wanted if state_count(each) <= _MOST_STATES_AHEAD]
        answer, figures = with_neighbours(stock, small, settings, clock)
        self._ahead = {stock: answer, **dict(zip(small, figures, strict=True))}
        return [answer]

    def analyse(
        self, evaluation: Evaluation, clock: Clock, *, whole_today: bool = False
    ) -> PartAnalysis:
        """Analyse the solution with this `evaluation`, leaving out what `clock` has no time for.

        With `whole_today`, the whole evaluation of today's stock is kept beside its figures.
        """
        planned, today = stock_of(evaluation), self._today
        near = self._around(planned, clock)
        # Today's whole evaluation is not among the figures that came ahead.
        known = ({} if whole_today else self._ahead) | {planned: evaluation}
        answers = _Answers(self._instance, known, self._evaluate, self._settings, clock)
        answers.ask(today, near.stocks())
        return PartAnalysis(
            today=answers.figures(today),
            today_evaluation=answers.evaluation(today) if whole_today else None,
            today_failure=answers.failure(today) if today else None,
            one_fewer=answers.figures(near.one_fewer),
            one_more=answers.figures(near.one_more),
            alternatives=tuple(filter(None, map(answers.figures, near.alternatives))),
            purchases=answers.all_or_none(near.purchases),
            moves_undone=answers.all_or_none(near.moves_undone),
        )

    def _around(self, planned: Stock, clock: Clock) -> _Neighbours:
        if planned not in self._neighbours:
            self._neighbours[planned] = _neighbours(self._instance, planned, self._today, clock)
        return self._neighbours[planned]


def _neighbours(
    instance: Instance, planned: Stock, today: Stock | None, clock: Clock
) -> _Neighbours:
    steps = Steps(instance)
    one_fewer, one_more = steps.step_down(planned), steps.step_up(planned)
    stride = max(round(_STRIDE_PER_ROOT_LOT * math.sqrt(sum(planned) / instance.lot_size)), 1)
    fewer = list(_walk(one_fewer, steps, stride, _STRIDES_DOWN, clock, up=False))
    more = list(_walk(one_more, steps, stride, _STRIDES_UP, clock, up=True))
    start = today or (0,) * len(planned)
    made = moves.least_transfer_moves(start, planned, instance.warehouses)
    after_moves = tuple(moves.stock_after_moves(start, planned, made))
    return _Neighbours(
        one_fewer=one_fewer,
        one_more=one_more,
        alternatives=[*fewer[::-1], *more],
        purchases=_purchases(after_moves, planned, steps, instance.lot_size),
        moves_undone=[tuple(moves.without_move(planned, move)) for move in made[:_MOST_MOVES]],
    )


def _walk(
    stock: Stock | None,
    steps: Steps,
    stride: int,
    strides: Sequence[int],
    clock: Clock,
    *,
    up: bool,
) -> Iterator[Stock]:
    """Yield a good placement at each of these distances, going on from the first step, `stock`."""
    for distance in range(1, stride * strides[-1] + 1):
        if stock and distance > 1:
            stock = None if clock.expired() else (steps.step_up if up else steps.step_down)(stock)
        if stock is None:
            return
        if distance / stride in strides:
            # Fewer spares belong nearer the middle of the network, so some must move.
            stock = stock if up else steps.polished(stock)
            yield stock


def _purchases(start: Stock, planned: Stock, steps: Steps, lot_size: int) -> list[Stock]:
    """Return the stocks on the way from `start` up to the plan, the most useful purchase first."""
    if start == planned:
        return []
    lots = [(need - have) // lot_size for have, need in zip(start, planned, strict=True)]
    way = [planned]
    if sum(lots) <= _MOST_PURCHASES:
        while fewer := steps.step_down(way[-1], start):
            way.append(fewer)
    else:
        way += [
            tuple(
                need - lot_size * round(count * group / _MOST_PURCHASES)
                for need, count in zip(planned, lots, strict=True)
            )
            for group in range(1, _MOST_PURCHASES)
        ]
    return list(dict.fromkeys([start, *way[::-1]]))


class _Answers:
    """What the evaluator says of each stock. A stock that it cannot answer for is left out."""

    def __init__(
        self,
        instance: Instance,
        known: Mapping[Stock, _Answer],
        evaluate: Evaluate,
        settings: SearchSettings,
        clock: Clock,
    ) -> None:
        self._accounting = accounting_of(instance)
        self._evaluate, self._settings, self._clock = evaluate, settings, clock
        self._known: dict[Stock | None, _Answer] = dict(known.items())

    def ask(self, today: Stock | None, others: Sequence[Stock | None]) -> None:
        """Evaluate them in one call if all are small. Today's stock is never held to estimates."""
        large = [stock for stock in others if stock and self._is_worth_estimating(stock)]
        with suppress(DeadlineError):
            self._fetch([today, *(stock for stock in others if stock not in large)])
            self._fetch(large, max_states="0")

    def evaluation(self, stock: Stock | None) -> Evaluation | None:
        answer = self._known.get(stock)
        return answer if isinstance(answer, Evaluation) else None

    def figures(self, stock: Stock | None) -> StockFigures | None:
        answer = self._known.get(stock)
        if isinstance(answer, Evaluation):
            return self._accounting.figures_of(answer)
        return answer if isinstance(answer, StockFigures) else None

    def all_or_none(self, stocks: Sequence[Stock]) -> tuple[StockFigures, ...]:
        found = tuple(filter(None, map(self.figures, stocks)))
        return found if len(found) == len(stocks) else ()

    def failure(self, stock: Stock) -> Failure | None:
        answer = self._known.get(stock, DeadlineError("the time allowed for it ran out"))
        if not isinstance(answer, SparepoolError):
            return None
        return Failure(reason=answer.reason, message=str(answer))

    def _is_worth_estimating(self, stock: Stock) -> bool:
        lot_size = self._accounting.lot_size
        states = math.prod([spares // lot_size + 1 for spares in stock if spares])
        return self._settings.evaluator == "auto" and states > _MOST_EXACT_STATES

    def _fetch(self, stocks: Iterable[Stock | None], **options: str) -> None:
        new = [stock for stock in dict.fromkeys(stocks) if stock and stock not in self._known]
        if not new:
            return
        evaluator, chosen = self._settings.evaluator, {**self._settings.options, **options}
        try:
            answers = self._evaluate(new, evaluator, chosen, self._clock)
        except (EvaluatorError, InvalidInputError) as error:
            answers = [error] * len(new)
        self._known.update(zip(new, answers, strict=True))
