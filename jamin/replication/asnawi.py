"""Asnawi (2024): the two book-value methods and the discount ladder."""

from collections.abc import Iterator
from itertools import product

import polars as pl

from jamin.config.settings import Settings
from jamin.replication.asnawi_regressions import regressions
from jamin.replication.figures import Figure, agreeing, compared, not_reproducible
from jamin.tasks.papers import paper_table
from jamin.tasks.scoring.book_value import (
    GROUPS,
    book_value_groups,
    half_year_rate_pct,
    product_group,
)

TITLE = "Asnawi (2024): book-value groups"


def figures(settings: Settings) -> Iterator[Figure]:
    """Yield Asnawi's printed groups, rates and regressions, each beside ours."""
    rules = settings.book_value
    printed = paper_table("asnawi_banks")
    ours = printed.rename({"npl_pct": "impairment_pct"}).select(**book_value_groups(rules))

    def agree(name: str, within: float = 0) -> int:
        return int(((ours[name] - printed[name]).abs() <= within).sum())

    rows = len(printed)
    for name, label in {"adr_group": "ADR", "spread_group": "spread", "npl_group": "NPL"}.items():
        yield agreeing(f"Groups by {label}, where legible", printed[name].count(), agree(name))
    yield agreeing("Groups by the product of three", rows, agree("asnawi_group"))
    yield compared(
        "Their mean", 1.86, ours.select(pl.col("asnawi_group").mean()).item(), 0.005, ".2f"
    )
    damaged = "BBKP's 2019 NPL is damaged in the copy"
    yield agreeing(
        "Bank value within 0.021", rows, agree("bank_value_pct", 0.021), 1, f"{damaged}."
    )
    yield agreeing(
        "Groups by bank value",
        rows,
        agree("bank_value_group"),
        2,
        "BMRI's 2021 group contradicts the paper's rule, and BBKP's 2020 group is lost in the "
        "copy.",
    )
    products = pl.Series("product", [a * b * c for a, b, c in product(GROUPS, repeat=3)])
    cases = products.to_frame().select(product_group(pl.col("product"), rules)).to_series()
    for group, count in zip(GROUPS, (29, 24, 7, 4), strict=True):
        yield compared(
            f"Cases of the 64 in group {group}", count, len(cases.filter(cases == group))
        )
    ladder = settings.premium.model_copy(update={"ladder_base_group": 1})
    for group, rate in zip(GROUPS, (0.1, 0.095, 0.0933, 0.0929), strict=True):
        computed = float(half_year_rate_pct(group, ladder))
        yield compared(f"Half-year rate of group {group}, %", rate, computed, 0.00005, ".4f")
    penalty = half_year_rate_pct(1, ladder.model_copy(update={"ladder_base_group": 2}))
    yield not_reproducible(
        "Group 1's rate with a penalty, %",
        "no figure",
        f"The paper proposes group 2 as the base but prints no rates. Ours is {float(penalty):g}.",
    )
    # The groups are ours, since two of the printed ones are lost in the copy.
    yield from regressions(printed.rename({"npl_pct": "impairment_pct"}).with_columns(ours))
