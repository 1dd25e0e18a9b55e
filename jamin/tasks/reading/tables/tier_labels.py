"""What the labels of a table of deposit tiers say: each tier's bound, and whose tiers they are."""

import re
from decimal import Decimal

import polars as pl

from jamin.schemas.base import MAX_IDR
from jamin.tasks.reading.cells.units import stated_unit
from jamin.tasks.reading.tables.captions import bank_in
from jamin.tasks.reading.tables.columns import Columns
from jamin.tasks.reading.tables.headers import Headers
from jamin.tasks.reading.tables.identifiers import bank_kind, kind_of, named_bank

# As people write the top tier: "> 5 M", "N > 5 M", "di atas Rp5 miliar", "5bn+".
_OPEN_END = (
    r"(?i)^((n ?)?(>|di ?atas|lebih dari|above|over|more than)\D*[\d.,]+[a-z .]*"
    r"|.*(\+|ke atas|and above)|inf|∞)$"
)
# An amount in a label such as "500 Jt < N ≤ 1 M".
_AMOUNT = re.compile(r"(?<![\d.,])(\d+(?:[.,]\d{1,2})?) ?([a-zA-Z]+)")
_RURAL = re.compile(r"(?i)\b(bprs?|rural)\b|bank (perkreditan|perekonomian|pembiayaan) rakyat")
_COMMERCIAL = re.compile(r"(?i)\b(umum|commercial)\b")
_SYSTEM = r"(?i)^(industri|industry|sistem|system|perbankan|(semua|seluruh|all) banks?)$"


def _amounts_in(label: str, has_million: bool) -> list[int]:
    """Read amounts such as "100 juta". Beside "Jt" an "M" is a miliar, and else a million."""
    letters = {"m": 10**9 if has_million else 10**6, "b": 10**9, "t": 10**12}
    found = [
        (Decimal(number.replace(",", ".")), letters.get(word.lower()) or stated_unit(word) or 1)
        for number, word in _AMOUNT.findall(label)
    ]
    return [int(number * unit) for number, unit in found if 1 < unit <= MAX_IDR / (number or 1)]


def bounds(table: Columns) -> list[pl.Series]:
    """Read each tier's `up_to_idr`, null for the top, and the bound `above` if a label has it."""
    labels = table.text("up_to_idr")
    is_top, has_million = labels.str.contains(_OPEN_END), labels.str.contains("(?i)jt|juta").any()
    amounts = [_amounts_in(label or "", has_million) for label in labels]
    in_words = pl.Series(amounts, dtype=pl.List(pl.Int64))
    last = pl.when(labels.str.contains(r"[a-zA-Z]\.?$")).then(in_words.list.last())
    table.body = table.body.with_columns(pl.when(last.is_null() & ~is_top).then("up_to_idr"))
    (numbers,) = table.amounts(["up_to_idr"])
    return pl.select(
        up_to_idr=pl.when(~is_top).then(pl.coalesce(numbers, last)),
        above=pl.when(is_top | (in_words.list.len() > 1)).then(in_words.list.first()),
    ).get_columns()


def _in_captions(table: Columns) -> dict[str, str]:
    """Find the bank, or else the kind of bank, that the titles or the sheet's name give."""
    headers, captions = (
        Headers(table.reading),
        [*table.layout.titles, table.layout.sheet.name or ""],
    )
    for text in captions:
        bank = bank_in(text, headers, anywhere=text in table.layout.titles)
        if bank and not kind_of(re.sub(r"\s*\d.*", "", bank.get("name", ""))):
            return bank
    about = next((text for text in captions if _RURAL.search(text) or _COMMERCIAL.search(text)), "")
    return {"kind": "rural"} if _RURAL.search(about) and not _COMMERCIAL.search(about) else {}


def owners(table: Columns) -> list[pl.Series]:
    """Read the bank, or the kind of bank, that each row is of: from columns, or else captions."""
    columns = {c.name: c for c in (*named_bank(table, is_required=False), *bank_kind(table))}
    if not any(column.count() for column in columns.values()):
        given = _in_captions(table).items()
        return [pl.repeat(value, len(table.body), eager=True).alias(name) for name, value in given]
    if (names := columns.get("name")) is not None:
        # "Bank Umum" or "BPR" in the column of names is a kind of bank.
        kinds = pl.Series("kind", [name and kind_of(name) for name in names], pl.String)
        is_bank = kinds.is_null() & ~names.str.contains(_SYSTEM)
        columns["name"] = pl.select(name=pl.when(is_bank).then(names)).to_series()
        columns["kind"] = columns.get("kind", kinds).fill_null(kinds)
    return list(columns.values())
