"""Merge what several sources say of one thing, field by field.

Rows carry `rank`, the authority of their kind of source, and `arrival`, the run that brought them.
The highest rank wins, then the latest arrival. Equals that disagree are both set aside.
"""

from collections.abc import Sequence

import polars as pl

from jamin.tasks.findings import Finding, some_of

_PRIORITY = ["rank", "arrival"]
# Two sources may print one figure to different decimals.
_RATIO_TOLERANCE, _RELATIVE_TOLERANCE = 0.0101, 1e-4


def field_mask(fields: Sequence[str]) -> pl.Expr:
    """Return an expression for an integer with a bit set for each field that a row gives."""
    return pl.sum_horizontal(
        pl.col(name).is_not_null().cast(pl.Int64) * 2**bit for bit, name in enumerate(fields)
    )


def _disagree(name: str, dtype: pl.DataType, over: list[str]) -> pl.Expr:
    low, high = pl.col(name).min().over(over), pl.col(name).max().over(over)
    if not dtype.is_float():
        return (low != high).fill_null(False)
    slack = _RATIO_TOLERANCE if name.endswith("_pct") else high.abs() * _RELATIVE_TOLERANCE
    return (high - low > slack).fill_null(False)


def _conflicts(
    rivals: pl.DataFrame, keys: list[str], fields: Sequence[str], dated_by: str
) -> list[Finding]:
    """One finding for each set of files and bank, from the first date on which they differ."""
    clash = pl.concat_list(pl.when(f"clash {name}").then(pl.lit(name)) for name in fields)
    clashing = rivals.with_columns(fields=clash.list.drop_nulls()).filter(
        pl.col("fields").list.len() > 0
    )
    owner = keys[0] if keys[0] in ("bank_id", "ticker") else None
    findings, reported = [], set()
    for _, group in clashing.group_by([*keys, *_PRIORITY], maintain_order=True):
        first = group.row(0, named=True)
        bank, name = first[owner] if owner else None, first["fields"][0]
        if (conflict_key := (bank, *group["file_id"])) in reported:
            continue
        reported.add(conflict_key)
        rows = group.filter(pl.col(name).is_not_null()).iter_rows(named=True)
        versions = [f"{row['file']} ({row['place']}) gives {row[name]}" for row in rows]
        message = (
            f"Sources of one run disagree on {some_of(first['fields'])} at {first[dated_by]}. For "
            f"{name}, {' but '.join(versions[:4])}. Neither was used, there or wherever else they "
            "differ: withdraw the wrong file, or bring the right figure in a later run."
        )
        findings.append(
            Finding(
                "error", "conflict", message, first["file"], bank, first[dated_by], first["file_id"]
            )
        )
    return findings


def merge(
    rows: pl.DataFrame, keys: list[str], fields: Sequence[str], dated_by: str
) -> tuple[pl.DataFrame, pl.DataFrame, list[Finding]]:
    """Merge the rows that share `keys`, taking each field from the best source that gives it.

    Return the merged rows; the source rows, keeping only the fields that they won; and conflicts.
    """
    # Rows that give different fields are no rivals. Their masks add up to their union.
    overlaps = pl.col("mask").sum().over(keys) != pl.col("mask").bitwise_or().over(keys)
    is_rival = rows.select(*keys, mask=field_mask(fields)).select(overlaps).to_series()
    winners, findings = rows, list[Finding]()
    if is_rival.any():
        settled, findings = _settled(rows.filter(is_rival), keys, fields, dated_by)
        winners = pl.concat([rows.filter(~is_rival), settled])
    merged = winners.group_by(keys).agg(pl.col(fields).first(ignore_nulls=True))
    return merged.sort(keys), winners, findings


def _settled(
    rows: pl.DataFrame, keys: list[str], fields: Sequence[str], dated_by: str
) -> tuple[pl.DataFrame, list[Finding]]:
    """The rows with only the fields that they won, and the conflicts."""
    rivals = rows.sort(
        *keys, *_PRIORITY, "file", "place", "file_id",
        descending=[False] * len(keys) + [True, True, False, False, False],
    ).with_columns(priority=pl.col("rank").cast(pl.Int64) * 2**32 + pl.col("arrival"))  # fmt: skip
    tier = [*keys, "priority"]
    rivals = rivals.with_columns(
        _disagree(name, rows.schema[name], tier).alias(f"clash {name}") for name in fields
    )
    kept = {name: pl.when(~pl.col(f"clash {name}")).then(name) for name in fields}
    # A conflict that a better source settles is no longer anyone's concern.
    best = {
        name: pl.when(value.is_not_null()).then("priority").max().over(keys).fill_null(-1)
        for name, value in kept.items()
    }
    open_clashes = rivals.with_columns(
        pl.col(f"clash {name}") & (pl.col("priority") > best[name]) for name in fields
    )
    winners = rivals.with_columns(**kept).with_columns(
        pl.when(pl.col(name).is_not_null().cum_sum().over(keys) == 1).then(name).alias(name)
        for name in fields
    )
    return winners.select(rows.columns), _conflicts(open_clashes, keys, fields, dated_by)
