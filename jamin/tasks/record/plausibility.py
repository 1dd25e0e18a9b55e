"""Warnings on a bank's merged statements, from none of a later period."""

from dataclasses import replace

import polars as pl

from jamin.schemas.figures import balances, balances_exactly
from jamin.tasks.findings import Finding

# A change by more than this factor that `sizes.py` let stand still deserves a look.
_JUMP = 300


def plausibility_warnings(statements: pl.DataFrame, files: pl.DataFrame) -> list[Finding]:
    """Warn of merged statements that look wrong, such as a copied period or a thousandfold jump.

    Only the banks, scopes and dates in `files` are reported.
    """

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
            "Assets or deposits moved several hundredfold or more. Check the unit of this "
            "statement and of the one before.",
        ),
        "copied_period": (copied, "The amounts repeat the statement before. Check the period."),
        "unbalanced_merge": (
            ~balances() | (~balances_exactly() & pl.col("source_files").str.contains("; ")),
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
        files, on=["bank_id", "scope", "period_end"]
    )
    findings = []
    for code, (_, text) in checks.items():
        kind = Finding("notice" if code == "wide_interbank" else "warning", code, text)
        for bank, day, file in flagged.filter(code).select("bank_id", "period_end", "file").rows():
            findings.append(
                replace(kind, message=f"{day}: {text}", file=file, bank_id=bank, date=day)
            )
    return findings
