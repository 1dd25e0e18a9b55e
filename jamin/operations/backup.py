"""Backing a workspace up."""

import time
from pathlib import Path

from jamin.flows.request import Request
from jamin.warehouse.backup import Backup, back_up


def backup(request: Request, target: str | None = None) -> Backup:
    """Make a verified copy in the new folder `target`: by default, one beside the workspace."""
    root = request.space.root
    beside = root.parent / f"{root.name}-backup-{time.strftime('%Y%m%d-%H%M%S')}"
    return back_up(request.space, Path(target or beside).absolute())
