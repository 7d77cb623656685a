"""The figures about all the parts together, each against the evaluator's own answer."""

import csv
import dataclasses
import io
import json
import math
from itertools import pairwise, product

import openpyxl
import pytest

from sparepool import ConfidenceInterval, to_dict
from sparepool.internal.accounting import Accounting
from sparepool_cli import terminal
from sparepool_cli.planning.display import show_plan
from sparepool_cli.records.job_views import jobs_table
from sparepool_planning import fleet, plan_catalogue, read_catalogue
from sparepool_planning.catalogue import Upload
from sparepool_planning.output import wording
from sparepool_planning.output.plan_json import json_pieces
from tests.planning.catalogues import edited, small_tables


def catalogue_of(tables):
    files = {}
    for name, rows in tables.items():
        csv.writer(text := io.StringIO()).writerows(rows)
        files[f"{name}.csv"] = text.getvalue().encode()
    return read_catalogue(Upload(files))


@pytest.fixture(scope="module")
def plan(client):
    """Both parts are short today, and the pump's one spare is where it is least needed."""
    tables = small_tables(stock="part,warehouse,quantity\n001001,NAP,1")
    edited(tables, "parts", 2, unit_price="€ 2400")
    edited(tables, "parts", 3, unit_price="€ 4800", target_availability="0.9999")
    return plan_catalogue(client, catalogue_of(tables))


def together(client, plan, stocks):
    """The availability of all parts, from the evaluator's availability of each."""
    each = (client.evaluate(part.instance, stocks[part.part.id]) for part in plan.planned)
    return 1 / (1 + sum(1 / evaluation.availability - 1 for evaluation in each))


def test_the_parts_together_are_less_available_than_any_one(client, plan):
    planned = {part.part.id: part.solution.stock for part in plan.planned}
    today = {part.part.id: part.part.stock_today for part in plan.planned}
    assert plan.availability == pytest.approx(together(client, plan, planned))
    assert plan.availability_today == pytest.approx(together(client, plan, today))
    assert plan.availability < min(part.evaluation.availability for part in plan.planned)


def test_a_warehouse_has_the_availability_of_the_failures_that_it_serves(plan):
    """Only the valve fails at NAP, and with no stock each failure waits 720 hours."""
    at = {each.warehouse: each for each in plan.warehouses}
    assert at["NAP"].availability_today == pytest.approx(1 / (1 + 3 / 61000 * 720))
    assert at["NAP"].availability == pytest.approx(plan.planned[1].evaluation.availability)
    waiting = sum(1 / each.availability - 1 for each in plan.warehouses)
    assert 1 / (1 + waiting) == pytest.approx(plan.availability)


@pytest.mark.parametrize("rule", ["backorder", "outside supply", "next return"])
def test_the_waiting_by_warehouse_is_the_evaluators(client, rule):
    tables = small_tables(transfers="from,to,hours\nMXP,FCO,19\nFCO,MXP,5\nMXP,NAP,25\nFCO,NAP,9")
    edited(tables, "parts", 2, stockout=rule, lot_size="2")
    edited(tables, "demands", 2, substitution_hours="3")
    pump = plan_catalogue(client, catalogue_of(tables)).planned[0]
    expected = Accounting(pump.instance).waiting(pump.evaluation)
    assert pump.figures.waiting == pytest.approx(expected, rel=1e-9)


def test_each_line_of_the_shopping_list_gives_what_it_says(client, plan):
    shopping, names = plan.shopping_list, plan.catalogue.warehouses
    stocks = {part.part.id: list(part.solution.stock) for part in plan.planned}
    assert shopping.purchases[-1].total_money == plan.purchase_cost
    for line in reversed(shopping.purchases):
        assert line.availability == pytest.approx(together(client, plan, stocks))
        for warehouse, count in line.spares.items():
            stocks[line.part.part.id][names.index(warehouse)] -= count
    assert shopping.starting_availability == pytest.approx(together(client, plan, stocks))
    yields = [line.hours_removed / line.money for line in shopping.purchases]
    assert len(yields) > 2
    assert yields == sorted(yields, reverse=True)


def test_without_a_stock_table_or_prices_every_spare_is_listed_by_its_holding_cost(client):
    plan = plan_catalogue(client, catalogue_of(small_tables()))
    assert not plan.shopping_list.is_priced
    assert plan.shopping_list.purchases[-1].total_money == pytest.approx(plan.cost.holding)
    assert plan.availability_today is plan.payback_years is None


def test_no_mix_of_the_known_stocks_beats_the_curve(plan):
    curve = fleet.cost_curve(plan.planned)
    assert len(curve) > 3
    assert all(a.cost <= b.cost and a.waiting > b.waiting for a, b in pairwise(curve))
    choices = ([part.figures, *part.analysis.alternatives] for part in plan.planned)
    mixes = [
        (sum(each.cost.total for each in mix), fleet.waiting_of(mix)) for mix in product(*choices)
    ]
    for point in curve:
        assert not any(c < point.cost - 1e-6 and w < point.waiting - 1e-12 for c, w in mixes)


def test_the_summary_puts_the_bill_and_the_payback_beside_the_saving(plan, tmp_path):
    plan.write(tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    summary = {name.value: value for name, value in book["summary"].iter_rows(min_row=2)}
    assert next(iter(summary)) == "Availability of all parts together"
    bought = [sum(p.solution.stock) - sum(p.part.stock_today) for p in plan.planned]
    bill = 2400 * bought[0] + 4800 * bought[1]
    assert summary["Purchases, once"].value == bill
    assert summary["Moves, once"].value == 900  # Nine hours from NAP to FCO.
    assert plan.payback_years == pytest.approx((bill + 900) / plan.saving)
    assert summary["Payback"].value == wording.payback(plan)
    assert "€" in summary["Saving a year"].number_format
    assert "€" in book["plan"]["G2"].number_format
    assert [cell.value for cell in book["plan"][1] if not cell.comment] == ["description"]


def test_a_move_is_judged_against_the_plan_without_it(client):
    """The valve fails about once in two years, so carrying it home repays in as long."""
    tables = small_tables(stock="part,warehouse,quantity\n1E5,MXP,1")
    plan = plan_catalogue(client, catalogue_of(tables))
    valve = plan.planned[1]
    [move] = valve.actions
    saving = valve.today.cost.total - valve.evaluation.cost.total
    assert move.payback_years == pytest.approx(25.4 * 100 / saving)
    assert wording.move_note(move, valve).startswith("The move from MXP to NAP takes 2.4 years")
    assert not move.is_needed
    assert not dataclasses.replace(move, saving_per_year=2000).is_slow_to_repay
    assert dataclasses.replace(move, saving_per_year=-1).payback_years == math.inf

    edited(tables, "parts", 3, target_availability="0.998")
    assert plan_catalogue(client, catalogue_of(tables)).planned[1].actions[0].is_needed


@pytest.mark.parametrize(
    ("interval", "unchecked", "claim", "words"),
    [
        (
            ConfidenceInterval(low_hours=1, high_hours=2, confidence=0.99),
            False,
            "meets",
            "by simul",
        ),
        (None, False, "is estimated to meet", "no simulation has checked"),
        (None, True, "is estimated to meet", "a target may be missed"),
    ],
)
def test_an_estimate_claims_no_more_than_is_known(plan, interval, unchecked, claim, words):
    pump = plan.planned[0]
    pump = dataclasses.replace(
        pump,
        evaluation=dataclasses.replace(
            pump.evaluation, exact=False, lateral_wait_interval=interval
        ),
        solution=dataclasses.replace(pump.solution, unchecked=unchecked),
    )
    rough = dataclasses.replace(plan, parts=[pump])
    findings = list(wording.findings(rough))
    assert findings[0].startswith(f"Every planned part {claim} its")
    assert words in " ".join(wording.alerts(rough) if unchecked else findings)


def test_the_json_has_each_solution_as_the_other_commands_print_it(plan):
    printed = json.loads("".join(json_pieces(plan)))
    bare = (dataclasses.replace(part.solution, analysis=None) for part in plan.planned)
    assert printed["solutions"] == list(map(to_dict, bare))
    assert (printed["job_id"], printed["result"]) == (plan.job.id, None)


def test_a_simulation_that_the_caller_names_is_only_an_estimate(plan):
    pump = plan.planned[0]
    interval = ConfidenceInterval(low_hours=1, high_hours=2, confidence=0.99)
    settings = dataclasses.replace(pump.solution.settings, evaluator="simulation")
    pump = dataclasses.replace(
        pump,
        evaluation=dataclasses.replace(
            pump.evaluation, exact=False, lateral_wait_interval=interval
        ),
        solution=dataclasses.replace(pump.solution, settings=settings),
    )
    assert "is estimated to meet" in next(wording.findings(dataclasses.replace(plan, parts=[pump])))


@pytest.mark.parametrize(
    ("unchecked", "stored_as_met", "met"),
    [(False, True, "yes"), (True, False, "unchecked"), (True, True, "unchecked")],
)
def test_an_unchecked_target_is_not_shown_as_met(
    client, tmp_path, capsys, unchecked, stored_as_met, met
):
    """Earlier releases stored an unchecked target as met."""
    plan = plan_catalogue(client, catalogue_of(small_tables(targets="availability\n0.9")))
    targets = (dataclasses.replace(plan.result.targets[0], met=stored_as_met),)
    result = dataclasses.replace(plan.result, unchecked=unchecked, targets=targets)
    plan = dataclasses.replace(plan, job=dataclasses.replace(plan.job, result=result))
    plan.write(tmp_path / "plan.xlsx")
    plan.write(tmp_path / "plan.html")
    assert openpyxl.load_workbook(tmp_path / "plan.xlsx")["targets"]["E2"].value == met
    assert ("%, unchecked<" in (tmp_path / "plan.html").read_text(encoding="utf-8")) == unchecked
    summary = dict(openpyxl.load_workbook(tmp_path / "plan.xlsx")["summary"].values)
    assert (summary["Contract"] == "unchecked") == unchecked
    assert json.loads("".join(json_pieces(plan)))["result"]["targets"][0]["met"] != unchecked
    show_plan(plan)
    assert ("%, unchecked" in capsys.readouterr().out) == unchecked
    terminal.show(jobs_table([plan.job]), wrap=False)
    assert ("unchecked" in capsys.readouterr().out) == unchecked
