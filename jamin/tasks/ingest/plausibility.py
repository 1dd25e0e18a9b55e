"""Checks of a bank's figures against its own other filings, using none from a later period."""

from dataclasses import replace

import polars as pl

from jamin.schemas.figures import AMOUNTS, balances
from jamin.tasks.findings import Finding

# A change by more than this factor is a change of unit, since no bank grows so between filings.
_JUMP = 300
# Listed banks do fall outside this range, but seldom.
_USUAL_SIZE = 5 * 10**11, 3 * 10**15


def _false_label_factor(others: pl.DataFrame, assets: int) -> float:
    """The power of a thousand that brings a filing in line with the bank's others, or 1."""
    sizes = others["total_assets_idr"].to_list()
    if not sizes or max(sizes) > min(sizes) * _JUMP:
        return 1
    usual = [_USUAL_SIZE[0] <= size <= _USUAL_SIZE[1] for size in (assets, sizes[-1])]
    # A single other filing could itself be the wrong one, unless only its size is a usual one.
    if not usual[1] or (usual[0] and others["file_id"].n_unique() < 2):
        return 1
    return next((f for f in (1e-6, 1e-3, 1e3, 1e6) if 1 / 3 < assets * f / sizes[-1] < 3), 1)


def correct_false_labels(rows: pl.DataFrame) -> tuple[pl.DataFrame, list[Finding]]:
    """Rescale each IDX filing whose rounding label the bank's earlier filings show to be false."""
    is_own = (pl.col("period_end") == pl.col("filed_for")) & pl.col(
        "total_assets_idr"
    ).is_not_null()
    assets = pl.col("total_assets_idr")
    suspects = rows.filter(is_own).filter(
        (assets.max() > assets.min().cast(pl.Float64) * _JUMP).over("bank_id"),
        pl.col("source") == "idx",
    )
    findings = []
    for row in suspects.sort("period_end", "file").iter_rows(named=True):
        same_bank = pl.col("bank_id") == row["bank_id"]
        same_file = (pl.col("file_id") == row["file_id"]) & (pl.col("file") == row["file"])
        others = rows.filter(
            is_own, same_bank, ~same_file, pl.col("period_end") <= row["period_end"]
        )
        factor = _false_label_factor(
            others.sort("period_end", "file").tail(4), row["total_assets_idr"]
        )
        if factor == 1:
            continue
        amounts = pl.col(AMOUNTS)
        scaled = amounts * int(factor) if factor > 1 else amounts // round(1 / factor)
        rows = rows.with_columns(pl.when(same_file & same_bank).then(scaled).otherwise(amounts))
        message = (
            "Its rounding label disagrees with the size of the bank in its other filings, so its "
            f"amounts were multiplied by {factor:g}. Check them against the report."
        )
        findings.append(
            Finding(
                "warning",
                "false_rounding_label",
                message,
                row["file"],
                row["bank_id"],
                row["period_end"],
            )
        )
    return rows, findings


def oddities(statements: pl.DataFrame, files: pl.DataFrame) -> list[Finding]:
    """Warnings on merged statements. `files` names a file for each bank, scope and date."""

    def before(value: pl.Expr) -> pl.Expr:
        return value.forward_fill().shift().over("bank_id", "scope")

    def jumps(name: str) -> pl.Expr:
        size = pl.when(pl.col(name) > 0).then(name)
        return ((size / before(size)).log().abs() > pl.lit(_JUMP).log()).fill_null(False)

    changing = ["total_assets_idr", "total_equity_idr", "customer_deposits_idr", "gross_loans_idr",
                "interest_income_idr", "net_profit_idr"]  # fmt: skip
    follows = (pl.col("bank_id") == pl.col("bank_id").shift()) & (
        pl.col("scope") == pl.col("scope").shift()
    )
    copied = (
        follows
        & (pl.sum_horizontal(pl.col(changing) > 0) >= 2)
        & pl.all_horizontal(pl.col(name).eq_missing(pl.col(name).shift()) for name in changing)
    )
    checks = {
        "thousandfold_jump": (
            jumps("total_assets_idr") | jumps("customer_deposits_idr"),
            "Assets or deposits moved about a thousandfold or more. Check the unit of this "
            "statement and of the one before.",
        ),
        "copied_period": (copied, "The amounts repeat the statement before. Check the period."),
        "unbalanced_merge": (
            ~balances(),
            "Merged from several files, the statement no longer balances. Restate assets, "
            "liabilities and equity together.",
        ),
        "deposits_exceed_funding": (
            pl.col("customer_deposits_idr")
            > 1.001 * (pl.col("total_liabilities_idr") + pl.col("syirkah_funds_idr").fill_null(0)),
            "Deposits exceed liabilities and syirkah funds together. Check the figures and units.",
        ),
        "wide_interbank": (
            pl.col("is_interbank_wide") & (pl.col("period_end").dt.month() % 6 == 0),
            "Interbank deposits are taken from all liabilities to banks, which overstates them. "
            "Give interbank_deposits_idr in a statements table to replace the figure.",
        ),
    }
    ordered = statements.sort("bank_id", "scope", "period_end")
    flagged = ordered.select(
        "bank_id", "scope", "period_end", **{code: test for code, (test, _) in checks.items()}
    )
    flagged = flagged.filter(pl.any_horizontal(list(checks))).join(
        files, on=["bank_id", "scope", "period_end"], how="left"
    )
    findings = []
    for code, (_, text) in checks.items():
        kind = Finding("notice" if code == "wide_interbank" else "warning", code, text)
        for bank, day, file in flagged.filter(code).select("bank_id", "period_end", "file").rows():
            findings.append(
                replace(kind, message=f"{day}: {text}", file=file, bank_id=bank, date=day)
            )
    return findings
