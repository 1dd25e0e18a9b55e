"""Hand each grid of cells to the reader of its kind: an IDX filing, an OJK report or a table."""

from collections.abc import Iterable
from itertools import count

from jamin.tasks.findings import some_of
from jamin.tasks.reading.base import Reading, Unreadable
from jamin.tasks.reading.cells.formulas import NOT_CALCULATED, UNCALCULATED
from jamin.tasks.reading.cells.sheets import Sheet
from jamin.tasks.reading.cells.workbooks import Workbook
from jamin.tasks.reading.idx.workbook import is_idx_workbook, read_idx_workbook
from jamin.tasks.reading.layout.cells import opening_titles, page_of
from jamin.tasks.reading.layout.titles import title_kind
from jamin.tasks.reading.ojk.report import read_ojk
from jamin.tasks.reading.tables.kinds import read_table
from jamin.tasks.reading.tables.layout import Layout, find_table
from jamin.tasks.reading.tables.unknown import why_unknown
from jamin.tasks.reading.tables.wide import find_wide
from jamin.tasks.reading.tables.wide_prices import find_wide_prices, is_from_yfinance


def read_workbook(data: bytes, reading: Reading) -> None:
    """Read an xlsx or xls file: as an IDX filing if it is one, or else by its visible sheets."""
    book = Workbook(data, reading.limits)
    if is_idx_workbook(book):
        read_idx_workbook(book, reading)
        return
    hidden = f"Unhide a sheet to use it. These were not read: {some_of(book.hidden_names)}."
    try:
        read_sheets(book.visible_sheets(), reading)
    except Unreadable as fault:
        if book.hidden_names and fault.code == "unknown_table":
            raise Unreadable(fault.code, f"{fault} {hidden}") from fault
        raise
    if book.hidden_names:
        reading.note("notice", "hidden_sheet", hidden)


def _contents(sheet: Sheet, reading: Reading) -> tuple[list[Layout], bool]:
    """A sheet's tables, or else whether it has the title of an OJK statement."""
    if is_from_yfinance(sheet) and (prices := find_wide_prices(sheet, reading)):
        return [prices], False
    layout = find_table(sheet, reading)
    if layout and layout.kind not in ("banks", "macro"):
        return [layout], False
    if layout and layout.kind == "macro":
        # The index may be one column among shares.
        shares = "market_index" in layout.headers and find_wide_prices(sheet, reading)
        return [shares or layout], False
    titles = opening_titles(sheet)
    is_report = any(title_kind(title.strip().capitalize(), may_be_bare=True) for title in titles)
    if not is_report and (prices := find_wide_prices(sheet, reading)):
        return [prices], False
    is_published = is_report and any("publikasi" in title.lower() for title in titles)
    wide = None if is_published else find_wide(sheet, reading)
    if wide and (not is_report or wide.is_no_report):
        return wide.layouts(), False
    return [layout] if layout and not is_report else [], is_report


def read_sheets(sheets: Iterable[Sheet], reading: Reading) -> None:
    """Read each sheet as a table or as part of an OJK report, and note any that is neither.

    If no sheet is either, the whole file is refused.
    """
    reports, unknown, has_table = list[Sheet](), [], False
    for sheet in sheets:
        if sheet.cells.is_empty():
            continue
        layouts, is_report = _contents(sheet, reading)
        for layout in layouts:
            read_table(layout, reading)
            has_table = True
        if layouts:
            continue
        if (is_report or not has_table) and any(UNCALCULATED in column for column in sheet.cells):
            raise NOT_CALCULATED
        if is_report:
            reports.append(sheet)
        else:
            unknown.append((sheet.name, *why_unknown(sheet, reading)))
    if reports and not read_ojk(map(page_of, reports, count(1)), reading):
        reading.note(
            "error",
            "incomplete",
            "It has the title of an OJK statement, but no line of one with a figure. See that the "
            "report is whole, and add a new wording under [labels.ojk] in jamin.toml.",
        )
    remedy = "Use the headers of the templates, or add yours under [labels.table] in jamin.toml."
    if not (reports or has_table):
        _, why, _ = max(
            unknown, key=lambda found: found[2], default=("", "It has no cells.", False)
        )
        raise Unreadable(
            "unknown_table", f"It is no filing or table that jamin reads. {why} {remedy}"
        )
    for name, why, is_near in unknown:
        message = f"Sheet {name} was skipped. {why} {remedy}"
        reading.note("warning" if is_near else "notice", "skipped_sheet", message)
