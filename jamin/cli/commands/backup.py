"""jamin backup"""

from argparse import Namespace

from jamin.cli.terminal import show
from jamin.flows.request import Request
from jamin.operations.backup import backup
from jamin.tasks.reporting.wording import counted

_ARCHIVE_DAMAGED = 3


def main(request: Request, args: Namespace) -> int:
    """Back the workspace up, and say where the copy is."""
    made = backup(request, args.target)
    lines = [
        f"The backup is in {made.folder}, and has been verified. It holds "
        f"{counted(made.files, 'file')} and {counted(made.issued_invoices, 'issued invoice')}.",
        "To restore it, copy that folder to a new one, and run jamin run there.",
    ]
    if made.damaged:
        lines.append(
            "The workspace has lost or altered these archived files, so the backup has too. "
            "Put them back from an earlier backup, and back up again:"
        )
    show(lines + [f"  {name}" for name in made.damaged])
    return _ARCHIVE_DAMAGED if made.damaged else 0
