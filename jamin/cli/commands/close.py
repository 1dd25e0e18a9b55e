"""jamin close"""

from argparse import Namespace
from collections.abc import Iterator

from jamin.cli.terminal import show
from jamin.flows.request import Request
from jamin.operations.close import Closed, close, reopen
from jamin.tasks.reporting.summary import shown
from jamin.tasks.reporting.wording import counted, rupiah
from jamin.warehouse.workspace import Workspace


def _lines(closed: Closed, space: Workspace) -> Iterator[str]:
    period = closed.closing.period
    if closed.logged.is_empty():
        yield f"{period} was already closed."
        return
    row = closed.logged.row(0, named=True)
    yield (
        f"{period} is closed by {row['user']}, with a provision of {rupiah(row['provision_idr'])} "
        f"and a premium of {rupiah(row['premium_idr'])} a year."
    )
    kept = shown(closed.closing.paths(space)[0])
    yield f"Its tables, report, settings and list of inputs are in {kept}"
    if closed.is_out_of_date:
        yield (
            "warning: It is closed as it was published, but later information would change it. "
            f"jamin status --period {period} says which."
        )
    if closed.drafts:
        yield f"Its {counted(closed.drafts, 'draft invoice')} cannot be issued while it is closed."
    if closed.open_before:
        yield f"{closed.open_before} is still open, and {period} opens at it. Close it too."


def main(request: Request, args: Namespace) -> int:
    """Close a period or reopen it, and say where its closed version is."""
    if not args.undo:
        show(list(_lines(close(request, args.period, args.by, args.reason), request.space)))
        return 0
    closing = reopen(request, args.period, args.reason, args.by).closing
    lines = [f"{closing.period} is open again. Its results stay as they are until it is run."]
    if (folder := request.space.output / "reopened" / closing.name).exists():
        lines.append(f"The closed version is kept, and unpacked in {shown(folder)}")
    else:
        zipped = shown(closing.paths(request.space)[0])
        lines.append(f"warning: {zipped} has been altered or lost. Put it back from a backup.")
    show(lines)
    return 0
