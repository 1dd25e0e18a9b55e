"""Bring `output/` into line with the warehouse, after a run or after a crash."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path

from jamin.atomic import write_text
from jamin.digests import code_digest, digest
from jamin.errors import RESULTS_ARE_STORED, TemporaryError
from jamin.flows.documents import check_documents, publish_documents
from jamin.flows.rendering import Renderer
from jamin.schemas.invoices import TABLES_OF_FUND
from jamin.schemas.outputs import BACKTEST_TABLES
from jamin.warehouse import publishing
from jamin.warehouse.closed import closings, publish_closings
from jamin.warehouse.lost_records import refuse_if_lost
from jamin.warehouse.store import Warehouse, open_warehouse, require_warehouse
from jamin.warehouse.workspace import Workspace


def _publish_backtest(warehouse: Warehouse, output: Path, before: publishing.Manifest) -> str:
    rows = warehouse.read("digests").filter(name="backtest_pds").sort("period")
    content, page = digest(rows.rows(), code_digest()), output / "backtest.html"
    if len(rows) and (content != before.get("backtest_page") or not page.exists()):
        from jamin.tasks.reporting.backtest_page import backtest_page

        write_text(page, backtest_page({name: warehouse.read(name) for name in BACKTEST_TABLES}))
    return content


def publish(
    warehouse: Warehouse,
    workspace: Workspace,
    renderer: Renderer | None = None,
    if_cut_short: str = RESULTS_ARE_STORED,
) -> None:
    """Write the tables and documents that are stale, missing or altered, and the manifest last.

    `if_cut_short` tells the user where things stand, if a file cannot be written.
    """
    if warehouse.read("digests").is_empty():
        return
    output = workspace.output
    before = publishing.read_manifest(output)
    try:
        with ThreadPoolExecutor(1) as beside, closing(renderer or Renderer()) as renderer:
            # Beside another thread, each of its many calls to the system would wait its turn.
            entries, stale = check_documents(warehouse, workspace, before)
            tables = beside.submit(publishing.publish_tables, warehouse.reader(), output, before)
            documents = publish_documents(warehouse, output, entries, stale, renderer)
            page = _publish_backtest(warehouse, output, before)
        published = {
            "tables": tables.result() | publishing.publish_log(warehouse, output),
            "documents": documents,
            "backtest_page": page,
            "closings": publish_closings(warehouse, workspace),
        }
        publishing.write_manifest(warehouse, output, published)
    except OSError as error:
        raise TemporaryError(
            f"{error.filename or output} could not be written: {error.strerror or error}. Check "
            "that the disk has room, and that no other program or file is in the way.",
            if_cut_short,
        ) from error


def finish_publishing(warehouse: Warehouse, workspace: Workspace) -> None:
    """Publish what an earlier command stored and could not publish, and mend what is damaged."""
    closed = [version.name for version in closings(warehouse)]
    issued = [warehouse.read(f"issued_{heads}") for heads, _ in TABLES_OF_FUND.values()]
    refuse_if_lost(workspace, [number for rows in issued for number in rows["invoice_id"]], closed)
    publish(warehouse, workspace, if_cut_short="This command has done nothing. Run it again.")


def is_half_published(warehouse: Warehouse, workspace: Workspace) -> bool:
    """Say whether `output/` and the stored results differ, as after a kill or a full disk."""
    has_results = workspace.output.exists() or not warehouse.read("digests").is_empty()
    return has_results and not publishing.is_published(warehouse, workspace.output)


@contextmanager
def open_published(workspace: Workspace) -> Iterator[Warehouse]:
    """Open an existing warehouse to write, after bringing `output/` into line with it."""
    require_warehouse(workspace)
    with open_warehouse(workspace) as warehouse:
        finish_publishing(warehouse, workspace)
        yield warehouse
