"""Prefect's environment, and a Prefect server on loopback that cannot outlive its command.

Nothing here imports Prefect at the top: its settings are read once, when it is first imported.
"""

import http.client
import os
import shutil
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

from jamin.errors import PassingFault
from jamin.flows.memory import collect_seldom

_HOST = "127.0.0.1"
_START_SECONDS = 180
_NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
}
# Nobody watches a temporary server, and these would take a quarter of a backfill's processor time.
_FOR_WATCHING = (
    "UI",
    "SERVICES_TRIGGERS",
    "SERVICES_TASK_RUN_RECORDER",
    "SERVICES_EVENT_PERSISTER",
)


def prepare_environment(home: Path, log_level: str = "CRITICAL") -> None:
    os.environ.update(_NO_TELEMETRY, PREFECT_HOME=str(home), PYTHONSAFEPATH="1")
    os.environ.setdefault("PREFECT_LOGGING_LEVEL", log_level)
    os.environ.setdefault("PREFECT_LOGGING_INTERNAL_LEVEL", "CRITICAL")
    for name in ("no_proxy", "NO_PROXY"):
        if _HOST not in (exempt := os.environ.get(name, os.environ.get(name.swapcase(), ""))):
            os.environ[name] = f"{exempt},{_HOST}".lstrip(",")


def free_port(wanted: int = 0) -> int:
    try:
        with socket.create_server((_HOST, wanted)) as probe:
            return int(probe.getsockname()[1])
    except OSError:
        if not wanted:
            raise
        return free_port()


class Server:
    """Starts at once, so that it warms up while the command loads its own libraries."""

    def __init__(self, home: Path, port: int = 0, schedules: bool = False) -> None:
        self._home, self._port, self._schedules = home, free_port(port), schedules
        self.address = f"http://{_HOST}:{self._port}"
        self.api_url = f"{self.address}/api"
        self._process = self._start()

    def _start(self) -> subprocess.Popen[bytes]:
        self._home.mkdir(parents=True, exist_ok=True)
        environment = (
            os.environ
            | _NO_TELEMETRY
            | {f"PREFECT_SERVER_{part}_ENABLED": str(self._schedules) for part in _FOR_WATCHING}
            | {
                "PREFECT_HOME": str(self._home),
                "PREFECT_API_URL": self.api_url,
                "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(self._home / "ui"),
                "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
            }
        )
        arguments = [
            sys.executable,
            "-P",
            "-m",
            __name__,
            str(self._port),
            *["schedules"] * self._schedules,
        ]
        with (self._home / "server.log").open("wb") as log:
            # In its own process group, so that it still answers while Ctrl-C stops the flow.
            return subprocess.Popen(
                arguments,
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                env=environment,
                cwd=self._home,
                start_new_session=True,
            )

    def _answers(self) -> bool:
        deadline = time.monotonic() + _START_SECONDS
        while self._process.poll() is None and time.monotonic() < deadline:
            connection = http.client.HTTPConnection(_HOST, self._port, timeout=10)
            try:
                connection.request("GET", "/api/health")
                if connection.getresponse().status == http.HTTPStatus.OK:
                    return True
            except (OSError, http.client.HTTPException):
                pass
            finally:
                connection.close()
            time.sleep(0.05)
        return False

    def wait(self) -> None:
        if self._answers():
            return
        # A kill can leave its database half migrated. A temporary server's is worth nothing.
        if not self._schedules:
            self.stop()
            shutil.rmtree(self._home, ignore_errors=True)
            self._process = self._start()
        if self._schedules or not self._answers():
            raise PassingFault(
                "Prefect's server did not start. Check that the disk has room, and see "
                f"{self._home / 'server.log'}. That folder holds no results, and may be deleted."
            )

    def stop(self) -> None:
        with suppress(subprocess.TimeoutExpired):
            self._process.communicate(timeout=10)
        self._process.kill()
        self._process.wait()


@contextmanager
def prefect_api(server: Server | None) -> Iterator[None]:
    """Point Prefect at `server`, or check the one that PREFECT_API_URL names."""
    from httpx import HTTPError
    from prefect.client.orchestration import get_client
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker
    from prefect.settings import PREFECT_API_URL, temporary_settings

    if server:
        server.wait()
    url = server.api_url if server else os.environ["PREFECT_API_URL"]
    is_set = PREFECT_API_URL.value() == url
    with nullcontext() if is_set else temporary_settings({PREFECT_API_URL: url}):
        with get_client(sync_client=True) as client:
            if fault := client.api_healthcheck():
                raise PassingFault(
                    f"No Prefect server answers at {url} ({fault}). Start it, or unset "
                    "PREFECT_API_URL to use a temporary one."
                )
        try:
            yield
        except HTTPError as error:
            raise PassingFault(
                f"Prefect's server at {url} failed ({type(error).__name__}). Check that it runs "
                "and that the disk has room, and run again."
            ) from error
        finally:
            EventsWorker.drain_all(timeout=10)
            APILogWorker.drain_all(timeout=10)


@contextmanager
def server_unless_configured(
    home: Path, port: int = 0, schedules: bool = False
) -> Iterator[Server | None]:
    server = None if os.environ.get("PREFECT_API_URL") else Server(home, port, schedules)
    try:
        yield server
    finally:
        if server:
            server.stop()


def _serve(port: int, schedules: bool) -> None:
    def end_with_parent() -> None:
        # The pipe closes when the parent stops this server or dies, even by SIGKILL.
        os.read(sys.stdin.fileno(), 1)
        os._exit(0)

    threading.Thread(target=end_with_parent, daemon=True).start()
    collect_seldom()
    import uvicorn
    from prefect.server.api.server import create_app

    uvicorn.run(
        create_app(ephemeral=not schedules, final=True),
        host=_HOST,
        port=port,
        log_level="error",
        lifespan="on",
    )


if __name__ == "__main__":
    _serve(int(sys.argv[1]), "schedules" in sys.argv)
