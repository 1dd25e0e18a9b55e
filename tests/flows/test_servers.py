import sqlite3
from contextlib import closing

import httpx
import psutil
import pytest
from filelock import FileLock
from prefect.settings import PREFECT_API_AUTH_STRING, temporary_settings

from jamin.atomic import write_private
from jamin.engine.server.connection import connected
from jamin.engine.server.launch import OwnServer, running_server
from jamin.engine.server.process import listen
from jamin.errors import JaminError
from tests.support.doors import check_doors
from tests.support.folder import SUITE_FOLDER
from tests.support.server import API_URL, SECRET, without_server
from tests.support.serving import started
from tests.support.waiting import eventually


def test_a_commands_own_server_answers_only_its_command(prefect_server):
    address = API_URL.removesuffix("/api")
    check_doors(address, SECRET)
    for path in ("", "ui-settings", "docs", "api/health"):
        assert httpx.get(f"{address}/{path}").status_code == 401


def test_a_wrong_secret_is_named_as_the_cause(prefect_server):
    with (
        temporary_settings({PREFECT_API_AUTH_STRING: "jamin:stale"}),
        pytest.raises(JaminError, match="Set PREFECT_API_AUTH_STRING"),
        connected(None),
    ):
        pass


def test_a_port_is_held_from_the_moment_it_is_chosen():
    with listen(0) as first, listen(port := first.getsockname()[1]) as second:
        assert second.getsockname()[1] != port
    with listen(port) as again:
        assert again.getsockname() == ("127.0.0.1", port)


def test_a_secret_does_not_inherit_an_old_files_permissions(tmp_path):
    (path := tmp_path / "secret").touch(0o644)
    assert write_private(path, "new")
    assert (path.stat().st_mode & 0o777, path.read_text()) == (0o600, "new")


def test_files_left_by_a_killed_serve_are_not_taken_for_a_running_server(tmp_path):
    for name, text in {"address": "http://127.0.0.1:1", "secret": "jamin:old"}.items():
        (tmp_path / name).write_text(text)
    assert running_server(tmp_path) is None
    with FileLock(tmp_path / "serving.lock"):
        assert running_server(tmp_path).api_url == "http://127.0.0.1:1/api"


def test_a_server_that_is_killed_as_it_starts_is_started_again_on_the_same_history(
    prefect_server, tmp_path
):
    with (
        closing(sqlite3.connect(SUITE_FOLDER / "prefect/server/prefect.db")) as history,
        closing(sqlite3.connect(tmp_path / "prefect.db")) as copy,
    ):
        history.backup(copy)
    server = OwnServer(tmp_path)
    try:
        server._process.kill()
        server.wait()
    finally:
        server.stop()
    assert list(tmp_path.glob("damaged*")) == []


def test_a_server_that_turns_out_not_to_be_needed_has_made_no_database(tmp_path):
    """It is started before the user's profile is read, which may name another server."""
    server = OwnServer(tmp_path)
    try:
        loading = psutil.Process(server._process.pid)
        eventually(lambda: loading.cpu_percent(interval=1) == 0)
    finally:
        server.stop()
    assert list(tmp_path.glob("prefect.db*")) == []


def test_a_prefect_setting_that_cannot_be_loaded_is_named(jamin):
    jamin("init")
    env = without_server(PREFECT_LOGGING_LEVEL="loud", PREFECT_API_URL=API_URL)
    with started(jamin, "run", env=env) as run:
        status, said = run.ended()
    assert (status, "Prefect cannot load its settings" in said, "level" in said) == (1, True, True)
