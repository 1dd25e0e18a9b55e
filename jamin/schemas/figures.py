"""The amounts and ratios of a statement, declared once for inputs and outputs."""

import polars as pl

from jamin.schemas.base import Table, between, dtypes, rupiah

SCOPES = ("individual", "consolidated")
KINDS = ("commercial", "rural")


class Amounts(Table):
    """A statement's amounts, in whole rupiah."""

    total_assets_idr: int = rupiah("Total assets.", optional=True)
    total_liabilities_idr: int = rupiah("Liabilities, without syirkah funds.", optional=True)
    syirkah_funds_idr: int = rupiah("Temporary syirkah funds.", optional=True)
    total_equity_idr: int = rupiah("Equity.", optional=True, signed=True)
    core_capital_idr: int = rupiah("Tier 1 capital.", optional=True, signed=True)
    regulatory_capital_idr: int = rupiah("Total regulatory capital.", optional=True, signed=True)
    risk_weighted_assets_idr: int = rupiah("Risk-weighted assets.", optional=True)
    customer_deposits_idr: int = rupiah("Deposits of non-banks, sharia included.", optional=True)
    interbank_deposits_idr: int = rupiah("Deposits from other banks.", optional=True)
    insured_deposits_idr: int = rupiah("Deposits within the guarantee.", optional=True)
    gross_loans_idr: int = rupiah("Loans and sharia financing, before allowance.", optional=True)
    non_performing_loans_idr: int = rupiah("Substandard, doubtful and loss loans.", optional=True)
    loan_allowance_idr: int = rupiah("Impairment allowance on loans.", optional=True)
    total_allowance_idr: int = rupiah("Impairment allowance on earning assets.", optional=True)
    earning_assets_idr: int = rupiah("Earning assets, before allowance.", optional=True)
    long_term_debt_idr: int = rupiah("Debt due after a year.", optional=True)
    interest_income_idr: int = rupiah("Interest and sharia income, year to date.", optional=True)
    interest_expense_idr: int = rupiah("Interest and profit shared, year to date.", optional=True)
    operating_income_idr: int = rupiah(
        "Operating income with interest, year to date.", optional=True, signed=True
    )
    operating_expense_idr: int = rupiah(
        "Operating expense with interest, year to date.", optional=True, signed=True
    )
    profit_before_tax_idr: int = rupiah("Pre-tax profit, year to date.", optional=True, signed=True)
    net_profit_idr: int = rupiah("Net profit, year to date.", optional=True, signed=True)


class Ratios(Table):
    """The bounds are wide because new and failing banks really do report extreme ratios."""

    car_pct: float = between(-1e5, 1e5, "Capital over risk-weighted assets.", optional=True)
    npl_pct: float = between(0, 100, "Non-performing loans over loans.", optional=True)
    npl_net_pct: float = between(-100, 100, "The same, net of allowance.", optional=True)
    roa_pct: float = between(-1e3, 1e3, "Annual pre-tax profit over average assets.", optional=True)
    roe_pct: float = between(-1e5, 1e5, "Annual net profit over core capital.", optional=True)
    nim_pct: float = between(-1e3, 1e3, "Annual net interest over earning assets.", optional=True)
    bopo_pct: float = between(0, 1e5, "Operating expense over operating income.", optional=True)
    ldr_pct: float = between(0, 1e7, "Loans over customer deposits.", optional=True)


AMOUNTS = tuple(dtypes(Amounts))
DEPOSITS = ("customer_deposits_idr", "interbank_deposits_idr", "insured_deposits_idr")
YEAR_TO_DATE = AMOUNTS[AMOUNTS.index("interest_income_idr") :]


def _unfunded() -> pl.Expr:
    funding = (
        pl.col("total_liabilities_idr")
        + pl.col("syirkah_funds_idr").fill_null(0)
        + pl.col("total_equity_idr")
    )
    return pl.col("total_assets_idr") - funding


def balances_exactly() -> pl.Expr:
    """Assets = liabilities + syirkah funds + equity, to within the rounding of printed figures."""
    return (_unfunded().abs() <= pl.col("total_assets_idr") * 0.001).fill_null(True)


def short_by_syirkah() -> pl.Expr:
    """Funding falls short of assets by what could be syirkah funds, which are not given."""
    # A sharia bank may be mostly funded so, but a gap beyond this is a slip of unit.
    could_be = _unfunded().is_between(0, pl.col("total_assets_idr") * 0.9)
    return (pl.col("syirkah_funds_idr").is_null() & could_be & ~balances_exactly()).fill_null(False)


def balances() -> pl.Expr:
    """The statement balances, or could with the syirkah funds that it leaves out."""
    return balances_exactly() | short_by_syirkah()
