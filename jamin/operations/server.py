"""Putting a Prefect server behind a command. It changes the process, so the API never does it."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import TYPE_CHECKING

from jamin.engine.server.choice import chosen_server, users_server_url
from jamin.engine.server.launch import OwnServer, WorkspaceServer
from jamin.engine.tuning import loading_libraries
from jamin.flows.request import Request
from jamin.progress import say
from jamin.warehouse.formats import stored_format

if TYPE_CHECKING:
    from jamin.engine.server.connection import Connection


def load_ahead() -> None:
    """Load what the stages would load when they need it, to use the wait for a server.

    It runs no query: a process that has started Polars's threads can no longer be forked.
    """
    from jamin.schemas.base import dtypes
    from jamin.tasks.reporting.templates import load_templates
    from jamin.warehouse.store import MODELS

    for module in ("reporting.report", "reporting.workbook", "projection.draws"):
        import_module(f"jamin.tasks.{module}")
    import_module("scipy.optimize")
    import_module("jamin.tasks.simulation.engine").load_kernel()
    load_templates()
    for model in MODELS.values():
        dtypes(model, True)
        dtypes(model, False)


def say_which(server: WorkspaceServer | None) -> None:
    """Tell the user which server will hold the record of the run."""
    if isinstance(server, OwnServer):
        say("Starting the workspace's Prefect server.")
    elif server:
        say(f"Using the workspace's Prefect server, at {server.address}.")
    else:
        say(f"Using your Prefect server, at {users_server_url()}.")


@contextmanager
def connected_to(server: WorkspaceServer | None) -> Iterator["Connection"]:
    """Connect to a server. If it has just started, close the runs that the last one left open."""
    from jamin.engine.server.connection import connected
    from jamin.engine.server.killed_runs import close_runs_begun_before

    with connected(server) as connection:
        if isinstance(server, OwnServer):
            close_runs_begun_before(connection.client, server.started_at)
        yield connection


@contextmanager
def with_prefect(request: Request) -> Iterator[None]:
    """Hold the workspace, and make each run, backfill and back-test in the block a Prefect flow."""
    request.check()
    with request.space.locked():
        stored_format(request.space.database)
        with chosen_server(request.space.prefect) as server:
            say_which(server)
            with loading_libraries():
                import_module("jamin.flows.pipeline")
                if isinstance(server, OwnServer):
                    load_ahead()
            with connected_to(server):
                yield
