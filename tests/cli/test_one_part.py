"""evaluate, allocate, curve, compare and evaluators."""

import numpy as np
import pytest

from sparepool import to_dict
from tests.kit.bad_inputs import TINY, changed
from tests.support.cases import ROOT, awkward_instance, load_cases, matching

ITALY = ROOT / "examples" / "italy-part.json"


def test_evaluate_prints_the_reference_answer_with_its_zeros(sparepool, saved):
    case = load_cases("evaluations")[16]
    stock = ",".join(map(str, case["stock"]))
    evaluation = sparepool("evaluate", saved(case["instance"]), "--stock", stock, "--json").json
    assert evaluation["cost"] == matching(case["expected"]["cost"])
    assert [warehouse["stock"] for warehouse in evaluation["warehouses"]] == case["stock"]


def test_the_table_says_who_lends_to_whom(sparepool):
    figures = sparepool("evaluate", TINY, "--stock", "1,0,2", "--json").json
    table = sparepool("evaluate", TINY, "--stock", "NAP=2, MXP=1")
    from_mxp, _, from_nap = (f"{share:.1%}" for share in figures["warehouses"][1]["served_by"])
    assert table.row("FCO") == ["FCO", "0", "0.800", "0.0%", "NAP", f"{from_nap},", "MXP", from_mxp]
    assert table.row("Cost a year")[-1] == f"{figures['cost']['total']:,.2f}"
    assert "MISSES the target of 99.6%" in table.out


def test_allocate_proves_the_italian_example(sparepool):
    result = sparepool("allocate", ITALY)
    assert "OPTIMAL: proved" in result.out
    assert result.row("Cost a year")[-1] == f"{load_cases('national')[14]['total_cost']:,.2f}"
    assert max(map(len, result.out.splitlines())) <= 80


def test_an_estimate_is_not_called_proved(sparepool, monkeypatch):
    monkeypatch.setenv("SPAREPOOL_EVALUATOR", "av")
    result = sparepool("allocate", TINY)
    assert "FEASIBLE, not proved" in result.out
    assert 'an estimate, by the evaluator "av"' in result.out


def test_an_impossible_target_is_answered_with_the_reason(sparepool, saved):
    result = sparepool("allocate", saved(changed("demands.1.substitution_hours", 500)))
    assert result.status == 0
    assert "INFEASIBLE" in result.out
    assert "substitution" in result.out.lower()


def test_one_warehouse_without_demand_needs_no_stock(sparepool, saved):
    data = changed("warehouses", [{"id": "MXP", "transfer_hours": [0]}]) | {"demands": []}
    result = sparepool("allocate", saved(data))
    assert result.row("Spares") == ["Spares", "0"]
    assert "1 warehouse with no stock and no failures" in result.out


def test_300_warehouses_take_a_line_each(sparepool, saved):
    file = saved(to_dict(awkward_instance(np.random.default_rng(1), 300, 200)))
    result = sparepool("evaluate", file, "--stock", ",".join("1" * 300), "--evaluator", "av")
    assert 300 < len(result.out.splitlines()) < 320
    assert "Availability" in result.out[-800:]


def test_a_name_cannot_steer_the_terminal(sparepool, saved):
    file = saved(changed("item", "[/b]:smile:\x1b[2J\u202e"))
    for result in (sparepool("allocate", file), sparepool("history")):
        assert "\x1b" not in result.out
        assert "[/b]:smile:" in result.out


def test_the_curve_passes_through_the_optimum(sparepool):
    points = sparepool("curve", TINY, "--targets", "99.99%,0.9,99.6%", "--json").json["points"]
    assert [point["target_availability"] for point in points] == [0.9, 0.996, 0.9999]
    cost = sparepool("allocate", TINY, "--json").json["evaluation"]["cost"]["total"]
    assert points[1]["evaluation"]["cost"]["total"] == matching(cost)
    assert f"{cost:,.2f}" in sparepool("curve", TINY).row("99.6% (own)")


def test_compare_measures_every_evaluator_against_exact(sparepool):
    names = {info["name"] for info in sparepool("evaluators", "--json").json["evaluators"]}
    results = sparepool("compare", TINY, "--stock", "1,1,1", "--json").json["results"]
    assert {result["evaluator"] for result in results} == names
    waits = {result["evaluator"]: result["evaluation"]["lateral_wait_hours"] for result in results}
    for result in results:
        error = waits[result["evaluator"]] / waits["exact"] - 1
        assert result["lateral_wait_error"] == pytest.approx(error)
        assert result["seconds"] > 0


def test_compare_goes_on_where_exact_cannot(sparepool):
    stock, options = ",".join("3" * 17), ("--evaluator", "av", "--option", "variant=published")
    result = sparepool("compare", ITALY, "--stock", stock, *options)
    assert result.row("exact")[1:3] == ["No", "answer:"]
    assert result.row("av")[3] == "-"


def test_evaluators_shows_options_and_packages(sparepool):
    listing = sparepool("evaluators").out
    assert "seed=0" in listing
    assert "[sparepool" in listing
