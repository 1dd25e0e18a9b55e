"""The workspace's own Prefect server: on loopback, and unable to outlive the command that began it.

Every such server uses the one database in its folder, so a workspace has one history of runs.
"""

import http.client
import os
import secrets
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from urllib.parse import urlsplit

from filelock import FileLock, Timeout

from jamin.atomic import write_private, write_text
from jamin.engine.server import process
from jamin.engine.server.process import HOST
from jamin.errors import TemporaryError
from jamin.progress import say

NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
}
_START_SECONDS = 180
_USUAL_PORT = 4200
_DATABASE = "prefect.db"
# The web page, automations and the feed of events. A single command's server needs none of them.
_FOR_SERVE_ONLY = ("UI", "SERVICES_TRIGGERS", "SERVICES_EVENT_PERSISTER")
if sys.platform == "win32":
    _OWN_GROUP = subprocess.CREATE_NEW_PROCESS_GROUP
else:
    _OWN_GROUP = 0


@dataclass
class WorkspaceServer:
    """Where a workspace's server listens, and the secret that it asks for."""

    folder: Path
    address: str
    secret: str

    @property
    def api_url(self) -> str:
        """What Prefect's client is given as PREFECT_API_URL."""
        return f"{self.address}/api"

    @property
    def secret_file(self) -> Path:
        """Where the server of `jamin serve` leaves its secret, for other commands and the user."""
        return self.folder / "secret"

    def wait(self) -> None:
        """Wait until the server is ready, or raise if it does not start."""
        if not self._answers():
            raise self._failure()

    def _answers(self) -> bool:
        """Ask once. The socket opens first, so this waits until the server is ready or dead."""
        connection = http.client.HTTPConnection(
            HOST, urlsplit(self.address).port, timeout=_START_SECONDS
        )
        try:
            headers = {"Authorization": process.authorization(self.secret)}
            # This request reads the database, and so finds one that is damaged.
            connection.request("POST", "/api/flows/count", headers=headers)
            return connection.getresponse().status == http.HTTPStatus.OK
        except (OSError, http.client.HTTPException):
            return False
        finally:
            connection.close()

    def _failure(self) -> TemporaryError:
        return TemporaryError(
            "Prefect's server did not start. Check that the disk has room, and see "
            f"{self.folder / 'server.log'}. That folder holds only Prefect's history of runs, and "
            "may be deleted."
        )


def running_server(folder: Path) -> WorkspaceServer | None:
    """Return the server that `jamin serve` is running from a folder, if there is one.

    Call it while holding the workspace, so that no server starts meanwhile.
    """
    try:
        address = (folder / "address").read_text(encoding="utf-8")
        secret = (folder / "secret").read_text(encoding="utf-8")
        # The files may be left from a kill, or copied with the workspace. The lock never is.
        with FileLock(folder / "serving.lock", timeout=0):
            return None
    except Timeout:
        return WorkspaceServer(folder, address, secret)
    except OSError:
        return None


class OwnServer(WorkspaceServer):
    """A server that this process starts at once, to warm up while the command loads its libraries.

    With `for_serve` it runs the schedule and the web page, and other commands may use it. Its
    secret is new at each start, so no other server on its port would serve this command.
    """

    def __init__(self, folder: Path, for_serve: bool = False) -> None:
        super().__init__(folder, "", f"jamin:{secrets.token_urlsafe(32)}")
        self.started_at, self._for_serve = datetime.now(UTC), for_serve
        self._serving = FileLock(folder / "serving.lock", timeout=0)
        # Checking the database's migrations takes a fifth of the start, and this file skips it.
        self._migrated = folder / f"migrated-{version('prefect')}"
        self._start()

    def _environment(self, is_migrated: bool) -> dict[str, str]:
        """Return the server's environment, which has none of the user's Prefect settings.

        They could name the user's own database, which this server would then write to and migrate.
        """
        return (
            {name: text for name, text in os.environ.items() if "PREFECT_" not in name.upper()}
            | NO_TELEMETRY
            | {f"PREFECT_SERVER_{part}_ENABLED": str(self._for_serve) for part in _FOR_SERVE_ONLY}
            | {
                "PREFECT_HOME": str(self.folder),
                # Relative to the server's folder, since a % or ? in a path would break the URL.
                "PREFECT_SERVER_DATABASE_CONNECTION_URL": f"sqlite+aiosqlite:///{_DATABASE}",
                "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": str(not is_migrated),
                "PREFECT_LOGGING_LEVEL": "ERROR",
                process.SECRET_VARIABLE: self.secret,
                "PREFECT_API_AUTH_STRING": self.secret,
                # By default the changes of tasks' states are stored in very small transactions.
                "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "500",
                "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
                "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_BATCH_SIZE": "500",
                # The page calls the address that it came from, which may be a tunnel's.
                "PREFECT_SERVER_UI_API_URL": "/api",
                "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
                "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(self.folder / "ui"),
                # jamin uses no blocks, and to look for them would import every Prefect plugin.
                "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
                "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",
            }
        )

    def _start(self) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        is_migrated = self._migrated.exists() and (self.folder / _DATABASE).exists()
        arguments = [str(_USUAL_PORT), process.FOR_SERVE] if self._for_serve else ["0"]
        with (self.folder / "server.log").open("wb") as log:
            # In its own process group, so that it still answers while Ctrl-C stops the flow.
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", process.__name__, *arguments],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env=self._environment(is_migrated),
                cwd=self.folder,
                start_new_session=True,
                creationflags=_OWN_GROUP,
            )
        assert self._process.stdout
        try:
            with self._process.stdout as lines:
                # A start-up hook of Python's may print first.
                port = next((int(line) for line in lines if line.strip().isdigit()), 0)
            if not port:
                raise self._failure()
            self.address = f"http://{HOST}:{port}"
            if self._for_serve:
                self._announce()
        except BaseException:
            self.stop()
            raise

    def _announce(self) -> None:
        """Leave what `running_server` looks for."""
        self._serving.acquire()
        write_text(self.folder / "address", self.address)
        if not write_private(self.secret_file, self.secret):
            say(f"This disk lets others read {self.secret_file}, and so use the server.")

    def open_history(self) -> None:
        """Let the server open its database. Until then it only loads, and may be stopped freely."""
        assert self._process.stdin
        # If it has died, `wait` finds that out.
        with suppress(OSError):
            os.write(self._process.stdin.fileno(), b"\n")

    def _answers(self) -> bool:
        if self._process.poll() is not None:
            return False
        self.open_history()
        return super()._answers() and self._process.poll() is None

    def wait(self) -> None:
        """Wait until the server is ready. A history that it cannot open is set aside."""
        if not self._answers():
            # It may only have been killed, or its database may need migrating after all.
            self.stop()
            self._migrated.unlink(missing_ok=True)
            self._start()
            if not self._answers():
                self._start_with_new_history()
        self._migrated.touch()

    def _start_with_new_history(self) -> None:
        """Start again without the database, which a kill may have left half made."""
        self.stop()
        aside = self.folder / f"damaged-{time.strftime('%Y%m%d-%H%M%S')}"
        aside.mkdir(exist_ok=True)
        for part in self.folder.glob(f"{_DATABASE}*"):
            part.rename(aside / part.name)
        self._start()
        if self._answers():
            say(f"Prefect's history of runs could not be opened. It was moved to {aside}.")
            return
        # The history was not the cause, so it goes back.
        self.stop()
        for part in self.folder.glob(f"{_DATABASE}*"):
            part.unlink()
        for part in aside.iterdir():
            part.rename(self.folder / part.name)
        aside.rmdir()
        raise self._failure()

    def stop(self) -> None:
        """Stop the server, once it has recorded what it was sent. It may be called again."""
        if self._serving.is_locked:
            for name in ("address", "secret"):
                with suppress(OSError):
                    (self.folder / name).unlink()
        assert self._process.stdin
        self._process.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(timeout=process.STOP_SECONDS + 1)
        self._process.kill()
        self._process.wait()
        self._serving.release()
