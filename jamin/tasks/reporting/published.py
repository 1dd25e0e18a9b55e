"""What a command says of the periods that were published before it."""

from collections.abc import Container, Iterator, Sequence
from typing import Any

import polars as pl

from jamin.periods import Quarter
from jamin.tasks.findings import some_of
from jamin.tasks.reading.discovery import Source
from jamin.tasks.reporting.wording import counted, rupiah

_MOST_REPLACED = 8


def closed_lines(closed: Sequence[Quarter]) -> list[str]:
    """Say which of the quarters asked for were left alone, if any were."""
    if not closed:
        return []
    state = (
        "is closed, and stays as it is" if len(closed) == 1 else "are closed, and stay as they are"
    )
    return [
        f"{some_of(closed)} {state}. To change a closed period, first run jamin close --period "
        f"{closed[-1]} --undo --reason TEXT."
    ]


def lost_lines(lost: Sequence[Source]) -> list[str]:
    """Warn of inputs that could not be read again, if there are any."""
    message = (
        f"warning: The archive has lost {some_of([source.name for source in lost])}, so the rows "
        "stay as an earlier jamin or earlier settings read them. Bring the files again, or "
        "withdraw them."
    )
    return [message] if lost else []


def _replaced(row: dict[str, Any], figure: str, under: str) -> Iterator[str]:
    before, now = row[f"previous_{figure}_idr"] or 0, row[f"{figure}_idr"] or 0
    if (was := row[f"previous_{under}"]) and row[under] and was != row[under]:
        amounts = f"{rupiah(before)} ({was}) with {rupiah(now)} ({row[under]})"
        yield f"a {figure} of {amounts}, which is on another {under}"
    elif now != before:
        yield f"a {figure} of {rupiah(before)} with {rupiah(now)} ({rupiah(now - before, True)})"


def replacement_lines(logged: pl.DataFrame) -> list[str]:
    """Say by how much a run changed the published figures, from its rows of `runs`."""
    lines, rerun = [], logged.filter(pl.any_horizontal(pl.col("^previous_.*$").is_not_null()))
    for row in rerun.sort("period", descending=True).iter_rows(named=True):
        changes = [*_replaced(row, "provision", "basis"), *_replaced(row, "premium", "scheme")]
        if changes:
            lines.append(f"For {row['period']} this run replaces {', and '.join(changes)}.")
    if (more := len(lines) - _MOST_REPLACED) > 0:
        lines[_MOST_REPLACED:] = [f"The table runs has {counted(more, 'more such period')}."]
    if len(rerun) and not lines:
        periods = some_of(rerun["period"].reverse().to_list(), 4)
        return [f"For {periods} the provision and the premium are as they were published."]
    return lines


def opening_lines(quarters: Sequence[Quarter], closed: Container[Quarter]) -> list[str]:
    """Name the quarters that open at a provision or balances which have just been replaced."""
    return [
        f"{quarter} is closed, and still opens at the earlier provision or balances."
        if quarter in closed
        else f"{quarter} still opens at the earlier provision or balances. Run it again."
        for quarter in quarters
    ]
