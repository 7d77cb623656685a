"""What a contract's result says: prices, obstacles, limits of time, and bad input."""

from dataclasses import dataclass, field, replace

import numpy as np
import pytest

from sparepool import (
    Contract,
    Demand,
    InvalidInputError,
    SearchSettings,
    SolutionStatus,
    StockLimit,
    Target,
)
from sparepool.errors import CancelledError, EvaluatorError, PreconditionError
from sparepool_optimiser.contracts import dispatch, packing, prices, rounds
from sparepool_optimiser.contracts.curve import trace_fleet_curve
from tests.contracts.oracle import solve
from tests.optimiser.harness import LocalEvaluator
from tests.support.cases import small_instance

SETTINGS = SearchSettings(time_limit_seconds=600)


def fleet(count, **changes):
    """Parts on three warehouses that differ in price and in failure rates."""
    rng, parts = np.random.default_rng(count), []
    for number in range(count):
        part = small_instance(**{"item": f"P{number}", "target_availability": None} | changes)
        demands = [
            Demand(warehouse=name, failures_per_year=rng.uniform(0.1, 1), substitution_hours=0.5)
            for name in ("MXP", "FCO")
        ]
        costs = replace(part.costs, holding_per_year=rng.uniform(500, 4000))
        parts.append(replace(part, demands=demands, costs=costs))
    return parts


def contract(**target):
    return Contract(targets=[Target(name="promise", **target)])


def steps(contract, parts, remaining_seconds=lambda step: 600):
    """Yield every step of a contract, running each round's tasks backwards."""
    step = rounds.start(contract, parts, SETTINGS, remaining_seconds=600)
    while isinstance(step, rounds.Round):
        yield step
        left = {"remaining_seconds": remaining_seconds(step)}
        outputs = [
            rounds.run_task(
                contract,
                SETTINGS,
                task.payload,
                [parts[position] for position in task.positions],
                LocalEvaluator,
                **left,
            ).data
            for task in reversed(step.tasks)
        ]
        step = rounds.advance(contract, SETTINGS, step.state, outputs[::-1], **left)
    yield step


@pytest.mark.parametrize(
    ("tight", "loose", "units"),
    [
        ({"availability": 0.97}, {"availability": 0.967}, 0.003 * 8760),
        ({"availability": 0.997, "machines": 10}, {"availability": 0.9967, "machines": 10}, 2.628),
        ({"mean_wait_hours": 4.0}, {"mean_wait_hours": 4.4}, 0.4),
        ({"share": 0.9, "within_hours": 0}, {"share": 0.89, "within_hours": 0}, 1),
    ],
)
def test_a_price_foretells_what_relaxing_the_target_saves(tight, loose, units):
    first, second = (solve(contract(**t), fleet(24), max_gap=1e-3)[0] for t in (tight, loose))
    price = (first.targets[0].price + second.targets[0].price) / 2
    assert first.total_cost - second.total_cost == pytest.approx(price * units, rel=0.25)


def test_a_target_that_does_not_bind_has_no_price():
    targets = [Target(availability=0.999), Target(share=0.1, within_hours=0)]
    result, _ = solve(Contract(targets=targets), fleet(4))
    assert [target.name for target in result.targets] == ["target 1", "target 2"]
    assert result.targets[0].price > 0 == result.targets[1].price


def test_a_plan_that_misses_by_less_than_the_solvers_tolerance_is_refused():
    best, _ = solve(contract(availability=0.998), fleet(4))
    same, _ = solve(contract(availability=best.availability), fleet(4))
    above, _ = solve(contract(availability=best.availability + 1e-15), fleet(4))
    assert same.total_cost == best.total_cost < above.total_cost
    assert above.availability > best.availability
    assert same.status is above.status is SolutionStatus.OPTIMAL


def test_a_budget_buys_back_the_plan_that_cost_it():
    best, _ = solve(contract(availability=0.998), fleet(4))
    bought, _ = solve(Contract(budget_per_year=best.total_cost), fleet(4))
    assert bought.status is SolutionStatus.OPTIMAL
    assert bought.availability == pytest.approx(best.availability, rel=1e-12)


def test_an_endless_budget_ends_at_the_availability_that_substitution_allows():
    parts = fleet(2)
    result, _ = solve(Contract(budget_per_year=1e12), parts)
    fitting = sum(0.5 * demand.failures_per_hour for part in parts for demand in part.demands)
    assert result.status is SolutionStatus.OPTIMAL
    assert result.availability == pytest.approx(1 / (1 + fitting), abs=1e-9)
    assert result.total_cost < 1e6


def test_a_part_without_demand_gets_no_stock_even_from_a_budget():
    idle = small_instance(item="idle", demands=[], target_availability=None)
    result, solutions = solve(Contract(budget_per_year=30_000), [idle, *fleet(2)])
    assert result.status is SolutionStatus.OPTIMAL
    assert solutions[0].stock == (0, 0, 0)


def test_parts_may_have_different_warehouses():
    [part] = fleet(1)
    home = replace(part.warehouses[1], transfer_hours=[0])
    lone = replace(part, item="lone", warehouses=[home], demands=part.demands[1:])
    result, solutions = solve(contract(warehouses=["FCO"], availability=0.9995), [lone, part])
    assert result.status is SolutionStatus.OPTIMAL
    assert [len(solution.stock) for solution in solutions] == [1, 3]


def test_substitution_time_is_named_when_it_rules_a_target_out():
    result, solutions = solve(contract(mean_wait_hours=0.4), fleet(3))
    assert result.status is SolutionStatus.INFEASIBLE
    assert '"promise" asks for a mean wait of 0.4 hours' in result.message
    assert "the best that can be reached is 0.5. Substitution" in result.message
    assert (result.targets[0].met, result.targets[0].achieved) == (False, pytest.approx(0.5))
    # Each part could be planned alone, so its own solution must not say that it is infeasible.
    assert {solution.status for solution in solutions} == {SolutionStatus.NOT_FOUND}


def test_the_target_that_a_maximum_rules_out_is_named_with_its_best():
    parts = fleet(3, stock_limits=[StockLimit(warehouse="FCO", maximum=0)])
    targets = [
        Target(name="fleet", availability=0.9),
        Target(name="Rome", warehouses=["FCO"], mean_wait_hours=9),
    ]
    result, _ = solve(Contract(targets=targets), parts)
    assert result.status is SolutionStatus.INFEASIBLE
    assert '"Rome" asks for' in result.message
    assert "fleet" not in result.message
    # Naples is 9 hours away, and fitting takes half an hour.
    assert result.targets[1].achieved == pytest.approx(9.5, rel=1e-3)


def test_a_budget_that_is_too_small_is_told_what_the_targets_cost():
    needed, _ = solve(contract(availability=0.998), fleet(3))
    short = replace(contract(availability=0.998), budget_per_year=needed.total_cost - 1)
    result, _ = solve(short, fleet(3))
    assert result.status is SolutionStatus.INFEASIBLE
    assert "budget" in result.message
    assert f"costs {needed.total_cost:,.2f} a year" in result.message


def test_a_budget_can_be_proved_too_small_before_any_plan_is_found(monkeypatch):
    monkeypatch.setattr(prices, "_OPENING_FACTOR", 1e-6)
    short = replace(contract(availability=0.9995), budget_per_year=1)
    *_, settled = steps(short, fleet(3), lambda step: 600 if step.progress.round == 1 else 0)
    assert settled.result.status is SolutionStatus.INFEASIBLE
    assert "budget of 1.00 a year is too small" in settled.result.message
    assert "found" not in settled.result.message


def test_the_best_that_can_be_reached_is_not_taken_from_a_search_that_was_cut_short():
    parts = fleet(3, stock_limits=[StockLimit(warehouse="NAP", maximum=0)])
    targets = [Target(name=at, warehouses=[at], mean_wait_hours=0.4) for at in ("MXP", "FCO")]
    *_, whole = steps(Contract(targets=targets), parts)
    assert [each.achieved for each in whole.result.targets] == pytest.approx([0.5, 0.5], rel=1e-3)

    *_, cut = steps(Contract(targets=targets), parts, lambda step: 600 * (step.progress.round == 1))
    assert cut.result.status is SolutionStatus.INFEASIBLE
    assert [each.achieved for each in cut.result.targets] == pytest.approx([0.5, 0], rel=1e-3)
    assert cut.result.message.count("the best that can be reached") == 1


def test_a_part_that_cannot_meet_its_own_target_is_named():
    parts = fleet(3)
    parts[1] = replace(parts[1], target_availability=0.9999999)
    result, solutions = solve(contract(availability=0.9), parts)
    assert result.status is SolutionStatus.INFEASIBLE
    assert '"P1"' in result.message
    assert [s.status.name for s in solutions] == ["NOT_FOUND", "INFEASIBLE", "NOT_FOUND"]


def test_rounds_depend_only_on_stored_bytes_and_their_progress_is_monotone():
    promise = contract(availability=0.99)
    *run, settled = steps(promise, fleet(12))
    assert settled.result == solve(promise, fleet(12))[0]
    bounds = [step.progress.lower_bound for step in run]
    costs = [step.progress.best_cost for step in run if step.progress.best_cost]
    assert bounds == sorted(bounds)
    assert costs == sorted(costs, reverse=True)
    assert costs[-1] == settled.result.total_cost


def test_when_time_runs_out_the_best_plan_so_far_is_reported_with_a_valid_bound():
    promise = contract(availability=0.99)
    best, _ = solve(promise, fleet(12))
    *_, settled = steps(promise, fleet(12), lambda step: 0 if step.progress.best_cost else 600)
    assert settled.result.status is SolutionStatus.FEASIBLE
    assert "time limit" in settled.result.message
    assert settled.result.lower_bound <= best.total_cost <= settled.result.total_cost


def test_no_time_at_all_finds_nothing():
    *_, settled = steps(contract(availability=0.99), fleet(3), lambda step: 0)
    assert settled.result.status is SolutionStatus.NOT_FOUND
    assert not settled.result.targets[0].met


def test_forgetting_columns_to_save_room_never_gives_a_false_bound(monkeypatch):
    best, _ = solve(contract(availability=0.99), fleet(12))
    monkeypatch.setattr(dispatch, "_MOST_COLUMN_BYTES", 1200)
    result, _ = solve(contract(availability=0.99), fleet(12))
    assert result.lower_bound <= best.total_cost * (1 + 1e-12)
    assert best.total_cost <= result.total_cost < 1.05 * best.total_cost


def test_a_round_stored_by_another_version_is_refused(monkeypatch):
    promise = contract(availability=0.99)
    first = next(steps(promise, fleet(2)))
    monkeypatch.setattr(packing, "_FORMAT", packing._FORMAT + 1)
    with pytest.raises(PreconditionError, match="another version"):
        rounds.advance(promise, SETTINGS, first.state, [], remaining_seconds=600)


def test_a_round_stored_before_a_field_was_added_is_still_read():
    @dataclass
    class Before:
        count: int

    @dataclass
    class After:
        count: int
        counts: list[int] = field(default_factory=list)

    assert packing.unpack(After, packing.pack(Before(3))) == After(3, [])


def test_cancelling_stops_the_rounds():
    with pytest.raises(CancelledError):
        rounds.solve_contract(
            contract(availability=0.99), fleet(2), SETTINGS, LocalEvaluator, cancelled=lambda: True
        )


def test_an_evaluators_failure_names_the_part():
    def broken(instance):
        return lambda stocks, *_: [EvaluatorError("it fell over")] * len(stocks)

    with pytest.raises(EvaluatorError, match='part "P0": it fell over'):
        solve(contract(availability=0.99), fleet(2), broken)


@pytest.mark.parametrize(
    ("target", "fault"),
    [
        (
            {"items": ["P1", "p0"]},
            r'targets\[0\].items\[1\]: "p0" is not a known part; did you mean "P0"',
        ),
        ({"warehouses": ["FC0"]}, r'targets\[0\].warehouses\[0\]: "FC0" is not a known warehouse'),
        ({"warehouses": ["NAP"]}, r'targets\[0\]: "promise" covers no demand'),
    ],
)
def test_a_target_that_does_not_fit_the_parts_is_refused_by_name(target, fault):
    with pytest.raises(InvalidInputError, match=fault):
        solve(contract(availability=0.9, **target), fleet(2))


def test_repeated_parts_and_the_heuristic_are_refused():
    with pytest.raises(InvalidInputError, match=r'algorithm.*instances\[1\].item: "P0" repeats'):
        solve(contract(availability=0.9), fleet(1) * 2, algorithm="isa")


def test_each_point_of_the_curve_is_that_contracts_optimum():
    parts = fleet(4, target_availability=0.9999)
    targets = [0.9999999, 0.99, 0.999, 0.99]
    *points, beyond = trace_fleet_curve(parts, ["FCO"], targets, SETTINGS, LocalEvaluator)
    assert [point.target_availability for point in points] == [0.99, 0.999]
    assert beyond.status is SolutionStatus.INFEASIBLE
    for point in points:
        promise = contract(warehouses=["FCO"], availability=point.target_availability)
        alone, solutions = solve(promise, fleet(4))
        assert point.status is SolutionStatus.OPTIMAL
        assert point.total_cost == pytest.approx(alone.total_cost)
        assert point.availability == pytest.approx(alone.targets[0].achieved)
        assert point.spares == sum(sum(solution.stock) for solution in solutions)


def test_a_curve_without_targets_rises_from_the_cheapest_plan():
    points = trace_fleet_curve(fleet(4), [], [], SETTINGS, LocalEvaluator)
    costs = [point.total_cost for point in points]
    assert costs == sorted(costs)
    assert len(set(costs)) >= 5
    assert costs[0] == pytest.approx(solve(contract(availability=1e-6), fleet(4))[0].total_cost)
    assert all(point.availability >= point.target_availability for point in points)


def test_a_curve_names_a_warehouse_that_is_unknown_or_idle():
    for name, fault in [("FC0", r'^warehouse_ids\[0\]: "FC0"'), ("NAP", "no part fails")]:
        with pytest.raises(InvalidInputError, match=fault):
            trace_fleet_curve(fleet(2), [name], [], SETTINGS, LocalEvaluator)
