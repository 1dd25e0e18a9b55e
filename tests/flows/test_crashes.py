"""Kills, a full disk and a second run."""

import errno
import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import psutil

from jamin.warehouse.workspace import Workspace
from tests.support.billing import payment
from tests.support.commands import Jamin, differing
from tests.support.processes import run_until
from tests.support.stages import QUICK, csv
from tests.support.waiting import eventually, has_ended

REPORT = "output/report-2025Q4.html"
RESTATED = {
    "x.csv": csv({"bank_id": "F0001", "period_end": "2025Q4", "customer_deposits_idr": 10**14})
}


def test_a_kill_at_any_of_20_moments_leaves_readable_outputs_and_a_clean_next_run(
    backfilled, tmp_path
):
    backfilled.bring({"paid.csv": payment("2025H2", "2025-12-01", 1000, "F0001")})
    backfilled.write("jamin.toml", f"{QUICK}premium.base_rate_pct = 0.05")
    processes = multiprocessing.get_context("forkserver")
    processes.set_forkserver_preload(["tests.support.processes"])

    def started(name, moment):
        jamin = Jamin(shutil.copytree(backfilled.root, tmp_path / name))
        reached = processes.Value("i", 0, lock=False)
        process = processes.Process(target=run_until, args=(jamin, moment, reached))
        process.start()
        process.join(120)
        return jamin, process.exitcode, reached.value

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
        assert jamin.manifest == clean.manifest
        assert (jamin.root / REPORT).read_bytes() == (clean.root / REPORT).read_bytes()
        assert list((jamin.root / "output").rglob(".*")) == []
    assert half_published


def test_a_full_disk_leaves_the_old_files_and_the_next_command_finishes(backfilled, monkeypatch):
    def no_room(path, _):
        path.write_text("PAR1")
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    before = backfilled.tables()
    backfilled.bring(RESTATED)
    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", no_room)
        assert "No space left" in backfilled("run", status=1).err
    assert differing(before, backfilled.tables()) == []
    backfilled("explain", "F0001")
    assert 10**14 in backfilled.table("statements")["customer_deposits_idr"]


def test_a_second_run_is_refused(backfilled):
    command = [sys.executable, "-m", "jamin", "--workspace", backfilled.root, "run"]
    with Workspace(backfilled.root).locked():
        second = subprocess.run(command, capture_output=True, text=True)
    assert second.returncode == 1
    assert "another jamin command is using this workspace" in second.stderr


def test_a_killed_run_leaves_no_server_behind(jamin):
    jamin.bring(RESTATED)
    alone = {name: value for name, value in os.environ.items() if name != "PREFECT_API_URL"}
    command = [sys.executable, "-m", "jamin", "--workspace", jamin.root, "run"]
    with psutil.Popen(command, env=alone, stderr=subprocess.PIPE, text=True) as run:
        assert "Starting Prefect" in run.stderr.readline()
        (server,) = run.children()
        run.kill()
    assert eventually(lambda: has_ended(server))
