"""jamin run, backfill and backtest: the commands that start a flow."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType

from jamin.errors import JaminError
from jamin.flows.request import Request
from jamin.flows.server import prefect_api, prepare_environment, server_unless_configured
from jamin.flows.terminal import show, tell
from jamin.warehouse.formats import stored_format

REJECTIONS = 3


@contextmanager
def flows(request: Request) -> Iterator[ModuleType]:
    """The module of flows, with a server behind it. Plain faults are found before that starts."""
    request.rules()
    space = request.space
    if not (request.roots or space.database.exists()):
        raise JaminError(
            f"{space.root} has no inbox. Run jamin init and put filings in inbox/, or give --input."
        )
    with space.locked():
        stored_format(space.database)
        prepare_environment(home := space.state / "prefect")
        with server_unless_configured(home) as server:
            tell("Starting Prefect")
            from jamin.flows import pipeline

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
    show(outcome.summary)
    return REJECTIONS if outcome.has_rejections else 0
