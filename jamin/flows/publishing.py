"""Bring `output/` into line with the warehouse, after a run or after a crash."""

import os
import shutil
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path

from jamin.atomic import draft_path, replacing, sync_folder, write_text
from jamin.digests import code_digest, digest
from jamin.errors import RESULTS_ARE_STORED, JaminError, TemporaryError
from jamin.flows.rendering import Document, Renderer
from jamin.progress import count
from jamin.schemas.base import Tables
from jamin.schemas.outputs import BACKTEST_TABLES, OUTPUTS
from jamin.tasks.billing.issuing import BILLING_TABLES
from jamin.warehouse import publishing
from jamin.warehouse.store import Warehouse, open_warehouse
from jamin.warehouse.workspace import Workspace

# A report does not change when invoices are issued or a back-test is run.
_AFTER_THE_REPORT = {*BILLING_TABLES, "accounts", *BACKTEST_TABLES}
# Long tables that the report does not show, and that need not be read for it.
_NOT_SHOWN = {"correlations", "filings", "mean_ratios", "statement_sources"}
_REPORTED = sorted(OUTPUTS.keys() - _AFTER_THE_REPORT - _NOT_SHOWN)


def _write_invoices(pages: list[tuple[str, str]], folder: Path) -> None:
    shutil.rmtree(draft := draft_path(folder), ignore_errors=True)
    draft.mkdir(parents=True)
    for number, page in pages:
        (draft / f"{number}.html").write_bytes(page.encode())
    shutil.rmtree(folder, ignore_errors=True)
    draft.rename(folder)
    sync_folder(folder.parent)


def _count_pages(folder: Path) -> int | None:
    if not folder.is_dir():
        return None
    # A long history has some 70,000 of them, too many to make a Path of each.
    return sum(name.endswith(".html") for name in os.listdir(folder))  # noqa: PTH208


def _documents_by_period(warehouse: Warehouse) -> dict[str, tuple[Document, Document]]:
    """Describe the report and the invoices of each period that was run."""
    digests, documents = warehouse.read("digests").sort("name").rows_by_key("period"), {}
    for period, settings, code in (
        warehouse.read("runs").sort("period").select("period", "settings", "code").iter_rows()
    ):
        rows = digests.get(period, [])
        shown = [(name, content) for name, content in rows if name in _REPORTED]
        billed = [(name, content) for name, content in rows if name in BILLING_TABLES]
        documents[period] = (
            Document(period, _REPORTED, settings, digest(period, shown, settings, code)),
            Document(period, BILLING_TABLES, settings, digest(billed, code)),
        )
    return documents


def _is_current(report: Document, output: Path, before: publishing.Manifest) -> bool:
    page = output / f"report-{report.period}.html"
    is_whole = page.exists() and page.with_suffix(".xlsx").exists()
    old = before.get("documents", {}).get(report.period, {})
    return is_whole and report.digest == old.get("report")


def render_early(
    warehouse: Warehouse, output: Path, stored: dict[str, Tables], renderer: Renderer
) -> None:
    """Begin to render the reports of periods that are stored but not yet committed."""
    documents, before = _documents_by_period(warehouse), publishing.read_manifest(output)
    for period, tables in stored.items():
        if not _is_current(report := documents[period][0], output, before):
            renderer.begin(report, tables)


def _publish_documents(
    warehouse: Warehouse, output: Path, before: publishing.Manifest, renderer: Renderer
) -> dict[str, dict[str, object]]:
    documents: dict[str, dict[str, object]] = {}
    stale: list[Document] = []
    for period, (report, invoices) in _documents_by_period(warehouse).items():
        old = before.get("documents", {}).get(period, {})
        pages = old.get("invoice_files")
        documents[period] = {
            "report": report.digest,
            "invoices": invoices.digest,
            "invoice_files": pages,
        }
        if not _is_current(report, output, before):
            stale.append(report)
        if (
            invoices.digest != old.get("invoices")
            or _count_pages(output / "invoices" / period) != pages
        ):
            stale.append(invoices)
    left = Counter(document.period for document in stale)
    count("Writing reports", 0, len(left))
    for period, files, printed in renderer.render(warehouse, stale):
        for name, content in files.items():
            with replacing(output / name) as draft:
                draft.write_bytes(content)
        if printed is not None:
            _write_invoices(printed, output / "invoices" / period)
            documents[period]["invoice_files"] = len(printed)
        left[period] -= 1
        if not left[period]:
            count("Writing reports", len(left) - len(+left), len(left), period)
    return documents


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
    """Write the tables and documents that are stale or missing, and the manifest last.

    `if_cut_short` tells the user where things stand, if a file cannot be written.
    """
    if warehouse.read("digests").is_empty():
        return
    output = workspace.output
    before = publishing.read_manifest(output)
    try:
        with ThreadPoolExecutor(1) as beside, closing(renderer or Renderer()) as renderer:
            tables = beside.submit(publishing.publish_tables, warehouse.reader(), output, before)
            documents = _publish_documents(warehouse, output, before, renderer)
            page = _publish_backtest(warehouse, output, before)
        published = {"tables": tables.result(), "documents": documents, "backtest_page": page}
        publishing.write_manifest(warehouse, output, published)
    except OSError as error:
        raise TemporaryError(
            f"{error.filename or output} could not be written: {error.strerror or error}. Check "
            "that the disk has room, and that no other program or file is in the way.",
            if_cut_short,
        ) from error


def finish_publishing(warehouse: Warehouse, workspace: Workspace) -> None:
    """Publish what an earlier command stored and could not publish."""
    publish(warehouse, workspace, if_cut_short="This command has done nothing. Run it again.")


def is_half_published(warehouse: Warehouse, workspace: Workspace) -> bool:
    """Say whether there are stored results that `output/` lacks, as after a kill or a full disk."""
    has_results = not warehouse.read("digests").is_empty()
    return has_results and not publishing.is_published(warehouse, workspace.output)


@contextmanager
def open_published(workspace: Workspace) -> Iterator[Warehouse]:
    """Open an existing warehouse to write, after finishing any publishing that was cut short."""
    if not workspace.database.exists():
        raise JaminError(
            f"{workspace.root} has no warehouse yet. Run jamin run first, or give --workspace."
        )
    with open_warehouse(workspace) as warehouse:
        if is_half_published(warehouse, workspace):
            finish_publishing(warehouse, workspace)
        yield warehouse
