"""jamin backup"""

import time
from argparse import Namespace
from pathlib import Path

from jamin.cli.terminal import show
from jamin.flows.request import Request
from jamin.tasks.reporting.wording import counted
from jamin.warehouse.backup import back_up

_ARCHIVE_DAMAGED = 3


def main(request: Request, args: Namespace) -> int:
    root = request.space.root
    beside = root.parent / f"{root.name}-backup-{time.strftime('%Y%m%d-%H%M%S')}"
    backup = back_up(request.space, target := Path(args.target or beside).absolute())
    lines = [
        f"Backed up to {target}, and verified: {counted(backup.files, 'file')}, "
        f"{counted(backup.issued_invoices, 'issued invoice')}.",
        "To restore, copy that folder to a new one, and run jamin run there.",
    ]
    if backup.damaged:
        lines.append(
            "The workspace's archive has lost or altered these inputs, so the backup's has too. "
            "Put them back from an earlier backup, and back up again:"
        )
    show(lines + [f"  {name}" for name in backup.damaged])
    return _ARCHIVE_DAMAGED if backup.damaged else 0
