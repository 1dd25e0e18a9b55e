"""Running a workspace's quarters on a schedule."""

import asyncio
from collections.abc import Callable
from contextlib import ExitStack
from typing import TYPE_CHECKING, NamedTuple

from jamin.engine.server.choice import chosen_server
from jamin.engine.server.launch import WorkspaceServer
from jamin.flows.request import Request
from jamin.operations.server import connected_to, say_which
from jamin.warehouse.formats import stored_format

if TYPE_CHECKING:
    from jamin.flows.serving import EndedRun


class Serving(NamedTuple):
    """Where the deployments are served, and their names. `server` is None for the user's own."""

    api_url: str
    server: WorkspaceServer | None
    quarterly: str
    backfill: str


def serve(
    request: Request, on_ready: Callable[[Serving], None], on_ended: Callable[["EndedRun"], None]
) -> None:
    """Register the workspace's deployments and run them, until stopped or the server is gone."""
    request.check()
    folder = request.space.prefect
    with ExitStack() as stack:
        # Only for a moment, since the runs need the workspace themselves.
        with request.space.locked():
            stored_format(request.space.database)
            server = stack.enter_context(chosen_server(folder, for_serve=True))
        say_which(server)
        from jamin.flows.scheduled import deployments
        from jamin.flows.serving import serve_deployments

        both = deployments(request)
        connection = stack.enter_context(connected_to(server))
        serving = Serving(connection.url, server, *(deployment.full_name for deployment in both))
        asyncio.run(
            serve_deployments(both, connection, folder, lambda: on_ready(serving), on_ended)
        )
