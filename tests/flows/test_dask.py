import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from distributed import LocalCluster

import jamin
from jamin.engine import cluster as on_dask
from jamin.engine.cluster import on_cluster
from jamin.engine.stages import StageCall
from jamin.errors import JaminError, TemporaryError
from jamin.tasks.record.quarter_digests import digest_by_quarter
from tests.support.commands import Jamin, differing
from tests.support.stages import QUICK
from tests.support.systems import small_system


def other_jamin(folder):
    copy = shutil.copytree(Path(jamin.__file__).parent, folder / "jamin")
    (copy / "patch.py").write_text("RATE = 1")
    return folder


def test_two_workers_give_the_same_rows_and_workers_that_leave_or_differ_stop_the_run(
    backfilled, tmp_path, monkeypatch
):
    # Workers on other machines have other numbers of cores.
    monkeypatch.setenv("POLARS_MAX_THREADS", "3")
    spread = Jamin(tmp_path / "spread")
    spread.write("jamin.toml", QUICK)
    spread.bring(small_system())
    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path / "dask"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        spread("backfill", "--from", "2025Q2", "--dask", cluster.scheduler_address)
        done = cluster.get_client().run(lambda dask_worker: dask_worker.state.executed_count)

        address = cluster.scheduler_address
        with on_cluster(address) as (deserted, _), on_cluster(address) as (joined, _):
            cluster.scale(0)
            cluster.sync(cluster._correct_state)
            command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--no-nanny"]
            command += ["--host", "127.0.0.1", "--no-dashboard"]
            with monkeypatch.context() as patch:
                patch.setattr(on_dask, "WAIT_FOR_WORKER_SECONDS", 0.5)
                with pytest.raises(TemporaryError, match="has had no worker"):
                    deserted(StageCall(digest_by_quarter, ({},)))
            monkeypatch.setenv("PYTHONPATH", str(other_jamin(tmp_path / "other")))
            with subprocess.Popen(command, cwd=tmp_path) as late:
                try:
                    with pytest.raises(JaminError, match="does not have this same jamin"):
                        joined(StageCall(digest_by_quarter, ({},)))
                finally:
                    late.kill()
    assert [count > 0 for count in done.values()] == [True, True]
    assert differing(backfilled.tables(), spread.tables()) == []
