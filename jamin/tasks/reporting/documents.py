"""A period's report, workbook, invoices and statements of account, drawn from its tables."""

import json
from typing import NamedTuple

from jamin.periods import Quarter
from jamin.schemas.base import Tables
from jamin.schemas.invoices import TABLES_OF_FUND


class Documents(NamedTuple):
    """One period's rendered report, workbook and pages for the banks."""

    period: str
    # The report and the workbook, by file name.
    files: dict[str, bytes]
    # Each invoice's or statement's number and page; None where they were not asked for.
    invoices: list[tuple[str, str]] | None


def documents_of(
    period: str, tables: Tables, settings_json: str, opens_at_published: bool
) -> Documents:
    """Render the documents for which `tables` are given.

    The charting library loads only if it is used.
    """
    files, pages = {}, None
    if "banks" in tables:
        from jamin.tasks.reporting.report import report
        from jamin.tasks.reporting.workbook import workbook

        page = report(period, tables, settings_json, opens_at_published)
        files[f"report-{period}.html"] = page.encode()
        files[f"report-{period}.xlsx"] = workbook(period, tables, settings_json)
    if "invoice_lines" in tables:
        from jamin.tasks.reporting.printed_invoices import printed_invoices
        from jamin.tasks.reporting.printed_statements import printed_statements

        billing = json.loads(settings_json)["billing"]
        pages = list(printed_statements(Quarter.parse(period), tables, billing))
        for heads, lines in TABLES_OF_FUND.values():
            pages += printed_invoices(tables[heads], tables[lines])
    return Documents(period, files, pages)
