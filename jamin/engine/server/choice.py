"""Which Prefect server a command uses, and the environment in which it imports Prefect."""

import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from jamin.engine.server.launch import NO_TELEMETRY, OwnServer, WorkspaceServer, running_server
from jamin.engine.server.process import HOST
from jamin.engine.tuning import loading_libraries
from jamin.errors import JaminError


def prepare_environment(folder: Path) -> None:
    """Have Prefect read the user's profile, write only in `folder`, and send no telemetry.

    Its logs go to the server, and reach the terminal only if PREFECT_LOGGING_LEVEL is set.
    """
    users_home = os.path.expanduser(os.environ.get("PREFECT_HOME") or "~/.prefect")  # noqa: PTH111
    if os.path.isfile(profiles := Path(users_home, "profiles.toml")):  # noqa: PTH113
        os.environ.setdefault("PREFECT_PROFILES_PATH", str(profiles.absolute()))
    os.environ.update(NO_TELEMETRY, PREFECT_HOME=str(folder), PYTHONSAFEPATH="1")
    if "PREFECT_LOGGING_LEVEL" not in os.environ:
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
        # A line for each task that ends well would bury the run's own log.
        os.environ.setdefault("PREFECT_LOGGING_LOGGERS_PREFECT_TASK_RUNS_LEVEL", "WARNING")
    os.environ.setdefault("PREFECT_LOGGING_INTERNAL_LEVEL", "CRITICAL")
    # Otherwise Prefect writes a bare line to the terminal for each log that it cannot send.
    logging.raiseExceptions = False
    for name in ("no_proxy", "NO_PROXY"):
        if HOST not in (exempt := os.environ.get(name, os.environ.get(name.swapcase(), ""))):
            os.environ[name] = f"{exempt},{HOST}".lstrip(",")


def users_server_url() -> str | None:
    """Return the server that the user's environment, Prefect profile or prefect.toml names."""
    try:
        with loading_libraries():
            from prefect.settings import get_current_settings

            return get_current_settings().api.url or None
    except ValueError as error:
        raise JaminError(
            f"Prefect cannot load its settings: {' '.join(str(error).split())[:300]}",
            "Correct the PREFECT_ variables in your environment, or your Prefect profile.",
        ) from error


@contextmanager
def chosen_server(folder: Path, for_serve: bool = False) -> Iterator[WorkspaceServer | None]:
    """Give the server to use, or None for the user's own. Enter it while holding the workspace.

    The user's own comes first, then the one that `jamin serve` runs, and else one is started.
    """
    folder.mkdir(parents=True, exist_ok=True)
    prepare_environment(folder)
    with ExitStack() as stack:
        server = running_server(folder)
        # Prefect takes a second to import and read the profile, so the server starts meanwhile.
        if not (server or os.environ.get("PREFECT_API_URL")):
            server = OwnServer(folder, for_serve)
            stack.callback(server.stop)
        if users_server_url():
            stack.close()
            server = None
        elif isinstance(server, OwnServer):
            server.open_history()
        yield server
