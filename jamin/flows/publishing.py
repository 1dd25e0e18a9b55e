"""Bring `output/` into line with the warehouse, after a run or after a crash."""

import os
import shutil
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import polars as pl

from jamin.digests import digest
from jamin.errors import JaminError, PassingFault
from jamin.flows.terminal import tell
from jamin.schemas.outputs import OUTPUTS
from jamin.tasks.billing.issuing import BILLING_TABLES
from jamin.warehouse import publishing
from jamin.warehouse.atomic import partial, write_text
from jamin.warehouse.store import Warehouse, open_warehouse
from jamin.warehouse.workspace import Workspace

# A report does not change when invoices are issued or a back-test is run.
_REPORTED = sorted(OUTPUTS.keys() - {*BILLING_TABLES, "accounts", "backtest", "backtest_grades"})


def _write_report(warehouse: Warehouse, period: str, path: Path) -> None:
    # The charting library is slow to load, and an unchanged run draws nothing.
    from jamin.tasks.reporting.report import report

    settings = warehouse.read("runs", period)["settings"][0]
    tables = {name: warehouse.read(name, period) for name in _REPORTED}
    write_text(path, report(period, tables, settings))


def _write_invoices(warehouse: Warehouse, period: str, folder: Path) -> int:
    from jamin.tasks.reporting.printed_invoices import printed_invoices

    invoices, lines = (warehouse.read(name, period) for name in BILLING_TABLES)
    shutil.rmtree(draft := partial(folder), ignore_errors=True)
    draft.mkdir(parents=True)
    for number, page in printed_invoices(invoices, lines):
        (draft / f"{number}.html").write_text(page, encoding="utf-8")
    shutil.rmtree(folder, ignore_errors=True)
    draft.rename(folder)
    return len(invoices)


def _pages(folder: Path) -> int | None:
    if not folder.is_dir():
        return None
    return sum(entry.name.endswith(".html") for entry in os.scandir(folder))


def _publish_documents(
    warehouse: Warehouse, output: Path, before: publishing.Manifest
) -> dict[str, object]:
    digests, documents = warehouse.read("digests").sort("name"), {}
    is_billing = pl.col("name").is_in(BILLING_TABLES)
    for period, settings, code in (
        warehouse.read("runs").sort("period").select("period", "settings", "code").iter_rows()
    ):
        rows, old = digests.filter(period=period), before.get("documents", {}).get(period, {})
        new = {
            "report": digest(
                rows.filter(pl.col("name").is_in(_REPORTED)).rows(),
                settings,
                code,
            ),
            "invoices": digest(rows.filter(is_billing).rows(), code),
            "invoice_files": old.get("invoice_files"),
        }
        report, folder = output / f"report-{period}.html", output / "invoices" / period
        if new["report"] != old.get("report") or not report.exists():
            tell(f"  Report of {period}")
            _write_report(warehouse, period, report)
        if new["invoices"] != old.get("invoices") or _pages(folder) != new["invoice_files"]:
            new["invoice_files"] = _write_invoices(warehouse, period, folder)
        documents[period] = new
    return dict(documents)


def publish(warehouse: Warehouse, workspace: Workspace) -> None:
    """Writes only what is stale or missing, and the manifest last."""
    if warehouse.read("digests").is_empty():
        return
    output = workspace.output
    before = publishing.read_manifest(output)
    try:
        with ThreadPoolExecutor(1) as beside:
            tables = beside.submit(publishing.publish_tables, warehouse.reader(), output, before)
            documents = _publish_documents(warehouse, output, before)
        published = {"tables": tables.result(), "documents": documents}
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
        publish(warehouse, workspace)
        yield warehouse
