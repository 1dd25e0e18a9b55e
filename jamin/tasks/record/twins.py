"""Two banks that may be one. Neither is dropped on a guess, but nobody is billed twice unawares."""

import re
from collections.abc import Iterator
from datetime import date

import polars as pl
from rapidfuzz import process
from rapidfuzz.distance import OSA

from jamin.schemas.base import Frame, dtypes, typed
from jamin.schemas.record import Filed, LikeNames
from jamin.tasks.findings import Finding, some_of
from jamin.tasks.record.identity import Registry

_COMPARED = ("total_assets_idr", "customer_deposits_idr", "gross_loans_idr", "total_equity_idr")
_REMEDY = (
    "If they are one bank, it is billed twice: give every spelling of its name the same bank_id in "
    "a banks table, or correct the file."
)
# A name may differ by one slip of typing for this many letters, up to two slips.
_LETTERS_A_SLIP = 7


def _own_part(key: str) -> str:
    return re.sub(r"^(bank|bprs|bpr)+", "", key)


def _alike(registry: Registry) -> Iterator[tuple[str, str]]:
    """Pairs with near-identical names. Banks that both have a code or a ticker are known apart."""
    identified = registry.coded | registry.listed
    names = [(_own_part(key), bank) for key, banks in registry.by_name.items() for bank in banks]
    keys = [key for key, _ in names]
    for key, bank in names:
        if bank in identified:
            continue
        slips = min(len(key) // _LETTERS_A_SLIP, 2)
        near = process.extract(key, keys, scorer=OSA.distance, score_cutoff=slips, limit=None)
        for other_key, _, at in near:
            # Numbered banks, such as a province's, differ on purpose.
            if re.sub(r"\D", "", key) == re.sub(r"\D", "", other_key) and names[at][1] != bank:
                yield min(bank, names[at][1]), max(bank, names[at][1])


def like_names(registry: Registry) -> Frame[LikeNames]:
    return typed(
        LikeNames, pl.DataFrame(sorted(set(_alike(registry))), dtypes(LikeNames), orient="row")
    )


def _of_like_names(
    statements: Frame[Filed], earlier: list[Frame[Filed]], alike: Frame[LikeNames]
) -> Iterator[Finding]:
    pairs, new_days = alike.rows(), set(statements["period_end"].unique())
    filed = pl.concat([*earlier, statements]).filter(
        pl.col("bank_id").is_in([bank for pair in pairs for bank in pair])
    )
    days: dict[str, list[date]] = dict(filed.group_by("bank_id").agg("period_end").iter_rows())
    for first, second in pairs:
        if first in days and second in days:
            message = (
                f"{first} and {second} have near-identical names. {_REMEDY} If they are two, give "
                "each its own."
            )
            since = max(min(days[first]), min(days[second]))
            for day in sorted(
                day for day in {*days[first], *days[second]} & new_days if day >= since
            ):
                yield Finding("warning", "like_names", message, bank_id=second, date=day)


def _same_figures(statements: pl.DataFrame) -> Iterator[Finding]:
    groups = (
        statements.filter(pl.sum_horizontal(pl.col(_COMPARED) > 0) >= 2)
        .select("bank_id", "period_end", *_COMPARED)
        .filter(pl.len().over("period_end", *_COMPARED) > 1)
        .group_by("period_end", *_COMPARED)
        .agg(pl.col("bank_id").unique().sort())
    )
    for day, banks in groups.select("period_end", "bank_id").iter_rows():
        if len(banks) > 1:
            message = f"{some_of(banks)} give the same figures for the same date. {_REMEDY}"
            yield Finding("warning", "same_figures", message, bank_id=banks[-1], date=day)


def twins(
    statements: Frame[Filed], earlier: list[Frame[Filed]], alike: Frame[LikeNames]
) -> list[Finding]:
    return [*_of_like_names(statements, earlier, alike), *_same_figures(statements)]
