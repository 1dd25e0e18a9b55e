"""A period's report, workbook and invoices, drawn from its tables."""

from typing import NamedTuple

from jamin.schemas.base import Tables


class Documents(NamedTuple):
    """One period's rendered report, workbook and invoice pages."""

    period: str
    # The report and the workbook, by file name.
    files: dict[str, bytes]
    # Each invoice's number and page; None where they were not asked for.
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
    if "invoices" in tables:
        from jamin.tasks.reporting.printed_invoices import printed_invoices

        pages = list(printed_invoices(tables["invoices"], tables["invoice_lines"]))
    return Documents(period, files, pages)
