"""Two versions of a period's results, side by side: its headline figures, path and banks."""

from typing import Any

import polars as pl

from jamin.schemas.base import Tables

Figures = dict[str, Any]
COMPARED = (
    "banks", "premiums", "scheme_comparison", "exposures", "cover", "bank_losses", "loss_reserves",
    "fund_adequacy", "fund_verdicts", "fund_paths",
)  # fmt: skip
BY_BANK = ("premium", "provision", "expected_loss")
_OF_COVER = ("cover_limit_idr", "insured_share", "covered_accounts_share", "share_without_tiers")
_OF_VERDICT = ("verdict", "is_at_target", "fund_idr", "exhaustion_probability")
_OF_PATH = (
    "fund_median_idr", "target_idr", "target_probability", "ruin_probability",
    "ruin_probability_low", "ruin_probability_high",
)  # fmt: skip
# Provisions are rounded to add up, so one bank's change can move another's by a few rupiah.
_ROUNDING_IDR = 10


def _last(rows: pl.DataFrame, *columns: str) -> Figures:
    return {name: rows[name][-1] if len(rows) else None for name in columns}


def _path(tables: Tables, scheme: str) -> pl.DataFrame:
    return tables["fund_paths"].filter(scheme=scheme, scenario="normal").sort("year")


def headline_figures(tables: Tables, scheme: str) -> Figures:
    """Return the figures that a board asks for. One that the tables lack is None."""
    revenues = dict(tables["scheme_comparison"].select("scheme", "revenue_idr").iter_rows())
    reserves, path = tables["loss_reserves"], _path(tables, scheme)
    best = _last(reserves.filter(basis="best_estimate"), "expected_loss_normal_idr", "claims_idr")
    insured = tables["exposures"]["projected_insured_idr"].to_list()
    return {
        "scheme": scheme,
        "premium_idr": revenues.get(scheme),
        **_last(tables["scheme_comparison"].filter(scheme=scheme), "is_within_legal_gap"),
        "flat_premium_idr": revenues.get("flat"),
        **_last(reserves.filter("is_headline"), "basis", "provision_idr"),
        "expected_loss_idr": best["expected_loss_normal_idr"],
        "insured_deposits_idr": sum(insured) if insured else None,
        **_last(tables["cover"], *_OF_COVER),
        "claims_idr": best["claims_idr"],
        **_last(tables["fund_verdicts"], *_OF_VERDICT),
        **_last(tables["fund_adequacy"], "target_fund_idr"),
        "years": len(path) or None,
        **_last(path, *_OF_PATH),
    }


def paths_compared(sides: dict[str, tuple[Tables, str]]) -> pl.DataFrame:
    """Return the fund's path by `case` and year. `sides` has each case's tables and scheme."""
    return pl.concat(
        _path(*side).select(pl.lit(case).alias("case"), "year", *_OF_PATH)
        for case, side in sides.items()
    )


def _by_bank(tables: Tables, scheme: str, case: str) -> pl.DataFrame:
    losses, basis = tables["bank_losses"], headline_figures(tables, scheme)["basis"] or ""
    amounts = {
        "premium": (tables["premiums"].filter(scheme=scheme), "annual_premium_idr"),
        "provision": (losses.filter(basis=basis), "provision_idr"),
        "expected_loss": (
            losses.filter(basis="best_estimate", scenario="normal"),
            "expected_loss_idr",
        ),
    }
    return pl.concat(
        (
            rows.select("bank_id", pl.col(column).alias(f"{name}_{case}_idr"))
            for name, (rows, column) in amounts.items()
        ),
        how="diagonal",
    )


def banks_that_move(sides: dict[str, tuple[Tables, str]]) -> pl.DataFrame:
    """Return each bank whose premium, provision or expected loss moves, those that move most first.

    A move is measured against all banks' total, so that the three can be ranked together. An
    amount that a bank does not have counts as 0.
    """
    rows = pl.concat((_by_bank(*side, case) for case, side in sides.items()), how="diagonal")
    names = pl.concat(tables["banks"].select("bank_id", "name") for tables, _ in sides.values())
    pairs = [(pl.col(f"{name}_before_idr"), pl.col(f"{name}_after_idr")) for name in BY_BANK]
    moves = [(after - before).abs() for before, after in pairs]
    totals = [pl.max_horizontal(before.sum(), after.sum(), 1) for before, after in pairs]
    size = pl.max_horizontal(move / total for move, total in zip(moves, totals, strict=True))
    return (
        names.unique("bank_id", keep="last")
        .join(rows.group_by("bank_id").sum(), on="bank_id")
        .sort(size, "bank_id", descending=[True, False])
        .filter(pl.max_horizontal(moves) > _ROUNDING_IDR)
        .select("bank_id", "name", *(column for pair in pairs for column in pair))
    )
