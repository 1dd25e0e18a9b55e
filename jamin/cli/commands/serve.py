"""jamin serve"""

import os
from argparse import Namespace
from contextlib import suppress

from jamin.cli.commands.running import check_workspace
from jamin.cli.terminal import show, tell
from jamin.flows.request import Request
from jamin.flows.runtime.server import (
    Server,
    prefect_api,
    prepare_environment,
    server_unless_configured,
)
from jamin.warehouse.formats import stored_format

_USUAL_PORT = 4200


def _way_in(server: Server) -> list[str]:
    return [
        f"Open {server.address} in a browser. Its password, new at each start, is the text of",
        f"  {server.secret_file}",
    ]


def main(request: Request, args: Namespace) -> int:
    check_workspace(request)
    with request.space.locked():
        stored_format(request.space.database)
    prepare_environment(home := request.space.state / "prefect-serve", is_watched=True)
    with server_unless_configured(home, _USUAL_PORT, schedules=True) as server:
        tell("Starting Prefect")
        from prefect import serve

        from jamin.flows import scheduled

        deployments = scheduled.deployments(request)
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
                    *(_way_in(server) if server else []),
                    "Stop with Ctrl-C.",
                ]
            )
            # The schedule stays on, so that a run missed while this was stopped is made up.
            serve(*deployments, limit=1, pause_on_shutdown=False, print_starting_message=False)
    return 0
