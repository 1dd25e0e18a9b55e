"""Pointing Prefect's client at a server, and giving up in good time if that server goes away.

Left to itself, Prefect retries each request for a minute, and at exit tries each unsent event.
"""

import http
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any

from httpx import HTTPError, HTTPStatusError
from prefect.client.orchestration import SyncPrefectClient, get_client
from prefect.context import SettingsContext, SyncClientContext, get_settings_context
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.settings import (
    PREFECT_API_AUTH_STRING,
    PREFECT_API_KEY,
    PREFECT_API_URL,
    PREFECT_CLIENT_MAX_RETRIES,
    temporary_settings,
)

from jamin.engine.exiting import skip_exit_handlers
from jamin.engine.server.launch import WorkspaceServer
from jamin.errors import JaminError, TemporaryError

# A server that has not answered for this long counts as gone.
_SILENCE_SECONDS = 10
# How long a server that still answers is given to take the last events and logs.
_DRAIN_SECONDS = 60
_UNSET_URL = "unset PREFECT_API_URL, in the environment and in your Prefect profile"
# Whether this code runs inside `connected`.
is_connected = ContextVar("is_connected", default=False)


class ServerLost(TemporaryError):
    """Prefect's server answered at first, and has stopped."""


class Connection:
    """A client of the current server. Once that is gone, each of its requests fails at once."""

    def __init__(self, stack: ExitStack, is_users: bool) -> None:
        self._is_users = is_users
        self.url, self.is_lost = str(PREFECT_API_URL.value()), False
        # It is never entered, so it connects only when asked.
        self._probe = get_client(sync_client=True, httpx_settings={"timeout": _SILENCE_SECONDS})
        with temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 0}) as settings:
            self._without_retries = settings
        self._check_access()
        hooks = {"request": [lambda request: self.require_server()]}
        context = SyncClientContext(httpx_settings={"event_hooks": hooks})
        self.client: SyncPrefectClient = stack.enter_context(context).client

    def _ask(self) -> HTTPError | None:
        """Ask the server once, with the secret. Return the error, or None if it answers."""
        with SettingsContext(
            profile=get_settings_context().profile, settings=self._without_retries
        ):
            try:
                self._probe.hello()
            except HTTPError as error:
                return error
        return None

    def _check_access(self) -> None:
        error = self._ask()
        if isinstance(error, HTTPStatusError) and error.response.status_code in (
            http.HTTPStatus.UNAUTHORIZED,
            http.HTTPStatus.FORBIDDEN,
        ):
            raise JaminError(
                f"Prefect's server at {self.url} refuses this command. Set PREFECT_API_AUTH_STRING "
                f"to its secret. To use the workspace's own server, {_UNSET_URL}."
            )
        if error:
            cause = str(error).partition("\n")[0] or "timed out"
            raise TemporaryError(
                f"No Prefect server answers at {self.url} ({cause}). Start it. To "
                f"use the workspace's own server, {_UNSET_URL}."
            )

    def answers(self) -> bool:
        """Say whether the server answers, allowing it a short while, as for a restart."""
        deadline = time.monotonic() + _SILENCE_SECONDS
        while not self.is_lost and self._ask():
            time.sleep(1)
            self.is_lost = time.monotonic() > deadline
        return not self.is_lost

    def require_server(self) -> None:
        """Raise `ServerLost` unless the server answers."""
        if not self.answers():
            remedy = "Start it again, and then run" if self._is_users else "Run"
            raise ServerLost(
                f"Prefect's server at {self.url} has stopped answering. {remedy} this command "
                "again."
            )

    def send_the_rest(self) -> None:
        """Wait for Prefect to send its queued events and logs. If it cannot, drop them at exit."""
        seconds = _DRAIN_SECONDS if self.answers() else 0
        for worker in (EventsWorker, APILogWorker):
            drained: Any = worker.drain_all(timeout=seconds)
            if drained.not_done or self.is_lost:
                skip_exit_handlers()


@contextmanager
def connected(server: WorkspaceServer | None) -> Iterator[Connection]:
    """Have flows within the block use the workspace's server, or with None the user's own."""
    with ExitStack() as stack:
        if server:
            server.wait()
            settings: dict[Any, str | None] = {
                PREFECT_API_URL: server.api_url,
                PREFECT_API_AUTH_STRING: server.secret,
                PREFECT_API_KEY: None,
            }
            stack.enter_context(temporary_settings(settings))
        connection = Connection(stack, is_users=server is None)
        stack.callback(connection.send_the_rest)
        stack.callback(is_connected.reset, is_connected.set(True))
        try:
            yield connection
        except HTTPError as error:
            raise TemporaryError(
                f"Prefect's server at {connection.url} failed ({type(error).__name__}). Check that "
                "it runs and that the disk has room, and run again."
            ) from error
