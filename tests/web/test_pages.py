"""The pages over plain HTTP, which also shows that they work without their scripts."""

import html
import io
import re
import resource
from dataclasses import replace
from datetime import date, timedelta

import openpyxl
import pytest

from sparepool import Client, PreconditionError
from sparepool_optimiser.contracts import reporting
from sparepool_services.web.backend import Backend
from sparepool_services.web.pages import browsing
from sparepool_services.web.pages.network_map import project
from tests.support.cases import small_instance
from tests.support.servers import wait_until
from tests.web.support import (
    FILES,
    connect,
    finished,
    make_plan,
    resubmit,
    text_of,
    upload,
    web_command,
    web_server,
)


@pytest.fixture(scope="module")
def plan(http):
    return make_plan(http, name="Budget", author="Logistics")


def changed(name, old, new):
    assert old in FILES[name]
    return FILES | {name: FILES[name].replace(old, new)}


def test_the_example_and_the_template_read_without_problems(http):
    example = http.post("/check", files=[("action", (None, "example"))])
    assert "20 parts can be planned on 17 warehouses. No problems" in text_of(example)
    template = upload(http, {"catalogue.xlsx": http.get("/template.xlsx").content})
    assert "No problems were found" in text_of(template)


def test_an_ambiguous_number_is_settled_on_the_page(http):
    files = changed("parts.csv", ",1500,", ',"1,500",')
    files["parts.csv"] = (
        files["parts.csv"].replace("0.99", "99%").replace(",", ";").replace('"1;500"', "1,500")
    )
    files.pop("warehouses.csv")
    asked = upload(http, files)
    assert "Tell Sparepool how to read the files Decimal mark" in text_of(asked)
    settled = resubmit(http, asked, decimal="point")
    assert "2 parts can be planned on 3 warehouses. No problems" in text_of(settled)
    assert '<option value="point" selected>' in settled.text


def test_an_unknown_header_is_settled_on_the_page(http):
    asked = upload(http, changed("demands.csv", "installed", "Zork"))
    assert "Nothing can be planned yet" in text_of(asked)
    assert re.search(r'name="columns:Zork">.*?<option value="installed">', asked.text, re.DOTALL)
    settled = resubmit(http, asked, **{"columns:Zork": "installed"})
    assert "Zork → installed" in text_of(settled)
    assert '<option value="installed" selected>' in settled.text


def test_a_flood_of_problems_is_counted_and_cut_short(http):
    rows = "".join(f"PUMP,FCO,x{number}\n" for number in range(5_010))
    page = text_of(upload(http, FILES | {"stock.csv": FILES["stock.csv"] + rows}))
    warning_count = int(re.search(r"5,010 errors, (\d+) warning", page)[1])
    assert f"see the other {10 + warning_count}." in page


def test_a_mended_csv_file_replaces_its_namesake_and_is_shown_before_it_is_planned(http):
    faulty = upload(http, changed("parts.csv", "16000", "often"))
    assert re.search(r"parts.csv row 2.*mtbf_hours.*often", text_of(faulty))
    mended = resubmit(http, faulty, {"parts.csv": FILES["parts.csv"]}, action="plan")
    assert "2 parts can be planned" in text_of(mended)


def test_a_new_workbook_replaces_all_earlier_files(http):
    book = {"catalogue.xlsx": http.get("/template.xlsx").content}
    replaced = resubmit(http, upload(http), book)
    assert replaced.text.count('name="carried"') == 1
    assert 'placeholder="catalogue' in replaced.text


def test_a_fleet_target_stands_in_for_the_parts_own(http):
    files = changed("parts.csv", ",0.99", ",")
    asked = upload(http, files)
    started = resubmit(http, asked, action="plan", fleet_availability="99.9")
    job_id = finished(http, started).removeprefix("/plans/")
    job = http.post("/sparepool.v1.AllocatorService/GetJob", json={"id": job_id}).json()["job"]
    assert [target["availability"] for target in job["contract"]["targets"]] == [0.999]
    assert job["result"]["availability"] >= 0.999


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"fleet_availability": "100"}, "Fleet availability: "),
        ({"budget_per_year": "lots"}, "Budget a year: must be a number"),
        ({"time_limit_seconds": "-1"}, "Time limit: "),
        ({"encoding": "klingon"}, "Code page of CSV files"),
    ],
)
def test_a_faulty_setting_is_named_and_loses_nothing(http, fields, words):
    refused = resubmit(http, upload(http), action="plan", **fields)
    assert (refused.status_code, words in text_of(refused)) == (400, True)
    assert f'value="{next(iter(fields.values()))}"' in refused.text
    assert "2 parts can be planned" in text_of(resubmit(http, refused))


def test_a_plan_is_found_by_name_and_downloaded(http, plan):
    assert http.get("/plans/Budget").headers["location"] == plan
    assert plan in http.get("/plans?name=logist").text
    assert plan not in http.get("/plans?name=nobody").text
    book = openpyxl.load_workbook(io.BytesIO(http.get(f"{plan}/plan.xlsx").content))
    assert any("PUMP" in row for sheet in book for row in sheet.values)
    report = http.get(f"{plan}/plan.html")
    assert report.headers["content-disposition"].startswith("attachment")
    assert "PUMP" in report.text


def test_the_map_shows_the_stored_stock_and_loans(http, plan):
    question = {"jobId": plan.removeprefix("/plans/")}
    solutions = http.post("/sparepool.v1.StorageService/ListSolutions", json=question).json()
    rome, milan, _ = zip(
        *(s["evaluation"]["warehouses"] for s in solutions["solutions"]), strict=True
    )
    page = http.get(plan).text
    assert f"<title>FCO: {sum(at['stock'] for at in rome)} spare" in page
    lent = float(re.search(r"FCO lends to MXP ([\d.]+) times", page)[1])
    expected = sum(at["failuresPerYear"] * at["servedBy"][0] for at in milan if at["servedBy"])
    assert lent == pytest.approx(expected, rel=0.05)


def test_the_map_has_north_up_and_stays_whole_across_the_date_line():
    points, size = project({"Fiji": (178, -18), "Samoa": (-172, -14), "Auckland": (175, -37)})
    assert sorted(points, key=lambda name: points[name].real) == ["Auckland", "Fiji", "Samoa"]
    assert sorted(points, key=lambda name: points[name].imag) == ["Samoa", "Fiji", "Auckland"]
    assert all(0 < at.real < size.real and 0 < at.imag < size.imag for at in points.values())
    assert len(set(project({"A": (9, 45), "B": (9, 45)})[0].values())) == 1


def test_policies_are_compared_from_a_plans_page(http, plan):
    assert 'id="policies"' not in http.get(plan).text
    page = http.get(plan, params={"resupply_hours": 24}).text
    assert 'id="policies"' in page
    assert 'id="policies"' in http.get(re.search(r'href="(\S+/plan.html\S*)"', page)[1]).text
    assert "Hours from the depot: " in text_of(http.get(plan, params={"resupply_hours": -1}))


def test_a_replay_is_run_from_a_plans_page(http, plan):
    places = ("PUMP,FCO", "VALVE,NAP", "PUMP,MXP", "VALVE,MXP")
    rows = [f"{places[n % 4]},{date(2022, 1, 1) + timedelta(30 * n)}" for n in range(30)]
    files = FILES | {"failures.csv": "\n".join(["part,warehouse,date", *rows])}
    logged = make_plan(http, files)
    replayed = http.get(finished(http, http.post(f"{logged}/replay", data={"from": "2023-07-01"})))
    assert 'id="replay"' in replayed.text
    for address, day in ((logged, "1999-01-01"), (logged, ""), (plan, "2023-07-01")):
        assert http.post(f"{address}/replay", data={"from": day}).status_code == 400


@pytest.mark.parametrize("form", [{}, {"failures": "0"}, {"close": ["0", "1", "2"]}])
def test_a_faulty_what_if_starts_nothing(http, plan, form):
    before = http.get("/plans").text
    refused = http.post(f"{plan}/what-if", data=form)
    assert (refused.status_code, 'role="alert"' in refused.text) == (400, True)
    assert http.get("/plans").text == before


def test_a_plan_that_left_out_a_part_is_not_approved(http):
    partial = make_plan(http, changed("parts.csv", "16000", "often"))
    assert http.post(f"{partial}/approve", data={"approver": "Board"}).status_code == 400
    assert "Approved by" not in http.get(partial).text


@pytest.fixture
def unchecked_plan(http, monkeypatch):
    """A contract's plan, made as if time had run out before its figures were simulated."""
    check = reporting._check
    monkeypatch.setattr(reporting, "_check", lambda *given: replace(check(*given), unchecked=True))
    return make_plan(http, name="Hurried", fleet_availability="99.5")


def test_a_what_if_or_an_unchecked_plan_is_called_so_before_and_after_approval(
    http, plan, unchecked_plan
):
    slower = {"replenishment": "2", "name": "Slower"}
    what_if = finished(http, http.post(f"{plan}/what-if", data=slower))
    for address, words in ((what_if, "is a what-if"), (unchecked_plan, "unchecked estimates")):
        form = re.search(r'/approve">(.*?)</form>', http.get(address).text, re.DOTALL)[1]
        assert words in form
        page = http.post(f"{address}/approve", data={"approver": "Board"}, follow_redirects=True)
        assert (
            words in re.search(r'Approved by.*?</p>\s*<p class="message fault">(.*)', page.text)[1]
        )


def test_lists_mark_an_unchecked_plan_and_its_parts(http, unchecked_plan):
    for address in ("/plans?name=Hurried", "/parts?item=PUMP"):
        [row] = [row for row in http.get(address).text.split("<tr>") if unchecked_plan in row]
        assert "Unchecked" in row


def test_long_lists_have_pages(http, plan, monkeypatch):
    make_plan(http, name="Budget again")
    monkeypatch.setattr(browsing, "_ROWS_PER_PAGE", 1)
    first = http.get("/plans?name=budget").text
    second = http.get("/plans" + html.unescape(re.search(r'href="(\S+)">Next page', first)[1])).text
    assert (plan in first, plan in second) == (False, True)
    assert http.get("/plans?page=0").status_code == 400


def test_a_running_job_shows_its_progress_and_can_be_cancelled(mesh, gate):
    """The job is one without a catalogue, from another client of the same services."""
    server = mesh.serve().ready()
    job = mesh.client(server).submit_job([small_instance()], **gate.settings)
    address = f"/plans/{job.id}"
    with web_server(mesh.folder, Backend(server.address)) as url, connect(url) as http:
        wait_until(lambda: gate.waiting_count)
        assert "Cancel the plan" in http.get(address).text
        assert not http.get(f"{address}/progress").json()["has_ended"]
        assert "Cancelled" in http.get(finished(http, http.post(f"{address}/cancel"))).text


def test_a_running_job_shows_that_the_disk_is_full_until_there_is_room(mesh, gate):
    server = mesh.serve(lease_seconds=1).ready()
    job = mesh.client(server).submit_job([small_instance()], **gate.settings)
    address = f"/plans/{job.id}"
    with web_server(mesh.folder, Backend(server.address)) as url, connect(url) as http:
        wait_until(lambda: gate.waiting_count)
        unlimited = resource.prlimit(server.child.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(server.child.pid, resource.RLIMIT_FSIZE, (1, unlimited[1]))
        gate.open()
        wait_until(lambda: "disk is full" in http.get(f"{address}/progress").text, 30)
        wait_until(lambda: "disk is full" in text_of(http.get(address)), 30)

        resource.prlimit(server.child.pid, resource.RLIMIT_FSIZE, unlimited)
        wait_until(lambda: http.get(f"{address}/progress").json()["has_ended"])


def test_progress_gives_the_cause_if_the_job_cannot_even_be_read(http, plan, monkeypatch):
    def corrupt(client, job_id):
        raise PreconditionError("the file is corrupt")

    monkeypatch.setattr(Client, "get_job", corrupt)
    progress = http.get(f"{plan}/progress").json()
    assert (progress["has_ended"], progress["fault"]) == (False, "The file is corrupt")


def test_the_command_opens_the_browser_and_a_plan_outlives_it(tmp_path, monkeypatch):
    database = f"--database-url=sqlite:///{tmp_path}/history.db"
    monkeypatch.setenv("BROWSER", f"sh -c 'echo %s > {tmp_path}/opened'")
    monkeypatch.setenv("SPAREPOOL_WORKERS", "0")
    with web_command(database, "--browser") as url, connect(url) as http:
        wait_until(lambda: (tmp_path / "opened").exists() and (tmp_path / "opened").read_text())
        assert (tmp_path / "opened").read_text().strip() == url
        started = resubmit(http, upload(http), action="plan")
    monkeypatch.delenv("SPAREPOOL_WORKERS")
    with web_server(tmp_path) as url, connect(url) as http:
        assert "PUMP" in http.get(finished(http, started)).text
