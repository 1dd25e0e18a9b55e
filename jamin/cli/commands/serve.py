"""jamin serve"""

from argparse import Namespace
from contextlib import suppress
from typing import TYPE_CHECKING

from jamin.cli.terminal import show, tell
from jamin.flows.request import Request
from jamin.operations.serve import Serving, serve

if TYPE_CHECKING:
    from jamin.flows.serving import EndedRun


def _greeting(request: Request, serving: Serving) -> list[str]:
    operations = request.rules().latest.operations
    lines = [
        f"Serving {request.space.root} through {serving.api_url}",
        f"  {serving.quarterly} runs on the schedule {operations.schedule} in "
        f"{operations.timezone}.",
        f"  {serving.backfill} runs on demand, with the parameters start and end.",
    ]
    if server := serving.server:
        lines += [
            f"Open {server.address} in a browser. The password is new at each start, and is in",
            f"  {server.secret_file}",
        ]
    return [*lines, "Press Ctrl-C to stop."]


def _show_run(run: "EndedRun") -> None:
    if run.is_completed:
        show(run.lines)
    else:
        tell(f"jamin: {run.lines[0]}", *run.lines[1:])


def main(request: Request, args: Namespace) -> int:
    """Run the schedule, and print how each run ends, until stopped."""
    with suppress(KeyboardInterrupt):
        serve(request, lambda serving: show(_greeting(request, serving)), _show_run)
    return 0
