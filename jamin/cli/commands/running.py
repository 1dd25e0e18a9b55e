"""jamin run, backfill and backtest: the commands that start a flow."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType

from jamin.cli.terminal import show, tell
from jamin.errors import JaminError
from jamin.flows.request import Outcome, Request
from jamin.flows.runtime.memory import loading_libraries
from jamin.flows.runtime.server import prefect_api, prepare_environment, server_unless_configured
from jamin.warehouse.formats import stored_format

REJECTIONS = 3


def check_workspace(request: Request) -> None:
    """Find the plain faults before Prefect is started."""
    request.rules()
    if not (request.roots or request.space.database.exists()):
        raise JaminError(
            f"{request.space.root} has no inbox. Run jamin init and put filings in inbox/, or "
            "give --input."
        )


def finish(outcome: Outcome) -> int:
    show(outcome.summary)
    return REJECTIONS if outcome.has_rejections else 0


def load_ahead() -> None:
    """Load what the stages would load when they need it, to use the wait for a server.

    It runs no query: a process that has started Polars's threads can no longer be forked.
    """
    from jamin.schemas.base import dtypes
    from jamin.tasks.reporting.templates import load_templates
    from jamin.warehouse.store import MODELS

    for module in ("reporting.report", "reporting.workbook", "projection.draws"):
        import_module(f"jamin.tasks.{module}")
    import_module("jamin.tasks.simulation.engine").load_kernel()
    load_templates()
    for model in MODELS.values():
        dtypes(model)


@contextmanager
def flows(request: Request) -> Iterator[ModuleType]:
    """The module of flows, with a server behind it."""
    check_workspace(request)
    space = request.space
    with space.locked():
        stored_format(space.database)
        prepare_environment(home := space.state / "prefect")
        with server_unless_configured(home) as server:
            tell("Starting Prefect")
            with loading_libraries():
                from jamin.flows import pipeline

                if server:
                    load_ahead()
            with prefect_api(server):
                yield pipeline


def main(request: Request, args: Namespace) -> int:
    with flows(request) as pipeline:
        if args.command == "run":
            outcome = pipeline.run_flow(request, args.period)
        elif args.command == "backfill":
            outcome = pipeline.backfill_flow(request, args.start, args.end, args.dask)
        else:
            outcome = pipeline.backtest_flow(request, args.start, args.end)
    return finish(outcome)
