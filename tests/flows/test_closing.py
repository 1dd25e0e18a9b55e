"""A closed period never changes, and `verify` finds what has been altered."""

import json
import signal
from datetime import date
from pathlib import Path

import duckdb
import polars as pl
import pytest

import jamin as api
from jamin import digests
from jamin.flows import jobs, recording
from jamin.flows.inbox_check import check_inbox
from jamin.flows.request import Request
from jamin.warehouse.closed import closed_periods
from jamin.warehouse.store import Warehouse, open_to_read
from tests.support.commands import differing
from tests.support.processes import WRITES, close, killed_at
from tests.support.two_banks import SETTINGS, Workspace, table

CLOSE = ("close", "--period", "2023Q4")
LATER = {"s.csv": table(AX=(5, 6), B=20), "q1.csv": table("2024Q1", AX=10, B=21)}


def execute(space, sql):
    with duckdb.connect(space.root / "warehouse.duckdb") as connection:
        connection.execute(sql)


def test_no_command_changes_a_closed_period_and_reopening_keeps_its_version(published):
    said = published(*CLOSE).out
    assert "2 draft invoices cannot be issued" in said
    assert "was already closed" in published(*CLOSE).out
    before, documents = published.tables(), published.documents("2023Q4")
    explained = published("explain", "A").out
    published.bring(LATER)
    published.write("jamin.toml", f"{SETTINGS}report.language = 'id'")
    found = json.loads(published("status", "--json").out)
    assert (found["out_of_date"], found["closed_out_of_date"]) == ([], ["2023Q4"])
    assert "Later figures would change 2023Q4" in published("status").out
    assert "is closed" in published("issue", "--period", "2023Q4", status=1).err

    check = check_inbox(Request(str(published.root)), date(2024, 5, 1), jobs.without_prefect)
    assert (check.outcome.periods, "2023Q4 is closed" in check.closed[0]) == (["2024Q1"], True)
    for run, periods in ((published.run("2023Q4"), []), (api.backfill(published.root), ["2024Q1"])):
        assert (run.periods, "2023Q4 is closed, and stays" in run.summary) == (periods, True)
    assert differing(before, published.tables(period="2023Q4")) == []
    assert published.documents("2023Q4") == documents
    assert published("explain", "A", "--period", "2023Q4").out == explained

    assert "needs --reason" in published(*CLOSE, "--undo", "--reason", " ", status=2).err
    with pytest.raises(api.JaminError, match="needs a reason"):
        api.close(published.root, "2023Q4", undo=True)
    published(*CLOSE, "--undo", "--reason", "Koreksi auditor")
    published.run("2023Q4")
    assert published.table("banks", period="2023Q4")["bank_id"].to_list() == ["AX", "B"]
    kept = published.root / "output" / "reopened" / "2023Q4-run2"
    assert pl.read_parquet(kept / "loss_reserves.parquet").equals(before["loss_reserves"])
    assert {name: next(kept.rglob(name)).read_bytes() for name in documents} == documents
    assert json.loads((kept / "settings.json").read_text())["report"]["language"] == "en"


def test_a_backup_restores_a_closed_period_which_verifies_on_the_inputs_of_its_time(
    published, prefect_server
):
    published.bring({"s.csv": table(A=10, C=20), "junk.csv": "no table"})
    (published.root / "inbox" / "unreadable.csv").symlink_to("nowhere")
    published.run()
    published("issue", "--period", "2023Q4")
    published.bring(LATER)
    assert "later information would change it" in published(*CLOSE).out
    before, documents = published.tables(), published.documents("2023Q4")
    published.write("jamin.toml", f"{SETTINGS}reserve.lgd.conservative = 0.35")
    published.taken_in()
    published("withdraw", "junk.csv")

    restored = Workspace(api.backup(published.root).folder)
    verified = restored("verify", "--period", "2023Q4")
    assert "2023Q4 agrees" in verified.out and "upgraded" not in verified.out
    assert not (restored.root / ".jamin" / "cache").exists()
    assert restored.run("2023Q4").periods == []
    assert differing(before, restored.tables()) == []
    assert restored.documents("2023Q4") == documents


def test_verify_names_each_table_that_has_been_altered(published):
    with pytest.raises(api.JaminError, match="2023Q4 is not closed"):
        api.verify(published.root, "2023Q4")
    published("issue", "--period", "2023Q4")
    # The closed version then has it too, so only working the period out again can tell.
    execute(published, "UPDATE grade_pds SET problem_pd = problem_pd * 1.0001 WHERE grade = 3")
    published(*CLOSE)
    execute(
        published,
        """UPDATE loss_reserves SET provision_idr = provision_idr + 1 WHERE is_headline;
        DELETE FROM scores WHERE bank_id = 'A';
        UPDATE run_log SET provision_idr = 1 WHERE command = 'run';
        UPDATE issued_invoices SET total_idr = 1;
        UPDATE input_statements SET car_pct = 21""",
    )
    premiums = published.table("premiums").with_columns(pl.col("base_idr") - 1)
    premiums.write_parquet(published.root / "output" / "premiums.parquet")
    published.write("output/report-2023Q4.html", "another report")
    found = api.verify(published.root, "2023Q4")
    assert set(found.differences.select("table", "where").rows()) == {
        ("grade_pds", "worked out again"),
        ("grade_pds", "output/"),
        ("loss_reserves", "the warehouse"),
        ("scores", "the warehouse"),
        ("runs", "the warehouse"),
        ("invoices", "the warehouse's issued invoices"),
        ("statements", "the warehouse's input rows"),
        ("premiums", "output/"),
        ("report-2023Q4.html", "output/"),
    }
    provision = published.provision("2023Q4")
    assert f"provision_idr is {provision + 1:,} in place of {provision:,}" in found.summary


def test_verify_fails_on_an_altered_archive_or_closed_version(published, prefect_server):
    published(*CLOSE)
    (archived,) = (published.root / "archive").iterdir()
    archived.write_text(table(A=11, B=20))
    said = published("verify", "--period", "2023Q4", status=1).out
    assert f"statements (the archive): s.csv (archive/{archived.name}) has been altered" in said
    published.write("closed-periods/2023Q4-run2.zip", "altered")
    with pytest.raises(api.JaminError, match=r"2023Q4-run2.zip, .* has been altered or lost"):
        api.verify(published.root, "2023Q4")
    assert "closed-periods/2023Q4-run2.zip" in api.backup(published.root).damaged
    (published.root / "output" / "report-2023Q4.html").unlink()
    assert "cannot be restored" in published(*CLOSE).err
    assert "report-2023Q4.html" not in published.documents("2023Q4")


def test_after_an_upgrade_verify_says_so_and_shows_what_differs(published, monkeypatch):
    with monkeypatch.context() as earlier:
        earlier.setattr(recording, "code_digest", lambda: "0" * 64)
        published.run()
    # As a jamin with another method would have left it.
    execute(published, "UPDATE exposures SET deposits_idr = 7 WHERE bank_id = 'A'")
    (published.root / "output" / "exposures.parquet").unlink()
    published(*CLOSE)
    found = api.verify(published.root, "2023Q4")
    assert (found.agrees, found.is_upgraded) == (False, True)
    assert f"this is jamin {api.__version__} (code {digests.code_digest()[:12]})" in found.summary
    assert found.differences["table"].to_list() == ["exposures"]
    assert "deposits_idr is 10,000,000,000,000 in place of 7" in found.summary


def test_a_kill_at_any_moment_of_a_close_leaves_the_period_wholly_open_or_closed(
    published, tmp_path
):
    commits = [(Warehouse, "checkpoint"), (Path, "replace")]
    before, outcomes = published.tables(), []
    for moment in range(1, 100):
        copy = published.copied(tmp_path / f"killed-{moment}")
        status, _ = killed_at(moment, close, copy, WRITES, commits)
        if status != -signal.SIGKILL:
            break
        with open_to_read(space := Request(str(copy.root)).space) as warehouse:
            closed = list(closed_periods(warehouse).values())
            assert warehouse.read("run_log")["command"].to_list() == ["run"] + ["close"] * len(
                closed
            )
        assert all(closing.intact_zip(space) for closing in closed)
        assert closed or not list(space.closed.glob("*.zip"))
        outcomes.append(bool(closed))
        assert ("was already closed" in copy(*CLOSE).out) == bool(closed)
        assert [path.name for path in space.closed.iterdir()] == ["2023Q4-run2.zip"]
        assert copy.table("runs")["command"].to_list() == ["run", "close"]
    assert (status, outcomes == sorted(outcomes), set(outcomes)) == (0, True, {False, True})
    assert differing(before, copy.tables()) == []


def test_closing_changes_only_the_papers_mark_and_reopening_changes_it_back(published):
    draft = published.documents("2023Q4")
    published("close", "--period", "2023Q4")
    closed, paper = published.documents("2023Q4"), "report-2023Q4.html"
    assert [name for name in draft if draft[name] != closed[name]] == [paper]
    lines = zip(draft[paper].splitlines(), closed[paper].splitlines(), strict=True)
    ((was, now),) = ((was, now) for was, now in lines if was != now)
    assert (b">Draft" in was, b">Closed" in now, b">Confidential" in now) == (True, True, True)
    published("close", "--period", "2023Q4", "--undo", "--reason", "A correction")
    assert published.documents("2023Q4") == draft
