"""Two banks that may be one. Neither is dropped on a guess, but nobody is billed twice unawares."""

import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from functools import cache
from itertools import combinations, product

import numpy as np
import polars as pl
from numpy.typing import NDArray
from rapidfuzz.distance import OSA

from jamin.schemas.base import Frame, dtypes, typed
from jamin.schemas.record import FiledStatements, SimilarNames
from jamin.tasks.findings import Finding, some_of
from jamin.tasks.record.identity import Registry

_COMPARED = ("total_assets_idr", "customer_deposits_idr", "gross_loans_idr", "total_equity_idr")
_REMEDY = (
    "If they are one bank, it is billed twice: give every spelling of its name the same bank_id in "
    "a banks table, or correct the file."
)
# A name may differ by one slip of typing for this many letters, up to two slips.
_LETTERS_A_SLIP, _MOST_SLIPS = 7, 2
# Names that are alike also start alike, so the search for candidates looks at this many letters.
_LETTERS_HASHED = 40
# A hash is a sum of letters times these. Two texts that share one by chance cost one comparison.
_WEIGHTS = np.random.default_rng(0).integers(2**64, size=_LETTERS_HASHED + 1, dtype=np.uint64)


def _own_part(key: str) -> str:
    return re.sub(r"^(bank|bprs|bpr)+", "", key)


def _slips_allowed(length: int) -> int:
    return min(length // _LETTERS_A_SLIP, _MOST_SLIPS)


@cache
def _deletion_weights(length: int) -> NDArray[np.uint64]:
    """Give a column of weights for each way of deleting letters from a name of this length."""
    # A longer name may be allowed one slip more, but spends it on being longer.
    counts = range(_slips_allowed(length) + 1)
    ways = [way for count in counts for way in combinations(range(length), count)]
    kept = np.ones((length, len(ways)), dtype=bool)
    for column, deleted in enumerate(ways):
        kept[list(deleted), column] = False
    return np.where(kept, _WEIGHTS[kept.cumsum(axis=0)], np.uint64(0))


def _candidates(names: list[str]) -> Iterator[tuple[int, int]]:
    """Find the pairs of `names` that may be alike, by position, without trying every pair.

    Two names within k slips become the same once at most k letters are deleted from each. So each
    name is hashed under every such deletion, and only names that share a hash are paired.
    """
    by_length: dict[int, list[int]] = defaultdict(list)
    for at, name in enumerate(names):
        by_length[min(len(name), _LETTERS_HASHED)].append(at)
    # Numbered banks, such as a province's, differ on purpose, and so get different hashes.
    numbers = pl.Series([_digits(name) for name in names]).hash().to_numpy()
    hashes, owners = [], []
    for length, members in by_length.items():
        letters = np.array([[*map(ord, names[at][:length])] for at in members], dtype=np.uint64)
        member_hashes = letters @ _deletion_weights(length) + numbers[members, None]
        hashes.append(member_hashes.ravel())
        owners.append(np.repeat(np.array(members, dtype=np.uint32), member_hashes.shape[1]))
    rows = pl.DataFrame({"hash": np.concatenate(hashes), "at": np.concatenate(owners)}).sort("hash")
    own = pl.col("hash")
    shared = rows.filter((own == own.shift(1)) | (own == own.shift(-1))).unique()
    pairs = shared.join(shared, on="hash").filter(pl.col("at") < pl.col("at_right"))
    return pairs.select("at", "at_right").unique().iter_rows()


def _digits(name: str) -> str:
    return re.sub(r"\D", "", name)


def _alike(registry: Registry) -> Iterator[tuple[str, str]]:
    """Pair banks with near-identical names. Two with a code or ticker are known apart."""
    identified = registry.coded | registry.listed
    banks: dict[str, set[str]] = defaultdict(set)
    for key, named in registry.by_name.items():
        banks[_own_part(key)] |= named
    uncoded = {name: unknown for name in banks if (unknown := banks[name] - identified)}
    if not uncoded:
        return
    names = list(banks)
    near = [(name, name) for name in uncoded]
    for first, second in _candidates(names):
        near += [(names[first], names[second]), (names[second], names[first])]
    for name, other in near:
        is_near = OSA.distance(name, other) <= _slips_allowed(len(name))
        if is_near and name in uncoded and _digits(name) == _digits(other):
            for pair in product(uncoded[name], banks[other]):
                if pair[0] != pair[1]:
                    yield min(pair), max(pair)


def similar_names(registry: Registry) -> Frame[SimilarNames]:
    """Return the pairs of banks with near-identical names, of which one has no code or ticker."""
    return typed(
        SimilarNames,
        pl.DataFrame(sorted(set(_alike(registry))), dtypes(SimilarNames), orient="row"),
    )


def _like_name_warnings(
    statements: Frame[FiledStatements],
    earlier: list[Frame[FiledStatements]],
    alike: Frame[SimilarNames],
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
                yield Finding(
                    "warning",
                    "like_names",
                    message,
                    bank_id=second,
                    date=day,
                    banks=(first, second),
                )


def _same_figure_warnings(statements: pl.DataFrame) -> Iterator[Finding]:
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
            yield Finding(
                "warning", "same_figures", message, bank_id=banks[-1], date=day, banks=banks
            )


def duplicate_bank_warnings(
    statements: Frame[FiledStatements],
    earlier: list[Frame[FiledStatements]],
    alike: Frame[SimilarNames],
) -> list[Finding]:
    """Warn of banks that may be one: their names are near-identical, or their figures the same."""
    return [*_like_name_warnings(statements, earlier, alike), *_same_figure_warnings(statements)]
