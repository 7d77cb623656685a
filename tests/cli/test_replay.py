import json

import openpyxl
import pytest

from tests.support.cases import CASES, ROOT

DRIVES = CASES / "drives"


@pytest.fixture
def pumps(tmp_path):
    """One warehouse and a table of months. The first part's demand triples in the last year."""
    months = [f"{year}-{month:02}" for year in (2022, 2023, 2024) for month in range(1, 13)]
    folder = tmp_path / "pumps"
    folder.mkdir()
    (folder / "parts.csv").write_text(
        "part,replenishment_months,holding_per_year,emergency_cost,target_availability\n"
        "<b>pump</b>,2,100,0,0.99\nseal,2,100,0,0.99\n"
    )
    (folder / "failures.csv").write_text(
        f"part,warehouse,{','.join(months)}\n"
        f"<b>pump</b>,Main{',3' * 24}{',9' * 12}\nseal,Main{',1,0' * 18}\n"
    )
    return folder


def test_real_drive_failures_give_the_reference_counts(sparepool):
    replay = sparepool("replay", DRIVES, "--from", "2019-01-01", "--json", "--time-limit", 1).json
    parts = {part["item"]: part for part in replay["parts"]}
    expected = json.loads((DRIVES / "replay.json").read_text())
    assert {item: part["today"] for item, part in parts.items()} == expected
    assert all(sum(parts[item]["plan"].values()) == sum(expected[item].values()) for item in parts)
    assert parts["C1"]["drifted"]
    assert "in one burst" in parts["A2"]["warnings"][0]
    assert not parts["B2"]["drifted"]


def test_the_plan_knows_nothing_of_the_failures_that_it_is_played_against(sparepool, pumps):
    pump, seal = sparepool("replay", pumps, "--from", "2024-01-01", "--json").json["parts"]
    assert pump["expected_spares"] == pytest.approx((3 * 24 + 1) / 2)
    assert pump["promised"]["met_share"] > 0.99 > 0.9 > pump["delivered"]["met_share"]
    assert seal["plan"] == {"own_shelf": 6, "borrowed": 0, "stockouts": 0}
    assert seal["today"] is None


def test_the_terminal_the_report_and_the_workbook_show_the_replay(sparepool, pumps, tmp_path):
    report, workbook = tmp_path / "replay.html", tmp_path / "replay.xlsx"
    shown = sparepool("replay", pumps, "--from=2024-01-01", "--report", report, "--out", workbook)
    page = report.read_text()
    for text in (" ".join(shown.out.split()), page):
        assert "fitted to the failures from 2022-01-01 to 2023-12-31" in text
        assert "of the 114 spares asked for" in text
        assert "Demand grew: the fit expected 36 spares, and 108 were asked for." in text
    assert "<b>pump" not in page
    assert "The log has 72 spares taken." in page
    rows = list(openpyxl.load_workbook(workbook)["replay"].values)
    assert [(row[0], row[2]) for row in rows[1:]] == [("<b>pump</b>", 108), ("seal", 6)]


@pytest.mark.parametrize(
    ("date", "complaint"),
    [
        ("2021-06-01", "--from: 2021-06-01 leaves nothing to fit on"),
        ("2024-12-02", "leaves nothing to play; choose a date inside the log"),
        ("soon", "--from: must be a date"),
    ],
)
def test_a_date_outside_the_log_is_refused(sparepool, pumps, date, complaint):
    refused = sparepool("replay", pumps, "--from", date)
    assert refused.status == 2
    assert complaint in refused.err


def test_a_catalogue_without_a_log_is_refused(sparepool):
    refused = sparepool("replay", ROOT / "examples" / "italy", "--from", "2024-01-01")
    assert refused.status == 2
    assert "add a failures table" in refused.err


@pytest.mark.parametrize(
    "command", [("replay", "--from=2024-01-01"), ("policies", "--resupply-hours=24")]
)
def test_replay_and_policies_say_that_a_part_is_left_out(sparepool, pumps, command):
    parts = pumps / "parts.csv"
    parts.write_text(parts.read_text().replace("seal,2", "seal,0"))
    assert sparepool(*command, pumps).out.startswith("! The totals leave out 1 part")
    [alert] = json.loads(sparepool(*command, pumps, "--json").out)["alerts"]
    assert alert.startswith("The totals leave out 1 part")


def test_approving_a_replay_says_so(sparepool, pumps):
    job_id = sparepool("replay", pumps, "--from", "2024-01-01", "--json").json["job_id"]
    assert "This plan is a replay" in sparepool("approve", job_id).err
