"""jamin serve"""

import os
from argparse import Namespace
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from jamin.digests import digest
from jamin.errors import JaminError
from jamin.flows.commands.running import check_workspace
from jamin.flows.request import Request
from jamin.flows.server import prefect_api, prepare_environment, server_unless_configured
from jamin.flows.terminal import show, tell
from jamin.warehouse.formats import stored_format

_USUAL_PORT = 4200


def _deployments(request: Request) -> list[Any]:
    from prefect.schedules import Cron
    from prefect.types.entrypoint import EntrypointType

    from jamin.flows.scheduled import backfill, quarterly

    rules = request.rules()
    operations = rules.latest.operations
    # A run starts in another process, whose folder may be any.
    anchored = replace(
        request,
        workspace=str(request.space.root),
        inputs=[str(Path(path).absolute()) for path in request.inputs],
        config=request.config and str(Path(request.config).absolute()),
    )
    common: dict[str, Any] = {
        "parameters": {"request": asdict(anchored)},
        "entrypoint_type": EntrypointType.MODULE_PATH,
    }
    # Two workspaces on one server must not take each other's deployments.
    mark = digest(anchored.workspace)[:6]
    try:
        schedule = Cron(operations.schedule, timezone=operations.timezone)
        return [
            quarterly.to_deployment(f"quarterly-{mark}", schedule=schedule, **common),
            backfill.to_deployment(f"backfill-{mark}", **common),
        ]
    except ValueError as error:
        raise JaminError(
            f"{rules.origin}: {operations.schedule!r} in {operations.timezone!r} is no schedule. "
            "Give operations.schedule as five cron fields, and a timezone such as Asia/Jakarta."
        ) from error


def main(request: Request, args: Namespace) -> int:
    check_workspace(request)
    with request.space.locked():
        stored_format(request.space.database)
    prepare_environment(home := request.space.state / "prefect-serve")
    with server_unless_configured(home, _USUAL_PORT, schedules=True) as server:
        tell("Starting Prefect")
        from prefect import serve

        deployments = _deployments(request)
        operations = request.rules().latest.operations
        with prefect_api(server), suppress(KeyboardInterrupt):
            show(
                [
                    f"Serving {request.space.root} through "
                    f"{server.api_url if server else os.environ['PREFECT_API_URL']}",
                    f"  jamin-quarterly/{deployments[0].name}  at {operations.schedule}, "
                    f"{operations.timezone}",
                    f"  jamin-backfill/{deployments[1].name}  on demand, with the parameters "
                    "start and end",
                    "Stop with Ctrl-C.",
                ]
            )
            # The schedule stays on, so that a run missed while this was stopped is made up.
            serve(*deployments, limit=1, pause_on_shutdown=False, print_starting_message=False)
    return 0
