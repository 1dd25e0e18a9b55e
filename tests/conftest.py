import gc
import os
import shutil
from contextlib import suppress
from pathlib import Path

import httpx
import polars as pl
import pytest
from filelock import FileLock
from hypothesis import settings

from jamin.engine.tuning import collect_garbage_less_often
from tests.support.commands import Jamin
from tests.support.folder import SUITE_FOLDER
from tests.support.server import API_URL, SECRET
from tests.support.stages import QUICK
from tests.support.systems import small_system
from tests.support.two_banks import Workspace, table
from tests.support.waiting import eventually

settings.register_profile("quick", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("quick")

DATA = Path(os.environ.get("JAMIN_DATA", Path(__file__).parents[2] / "shared" / "data"))
# Both as in a command's own process: see jamin/engine/tuning.py.
collect_garbage_less_often()
pl.Config.set_engine_affinity("in-memory")


def pytest_collection_finish():
    # The libraries are loaded by now, and need not be searched for cycles again.
    gc.freeze()


def absent(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def data():
    if not DATA.is_dir():
        absent("the real filings are absent: put them in ../shared/data, or set JAMIN_DATA")
    return DATA


@pytest.fixture(scope="session")
def chromium():
    return shutil.which("chromium") or absent("chromium is not installed")


@pytest.fixture(scope="session")
def prefect_server():
    def answers():
        with suppress(httpx.TransportError):
            return httpx.get(f"{API_URL}/health", auth=tuple(SECRET.split(":"))).is_success

    eventually(answers)


@pytest.fixture
def jamin(tmp_path):
    """The command line on a new workspace, for commands that need no Prefect."""
    return Jamin(tmp_path / "workspace")


@pytest.fixture
def pipeline(jamin, prefect_server):
    """The same, with a server behind it."""
    return jamin


@pytest.fixture(scope="session")
def _backfilled(prefect_server):
    """Made by the first worker that needs it."""
    jamin = Jamin(SUITE_FOLDER / "backfilled")
    with FileLock(SUITE_FOLDER / "backfilled.lock"):
        if not (jamin.root / "output" / "manifest.json").exists():
            jamin.write("jamin.toml", QUICK)
            jamin.bring(small_system())
            jamin("backfill", "--from", "2025Q2", "--to", "2025Q4")
    return jamin


@pytest.fixture
def backfilled(_backfilled, jamin):
    """A workspace of its own, in which the small system's last three quarters have been run."""
    shutil.copytree(_backfilled.root, jamin.root)
    return jamin


@pytest.fixture
def space(tmp_path):
    """An empty workspace for two banks."""
    return Workspace.made(tmp_path / "workspace")


@pytest.fixture(scope="session")
def _published():
    space = Workspace(SUITE_FOLDER / "published")
    with FileLock(SUITE_FOLDER / "published.lock"):
        if not space.root.exists():
            Workspace.made(space.root).bring({"s.csv": table(A=10, B=20)})
            space.run()
    return space


@pytest.fixture
def published(_published, tmp_path):
    """A workspace of its own that has run 2023Q4 on s.csv, where A has Rp10 tn and B has 20."""
    return _published.copied(tmp_path / "workspace")
