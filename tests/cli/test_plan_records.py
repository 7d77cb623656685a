"""Plans as records, from the command line: names, approval, comparison, export and deletion."""

import os
import shutil
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from sparepool import Client, PlanDetails, StockLimit
from sparepool_optimiser.contracts import reporting
from sparepool_services import embedded
from sparepool_services.node import SERVICE_NAMES, running
from sparepool_services.settings import Settings
from sparepool_storage.database import Database
from tests.support.cases import small_instance

CATALOGUE = {
    "parts": "part,description,unit price,holding per year,replenishment hours,"
    "transfer per hour,emergency cost,target availability\n"
    "P-1,Radio,9000,600,2160,100,7000,0.996\nP-2,Radar,20000,1500,1000,100,7000,0.99\n",
    "demands": "part,warehouse,failures per year\nP-1,MXP,2\nP-1,FCO,1\nP-2,FCO,3\n",
    "transfers": "from,MXP,FCO\nMXP,0,19\nFCO,19,0\n",
    "stock": "part,warehouse,quantity\nP-1,MXP,6\n",
}


@pytest.fixture
def catalogue(tmp_path):
    folder = tmp_path / "radios"
    folder.mkdir()
    for name, text in CATALOGUE.items():
        (folder / f"{name}.csv").write_text(text)
    return folder


@pytest.fixture
def plans():
    """Two plans: "Budget" is whole, and the newer "Trial" has an infeasible part."""
    nowhere = [StockLimit(warehouse=each.id, maximum=0) for each in small_instance().warehouses]
    radar = small_instance(item="Radar")
    trial = [
        small_instance(replenishment_hours=9000),
        small_instance(item="Radar", stock_limits=nowhere),
    ]
    with embedded(os.environ["SPAREPOOL_DATABASE_URL"]) as client:
        for name, parts in (("Budget", [small_instance(), radar]), ("Trial", trial)):
            list(client.watch_job(client.submit_job(parts, name=name, labels={"by": "test"}).id))
        return {job.name: job for job in client.list_jobs()}


def test_the_approved_plan_stays_in_force_whatever_is_tried_since(
    sparepool, catalogue, database_url, monkeypatch
):
    monkeypatch.setenv("SPAREPOOL_DATABASE_URL", database_url)
    budget = sparepool("plan", catalogue, "--name", "Budget", "--json").json["job_id"]
    assert sparepool("approve", "Budget", "--by", "Finance", "--json").json["job_id"] == budget
    trial = sparepool(
        "plan", catalogue, "--name", "Slow", "--scale", "replenishment=3", "--json"
    ).json["job_id"]

    changes = sparepool("diff", "Budget", "Slow", "--json").json
    assert changes == sparepool("diff", "Slow", "--json").json
    assert {part["item"] for part in changes["parts"]} == {"P-1", "P-2"}
    assert {row["field"] for row in changes["inputs"]} == {"replenishment_hours"}
    before, after = (changes[side]["cost"]["total"] for side in ("before", "after"))
    assert before < after
    assert sparepool("diff", budget, trial).row("Cost a year")[-1] == f"{after - before:+,.2f}"

    now = datetime.now(UTC)
    with embedded(database_url) as client:
        assert {each.job_id for each in client.list_solutions(as_of_time=now)} == {trial}
        in_force = sorted(
            (each.id, each.job_id) for each in client.list_solutions(in_force_time=now)
        )
    assert [job_id for _, job_id in in_force] == [budget, budget]
    with closing(Database(database_url)) as database, database.reading() as connection:
        query = "SELECT solution_id, job_id FROM report_in_force WHERE end_time IS NULL"
        assert sorted(map(tuple, connection.exec_driver_sql(query))) == in_force
    for solution_id, _ in in_force:
        assert sparepool("history", "--in-force", "now").row(solution_id)[-1] == "Budget"
    assert budget in sparepool("approvals", "--in-force", "now").out
    assert (
        "No solutions match" in sparepool("history", "--in-force", (now - timedelta(2)).date()).out
    )


def test_approving_a_what_if_or_an_unchecked_plan_says_so(sparepool, catalogue, monkeypatch):
    sparepool("plan", catalogue, "--name", "Budget")
    sparepool("plan", catalogue, "--name", "Slow", "--scale", "replenishment=3")
    check = reporting._check
    monkeypatch.setattr(reporting, "_check", lambda *given: replace(check(*given), unchecked=True))
    sparepool("plan", catalogue, "--name", "Hurried", "--fleet-availability", "0.99")

    assert "Warning" not in sparepool("approve", "Budget").err
    for name, words in (("Slow", "is a what-if"), ("Hurried", "are unchecked estimates")):
        assert words in sparepool("approve", name).err
        approved = sparepool("approve", name, "--json")
        assert approved.json["plan_name"] == name
        assert words in approved.err


def test_an_approval_stands_even_if_the_plans_catalogue_cannot_be_read(sparepool):
    with embedded(os.environ["SPAREPOOL_DATABASE_URL"]) as client:
        job = client.submit_job([small_instance()], details=PlanDetails(snapshot=b"damaged"))
        list(client.watch_job(job.id))
    approved = sparepool("approve", job.id, "--json")
    assert approved.json["job_id"] == job.id
    assert "could not be read" in approved.err


def test_a_plan_is_written_again_without_its_catalogue(sparepool, catalogue, tmp_path):
    first, again = ([tmp_path / f"{name}.{kind}" for kind in ("csv", "html")] for name in "ab")
    planned = sparepool(
        "plan", catalogue, "--name", "Budget", "--out", first[0], "--report", first[1], "--json"
    ).json
    shutil.rmtree(catalogue)

    assert sparepool("export", "Budget", "--out", again[0], "--report", again[1]).status == 0
    assert [file.read_text() for file in again] == [file.read_text() for file in first]
    assert sparepool("show", "Budget", "--json").json == planned
    assert sparepool("export", "Budget").status == 2


def test_names_and_part_numbers_stand_for_ids(sparepool, plans):
    assert sparepool("show", "Radar", "--json").json["job_id"] == plans["Trial"].id
    in_budget = sparepool("show", "Radar", "--plan", "Budget", "--json").json
    assert in_budget["job_id"] == plans["Budget"].id
    assert sparepool("history", "--plan", "Budget").row(in_budget["id"])[-2:] == [
        "Budget",
        "by=test",
    ]
    for arguments in (["Radar"], ["Budget", "Radar"], ["Budget", "Trial", "--item", "Radar"]):
        assert sparepool("diff", *arguments).row("Status")[1:] == ["optimal", "infeasible"]
    assert "not like for like" in sparepool("diff", "Budget", "Trial").out
    assert sparepool("show", "Budget").row("Labels") == ["Labels", "by=test"]
    for command in (["show"], ["jobs", "show"], ["approve"], ["history", "--plan"]):
        assert 'did you mean "Budget"' in sparepool(*command, "Budgte").err


def test_infeasible_parts_are_told_from_planned_ones_and_are_not_approved(sparepool, plans):
    listing = sparepool("jobs", "list")
    assert listing.row("Job")[3:] == ["Parts", "Solved", "Failed", "Infeasible", "Name"]
    assert listing.row(plans["Trial"].id)[4:] == ["2", "1", "0", "1", "Trial"]
    assert sparepool("jobs", "show", "Trial").row("Radar")[1] == "infeasible"

    refused = sparepool("approve", "Trial")
    assert refused.status == 1
    assert 'no allocation for the part "Radar"' in refused.err
    assert "No plan has been approved" in sparepool("approvals").out


def test_deletion_previews_first_and_keeps_what_was_approved(sparepool, plans):
    def names():
        return [job["name"] for job in sparepool("jobs", "list", "--json").json["jobs"]]

    sparepool("approve", "Budget", "--by", "Finance")
    assert "No unapproved plan" in sparepool("jobs", "delete", "--older-than", 1, "--yes").out
    preview = sparepool("jobs", "delete", "--older-than", 0)
    assert preview.row(plans["Trial"].id)
    assert "--yes to delete 1 plan with 2 solutions" in preview.out
    assert sparepool("jobs", "delete", "--older-than", "soon", "--yes").status == 2
    assert names() == ["Trial", "Budget"]

    assert (
        "Deleted 1 plan" in sparepool("jobs", "delete", "--older-than", "2999-01-01", "--yes").out
    )
    assert names() == ["Budget"]


def test_a_tokens_name_wins_over_the_one_claimed(plans):
    token = "t" * 16
    settings = Settings(
        listen="127.0.0.1:0",
        database_url=os.environ["SPAREPOOL_DATABASE_URL"],
        tokens=f"plan:{token}:finance",
        is_embedded=True,
        drain_seconds=0,
    )
    with running(SERVICE_NAMES, settings) as address, Client(address, token=token) as client:
        assert client.approve_plan("Budget", approver="the board").approver == "finance"
