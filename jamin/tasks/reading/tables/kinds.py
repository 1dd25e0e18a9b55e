"""The reader of the tables that analysts keep: one function a kind of table."""

import re
from collections.abc import Callable

import polars as pl

from jamin.config.names import RATIOS
from jamin.schemas.inputs import MACRO, NOT_RATED, RATING_NOTES
from jamin.tasks.findings import some_of
from jamin.tasks.reading.base import Reading, Unreadable
from jamin.tasks.reading.cells.formulas import SAVE_FIRST
from jamin.tasks.reading.cells.numbers import NATIVE
from jamin.tasks.reading.cells.units import (
    LARGEST,
    SMALLEST_COMMERCIAL,
    SMALLEST_RURAL,
    ask_for_unit,
    stated_unit,
    unit_in_titles,
)
from jamin.tasks.reading.tables.captions import period_of
from jamin.tasks.reading.tables.columns import Columns, Frames
from jamin.tasks.reading.tables.headers import DEPOSIT_KINDS, DEPOSIT_PARTS, FIGURES
from jamin.tasks.reading.tables.identifiers import as_code, bank_kind, named_bank
from jamin.tasks.reading.tables.layout import Layout
from jamin.tasks.reading.tables.market import read_macro, read_prices
from jamin.tasks.reading.tables.payments import read_adjustments, read_payments
from jamin.tasks.reading.tables.stray_dates import check_dates
from jamin.tasks.reading.tables.tiers import read_deposit_tiers
from jamin.tasks.reading.tables.totals import note_doubts
from jamin.tasks.reading.tables.unread import note_unused

MOST_ROW_FINDINGS = 200
_YES_NO = {
    True: "true|yes|y|ya|1|benar|syariah|sharia",
    False: "false|no|n|tidak|0|salah|konvensional",
}
_SCOPE = {
    "individual": r"individu(al)?|bank( only)?|solo|single( entity)?",
    "consolidated": r"consolidated|konsolidasi(an)?|gro?up( entity)?",
}
_EVENT = {
    "failure": r"fail(ure|ed)|gagal|likuidasi|dilikuidasi|cabut izin( usaha)?",
    "merger": r"merger|merged|penggabungan|peleburan",
    "closure": r"closure|closed|tutup|penutupan",
    "opening": r"opening|opened|buka|pembukaan",
}
_RATED = ("grade", "composite_rating")
# As in 2, PK-2 or "2 (Sehat)". The word alone will not do: rural banks' older scale had four.
_COMPOSITE_RATING = r"(?i)(?:pk[ -]?)?0?([1-5])(?:[.,]0+)?(?:[ (-]+[a-z ]*sehat\)?)?"
_SIZE = {
    n: rf"(buku|kbmi)? ?({n}( 0)?|{roman})" for n, roman in enumerate(["i", "ii", "iii", "iv"], 1)
}


def _described(table: Columns) -> list[pl.Series]:
    columns = [*named_bank(table), *bank_kind(table)]
    if "is_sharia" in table:
        columns.append(table.choice("is_sharia", _YES_NO, pl.Boolean))
    if "ownership" in table:
        columns.append(table.text("ownership").str.to_lowercase())
    return columns


def _banks(table: Columns) -> Frames:
    if periods := [
        header.removeprefix(NATIVE) for header in table.layout.unused if period_of(header)
    ]:
        table.reading.note(
            "warning",
            "unused_columns",
            f"It was read as a list of banks, without the columns {some_of(periods)}. To use "
            'them, name their figure in a title, such as "Total Aset (Rp juta)".',
        )
    parent = [as_code(table.text(item)) for item in table.present("parent_id")]
    address = map(table.text, table.present("address"))
    return {"banks": pl.DataFrame([*_described(table), *parent, *address])}


def _check_size(frame: pl.DataFrame, table: Columns) -> None:
    """Ask for the unit where none is stated and the banks come out implausible."""
    sized = ("total_assets_idr", "customer_deposits_idr", "gross_loans_idr", *DEPOSIT_PARTS)
    amounts = [name for name in frame.columns if name.endswith("_idr")]
    scale = [name for name in amounts if name in sized] or amounts
    if not scale:
        return
    commercial_tests = [pl.col("ticker").is_not_null()] if "ticker" in frame else []
    commercial_tests += [pl.col("kind") == "commercial"] if "kind" in frame else []
    commercial_tests += [pl.col("bank_id").str.contains(r"^\d{3}$")] if "bank_id" in frame else []
    is_commercial = pl.any_horizontal(pl.lit(False), *commercial_tests).fill_null(False)
    if "kind" in frame:
        is_commercial &= pl.col("kind").ne_missing("rural")
    floor = pl.when(is_commercial).then(SMALLEST_COMMERCIAL).otherwise(SMALLEST_RURAL)
    sizes = frame.select(size=pl.max_horizontal(scale), floor=floor).filter(pl.col("size") > 0)
    odd = sizes.filter((pl.col("size") < pl.col("floor")) | (pl.col("size") > LARGEST))["size"]
    if len(odd) * 2 <= len(sizes):
        return
    if table.unitless:
        raise ask_for_unit(table.reading, table.layout.column_place(scale[0]), odd[0])
    table.reading.note(
        "warning",
        "implausible_size",
        f"In the stated unit, a bank in it has only Rp{odd[0]:,}. Check the unit."
        if odd[0] <= LARGEST
        else (
            f"In the stated unit, a bank in it has Rp{odd[0]:,}, more than any has. Check the unit."
        ),
    )


def _without_double_count(
    frame: pl.DataFrame, table: Columns, kind: str, forms: list[str]
) -> pl.DataFrame:
    """Blank a kind of deposit that equals its sharia forms, and set aside rows left in doubt.

    Beside its sharia forms, "Tabungan" may be their total or the conventional part.
    """
    own, sharia = pl.col(kind), pl.sum_horizontal(forms)
    in_doubt = (own > sharia) & (sharia > 0)
    if "customer_deposits_idr" in frame:
        in_doubt &= pl.col("customer_deposits_idr").is_null()
    table.set_aside(
        frame.select(in_doubt).to_series(),
        f"{table.layout.headers[kind]} may or may not include its sharia forms, so give DPK too",
    )
    return frame.with_columns(pl.when(own != sharia).then(own).alias(kind))


def _summed(frame: pl.DataFrame, table: Columns) -> pl.DataFrame:
    """Add the totals that a table gives only in parts."""

    def total(parts: list[str]) -> pl.Expr:
        return pl.when(pl.any_horizontal(pl.col(parts).is_not_null())).then(
            pl.sum_horizontal(parts)
        )

    def filling(name: str, value: pl.Expr) -> pl.Expr:
        return (pl.coalesce(name, value) if name in frame else value).alias(name)

    parts = table.present(*DEPOSIT_PARTS)
    kinds = {kind: table.present(kind, *forms) for kind, forms in DEPOSIT_KINDS.items()}
    # Rural banks have no current accounts, but every bank has the other two.
    if kinds["savings_idr"] and kinds["time_deposits_idr"]:
        for kind, given in kinds.items():
            if kind in given and len(given) > 1:
                frame = _without_double_count(frame, table, kind, given[1:])
        frame = frame.with_columns(filling("customer_deposits_idr", total(parts)))
    elif parts and "customer_deposits_idr" not in table:
        raise Unreadable(
            "partial_deposits",
            f"Of the deposits it gives only {some_of([table.layout.headers[p] for p in parts])}. "
            "Add the other kinds (Giro, Tabungan, Deposito) or their total (DPK).",
        )
    if "sharia_financing_idr" in table:
        loans = table.present("gross_loans_idr", "sharia_financing_idr")
        frame = frame.with_columns(gross_loans_idr=total(loans))
    if "interbank_liabilities_idr" in table and "interbank_deposits_idr" not in table:
        wide = pl.col("interbank_liabilities_idr")
        frame = frame.with_columns(interbank_deposits_idr=wide, is_interbank_wide=wide > 0)
    return frame


def _resolve_npl_column(table: Columns) -> None:
    """Decide whether a column of non-performing loans holds amounts or the NPL ratio.

    The header "Non Performing Loans" stands over the ratio as often as over the amount.
    """
    item = "non_performing_loans_idr"
    header = table.layout.headers.get(item, "")
    if "performing" not in header.lower() or "npl_pct" in table or stated_unit(header):
        return
    values = table.number(item).drop_nulls()
    if values.is_empty() or (values > 100).any():
        return
    if not table.has_percent_sign(item).any() and (
        table.reading.options.unit or unit_in_titles(table.layout.titles) or "unit" in table
    ):
        raise Unreadable(
            "ambiguous_ratios",
            f"{table.layout.column_place(item)} may hold amounts or percents. Add (%) or its "
            "unit to the header.",
        )
    table.rename(item, "npl_pct")


def _statements(table: Columns) -> Frames:
    _resolve_npl_column(table)
    figures = table.present(*FIGURES)
    bank, period_end = _described(table), table.required(table.period_ends(), "period_end")
    frame = pl.DataFrame(
        [
            *bank,
            period_end,
            *table.amounts([item for item in figures if item not in RATIOS]),
            *table.percents([item for item in figures if item in RATIOS]),
            *(table.choice(item, _SIZE, pl.Int64) for item in table.present("buku", "kbmi")),
        ]
    )
    _check_size(frame, table)
    scope = table.choice("scope", _SCOPE) if "scope" in table else None
    frame = _summed(frame, table).with_columns(
        scope=pl.lit(scope, pl.String).fill_null("individual"),
        source=pl.lit("table"),
        filed_for="period_end",
        lacks_syirkah=pl.lit("syirkah_funds_idr" not in table),
    )
    note_unused(table)
    if not table.present(*_RATED):
        return {"statements": frame}
    return {"statements": frame, "ratings": pl.DataFrame([*bank, period_end, *_rating(table)])}


def _ratings(table: Columns) -> Frames:
    period_end = table.required(table.period_ends(), "period_end")
    return {"ratings": pl.DataFrame([*named_bank(table), period_end, *_rating(table)])}


def _rating(table: Columns) -> list[pl.Series]:
    def grade(text: str) -> int | None:
        found = re.fullmatch(r"0?([1-9]|10)([.,]0+)?", text)
        return int(found[1]) if found else NOT_RATED if text.upper() in ("N", "NR") else None

    def composite(text: str) -> int | None:
        found = re.fullmatch(_COMPOSITE_RATING, text)
        return int(found[1]) if found else None

    scales = {
        "grade": (grade, "a grade from 1 to 10"),
        "composite_rating": (composite, "a composite rating from 1 to 5"),
    }
    ratings = [
        table.mapped(item, read, pl.Int64, expected)
        for item, (read, expected) in scales.items()
        if item in table
    ]
    return [*ratings, *map(table.text, table.present(*RATING_NOTES))]


def _events(table: Columns) -> Frames:
    columns = [
        *named_bank(table),
        table.required(table.days(table.first("event_date", "date")), "event_date"),
        table.required(table.choice("event", _EVENT), "event"),
        *(as_code(table.text(item)) for item in table.present("successor_id")),
        *table.amounts(table.present("cost_idr")),
        *map(table.days, table.present("settled_on")),
    ]
    return {"events": pl.DataFrame(columns)}


def _portfolio(table: Columns) -> Frames:
    columns = [pl.DataFrame(named_bank(table)).select(bank_id=pl.coalesce(pl.all())).to_series()]
    for item in ("exposure", "pd", "lgd"):
        values = table.required(table.number(item), item)
        is_percent = table.has_percent_sign(item) | ("%" in table.layout.headers[item])
        columns.append((values / 100).zip_with(is_percent, values))
    return {"portfolio": pl.DataFrame(columns)}


_READERS: dict[str, Callable[[Columns], Frames]] = {
    "banks": _banks,
    "statements": _statements,
    "ratings": _ratings,
    "events": _events,
    "payments": read_payments,
    "adjustments": read_adjustments,
    "prices": read_prices,
    "macro": read_macro,
    "deposit_tiers": read_deposit_tiers,
    "portfolio": _portfolio,
}
# A row with none of these is a holiday or a gap, and no fault.
_CONTENT = {"prices": ("close",), "macro": MACRO, "ratings": _RATED}


def read_table(layout: Layout, reading: Reading) -> None:
    """Add a table's rows to `reading`, and report each row that was set aside."""
    note_doubts(layout.doubts, reading)
    if layout.body.is_empty():
        return
    frames = _READERS[layout.kind](Columns(layout, reading))
    # The frames of one table have the same rows, and the same dates.
    check_dates(next(iter(frames.values())), layout, reading)
    index = layout.body["index"]
    place = layout.sheet.row_prefix + (index + 1).cast(pl.String)
    place = place if layout.places is None else layout.places
    for kind, frame in frames.items():
        kept = frame.with_columns(place=place).filter(~index.is_in(list(layout.faults)))
        if content := [name for name in _CONTENT.get(kind, ()) if name in kept]:
            kept = kept.filter(pl.any_horizontal(pl.col(content).is_not_null()))
        if len(kept):
            reading.add(kind, kept)
    for at in sorted(layout.faults)[:MOST_ROW_FINDINGS]:
        why = layout.faults[at]
        code, remedy = (
            ("uncalculated", "") if SAVE_FIRST in why else ("bad_row", ". Correct the row")
        )
        reading.note("error", code, f"{layout.place(at)}: {why}{remedy}; it was set aside.")
    if (more := len(layout.faults) - MOST_ROW_FINDINGS) > 0:
        reading.note("error", "bad_row", f"{more:,} more rows were set aside.")
