"""Finding what has been altered since a period was closed."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl

from jamin.flows.documents import read_pages, read_reports
from jamin.schemas.base import Tables, empty, key, tables_of
from jamin.schemas.inputs import INPUTS, Inputs
from jamin.schemas.invoices import TABLES_OF_FUND
from jamin.schemas.outputs import OUTPUTS
from jamin.tasks.findings import some_of
from jamin.tasks.reporting.differences import difference
from jamin.warehouse import archive
from jamin.warehouse.closed import CLOSED_TABLES, ClosedVersion
from jamin.warehouse.store import Warehouse
from jamin.warehouse.workspace import Workspace

# The table or file, where it was looked at, and how it differs from the closed version.
Differences = Iterator[tuple[str, str, str]]


def compared(closed: Tables, other: Tables, where: str, tolerance: float = 0) -> Differences:
    """Compare some tables with the closed ones, in the columns that those have."""
    for name, rows in other.items():
        # A later jamin's tables are not in the closed version.
        was = closed.get(name, empty(OUTPUTS[name], dated=True))
        if how := difference(was, rows, key(OUTPUTS[name]), tolerance):
            yield name, where, how


def _in_log(version: ClosedVersion, rows: pl.DataFrame, where: str) -> Differences:
    by_then = rows.filter(pl.col("run_id") <= max(version.log["run_id"], default=0))
    if how := difference(version.log, by_then, ["run_id"]):
        yield "runs", where, how


def issued_rows(closed: Tables) -> Tables:
    """Return the rows of a closed period's invoice tables that are of issued invoices."""
    found = Tables()
    for heads, lines in TABLES_OF_FUND.values():
        if heads in closed:
            found[heads] = closed[heads].filter(status="issued")
            found[lines] = closed[lines].join(
                found[heads], on="invoice_id", how="semi", maintain_order="left"
            )
    return found


def in_warehouse(version: ClosedVersion, warehouse: Warehouse) -> Differences:
    """Compare the period's stored tables, and its issued invoices."""
    period = version.run.period
    stored = {name: warehouse.read(name, period) for name in CLOSED_TABLES}
    yield from compared(version.tables, stored, "the warehouse")
    yield from _in_log(version, warehouse.read("run_log", period), "the warehouse")
    issued = issued_rows(version.tables)
    on_record = {name: warehouse.read(f"issued_{name}", period) for name in issued}
    yield from compared(issued, on_record, "the warehouse's issued invoices")


def in_output(version: ClosedVersion, output: Path) -> Differences:
    """Compare what `output/` has. What it lacks, as a backup does, the next run writes."""
    period, published = version.run.period, Tables()
    for name in (*version.tables, "runs"):
        if (path := output / f"{name}.parquet").is_file():
            try:
                published[name] = pl.scan_parquet(path, glob=False).filter(period=period).collect()
            except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
                yield name, "output/", "its file is damaged"
    if "runs" in published:
        yield from _in_log(version, published.pop("runs"), "output/")
    yield from compared(version.tables, published, "output/")
    documents = read_reports(output, period) | read_pages(output, period)
    closed = version.reports | version.pages
    for name in sorted(name for name in documents if documents[name] != closed.get(name)):
        yield name, "output/", "it is not the file that was closed"


def files_to_read(version: ClosedVersion) -> pl.DataFrame:
    """Return the archived inputs that the period's run used."""
    in_use = version.register.files.filter(~pl.col("is_withdrawn"))
    return in_use.join(version.unread_findings, on="file_id", how="anti").sort("name", "checksum")


def in_archive(version: ClosedVersion, warehouse: Warehouse, space: Workspace) -> Differences:
    """Check each of the period's archived files, and name the input tables that a bad one fed."""
    files = files_to_read(version)
    damaged = [
        row for row in files.to_dicts() if not archive.is_intact(space.archive, row["checksum"])
    ]
    ids = {kind: set(warehouse.input_rows(kind)["file_id"]) for kind in INPUTS} if damaged else {}
    for row in damaged:
        state = "altered" if (space.archive / row["checksum"]).exists() else "lost"
        kinds = [kind for kind in ids if row["file_id"] in ids[kind] and kind != "findings"]
        for kind in kinds or ["data_issues"]:
            yield kind, "the archive", f"{row['name']} (archive/{row['checksum']}) has been {state}"


def in_stored_inputs(rows: Inputs, files: pl.DataFrame, warehouse: Warehouse) -> Differences:
    """Compare the stored input rows with the archive's, for files that are still read alike."""
    alike = files.join(warehouse.read("files"), on=["file_id", "name", "reader"]).select("file_id")
    for kind, read in zip(Inputs._fields, tables_of(rows), strict=True):
        stored, again = (r.join(alike, on="file_id") for r in (warehouse.input_rows(kind), read))
        counts = [r.select(again.columns).group_by(pl.all()).len() for r in (stored, again)]
        if len(odd := pl.concat(counts).unique(keep="none")) and kind != "findings":
            names = some_of(odd["file"].unique().sort().to_list())
            yield kind, "the warehouse's input rows", f"those of {names} are not what the file says"
