"""The columns of a table whose headers are not known: report them, or refuse the table."""

from collections.abc import Callable, Sequence
from difflib import get_close_matches

import polars as pl

from jamin.tasks.reading.base import Unreadable, words
from jamin.tasks.reading.cells.numbers import NATIVE
from jamin.tasks.reading.tables.columns import Columns
from jamin.tasks.reading.tables.headers import FIGURES, Headers
from jamin.tasks.reading.tables.unknown import with_closest


def note_unused(table: Columns, doubtful: Sequence[str] = (), read: Sequence[str] = ()) -> None:
    """List the unknown headers, as a warning if any is `doubtful` or nearly a figure's name.

    Those in `read` are left out, since their cells were of use.
    """
    unused = [header for header in table.layout.unused if header not in read]
    typos = [
        h for h in unused if get_close_matches(words(h).replace(" ", "_"), FIGURES, cutoff=0.9)
    ]
    if unused:
        table.reading.note(
            "warning" if typos or doubtful else "notice",
            "unused_columns",
            f"These {'columns' if table.layout.places is None else 'lines'} were not read: "
            f"{with_closest([*doubtful] or typos or unused, Headers(table.reading))}. To use one, "
            "rename it or add its header under [labels.table] in jamin.toml.",
        )


def unread_cells(table: Columns) -> dict[str, pl.Series]:
    """Return, by header, the columns that a table has no use for. Only tiers use a kind of bank."""
    unread = {header.removeprefix(NATIVE): cells for header, cells in table.layout.unused.items()}
    if "kind" in table and table.layout.kind != "deposit_tiers":
        unread[table.layout.headers["kind"]] = table.body["kind"]
    return {header: cells.str.strip_prefix(NATIVE) for header, cells in unread.items()}


def refuse_unread(table: Columns, item: str, is_value: Callable[[str], object]) -> None:
    """Refuse a table that gives an optional item under a header which is not known."""
    for header, cells in unread_cells(table).items():
        texts = cells.drop_nulls()
        values = [text for text in texts.unique() if is_value(text)]
        if 2 * texts.is_in(values).sum() > len(texts):
            raise Unreadable(
                "unread_column",
                f"The column {header!r} holds values such as {min(values)!r}, so it seems to give "
                f"the {item}, but its header is not known. Rename it {item}, or remove it.",
            )
