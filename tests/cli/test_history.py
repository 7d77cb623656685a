"""history, show, diff and jobs."""

import os
import time
from datetime import UTC, date, datetime, timedelta

import pytest

from sparepool import parse_instance, read_instance
from sparepool_cli.parsing import parse_period
from sparepool_services import embedded
from tests.kit.bad_inputs import TINY, changed
from tests.support.cases import small_instance


@pytest.fixture
def stored(sparepool, saved):
    """Two solutions of one part, then an infeasible one of another."""
    impossible = changed("demands.1.substitution_hours", 500) | {"item": "Radar"}
    return [
        sparepool("allocate", TINY, "--label", "run=first", "--json").json,
        sparepool("allocate", saved(changed("costs.holding_per_year", 60)), "--json").json,
        sparepool("allocate", saved(impossible), "--json").json,
    ]


def test_each_filter_narrows_the_history(sparepool, stored):
    def found(*filters):
        solutions = sparepool("history", *filters, "--json").json["solutions"]
        return [stored.index(solution) for solution in solutions]

    first_day, last_day = (
        datetime.fromisoformat(stored[index]["create_time"]).astimezone().date()
        for index in (0, -1)
    )
    assert found() == found("--since", first_day, "--until", last_day) == [2, 1, 0]
    assert found("--item", "Radar") == found("--status", "infeasible") == [2]
    assert found("--warehouse", "FCO") == [1, 0]
    assert found("--label", "run=first") == [0]
    assert found("--until", first_day - timedelta(1)) == []
    assert found("--since", last_day + timedelta(1)) == []
    assert found("--as-of", last_day) == found("--limit", 2) == [2, 1]
    assert found("--as-of", stored[0]["create_time"]) == [0]


def test_ids_copied_from_the_table_work_in_show_and_diff(sparepool, stored):
    table = sparepool("history").out
    impossible, after, before = (line.split()[0] for line in table.splitlines()[2:])

    assert sparepool("show", before, "--json").json == stored[0]
    assert sparepool("show", before).row("Labels") == ["Labels", "run=first"]
    assert parse_instance(sparepool("show", before, "--instance").out) == read_instance(TINY)

    changes = sparepool("diff", before, after)
    assert changes.row("costs.holding_per_year")[1:] == ["600", "60"]
    costs = [solution["evaluation"]["cost"]["total"] for solution in stored[:2]]
    assert changes.row("Cost a year")[-1] == f"{costs[1] - costs[0]:+,.2f}"
    assert sparepool("diff", after, impossible).row("Status")[1:] == ["optimal", "infeasible"]
    assert "No input changed" in sparepool("diff", before, before).out


def test_a_list_cut_short_says_so(sparepool, stored):
    assert "--limit 0" in sparepool("history", "--limit", 2).err
    assert not sparepool("history", "--limit", 3).err


def test_a_date_is_a_whole_local_day_even_when_clocks_change(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        period = parse_period("--as-of", str(date(2026, 3, 29)))
    time.tzset()
    assert period == (datetime(2026, 3, 28, 23, tzinfo=UTC), datetime(2026, 3, 29, 22, tzinfo=UTC))


def test_jobs_can_be_listed_shown_and_cancelled(sparepool):
    with embedded(os.environ["SPAREPOOL_DATABASE_URL"]) as client:
        job = client.submit_job([small_instance(), small_instance(item="Radar")])
        list(client.watch_job(job.id))
    assert sparepool("jobs", "list").row(job.id)[3:] == ["succeeded", "2", "2", "0"]
    assert sparepool("jobs", "list", "--state", "failed", "--json").json == {"jobs": []}
    solution_id = sparepool("jobs", "show", job.id).row("Radar")[-1]
    assert "Radar" in sparepool("history", "--job", job.id).row(solution_id)
    assert sparepool("jobs", "cancel", job.id, "--json").json["state"] == "JOB_STATE_SUCCEEDED"
