"""Who the banks are at each quarter's end, their size, and why any is not assessed."""

import polars as pl

from jamin.config.names import RURAL_NAME
from jamin.config.settings import Indicators

_ATTRIBUTES = ("name", "ticker", "kind", "is_sharia", "ownership")


def roster(
    descriptions: pl.DataFrame, lifespans: pl.DataFrame, calendar: pl.DataFrame
) -> pl.DataFrame:
    """Return one row for each row of `calendar` and each bank known by its `period_end`."""
    by_event = [
        lifespans.select("bank_id", known_from=pl.min_horizontal("opened_on", "ended_on")),
        lifespans.select(bank_id="successor_id", known_from="ended_on").drop_nulls(),
    ]
    records = pl.concat([*by_event, descriptions], how="diagonal").with_row_index("authority")
    states = (
        records.select("bank_id", since="known_from")
        .unique()
        .join(records, on="bank_id")
        .filter(pl.col("known_from") <= pl.col("since"))
        .sort("authority")
        .group_by("bank_id", "since")
        .agg(pl.col(_ATTRIBUTES).drop_nulls().last())
        .sort("since")
    )
    looks_rural = pl.col("name").str.contains(RURAL_NAME) | pl.col("bank_id").str.contains(
        r"^\d{6}$"
    )
    kind = pl.when(looks_rural).then(pl.lit("rural")).otherwise(pl.lit("commercial"))
    grid = calendar.join(states.select("bank_id").unique(), how="cross").sort("period_end")
    has_ended = (pl.col("ended_on") <= pl.col("period_end")).fill_null(False)
    return (
        grid.join_asof(
            states.with_columns(pl.col("kind").fill_null(kind)),
            left_on="period_end",
            right_on="since",
            by="bank_id",
            check_sortedness=False,
        )
        .drop_nulls("since")
        .join(lifespans, on="bank_id", how="left", maintain_order="left")
        .with_columns(has_ended=has_ended, successor_id=pl.when(has_ended).then("successor_id"))
    )


def size_class(rules: Indicators) -> dict[str, pl.Expr]:
    """Return the columns of a commercial bank's BUKU or KBMI class, and whether it is estimated.

    It goes by core capital; else as given; else by equity; else as given under the other scheme.
    """

    def by(capital: str) -> pl.Expr:
        # BUKU classes start at their bounds, and KBMI classes end at theirs.
        beyond = pl.col(capital).ge if rules.size_scheme == "BUKU" else pl.col(capital).gt
        return sum((beyond(bound).cast(pl.Int64) for bound in rules.size_bounds_idr), pl.lit(1))

    def named(scheme: str, number: pl.Expr) -> pl.Expr:
        return pl.lit(f"{scheme} ") + number.cast(pl.String)

    scheme = rules.size_scheme
    other = "KBMI" if scheme == "BUKU" else "BUKU"
    unestimated = named(scheme, pl.coalesce(by("core_capital_idr"), scheme.lower()))
    label = pl.coalesce(
        unestimated, named(scheme, by("total_equity_idr")), named(other, pl.col(other.lower()))
    )
    has_size = (pl.col("kind") == "commercial") & label.is_not_null() & pl.col("is_assessed")
    return {
        "size_class": pl.when(has_size).then(label),
        "is_size_estimated": pl.when(has_size).then(
            unestimated.is_null() & pl.col("total_equity_idr").is_not_null()
        ),
    }


def reason(rules: Indicators) -> pl.Expr:
    """Return the sentence that says why a bank is not assessed or has no premium, else null."""
    last_heard = pl.max_horizontal("last_filed", "last_rated")
    ending = pl.col("event").replace({"failure": "Failed", "closure": "Closed", "merger": "Merged"})
    return (
        pl.when("has_ended")
        .then(
            pl.concat_str(
                ending,
                " into " + pl.col("successor_id"),
                pl.format(" on {}.", "ended_on"),
                ignore_nulls=True,
            )
        )
        .when(~pl.col("is_assessed"), last_heard.is_null())
        .then(pl.lit("No figures or rating for this period or an earlier one."))
        .when(~pl.col("is_assessed"))
        .then(
            pl.format(
                f"Nothing usable in this quarter or the {rules.carry_quarters} before; last heard "
                "from for {}. It stays in the reserve on its last figures.",
                last_heard,
            )
        )
        .when(~pl.col("has_base"))
        .then(pl.lit("No deposits are given, so it is graded but has no premium or exposure."))
    )
