"""jamin withdraw"""

from argparse import Namespace
from pathlib import Path

from jamin.cli.terminal import show
from jamin.digests import file_checksum
from jamin.flows.publishing import publish, repaired
from jamin.flows.request import Request
from jamin.tasks.record.arrivals import file_meant
from jamin.warehouse.runs import periods_run


def main(request: Request, args: Namespace) -> int:
    on_disk = [
        path for path in (Path(args.file), request.space.inbox / args.file) if path.is_file()
    ]
    with repaired(request.space) as warehouse:
        files = file_meant(
            args.file, file_checksum(on_disk[0]) if on_disk else None, warehouse.read("files")
        )
        with warehouse.transaction():
            warehouse.replace(
                "files",
                "file_id",
                files["file_id"].to_list(),
                files.with_columns(is_withdrawn=not args.undo),
            )
        publish(warehouse, request.space)
        periods = periods_run(warehouse)
    done = "is in use again" if args.undo else "is withdrawn; the archive keeps it"
    lines = [f"{files['name'][0]} ({files['checksum'][0][:12]}) {done}."]
    if periods:
        lines.append(
            "Published periods stay as they are until run again: jamin backfill --from "
            f"{periods[0]} --to {periods[-1]}"
        )
    show(lines)
    return 0
