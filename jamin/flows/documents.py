"""Each period's report, workbook, invoices and statements: writing the stale or damaged."""

import hashlib
import os
import shutil
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from jamin.atomic import draft_path, replacing, sync_folder
from jamin.digests import digest, file_checksum
from jamin.flows.rendering import Document, Renderer
from jamin.progress import count, say
from jamin.schemas.base import Tables
from jamin.schemas.invoices import INVOICE_TABLES
from jamin.schemas.outputs import BACKTEST_TABLES, OUTPUTS
from jamin.warehouse.closed import closed_periods, read_closed
from jamin.warehouse.publishing import MANIFEST, Manifest, read_manifest
from jamin.warehouse.runs import period_runs
from jamin.warehouse.store import Warehouse
from jamin.warehouse.workspace import PAGE_FOLDERS, Workspace, page_folder

# What the manifest says of one period's documents.
Entry = dict[str, Any]
_ON_PAGES = (*INVOICE_TABLES, "account_statements", "account_entries", "receivables", "journal")
_IN_WORKBOOK = ("invoices", "restructuring_invoices", "receivables")
# Tables that the report does not show, and that need not be read for it.
_NOT_SHOWN = {
    *_ON_PAGES, *BACKTEST_TABLES, "accounts", "adjustments", "correlations", "data_issue_banks",
    "events", "filings", "mean_ratios", "payments", "statement_sources", "trial_balance",
}  # fmt: skip
_REPORTED = sorted(OUTPUTS.keys() - _NOT_SHOWN)


def read_reports(output: Path, period: str) -> dict[str, bytes]:
    """Read those of a period's report and workbook that are there, by file name."""
    paths = (output / f"report-{period}.{kind}" for kind in ("html", "xlsx"))
    return {path.name: path.read_bytes() for path in paths if path.is_file()}


def read_pages(output: Path, period: str) -> dict[str, bytes]:
    """Read a period's invoices and statements of account, by file name."""
    paths = (path for kind in PAGE_FOLDERS for path in (output / kind / period).glob("*.html"))
    return {path.name: path.read_bytes() for path in paths}


def _described_reports(reports: dict[str, bytes]) -> Entry:
    return {"report_sha256": {name: hashlib.sha256(r).hexdigest() for name, r in reports.items()}}


def _described_pages(pages: dict[str, bytes]) -> Entry:
    return {
        "invoice_files": len(pages),
        "invoice_bytes": sum(map(len, pages.values())),
        "invoice_digest": digest(
            [(name, hashlib.sha256(pages[name]).hexdigest()) for name in sorted(pages)]
        ),
    }


def _with_checksums(output: Path, period: str, entry: Entry) -> Entry:
    """Add the checksums that an earlier jamin did not keep, unless a file is missing or empty."""
    if entry and "report_sha256" not in entry:
        reports, pages = read_reports(output, period), read_pages(output, period)
        if len(reports) == 2 and all(reports.values()):
            entry = entry | _described_reports(reports)
        if len(pages) == entry.get("invoice_files") and all(pages.values()):
            entry = entry | _described_pages(pages)
    return entry


def _has_reports(output: Path, entry: Entry) -> bool:
    checksums = entry.get("report_sha256", {})
    return bool(checksums) and all(
        (output / name).is_file() and file_checksum(output / name) == checksum
        for name, checksum in checksums.items()
    )


def _has_pages(output: Path, period: str, entry: Entry) -> bool:
    """Check a period's pages. A long history has 70,000, so only if touched are they read."""
    if "invoice_digest" not in entry or not (output / "invoices" / period).is_dir():
        return False
    folders = [folder for kind in PAGE_FOLDERS if (folder := output / kind / period).is_dir()]
    found = [page.stat() for f in folders for page in os.scandir(f) if page.name.endswith(".html")]
    published_at = (output / MANIFEST).stat().st_mtime_ns
    if any(page.st_mtime_ns >= published_at for page in found):
        return _described_pages(read_pages(output, period)).items() <= entry.items()
    sizes = [page.st_size for page in found]
    return (len(sizes), sum(sizes)) == (entry["invoice_files"], entry["invoice_bytes"])


def has_documents(output: Path, period: str) -> bool:
    """Say whether a period's documents are all there, as they were published."""
    entry = read_manifest(output).get("documents", {}).get(period, {})
    entry = _with_checksums(output, period, entry)
    return _has_reports(output, entry) and _has_pages(output, period, entry)


def _write_reports(output: Path, reports: dict[str, bytes]) -> Entry:
    for name, content in reports.items():
        with replacing(output / name) as draft:
            draft.write_bytes(content)
    return _described_reports(reports)


def _write_pages(output: Path, period: str, pages: dict[str, bytes]) -> Entry:
    for kind in PAGE_FOLDERS:
        folder, names = (
            output / kind / period,
            [name for name in pages if page_folder(name) == kind],
        )
        shutil.rmtree(draft := draft_path(folder), ignore_errors=True)
        if not names and kind == "statements":
            shutil.rmtree(folder, ignore_errors=True)
            continue
        draft.mkdir(parents=True)
        for name in names:
            (draft / name).write_bytes(pages[name])
        shutil.rmtree(folder, ignore_errors=True)
        draft.rename(folder)
        sync_folder(folder.parent)
    return _described_pages(pages)


def _documents_by_period(warehouse: Warehouse) -> dict[str, tuple[Document, Document]]:
    """Describe the report and the invoices of each period that was run."""
    digests, documents = warehouse.read("digests").sort("name").rows_by_key("period"), {}
    closed = closed_periods(warehouse)
    for run in period_runs(warehouse).values():
        period, rows = run.period, digests.get(run.period, [])
        # What an earlier jamin did not show is left out, so that its documents are not drawn again.
        has_accounts = any(name == "receivables" for name, _ in rows)
        reported = [*_REPORTED, *_IN_WORKBOOK]
        shown = [row for row in rows if row[0] in (reported if has_accounts else _REPORTED)]
        billed = [row for row in rows if row[0] in _ON_PAGES]
        opening = [] if run.opens_at_published is None else [run.opens_at_published]
        # Closing marks the report as closed, and reopening as a draft again.
        closing = [closed[run.quarter].name] if run.quarter in closed else []
        of_report = digest(period, shown, run.settings, run.code, *opening, *closing)
        of_pages = digest(billed, run.code, *([run.settings] if has_accounts else []))
        documents[period] = (
            Document(period, reported, run.settings, of_report, all(opening)),
            Document(period, _ON_PAGES, run.settings, of_pages),
        )
    return documents


def render_early(
    warehouse: Warehouse, output: Path, stored: dict[str, Tables], renderer: Renderer
) -> None:
    """Begin to render the reports of periods that are stored but not yet committed."""
    documents, before = _documents_by_period(warehouse), read_manifest(output).get("documents", {})
    for period, tables in stored.items():
        if (report := documents[period][0]).digest != before.get(period, {}).get("report"):
            renderer.begin(report, tables)


def _render(
    warehouse: Warehouse, output: Path, stale: list[Document], renderer: Renderer
) -> Iterable[tuple[str, Entry]]:
    left = Counter(document.period for document in stale)
    count("Writing reports", 0, len(left))
    for period, reports, printed in renderer.render(warehouse, stale):
        if printed is None:
            yield period, _write_reports(output, reports)
        else:
            pages = {f"{number}.html": page.encode() for number, page in printed}
            yield period, _write_pages(output, period, pages)
        left[period] -= 1
        if not left[period]:
            count("Writing reports", len(left) - len(+left), len(left), period)


def check_documents(
    warehouse: Warehouse, space: Workspace, before: Manifest
) -> tuple[dict[str, Entry], list[Document]]:
    """Describe each period's documents, and list those that are stale, missing or altered.

    A closed period's are never drawn again, but taken from its closed version.
    """
    output, entries, stale = space.output, {}, list[Document]()
    closed = {closing.period: closing for closing in closed_periods(warehouse).values()}
    for period, (report, invoices) in _documents_by_period(warehouse).items():
        old = _with_checksums(output, period, before.get("documents", {}).get(period, {}))
        entries[period] = old | {"report": report.digest, "invoices": invoices.digest}
        wanted = []
        if report.digest != old.get("report") or not _has_reports(output, old):
            wanted.append(report)
        if invoices.digest != old.get("invoices") or not _has_pages(output, period, old):
            wanted.append(invoices)
        if not (wanted and period in closed):
            stale += wanted
        elif path := closed[period].intact_zip(space):
            version = read_closed(path)
            entries[period] |= _write_reports(output, version.reports)
            if invoices in wanted:
                entries[period] |= _write_pages(output, period, version.pages)
        else:
            say(
                f"warning: The documents of {period} cannot be restored, since "
                f"{closed[period].paths(space)[0]} is lost or altered. Put it back from a backup."
            )
    return entries, stale


def publish_documents(
    warehouse: Warehouse,
    output: Path,
    entries: dict[str, Entry],
    stale: list[Document],
    renderer: Renderer,
) -> dict[str, Entry]:
    """Write the documents that `check_documents` found stale, and describe them all."""
    for period, written in _render(warehouse, output, stale, renderer):
        entries[period] |= written
    return {period: dict(sorted(entry.items())) for period, entry in entries.items()}
