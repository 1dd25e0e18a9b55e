"""Kills, a full disk and a second run."""

import errno
import os
import re
import shutil
import signal
import subprocess
import sys
from datetime import timedelta
from pathlib import Path

import duckdb
import httpx
import pytest
from prefect.client.orchestration import get_client

import jamin as api
from jamin.engine.server.killed_runs import close_killed_runs
from jamin.flows import scheduled
from jamin.flows.request import Request
from jamin.warehouse import publishing
from jamin.warehouse.store import Warehouse, open_to_read
from jamin.warehouse.workspace import Workspace
from tests.support.billing import FLAT, deposits, payment
from tests.support.commands import Jamin, differing
from tests.support.processes import STAGES, WRITES, deployed_backfill, issue, killed_at, run
from tests.support.server import API_URL, SECRET
from tests.support.serving import rows
from tests.support.stages import QUICK, csv
from tests.support.systems import small_system

REPORT = "output/report-2025Q4.html"
RESTATED = {
    "x.csv": csv({"bank_id": "F0001", "period_end": "2025Q4", "customer_deposits_idr": 10**14})
}


def test_a_kill_at_any_of_20_moments_leaves_readable_outputs_and_a_clean_next_run(
    backfilled, tmp_path
):
    backfilled.bring({"paid.csv": payment("2025H2", "2025-12-01", 1000, "F0001")})
    backfilled.write("jamin.toml", f"{QUICK}premium.base_rate_pct = 0.05")

    def started(name, moment):
        jamin = Jamin(shutil.copytree(backfilled.root, tmp_path / name))
        return jamin, *killed_at(moment, run, jamin, STAGES + WRITES)

    old = backfilled.tables()
    clean, status, moments = started("clean", 0)
    new = clean.tables()
    assert (status, "invoices" in differing(old, new)) == (0, True)
    half_published = 0
    for at in range(1, 21):
        jamin, status, _ = started(f"killed-{at}", at * (moments - 2) // 20)
        assert status == -signal.SIGKILL
        left = jamin.tables()
        assert not set(differing(left, old)) & set(differing(left, new))
        half_published += bool(differing(left, old) and differing(left, new))
        jamin("run")
        assert differing(new, jamin.tables()) == []
        # The killed run is on record too, if it had committed.
        logged = {"runs": {"rows": len(jamin.table("runs"))}}
        assert jamin.manifest == clean.manifest | {"tables": clean.manifest["tables"] | logged}
        assert (jamin.root / REPORT).read_bytes() == (clean.root / REPORT).read_bytes()
        assert list((jamin.root / "output").rglob(".*")) == []
    assert half_published


def issued_in_the_file_alone(jamin):
    alone = shutil.copy(jamin.root / "warehouse.duckdb", jamin.root / "alone.duckdb")
    with duckdb.connect(alone, read_only=True) as connection:
        return [
            connection.sql(f"SELECT count(*) FROM {table}").fetchall()[0][0]
            for table in (
                "issued_invoices",
                "issued_invoice_lines",
                "invoices WHERE status = 'issued'",
            )
        ]


def test_after_a_killed_issue_the_file_alone_has_all_invoices_or_none_were_announced(
    jamin, tmp_path
):
    jamin.write("jamin.toml", QUICK + FLAT)
    jamin.bring({"2022.csv": deposits("2022H2", 10**12)})
    api.run(workspace=jamin.root, period="2022Q4")
    ends = [(Warehouse, "append"), (Warehouse, "checkpoint"), (Path, "rename")]
    # As a checkpoint starts, the commit is in the log alone.
    starts = [(Warehouse, "checkpoint")]
    seen = set()
    for moment in range(1, 30):
        copy = Jamin(shutil.copytree(jamin.root, tmp_path / f"killed-{moment}"))
        status, reached = killed_at(moment, issue, copy, ends, starts)
        assert status == -signal.SIGKILL
        said = "Issued 1 invoice" in (copy.root / "said.txt").read_text()
        is_announced = said or "issued" in copy.table("invoices")["status"]
        held = issued_in_the_file_alone(copy)
        assert held == [1, 1, 1] or (held == [0, 0, 0] and not is_announced)
        with open_to_read(Workspace(copy.root)) as warehouse:
            is_committed = len(warehouse.issued().invoices) == 1
        seen.add((is_committed, any(held), said))
        if is_committed and not any(held):
            # Killed as the next command publishes, which is before it says that it is issued.
            assert killed_at(1, issue, copy, [(Path, "replace")])[1] == 1
            assert issued_in_the_file_alone(copy) == [1, 1, 1]
            assert "It has 1 issued invoice" in copy("issue", "--period", "2022Q4").out
        if reached < moment:
            break
    # Killed before the commit, before the checkpoint, while publishing, and after the last line.
    assert seen == {
        (False, False, False),
        (True, False, False),
        (True, True, False),
        (True, True, True),
    }


def test_a_killed_deployed_backfill_is_marked_crashed_and_its_finished_stages_are_reused(
    pipeline, monkeypatch
):
    pipeline.write("jamin.toml", QUICK)
    pipeline.bring(small_system())
    assert killed_at(12, deployed_backfill, pipeline, STAGES)[0] == -signal.SIGKILL
    assert not (pipeline.root / "output").exists()
    space, client = Workspace(pipeline.root), get_client(sync_client=True)
    (killed,) = (note.stem for note in space.prefect.glob("running/*.run"))
    assert client.read_flow_run(killed).state.is_running()
    # A stage that is computed again is written to a new file.
    finished = {path: path.stat().st_ino for path in space.cache.iterdir() if not path.suffix}
    state = scheduled.backfill(Request(str(pipeline.root)), "2025Q4", return_state=True)
    assert (state.is_completed(), client.read_flow_run(killed).state.name) == (True, "Crashed")
    assert [note.name for note in space.prefect.glob("running/*")] == [f"{killed}.crashed"]
    late = {"flow_run_id": killed, "task_key": "recorded late", "dynamic_key": "0"}
    auth = tuple(SECRET.split(":"))
    task = httpx.post(f"{API_URL}/task_runs/", json=late, auth=auth).raise_for_status().json()
    close_killed_runs(client, space.prefect)
    assert client.read_task_run(task["id"]).state.name == "Crashed"
    monkeypatch.setattr("jamin.engine.server.killed_runs._LATE_TASKS", timedelta(0))
    close_killed_runs(client, space.prefect)
    assert list(space.prefect.glob("running/*")) == []
    (summary,) = rows(API_URL, SECRET, "artifacts", state.state_details.flow_run_id)
    computed, reused = re.search(
        r"computed (\d+) stages, and reused (\d+)", summary["data"]
    ).groups()
    assert int(reused) >= len(finished) >= 10
    assert int(computed) > 0
    assert {path: path.stat().st_ino for path in finished} == finished


def test_a_full_disk_leaves_the_old_files_and_the_next_command_finishes(backfilled, monkeypatch):
    write_bytes = Path.write_bytes

    def no_room(path, content):
        if path.parent.name != "output":
            return write_bytes(path, content)
        path.write_text("PAR1")
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    before = backfilled.tables()
    backfilled.bring(RESTATED)
    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", no_room)
        said = backfilled("run", status=1).err
    assert "No space left" in said and "results are stored" in said
    assert differing(before, backfilled.tables()) == []
    backfilled("explain", "F0001")
    assert 10**14 in backfilled.table("statements")["customer_deposits_idr"]


def test_a_second_run_is_refused(backfilled):
    command = [sys.executable, "-m", "jamin", "--workspace", backfilled.root, "run"]
    with Workspace(backfilled.root).locked():
        second = subprocess.run(command, capture_output=True, text=True)
    assert second.returncode == 1
    assert "another jamin command is using this workspace" in second.stderr


@pytest.mark.parametrize(
    ("owner", "name", "is_stored"),
    [(Warehouse, "save_outputs", False), (publishing, "write_manifest", True)],
)
def test_a_stopped_run_says_that_its_results_are_stored_only_if_they_are(
    backfilled, monkeypatch, owner, name, is_stored
):
    monkeypatch.setattr(owner, name, lambda *_: signal.raise_signal(signal.SIGTERM))
    handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        said = backfilled("run", status=1).err
    finally:
        signal.signal(signal.SIGTERM, handler)
    assert ("The command was stopped" in said, "results are stored" in said) == (True, is_stored)


@pytest.mark.parametrize(
    "command", ["run", "issue --period 2025Q4 --accept-estimates", "withdraw banks-2025Q4.csv"]
)
def test_ctrl_c_during_a_commit_says_that_the_change_is_stored(backfilled, monkeypatch, command):
    commit = duckdb.DuckDBPyConnection.commit

    def interrupted(connection):
        commit(connection)
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(duckdb.DuckDBPyConnection, "commit", interrupted)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        said = backfilled(*command.split(), status=1).err
    finally:
        left = signal.signal(signal.SIGINT, handler)
    assert ("The command was stopped" in said, "results are stored" in said) == (True, True), said
    assert left is signal.default_int_handler


def test_an_issue_that_cannot_finish_earlier_publishing_says_that_it_did_nothing(backfilled):
    shutil.rmtree(backfilled.root / "output")
    backfilled.write("output", "a file in the way")
    said = backfilled("issue", "--period", "2025Q4", status=1).err
    assert ("has done nothing" in said, "are stored" in said) == (True, False)
