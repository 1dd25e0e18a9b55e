"""Prefect's environment, and a Prefect server on loopback that cannot outlive its command.

Nothing here imports Prefect at the top: its settings are read once, when it is first imported.
"""

import http.client
import os
import secrets
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

from jamin.errors import JaminError, PassingFault
from jamin.flows.runtime import listening
from jamin.flows.runtime.listening import HOST
from jamin.flows.runtime.progress import say
from jamin.warehouse.atomic import write_private

_START_SECONDS = 180
# Set while a command uses a temporary server, whose runs nobody can look at.
UNWATCHED = "JAMIN_UNWATCHED"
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
if sys.platform == "win32":
    _OWN_GROUP = subprocess.CREATE_NEW_PROCESS_GROUP
else:
    _OWN_GROUP = 0


def prepare_environment(home: Path, is_watched: bool = False) -> None:
    """Logs go to a server that someone may watch, and never to the terminal, which has jamin's."""
    log_level = "INFO" if is_watched or os.environ.get("PREFECT_API_URL") else "CRITICAL"
    if "PREFECT_LOGGING_LEVEL" not in os.environ:
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    os.environ.update(_NO_TELEMETRY, PREFECT_HOME=str(home), PYTHONSAFEPATH="1")
    os.environ.setdefault("PREFECT_LOGGING_LEVEL", log_level)
    os.environ.setdefault("PREFECT_LOGGING_INTERNAL_LEVEL", "CRITICAL")
    for name in ("no_proxy", "NO_PROXY"):
        if HOST not in (exempt := os.environ.get(name, os.environ.get(name.swapcase(), ""))):
            os.environ[name] = f"{exempt},{HOST}".lstrip(",")


class Server:
    """Starts at once, so that it warms up while the command loads its own libraries.

    Its secret is new at each start, so no other server on its port would serve this command.
    """

    def __init__(self, home: Path, port: int = 0, schedules: bool = False) -> None:
        self._home, self._wanted, self._schedules = home, port, schedules
        self.secret = f"jamin:{secrets.token_urlsafe(32)}"
        self._mark = home / f"migrated-{version('prefect')}"
        self._start()

    def note_success(self) -> None:
        self._mark.touch()

    def _start(self) -> None:
        self._home.mkdir(parents=True, exist_ok=True)
        # Checking the database's migrations takes a fifth of the start. The mark is taken away
        # until this server has served well, so that a damaged database is not trusted twice.
        is_migrated = self._mark.exists() and (self._home / "prefect.db").exists()
        self._mark.unlink(missing_ok=True)
        environment = (
            os.environ
            | _NO_TELEMETRY
            | {f"PREFECT_SERVER_{part}_ENABLED": str(self._schedules) for part in _FOR_WATCHING}
            | {
                "PREFECT_HOME": str(self._home),
                listening.SECRET_VARIABLE: self.secret,
                "PREFECT_API_AUTH_STRING": self.secret,
                # The page calls the address that it came from, which may be a tunnel's.
                "PREFECT_SERVER_UI_API_URL": "/api",
                "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
                "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(self._home / "ui"),
                "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
                "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": str(not is_migrated),
            }
        )
        arguments = [sys.executable, "-P", "-m", listening.__name__, str(self._wanted)]
        with (self._home / "server.log").open("wb") as log:
            # In its own process group, so that it still answers while Ctrl-C stops the flow.
            self._process = subprocess.Popen(
                arguments + ["schedules"] * self._schedules,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env=environment,
                cwd=self._home,
                start_new_session=True,
                creationflags=_OWN_GROUP,
            )
        assert self._process.stdout
        with self._process.stdout as lines:
            # A start-up hook of Python's may print first.
            self._port = next((int(line) for line in lines if line.strip().isdigit()), 0)
        self.address = f"http://{HOST}:{self._port}"
        self.api_url = f"{self.address}/api"
        # A second server of the same workspace must not overwrite the first one's secret.
        is_usual = self._wanted in (0, self._port)
        self.secret_file = self._home / ("secret" if is_usual else f"secret-{self._port}")
        try:
            if not self._port:
                raise self._failure()
            if not write_private(self.secret_file, self.secret) and self._schedules:
                say(f"This disk lets others read {self.secret_file}. Delete it once you copy it.")
        except BaseException:
            self.stop()
            raise

    def _answers(self) -> bool:
        """The socket is open already, so the request waits until the server is ready or dead."""
        if self._process.poll() is not None:
            return False
        connection = http.client.HTTPConnection(HOST, self._port, timeout=_START_SECONDS)
        try:
            headers = {"Authorization": listening.authorization(self.secret)}
            connection.request("GET", "/api/hello", headers=headers)
            is_well = connection.getresponse().status == http.HTTPStatus.OK
            return is_well and self._process.poll() is None
        except (OSError, http.client.HTTPException):
            return False
        finally:
            connection.close()

    def _failure(self) -> PassingFault:
        return PassingFault(
            "Prefect's server did not start. Check that the disk has room, and see "
            f"{self._home / 'server.log'}. That folder holds no results, and may be deleted."
        )

    def wait(self) -> None:
        if self._answers():
            return
        # A kill can leave its database half migrated. A temporary server's is worth nothing.
        if not self._schedules:
            self.stop()
            shutil.rmtree(self._home, ignore_errors=True)
            self._start()
        if self._schedules or not self._answers():
            raise self._failure()

    def stop(self) -> None:
        with suppress(OSError):
            self.secret_file.unlink()
        assert self._process.stdin
        self._process.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(timeout=10)
        self._process.kill()
        self._process.wait()


@contextmanager
def prefect_api(server: Server | None) -> Iterator[None]:
    """Point Prefect at `server`, or check the one that PREFECT_API_URL names."""
    from httpx import HTTPError, HTTPStatusError
    from prefect.client.orchestration import get_client
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker
    from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings

    if server:
        server.wait()
    url = server.api_url if server else os.environ["PREFECT_API_URL"]
    is_set = not server and PREFECT_API_URL.value() == url
    ours: dict[Any, str] = {PREFECT_API_URL: url}
    if server:
        ours[PREFECT_API_AUTH_STRING] = server.secret
    with nullcontext() if is_set else temporary_settings(ours):
        with get_client(sync_client=True) as client:
            fault = client.api_healthcheck()
            # Prefect's own check of health needs no secret.
            if not (fault or server):
                try:
                    client.hello()
                except HTTPError as error:
                    fault = error
        if isinstance(fault, HTTPStatusError) and (
            fault.response.status_code == http.HTTPStatus.UNAUTHORIZED
        ):
            raise JaminError(
                f"Prefect's server at {url} refuses this command. Set PREFECT_API_AUTH_STRING to "
                "its secret, or unset PREFECT_API_URL to use a temporary server."
            )
        if fault:
            raise PassingFault(
                f"No Prefect server answers at {url} ({fault}). Start it, or unset "
                "PREFECT_API_URL to use a temporary one."
            )
        try:
            yield
            if server:
                server.note_success()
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
    if server and not schedules:
        os.environ[UNWATCHED] = "1"
    try:
        yield server
    finally:
        if server:
            os.environ.pop(UNWATCHED, None)
            server.stop()
