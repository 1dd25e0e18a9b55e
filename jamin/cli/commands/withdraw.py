"""jamin withdraw"""

from argparse import Namespace

from jamin.cli.terminal import show
from jamin.flows.request import Request
from jamin.operations.withdraw import withdraw


def main(request: Request, args: Namespace) -> int:
    """Withdraw a file or use it again, and say which periods to run again."""
    files, published, is_change = withdraw(request, args.file, args.undo)
    done = "is in use again" if args.undo else "is withdrawn. The archive keeps it"
    if not is_change:
        done = "was already in use" if args.undo else "was already withdrawn"
    lines = [f"{files['name'][0]} ({files['checksum'][0][:12]}) {done}."]
    if published and is_change:
        lines.append(
            "Published periods stay as they are. To update them, run jamin backfill --from "
            f"{published[0]} --to {published[-1]}"
        )
    show(lines)
    return 0
