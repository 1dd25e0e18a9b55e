"""Find a table in a sheet: its header, what each column is, and which rows hold data."""

import re
from dataclasses import dataclass, field

import polars as pl

from jamin.schemas.inputs import IDENTIFIERS, MACRO, RATING_NOTES
from jamin.tasks.reading.base import Reading, Unreadable, words
from jamin.tasks.reading.cells.formulas import ERROR, NOT_CALCULATED, UNCALCULATED
from jamin.tasks.reading.cells.numbers import NATIVE, NOTHING
from jamin.tasks.reading.cells.sheets import Row, Sheet, trimmed
from jamin.tasks.reading.cells.units import UNIT_WORDS
from jamin.tasks.reading.tables.captions import day_in_name
from jamin.tasks.reading.tables.headers import FIGURES, Headers, header_key
from jamin.tasks.reading.tables.totals import TOTAL, judge_row

WHEN = ("period_end", "date", "year")
DATES = ("period_end", "date", "event_date", "settled_on", "paid_on")
# The first kind that has one column of each of its groups.
KINDS: dict[str, tuple[tuple[str, ...], ...]] = {
    "portfolio": (("exposure",), ("pd",), ("lgd",), IDENTIFIERS),
    "deposit_tiers": (("up_to_idr",), ("amount_idr", "customer_deposits_idr"), ("accounts",), WHEN),
    "adjustments": (("adjustment",), ("amount_idr",), ("date",), ("reason",), IDENTIFIERS),
    "payments": (
        ("amount_idr",),
        ("paid_on", "date"),
        # A bank, a date and an amount alone could be anything, such as deposits.
        ("paid_on", "billing_period", "semester", "period_end"),
        IDENTIFIERS,
    ),
    "events": (("event",), ("event_date", "date"), IDENTIFIERS),
    "statements": (FIGURES, WHEN, IDENTIFIERS),
    "ratings": (("grade", "composite_rating"), WHEN, IDENTIFIERS),
    "prices": (("close",), ("date",)),
    "macro": (MACRO, WHEN),
}
HEADER_ROWS = 40


@dataclass
class Layout:
    """A table found in a sheet: its kind, headers, titles and data rows, all still as text."""

    sheet: Sheet
    kind: str
    # The data rows: `index` in the sheet, and a text column for each item.
    body: pl.DataFrame
    headers: dict[str, str]
    titles: list[str]
    unused: dict[str, pl.Series]
    # Why rows are set aside, by `index`.
    faults: dict[int, str] = field(default_factory=dict)
    # Where each row of a wide table came from. Its `index` then counts from 0.
    places: pl.Series | None = None
    # Each doubt whether a row is a total, with its first place.
    doubts: dict[str, str] = field(default_factory=dict)

    def place(self, index: int) -> str:
        """Name the source of a row for a message."""
        return self.sheet.place(index) if self.places is None else str(self.places[index])

    def column_place(self, item: str) -> str:
        """Name an item's column for a message, by its sheet and header."""
        sheet = f"sheet {self.sheet.name}, " if self.sheet.name else ""
        return f"{sheet}{'column' if self.places is None else 'figure'} {self.headers[item]!r}"


def _recognised(row: Row, headers: Headers) -> dict[str, list[int]]:
    found: dict[str, list[int]] = {}
    for at, cell in enumerate(row):
        if item := headers.item(cell):
            found.setdefault(item, []).append(at)
    return found


def _kind(items: set[str]) -> str | None:
    for kind, groups in KINDS.items():
        if kind == "payments" and "adjustment" in items and "paid_on" not in items:
            continue
        # Tiers that lack a column must not pass for a bank's deposits.
        if kind != "deposit_tiers" and "up_to_idr" in items:
            continue
        if all(items.intersection(group) for group in groups):
            return kind
    items = items.difference(RATING_NOTES, ["accounts"])
    described = {*IDENTIFIERS, "kind", "is_sharia", "ownership", "parent_id", "address"}
    return "banks" if items <= described and items & set(IDENTIFIERS) and len(items) > 1 else None


def _with_second_line(header: Row, below: Row, headers: Headers) -> Row | None:
    """The header joined to a line beneath it that holds units, or the headers under a group."""
    filled = [cell for cell in below if cell]
    known = [cell for cell in filled if headers.item(cell) or not header_key(cell)]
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
        unit = " ".join(UNIT_WORDS.findall(words(group))) + (" %" if "%" in group else "")
        names_item = cell and header_key(cell)
        joined.append(f"{cell} {unit}" if names_item else f"{above or ''} {cell or ''}")
    return [text.strip() or None for text in joined]


def find_table(sheet: Sheet, reading: Reading) -> Layout | None:
    """Find the table under the first row whose headers make a known kind of table, if any."""
    headers = Headers(reading)
    top = trimmed(sheet.cells.head(HEADER_ROWS + 1)).rows()
    for index, row in enumerate(top[:HEADER_ROWS]):
        if not _recognised(row, headers):
            continue
        joined = _with_second_line(row, top[index + 1], headers) if index + 1 < len(top) else None
        header = joined or row
        columns = _recognised(header, headers)
        kind = _kind(set(columns))
        # A day's summary of the exchange has its date in the file's name.
        if not kind and {"ticker", "close"} <= columns.keys() and day_in_name(reading):
            kind = "prices"
        if kind:
            titles = [cell for line in top[:index] for cell in line if cell]
            return _laid_out(sheet, kind, header, columns, index + 1 + bool(joined), titles)
    return None


def _one_column(item: str, places: list[int], header: Row, cells: pl.DataFrame) -> int:
    """Of two columns for one item, the one under the item's own name; else they must agree."""
    exact = [at for at in places if header_key(header[at] or "") == header_key(item)]
    first, *others = exact or places
    for other in others:
        if item not in ("name", "address", *RATING_NOTES) and not cells[str(first)].equals(
            cells[str(other)]
        ):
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
    cells = trimmed(sheet.cells.slice(start))
    cells.columns = [str(at) for at in range(cells.width)]
    places = {item: _one_column(item, found, header, cells) for item, found in columns.items()}
    first_text = pl.coalesce(pl.exclude("index"))
    dated = [str(at) for item, at in places.items() if item in WHEN]
    is_note = (pl.sum_horizontal(pl.exclude("index").is_not_null()) == 1) & (
        first_text.str.contains(r"^\W|:|^(\S+ ){3}|(?i)dalam |^in ") | pl.lit(kind != "banks")
    )
    repeats_header = pl.all_horizontal(pl.col(str(at)) == header[at] for at in places.values())
    is_comment = first_text.str.contains(r"(?i)^(#|\*|(sumber|source|catatan|notes?)\s*:)")
    is_comment &= ~(first_text.str.contains(ERROR) | first_text.is_in(["#N/A", UNCALCULATED]))
    if dated:
        is_comment &= ~pl.any_horizontal(pl.col(dated).str.contains(r"^\W?\d")).fill_null(False)
    cells = cells.with_row_index(offset=start).filter(first_text.is_not_null())
    is_note = (is_note | is_comment).fill_null(False)
    notes = cells.filter(is_note).select(first_text).to_series().head(50).to_list()
    cells = cells.filter(~(is_note | repeats_header.fill_null(False)))
    totals, doubts = _totals(sheet, cells, places)
    cells = cells.filter(~pl.col("index").is_in(totals))

    if UNCALCULATED in (*header, *titles, *notes):
        raise NOT_CALCULATED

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
        doubts=doubts,
    )
    if sheet.widths:
        layout.faults = misaligned(sheet, cells, header, sheet.widths[start - 1])
    return layout


def _totals(
    sheet: Sheet, cells: pl.DataFrame, places: dict[str, int]
) -> tuple[list[int], dict[str, str]]:
    """Find the `index` of each row of totals, and the `doubts` of a layout."""
    dated = places.keys() & {*WHEN, *DATES}
    keys = {item: pl.col(str(at)) for item, at in places.items() if item in (*IDENTIFIERS, *dated)}
    labels = cells.select("index", first_text=pl.coalesce(pl.exclude("index")), **keys)
    totals = []
    doubts: dict[str, str] = {}
    for row in labels.filter(pl.any_horizontal(pl.exclude("index").str.contains(TOTAL))).to_dicts():
        given = {item: row[item] for item in keys if row[item] and not re.match(NOTHING, row[item])}
        is_dated = not dated or bool(dated & given.keys())
        is_total, doubt = judge_row(given, [row["first_text"]], is_dated=is_dated)
        if is_total:
            totals.append(row["index"])
        if doubt:
            doubts.setdefault(doubt, sheet.place(row["index"]))
    return totals, doubts


def misaligned(sheet: Sheet, cells: pl.DataFrame, header: Row, fields: int) -> dict[int, str]:
    """Find the lines whose cells may have slid into the wrong columns, each with its reason."""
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
