"""Find a table in a sheet: its header, what each column is, and which rows hold data."""

import re
from dataclasses import dataclass, field

import polars as pl

from jamin.config.names import RATIOS
from jamin.schemas.figures import AMOUNTS
from jamin.schemas.inputs import IDENTIFIERS
from jamin.tasks.findings import some_of
from jamin.tasks.ingest.numbers import NATIVE, NOTHING
from jamin.tasks.ingest.reading import Reading, Unreadable, words
from jamin.tasks.ingest.sheets import Row, Sheet, tidied
from jamin.tasks.ingest.units import UNIT_WORDS

DEPOSIT_PARTS = ("current_accounts_idr", "savings_idr", "time_deposits_idr")
FIGURES = (*AMOUNTS, *RATIOS, *DEPOSIT_PARTS, "interbank_liabilities_idr", "sharia_financing_idr")
MACRO = ("risk_free_pct", "bond_yield_pct", "market_index", "fund_balance_idr")
WHEN = ("period_end", "date", "year")
# The first kind that has one column of each of its groups.
_KINDS: dict[str, tuple[tuple[str, ...], ...]] = {
    "portfolio": (("exposure",), ("pd",), ("lgd",), IDENTIFIERS),
    "payments": (
        ("amount_idr",),
        ("paid_on", "date"),
        ("billing_period", "period_end"),
        IDENTIFIERS,
    ),
    "events": (("event",), ("event_date", "date"), IDENTIFIERS),
    "statements": (FIGURES, WHEN, IDENTIFIERS),
    "ratings": (("grade",), WHEN, IDENTIFIERS),
    "prices": (("close",), ("date",)),
    "macro": (MACRO, WHEN),
}
_HEADER_ROWS = 40
_TOTAL = r"(?i)^\W*((grand|sub)[ -]?)?(total|jumlah|rata[ -]rata|average|sum)\b"


@dataclass
class Layout:
    sheet: Sheet
    kind: str
    # The data rows: `index` in the sheet, and a text column for each item.
    body: pl.DataFrame
    headers: dict[str, str]
    titles: list[str]
    unused: dict[str, pl.Series]
    # Why rows are set aside, by `index`.
    faults: dict[int, str] = field(default_factory=dict)

    def column_place(self, item: str) -> str:
        sheet = f"sheet {self.sheet.name}, " if self.sheet.name else ""
        return f"{sheet}column {self.headers[item]!r}"


def _header_key(text: str) -> str:
    return UNIT_WORDS.sub("", words(text)).replace(" ", "")


def _recognised(row: Row, items: dict[str, str]) -> dict[str, list[int]]:
    found: dict[str, list[int]] = {}
    for at, cell in enumerate(row):
        if cell and len(cell) < 200 and (item := items.get(_header_key(cell))):
            found.setdefault(item, []).append(at)
    return found


def _kind(items: set[str]) -> str | None:
    for kind, groups in _KINDS.items():
        if all(items.intersection(group) for group in groups):
            return kind
    described = {*IDENTIFIERS, "kind", "is_sharia", "ownership"}
    return "banks" if items <= described and items & set(IDENTIFIERS) and len(items) > 1 else None


def _with_second_line(header: Row, below: Row, items: dict[str, str]) -> Row | None:
    """The header joined to a line beneath it that holds units, or the headers under a group."""
    filled = [cell for cell in below if cell]
    known = [cell for cell in filled if _header_key(cell) in items or not _header_key(cell)]
    if (
        not filled
        or len(known) * 2 <= len(filled)
        or any(re.search(r"[1-9]{2}", c) for c in filled)
    ):
        return None
    if all(re.match(NOTHING, cell) and cell != "%" for cell in known):
        return None
    joined, group = [], ""
    for above, cell in zip(header, below, strict=True):
        group = above or group
        unit = " ".join(UNIT_WORDS.findall(words(group))) + " %" * ("%" in group)
        names_item = cell and _header_key(cell)
        joined.append(f"{cell} {unit}" if names_item else f"{above or ''} {cell or ''}")
    return [text.strip() or None for text in joined]


def _items(reading: Reading) -> dict[str, str]:
    labels = reading.labels.table
    aliases = {_header_key(label): item for item in labels for label in labels[item]}
    return aliases | {_header_key(item): item for item in (*labels, *AMOUNTS)}


def missing_columns(sheet: Sheet, reading: Reading) -> str | None:
    """What the most header-like row of a sheet lacks, to explain why it is no table."""
    items = _items(reading)
    rows = tidied(sheet.cells.head(_HEADER_ROWS)).iter_rows()
    found = max((set(_recognised(row, items)) for row in rows), key=len, default=set())
    nearest = max(
        _KINDS, key=lambda kind: sum(bool(found & set(g)) / len(g) ** 0.01 for g in _KINDS[kind])
    )
    lacking = [some_of(group, 3) for group in _KINDS[nearest] if not found & set(group)]
    if not found:
        return None
    return (
        f"It has the columns {some_of(sorted(found))}, but a {nearest} table also needs one of: "
        f"{'; and one of: '.join(lacking)}."
    )


def find_table(sheet: Sheet, reading: Reading) -> Layout | None:
    items = _items(reading)
    top = tidied(sheet.cells.head(_HEADER_ROWS + 1)).rows()
    for index, row in enumerate(top[:_HEADER_ROWS]):
        if not _recognised(row, items):
            continue
        joined = _with_second_line(row, top[index + 1], items) if index + 1 < len(top) else None
        header = joined or row
        columns = _recognised(header, items)
        if kind := _kind(set(columns)):
            titles = [cell for line in top[:index] for cell in line if cell]
            return _laid_out(sheet, kind, header, columns, index + 1 + bool(joined), titles)
    return None


def _one_column(item: str, places: list[int], header: Row, cells: pl.DataFrame) -> int:
    """Of two columns for one item, the one under the item's own name; else they must agree."""
    exact = [at for at in places if _header_key(header[at] or "") == _header_key(item)]
    first, *others = exact or places
    for other in others:
        if item != "name" and not cells[str(first)].equals(cells[str(other)]):
            raise Unreadable(
                "repeated_column",
                f"The columns {header[first]!r} and {header[other]!r} both give {item}, and "
                "differ. Remove or rename one.",
            )
    return first


def _laid_out(
    sheet: Sheet,
    kind: str,
    header: Row,
    columns: dict[str, list[int]],
    start: int,
    titles: list[str],
) -> Layout:
    cells = tidied(sheet.cells.slice(start))
    cells.columns = [str(at) for at in range(cells.width)]
    places = {item: _one_column(item, found, header, cells) for item, found in columns.items()}
    keys = [str(at) for item, at in places.items() if item in (*IDENTIFIERS, *WHEN)]
    first_text = pl.coalesce(pl.exclude("index"))
    dated = [str(at) for item, at in places.items() if item in WHEN]
    is_total = first_text.str.contains(_TOTAL) | pl.any_horizontal(
        pl.col(keys).str.contains(_TOTAL)
    )
    is_note = (pl.sum_horizontal(pl.exclude("index").is_not_null()) == 1) & (
        first_text.str.contains(r"^\W|:|^(\S+ ){3}|(?i)dalam |^in ") | pl.lit(kind != "banks")
    )
    repeats_header = pl.all_horizontal(pl.col(str(at)) == header[at] for at in places.values())
    is_comment = first_text.str.contains(r"(?i)^(#|\*|(sumber|source|catatan|notes?)\s*:)")
    if dated:
        is_comment &= ~pl.any_horizontal(pl.col(dated).str.contains(r"^\W?\d")).fill_null(False)
    cells = cells.with_row_index(offset=start).filter(first_text.is_not_null())
    is_note = (is_note | is_comment).fill_null(False)
    notes = cells.filter(is_note).select(first_text).to_series().head(50).to_list()
    cells = cells.filter(~(is_note | is_total.fill_null(False) | repeats_header.fill_null(False)))

    def text(item: str) -> pl.Expr:
        cell = pl.col(str(places[item]))
        if item not in (*FIGURES, *MACRO):
            cell = cell.str.replace_all(r"\s+", " ")
        return pl.when(~cell.str.contains(NOTHING)).then(cell).alias(item)

    layout = Layout(
        sheet,
        kind,
        cells.select("index", *map(text, places)),
        {item: (header[at] or "").removeprefix(NATIVE) for item, at in places.items()},
        titles + notes,
        {
            name: cells[str(at)]
            for at, name in enumerate(header)
            if name and at not in places.values()
        },
    )
    if sheet.widths:
        layout.faults = _misaligned(sheet, cells, header, sheet.widths[start - 1])
    return layout


def _misaligned(sheet: Sheet, cells: pl.DataFrame, header: Row, fields: int) -> dict[int, str]:
    """Lines whose cells may have slid into the wrong columns."""
    named = max(at for at, name in enumerate(header) if name) + 1
    width = pl.Series(sheet.widths).gather(cells["index"])
    last = cells[str(named - 1)]
    # A program that drops empty trailing fields never leaves one in.
    drops_trailing = not ((width >= named) & last.is_null()).any()
    is_cut = (cells["index"] == len(sheet.widths) - 1) & (not sheet.ends_cleanly)
    spills = pl.Series([False] * len(cells), dtype=pl.Boolean)
    for at in range(fields, cells.width - 1):
        spills |= cells[str(at)].is_not_null()
    # One field too many, where the line happens to end in an empty cell.
    if len(cells) and (width == fields).sum() * 2 > len(cells):
        spills |= width > fields
    bad = spills | ((width < named) & (is_cut | (not drops_trailing)))
    return {
        index: f"it has {found} fields under a header of {fields}. Quote a cell that holds the "
        "separator, and see that the file is whole"
        for index, found in zip(cells["index"].filter(bad), width.filter(bad), strict=True)
    }
