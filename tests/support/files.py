"""Invented filings, in the forms that real ones come in."""

import io
import zipfile
from html import escape

import openpyxl
import xlwt


class Percent(float):
    """A cell that holds a fraction and shows a percentage."""


def xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for r, row in enumerate(rows, 1):
            for c, value in enumerate(row, 1):
                cell = sheet.cell(r, c, float(value) if isinstance(value, Percent) else value)
                if isinstance(value, Percent):
                    cell.number_format = "0.00%"
    book.save(data := io.BytesIO())
    return data.getvalue()


def xls(**sheets):
    book, percent = xlwt.Workbook(), xlwt.easyxf(num_format_str="0.00%")
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for r, row in enumerate(rows):
            for c, value in enumerate(row):
                if isinstance(value, Percent):
                    sheet.write(r, c, float(value), percent)
                elif value == "#REF!":
                    sheet.row(r).set_cell_error(c, value)
                elif value is not None:
                    sheet.write(r, c, value)
    book.save(data := io.BytesIO())
    return data.getvalue()


def _printed(value):
    if isinstance(value, Percent):
        return f"{100 * value:.2f}%"
    if isinstance(value, int | float):
        return f"({-value:,})" if value < 0 else f"{value:,}"
    return escape(value or "")


def html(**sheets):
    """As the portal prints a report."""
    lines = (
        "<tr>" + "".join(f"<td>{_printed(value)}</td>" for value in row) + "</tr>"
        for rows in sheets.values()
        for row in rows
    )
    return f"<html><body><table>{''.join(lines)}</table></body></html>".encode()


def zipped(members):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def idx_workbook(year=2023, scale=1, rounding="Jutaan / In Million", currency="Rupiah / IDR"):
    """A bank of Rp50 tn, with its amounts in millions times `scale`."""
    facts = {
        "Entity name": "PT Bank Rekaan Tbk",
        "Entity code": "ZZRK",
        "Subsector": "G1. Banks",
        "Whether the financial statements are of an individual entity or a group": "Single entity",
        "Current period start date": f"{year}-01-01",
        "Current period end date": f"{year}-12-31",
        "Description of presentation currency": currency,
        "Level of rounding used in financial statements": rounding,
    }
    balance = {
        "Loans third parties": 30_000_000 + year,
        "Total assets": 50_000_000,
        "Savings third parties": 39_000_000,
        "Savings related parties": 1_000_000,
        "Total liabilities": 43_000_000,
        "Total equity": 7_000_000,
    }
    return xlsx(
        **{
            "1000000": [["Label", value, name] for name, value in facts.items()],
            "4220000": [["Label", value * scale, None, name] for name, value in balance.items()],
        }
    )
