"""The stocks round a solution, which a report explains it by."""

import itertools

import pytest

from sparepool import DeadlineError, SearchSettings, StockLimit
from sparepool.internal.accounting import Accounting
from sparepool_optimiser.clock import Clock
from sparepool_optimiser.margins import Analyser
from tests.optimiser.harness import LocalEvaluator, search
from tests.support.cases import small_instance


def analysed(instance, today, evaluate=None):
    found = search(instance)
    evaluate = evaluate or LocalEvaluator(instance)
    return found, Analyser(instance, today, evaluate, SearchSettings()).analyse(
        found.evaluation, Clock(200)
    )


@pytest.mark.parametrize("lot_size", [1, 3])
def test_the_figures_are_those_of_the_stocks_next_to_the_solution(lot_size):
    instance = small_instance(lot_size=lot_size)
    local = LocalEvaluator(instance)
    found, analysis = analysed(instance, (0, 0, lot_size), local)
    assert len(set(local.asked)) == len(local.asked)
    assert sum(analysis.one_more.stock) == sum(found.stock) + lot_size
    assert sum(analysis.one_fewer.stock) == sum(found.stock) - lot_size
    totals = [sum(figures.stock) for figures in analysis.alternatives]
    assert totals == sorted(set(totals))
    assert totals[0] < sum(found.stock) < totals[-1]
    for figures in (analysis.today, analysis.one_more, *analysis.alternatives, *analysis.purchases):
        truth = local.evaluate(figures.stock)
        assert figures.cost.total == pytest.approx(truth.cost.total)
        assert 1 / (1 + sum(figures.waiting)) == pytest.approx(truth.availability)


def test_purchases_lead_from_today_to_the_plan_one_spare_at_a_time():
    found, analysis = analysed(small_instance(), (0, 0, 0))
    stocks = [figures.stock for figures in analysis.purchases]
    assert (stocks[0], stocks[-1]) == ((0, 0, 0), found.stock)
    for before, after in itertools.pairwise(stocks):
        assert sorted(a - b for a, b in zip(after, before, strict=True)) == [0, 0, 1]


def test_no_stock_is_suggested_beyond_the_limits():
    limits = [StockLimit(warehouse=name, minimum=2, maximum=2) for name in ("MXP", "FCO", "NAP")]
    _, analysis = analysed(small_instance(stock_limits=limits), None)
    assert (analysis.one_more, analysis.one_fewer, analysis.alternatives) == (None, None, ())


def test_what_is_not_evaluated_in_time_is_left_out():
    def too_slow(*_):
        raise DeadlineError("too slow")

    _, analysis = analysed(small_instance(), (1, 0, 0), too_slow)
    assert (analysis.today, analysis.alternatives, analysis.purchases) == (None, (), ())
    assert "ran out" in analysis.today_failure.message


@pytest.mark.parametrize("guess_is_right", [True, False])
def test_a_search_and_its_analysis_share_a_call_and_the_figures_are_the_same(guess_is_right):
    instance, today, calls = small_instance(), (0, 1, 0), []
    found, expected = analysed(instance, today)
    local = LocalEvaluator(instance)

    def counted(*arguments):
        calls.append(arguments)
        return local(*arguments)

    def with_neighbours(stock, neighbours, settings, clock):
        first, *rest = counted([stock, *neighbours], settings.evaluator, settings.options, clock)
        return first, list(map(Accounting(instance).figures_of, rest))

    analyser = Analyser(instance, today, counted, SearchSettings())
    guess = found.stock if guess_is_right else (0, 0, 1)
    [answer] = analyser.evaluate_ahead(with_neighbours, [guess], "auto", {}, Clock(200))
    assert answer.cost.total == pytest.approx(local.evaluate(guess).cost.total)
    assert analyser.analyse(found.evaluation, Clock(200)) == expected
    assert len(calls) == (1 if guess_is_right else 2)
