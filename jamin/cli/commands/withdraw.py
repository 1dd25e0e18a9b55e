"""jamin withdraw"""

from argparse import Namespace

from jamin.cli.terminal import show
from jamin.flows.request import Request
from jamin.operations.withdraw import withdraw


def main(request: Request, args: Namespace) -> int:
    """Withdraw a file or use it again, and say which periods to run again."""
    files, table, earlier, published, is_change = withdraw(request, args.file, args.undo)
    name = f"{files['name'][0]} ({files['checksum'][0][:12]})"
    if table:
        done = "count again" if args.undo else "are retired"
        lines = [f"The rows of {table} that only {name} has {done}."]
    elif is_change:
        lines = [
            f"{name} {'is in use again' if args.undo else 'is withdrawn. The archive keeps it'}."
        ]
    else:
        lines = [f"{name} was already {'in use' if args.undo else 'withdrawn'}."]
    if len(earlier) and not (table or args.undo):
        lines.append(
            "warning: The version of this file before it is in force again. To stop using that "
            f"too, run jamin withdraw {earlier['checksum'][0][:12]}"
        )
    if published and is_change:
        lines.append(
            "Published periods stay as they are. To update the open ones, run jamin backfill "
            f"--from {published[0]} --to {published[-1]}"
        )
    show(lines)
    return 0
