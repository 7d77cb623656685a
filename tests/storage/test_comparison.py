from dataclasses import astuple, replace

import pytest

from sparepool import NotFoundError, Warehouse
from tests.storage.samples import infeasible, instance, solution, widest
from tests.support.cases import small_instance


def compared(repository, before, after):
    return repository.compare(
        repository.solutions.create(*before).id, repository.solutions.create(*after).id
    )


def test_changes_in_inputs_stock_and_cost_are_named(repository):
    base = small_instance()
    changed = instance(
        warehouses=[Warehouse("MXP", [0, 20.5]), Warehouse("FCO", [19.3, 0])],
        demands=[replace(base.demands[0], installed=3), base.demands[1]],
        costs=replace(base.costs, emergency=9000),
    )
    answer = solution((1, 3), ids=("MXP", "FCO"))
    answer.settings.options["seed"] = "7"

    comparison = compared(repository, (instance(), solution()), (changed, answer))

    assert set(map(astuple, comparison.input_changes)) == {
        ("costs.emergency", "7000", "9000"),
        ("demands[MXP/LIN].installed", "2", "3"),
        ("demands[NAP].failures_per_year", "0.3", ""),
        ("demands[NAP].substitution_hours", "0", ""),
        ("warehouses[MXP].transfer_hours[FCO]", "19.3", "20.5"),
        ("warehouses[NAP]", "listed", ""),
        ("settings.options[seed]", "", "7"),
    }
    assert list(map(astuple, comparison.stock_changes)) == [("FCO", 0, 3), ("NAP", 2, 0)]
    assert astuple(comparison.cost_change) == pytest.approx((600, 0, 0, 600))


def test_another_order_is_no_change(repository):
    base = small_instance()
    demands = [*base.demands, replace(base.demands[0], installed=9)]
    mirrored = instance(
        warehouses=[Warehouse(w.id, w.transfer_hours[::-1]) for w in reversed(base.warehouses)],
        demands=demands[::-1],
    )
    comparison = compared(
        repository,
        (instance(demands=demands), solution((1, 0, 2))),
        (mirrored, solution((2, 0, 1), ids=("NAP", "FCO", "MXP"))),
    )
    assert comparison.input_changes == comparison.stock_changes == ()


def test_without_an_allocation_there_is_no_cost_to_compare(repository):
    comparison = compared(repository, (instance(), solution()), (instance(), infeasible()))
    assert comparison.cost_change is None
    assert [change.after for change in comparison.stock_changes] == [0, 0]
    with pytest.raises(NotFoundError, match="sol_0"):
        repository.compare(comparison.before.id, "sol_0")


def test_more_changes_than_a_message_holds_are_counted(repository):
    before, after = widest(), widest()
    for warehouse in after[0].warehouses:
        warehouse.transfer_hours[:] = [2 * hours for hours in warehouse.transfer_hours]
    changes = compared(repository, before, after).input_changes
    assert changes[-1].after == f"{300 * 299 - (len(changes) - 1)} more changes"
