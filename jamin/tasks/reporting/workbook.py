"""The report's main tables as an Excel workbook."""

import io
import json
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any

import polars as pl
from xlsxwriter import Workbook
from xlsxwriter.utility import xl_rowcol_to_cell

from jamin.config.scenarios import NORMAL
from jamin.periods import Quarter
from jamin.schemas.base import Tables
from jamin.tasks.reporting.language import Language
from jamin.tasks.reporting.printed_invoices import is_nil

# The columns of each sheet, in the order of its headings in the catalogue.
_SHEETS = {
    "banks": "bank_id name kind size_class ownership composite_score grade base_idr "
    "annual_rate_pct annual_premium_idr difference_from_flat_idr provision_idr pd",
    "scheme_comparison": "scheme revenue_idr difference_from_flat_idr min_rate_pct max_rate_pct "
    "banks_paying_less banks_paying_more",
    "loss_reserves": "basis exposure_idr provision_idr provision_low_idr provision_high_idr "
    "claims_idr",
    "reserve_movements": "basis movement amount_idr claims_idr",
    "fund_adequacy": "basis confidence loss_quantile_idr expected_shortfall_idr target_fund_idr "
    "exhaustion_probability",
    "fund_paths": "scheme scenario year fund_low_idr fund_median_idr fund_high_idr target_idr "
    "target_probability ruin_probability ruin_probability_low ruin_probability_high "
    "mean_transfer_idr",
    "sensitivities": "setting value provision_idr best_estimate_idr exhaustion_probability verdict",
    "invoices": "fund invoice_id bank_id name status issued_on due_date total_idr arrears_idr",
    "receivables": "fund bank_id name invoice_id due_date days_overdue age outstanding_idr",
}
_NAMED = (
    "kind",
    "ownership",
    "scheme",
    "basis",
    "movement",
    "scenario",
    "fund",
    "status",
    "age",
    "verdict",
)
_WHOLE, _DECIMAL, _DATE, _TEXT, _ANY = "#,##0;−#,##0", "0.000", "yyyy-mm-dd", "@", "General"
# These run from 0 to 1 in the tables. In the workbook every percent runs from 0 to 100.
_SHARES = "^(.*pd|.*probability.*|confidence)$"
_EXCEL_DIGITS = 15
_WIDTHS = {"name": 42, "invoice_id": 28, "setting": 42}


def _format(dtype: pl.DataType) -> str:
    if dtype == pl.Date:
        return _DATE
    return _WHOLE if dtype.is_integer() else _DECIMAL if dtype.is_float() else _TEXT


def _banks(tables: Tables, scheme: str, basis: str) -> pl.DataFrame:
    """Return the rows of the sheet of banks.

    Those that have stopped filing are there too, so that the provisions add up to the reserve.
    """
    losses = tables["bank_losses"].filter(basis=basis).drop_nulls("provision_idr")
    rows = tables["banks"].select("bank_id", "name", "kind", "size_class", "ownership")
    for part in (
        tables["scores"].select("bank_id", "composite_score", "grade"),
        tables["premiums"].filter(scheme=scheme).drop("period", "period_end"),
        losses.group_by("bank_id").agg(pl.col("provision_idr").sum()),
        tables["failure_pds"].select("bank_id", "pd"),
    ):
        rows = rows.join(part, on="bank_id", how="left")
    return rows.sort("base_idr", "bank_id", descending=[True, False], nulls_last=True)


def _billing_sheets(tables: Tables) -> Tables:
    """Return the rows of the sheets of both funds' invoices and receivables."""
    restructuring = tables["restructuring_invoices"]
    invoices = [
        tables["invoices"].with_columns(fund=pl.lit("guarantee")),
        restructuring.filter(~is_nil(restructuring)).with_columns(fund=pl.lit("restructuring")),
    ]
    named = tables["banks"].select("bank_id", "name")
    status = pl.when("is_pro_forma").then(pl.col("status") + "_pro_forma").otherwise("status")
    return {
        "invoices": pl.concat(invoices, how="diagonal").with_columns(
            name="bank_name", status=status
        ),
        "receivables": tables["receivables"]
        .join(named, on="bank_id", how="left")
        .with_columns(age=pl.when(kind="credit").then("kind").otherwise("age"))
        .sort("fund", "bank_id", "item"),
    }


def _summary_cells(
    period: str, tables: Tables, settings: dict[str, Any], t: Language
) -> list[tuple[Any, str]]:
    scheme, basis = settings["billing"]["scheme"], settings["reserve"]["headline_basis"]
    revenues = dict(tables["scheme_comparison"].select("scheme", "revenue_idr").iter_rows())
    provisions = dict(tables["loss_reserves"].select("basis", "provision_idr").iter_rows())
    verdict: dict[str, Any] = next(tables["fund_verdicts"].iter_rows(named=True), {})
    notes = {
        "pro_forma": scheme not in settings["billing"]["statutory_schemes"],
        "indicative": "derived" in tables["scores"]["grade_source"],
        "illustrative": settings.get("fund", {}).get("is_illustrative")
        and not verdict.get("is_at_target"),
    }
    said = [t(f"first.{note}") for note, holds in notes.items() if holds]
    if (applied := settings["reserve"].get("applied_scenario", NORMAL)) != NORMAL:
        said.insert(0, t("first.applied", scenario=applied))
    chance = verdict.get("exhaustion_probability")
    if_at_target = f", {t('first.at_target')}" if verdict.get("is_at_target") else ""
    return [
        (t.quarter(period), _TEXT),
        (t.name(scheme), _TEXT),
        (revenues.get(scheme), _WHOLE),
        (revenues.get("flat"), _WHOLE),
        (t.name(basis), _TEXT),
        (provisions.get(basis), _WHOLE),
        (t.name(verdict["verdict"]) + if_at_target if verdict else None, _TEXT),
        (verdict.get("fund_idr"), _WHOLE),
        (chance if chance is None else 100 * chance, _DECIMAL),
        (" ".join([f"{t('first.confidential')}.", *said]), _TEXT),
    ]


class _Book:
    def __init__(self, book: Workbook, t: Language) -> None:
        self._book, self._t = book, t
        # The cells whose amounts have more digits than Excel keeps.
        self.rounded: list[str] = []
        self._head = book.add_format({"bold": True, "text_wrap": True, "bg_color": "#e3edf4"})
        self._formats = {
            form: book.add_format({"num_format": form})
            for form in (_WHOLE, _DECIMAL, _DATE, _TEXT, _ANY)
        }

    def sheet(
        self, words: list[str], widths: Sequence[int], rows: Iterable[Iterable[tuple[Any, str]]]
    ) -> Any:
        """Add and return a sheet of (value, format) cells. `words` are its name and headings."""
        name, *heads = words
        sheet = self._book.add_worksheet(name)
        sheet.freeze_panes(1, 0)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.repeat_rows(0)
        sheet.set_row(0, 32)
        for column, (head, width) in enumerate(zip(heads, widths, strict=True)):
            sheet.set_column(column, column, width)
            sheet.write_string(0, column, head, self._head)
        # Never write(), which would take a name that starts with = for a formula.
        writers = {_TEXT: sheet.write_string, _DATE: sheet.write_datetime}
        for at, row in enumerate(rows, 1):
            for column, (value, form) in enumerate(row):
                if value is None:
                    continue
                writers.get(form, sheet.write_number)(at, column, value, self._formats[form])
                if form == _WHOLE and len(str(abs(value)).rstrip("0")) > _EXCEL_DIGITS:
                    self.rounded.append(f"{name}!{xl_rowcol_to_cell(at, column)}")
                    exact = self._t("sheet.exact", amount=f"{value:_}".replace("_", " "))
                    sheet.write_comment(at, column, exact)
        return sheet


def workbook(period: str, tables: Tables, settings_json: str) -> bytes:
    """Return the period's Excel workbook.

    The same tables give the same bytes: the file is dated at the period's end.
    """
    settings, file = json.loads(settings_json), io.BytesIO()
    t, end = Language.of(settings), Quarter.parse(period).end
    shown = {
        **tables,
        **_billing_sheets(tables),
        "banks": _banks(
            tables, settings["billing"]["scheme"], settings["reserve"]["headline_basis"]
        ),
        # As in the report: the conservative basis is a provision, and cannot size the fund.
        "fund_adequacy": tables["fund_adequacy"].filter(pl.col("basis") != "conservative"),
        "sensitivities": tables["sensitivities"].sort("assumption", "value"),
        "fund_paths": tables["fund_paths"].with_columns(
            pl.col("scenario").replace("stress", "crisis")
        ),
    }
    with Workbook(file, {"in_memory": True}) as opened:
        opened.set_properties({"created": datetime(end.year, end.month, end.day)})
        book = _Book(opened, t)
        answers = zip(
            t.parts("sheet.items"), _summary_cells(period, tables, settings, t), strict=True
        )
        summary = book.sheet(
            t.parts("sheet.summary"), (44, 30), ([(item, _TEXT), cell] for item, cell in answers)
        )
        for name, columns in _SHEETS.items():
            rows = shown[name].select(columns.split()).with_columns(pl.col(_SHARES) * 100)
            rows = rows.with_columns(
                pl.col(column).replace(
                    {raw: t.name(raw) for raw in rows[column].drop_nulls().unique()}
                )
                for column in _NAMED
                if column in rows.columns
            )
            forms = [_ANY if c == "value" else _format(kind) for c, kind in rows.schema.items()]
            widths = [_WIDTHS.get(c, 23 if c.endswith("_idr") else 17) for c in rows.columns]
            cells = (zip(row, forms, strict=True) for row in rows.iter_rows())
            sheet = book.sheet(t.parts(f"sheet.{name}"), widths, cells)
            sheet.autofilter(0, 0, len(rows), rows.width - 1)
        if book.rounded:
            last_row = len(t.parts("sheet.items")) + 1
            summary.write_string(last_row, 0, t("sheet.rounded"))
            summary.write_string(
                last_row, 1, t("sheet.rounded_cells", cells=", ".join(book.rounded))
            )
    return file.getvalue()
