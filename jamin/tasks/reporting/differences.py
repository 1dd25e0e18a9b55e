"""How two versions of a table differ, in a sentence."""

import polars as pl

from jamin.tasks.findings import some_of
from jamin.tasks.reporting.wording import counted


def _differs(name: str, dtype: pl.DataType, tolerance: float) -> pl.Expr:
    first, second = pl.col(name), pl.col(f"{name} other")
    if not (dtype.is_float() and tolerance):
        return first.ne_missing(second)
    is_near = first.is_close(second, rel_tol=tolerance, abs_tol=tolerance**2).fill_null(False)
    return first.ne_missing(second) & ~is_near


def _named(row: dict[str, object], key: list[str]) -> str:
    return ", ".join(str(row[name]) for name in key)


def difference(
    closed: pl.DataFrame, other: pl.DataFrame, key: list[str], tolerance: float = 0
) -> str | None:
    """Say how `other` differs from the `closed` rows in their columns, or None if it does not.

    Fractions may differ by a relative `tolerance`.
    """
    if lacking := [
        name for name, dtype in closed.schema.items() if other.schema.get(name) != dtype
    ]:
        return f"it lacks {some_of(lacking)}, or has another type there"
    parts = []
    for rows, rest, what in ((closed, other, "missing"), (other, closed, "added")):
        if len(alone := rows.join(rest, on=key, how="anti", nulls_equal=True).sort(key)):
            example = _named(alone.row(0, named=True), key)
            parts.append(f"{counted(len(alone), 'row')} {what}, such as {example}")
    if not parts and len(other) != len(closed):
        parts.append(f"it has {counted(len(other), 'row')} in place of {len(closed):,}")
    both = closed.join(other, on=key, suffix=" other", nulls_equal=True).sort(key)
    tests = {n: _differs(n, dtype, tolerance) for n, dtype in closed.schema.items() if n not in key}
    if columns := [name for name, test in tests.items() if both.select(test.any()).item()]:
        name = next((name for name in columns if name.startswith("provision")), columns[0])
        row = both.filter(tests[name]).row(0, named=True)
        changed = counted(len(both.filter(pl.any_horizontal(tests.values()))), "row")
        old, new = (
            "blank" if v is None else f"{v:,}" if type(v) is int else str(v)
            for v in (row[name], row[f"{name} other"])
        )
        parts.append(
            f"{some_of(columns, 4)} changed in {changed}; at {_named(row, key)}, {name} is {new} "
            f"in place of {old}"
        )
    return "; ".join(parts) or None
