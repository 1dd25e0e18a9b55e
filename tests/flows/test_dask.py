from distributed import LocalCluster

from tests.support.commands import Jamin, differing
from tests.support.stages import QUICK
from tests.support.systems import small_system


def test_two_workers_give_the_same_rows(backfilled, tmp_path, monkeypatch):
    # Workers on other machines have other numbers of cores.
    monkeypatch.setenv("POLARS_MAX_THREADS", "3")
    spread = Jamin(tmp_path / "spread")
    spread.write("jamin.toml", QUICK)
    spread.bring(small_system())
    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path / "dask"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        spread("backfill", "--from", "2025Q2", "--dask", cluster.scheduler_address)
        done = cluster.get_client().run(lambda dask_worker: dask_worker.state.executed_count)
    assert [count > 0 for count in done.values()] == [True, True]
    assert differing(backfilled.tables(), spread.tables()) == []
