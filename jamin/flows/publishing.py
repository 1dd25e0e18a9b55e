"""Bring `output/` into line with the warehouse, after a run or after a crash."""

import os
import shutil
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path

from jamin.digests import code_digest, digest
from jamin.errors import JaminError, PassingFault
from jamin.flows.drawing import Drawing, Order
from jamin.flows.runtime.progress import count
from jamin.schemas.base import Tables
from jamin.schemas.outputs import BACKTEST_TABLES, OUTPUTS
from jamin.tasks.billing.issuing import BILLING_TABLES
from jamin.warehouse import publishing
from jamin.warehouse.atomic import partial, replacing, write_text
from jamin.warehouse.store import Warehouse, open_warehouse
from jamin.warehouse.workspace import Workspace

# A report does not change when invoices are issued or a back-test is run.
_APART = {*BILLING_TABLES, "accounts", *BACKTEST_TABLES}
# Long tables that the report does not show, and that need not be read for it.
_UNSHOWN = {"correlations", "filings", "mean_ratios", "statement_sources"}
_REPORTED = sorted(OUTPUTS.keys() - _APART - _UNSHOWN)


def _write_invoices(pages: list[tuple[str, str]], folder: Path) -> None:
    shutil.rmtree(draft := partial(folder), ignore_errors=True)
    draft.mkdir(parents=True)
    for number, page in pages:
        (draft / f"{number}.html").write_bytes(page.encode())
    shutil.rmtree(folder, ignore_errors=True)
    draft.rename(folder)


def _pages(folder: Path) -> int | None:
    if not folder.is_dir():
        return None
    # A long history has some 70,000 of them, too many to make a Path of each.
    return sum(name.endswith(".html") for name in os.listdir(folder))  # noqa: PTH208


def _orders(warehouse: Warehouse) -> dict[str, tuple[Order, Order]]:
    """For each period that was run, its report and its invoices."""
    digests, orders = warehouse.read("digests").sort("name").rows_by_key("period"), {}
    for period, settings, code in (
        warehouse.read("runs").sort("period").select("period", "settings", "code").iter_rows()
    ):
        rows = digests.get(period, [])
        shown, billed = ([r for r in rows if r[0] in of] for of in (_REPORTED, BILLING_TABLES))
        orders[period] = (
            Order(period, _REPORTED, settings, digest(period, shown, settings, code)),
            Order(period, BILLING_TABLES, settings, digest(billed, code)),
        )
    return orders


def _is_drawn(report: Order, output: Path, before: publishing.Manifest) -> bool:
    page = output / f"report-{report.period}.html"
    is_whole = page.exists() and page.with_suffix(".xlsx").exists()
    old = before.get("documents", {}).get(report.period, {})
    return is_whole and report.mark == old.get("report")


def draw_ahead(
    warehouse: Warehouse, output: Path, stored: dict[str, Tables], drawer: Drawing
) -> None:
    """Begin the reports of periods that are stored but not yet committed."""
    orders, before = _orders(warehouse), publishing.read_manifest(output)
    for period, tables in stored.items():
        if not _is_drawn(report := orders[period][0], output, before):
            drawer.begin(report, tables)


def _publish_documents(
    warehouse: Warehouse, output: Path, before: publishing.Manifest, drawer: Drawing
) -> dict[str, dict[str, object]]:
    documents: dict[str, dict[str, object]] = {}
    stale: list[Order] = []
    for period, (report, invoices) in _orders(warehouse).items():
        old = before.get("documents", {}).get(period, {})
        pages = old.get("invoice_files")
        documents[period] = {
            "report": report.mark,
            "invoices": invoices.mark,
            "invoice_files": pages,
        }
        if not _is_drawn(report, output, before):
            stale.append(report)
        if invoices.mark != old.get("invoices") or _pages(output / "invoices" / period) != pages:
            stale.append(invoices)
    left = Counter(order.period for order in stale)
    count("Writing reports", 0, len(left))
    for period, files, printed in drawer.drawn(warehouse, stale):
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


def publish(warehouse: Warehouse, workspace: Workspace, drawer: Drawing | None = None) -> None:
    """Writes only what is stale or missing, and the manifest last."""
    if warehouse.read("digests").is_empty():
        return
    output = workspace.output
    before = publishing.read_manifest(output)
    try:
        with ThreadPoolExecutor(1) as beside, closing(drawer or Drawing()) as drawer:
            tables = beside.submit(publishing.publish_tables, warehouse.reader(), output, before)
            documents = _publish_documents(warehouse, output, before, drawer)
            page = _publish_backtest(warehouse, output, before)
        published = {"tables": tables.result(), "documents": documents, "backtest_page": page}
        publishing.write_manifest(warehouse, output, published)
    except OSError as error:
        raise PassingFault(
            f"The results are safe in the warehouse, but {error.filename or output} could not be "
            f"written: {error.strerror or error}. Free some space or close the program that holds "
            "it; the next jamin command finishes publishing."
        ) from error


@contextmanager
def repaired(workspace: Workspace, must_exist: bool = True) -> Iterator[Warehouse]:
    """The warehouse, once any half-published set has been put right."""
    if must_exist and not workspace.database.exists():
        raise JaminError(
            f"{workspace.root} has no warehouse yet. Run jamin run first, or give --workspace."
        )
    with open_warehouse(workspace) as warehouse:
        if not publishing.is_published(warehouse, workspace.output):
            publish(warehouse, workspace)
        yield warehouse
