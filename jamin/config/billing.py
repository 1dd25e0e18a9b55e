"""The settings of premiums, invoices and the journal. Their values are in defaults.toml."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from jamin.config.names import Scheme
from jamin.config.section import RISING, Natural, Percent, Section


class Premium(Section):
    """The rates of each premium scheme, and the legal gap between the highest and lowest."""

    flat_annual_rate_pct: Percent
    max_gap_pct: Percent
    gap_tested_on: Literal["annual", "half_year"]
    base_rate_pct: Annotated[float, Field(gt=0, le=20)]
    scenario_base_rates_pct: list[Annotated[float, Field(gt=0, le=20)]]
    ladder_rate_pct: Annotated[float, Field(ge=0, le=50)]
    ladder_discount_pct: Percent
    ladder_base_group: Annotated[int, Field(ge=1, le=2)]
    fair_min_rate_pct: Percent
    fair_max_rate_pct: Percent
    fair_bounds: Literal["given", "solved"]
    fair_revenue_pct: Annotated[float, Field(ge=0, le=100_000)]

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.fair_min_rate_pct > self.fair_max_rate_pct:
            raise ValueError("fair_min_rate_pct is above fair_max_rate_pct")
        if self.ladder_discount_pct > self.ladder_rate_pct:
            raise ValueError("ladder_discount_pct is above ladder_rate_pct")
        if (
            self.ladder_base_group == 2
            and 2 * self.ladder_rate_pct + self.ladder_discount_pct > 100
        ):
            raise ValueError("ladder_rate_pct and group 1's penalty come to over 100% a year")
        return self


class Billing(Section):
    """The scheme that is billed, and the rules for due dates, fines and rounding."""

    scheme: Scheme
    statutory_schemes: list[Scheme]
    max_rate_change_pct: Annotated[float, Field(ge=0, allow_inf_nan=True)]
    due_day: Annotated[int, Field(ge=1, le=31)]
    fine_pct_per_day: Percent
    grace_months: Annotated[int, Field(ge=0, le=1200)]
    fine_max_months: Annotated[int, Field(ge=0, le=1200)]
    fine_max_pct: Annotated[float, Field(ge=0)]
    round_half_up: bool
    prorate_by_days: bool
    successor_takes_over: bool
    issuer: str
    issuer_address: str
    issuer_account: str
    signatory_title: str


class Restructuring(Section):
    """The restructuring premium: whether it is owed, and its rates by rating and total assets."""

    is_in_force: bool
    size_bounds_idr: Annotated[list[Natural], RISING]
    half_year_rates_pct: Annotated[
        list[list[Annotated[float, Field(ge=0, le=50)]]], Field(min_length=5, max_length=5)
    ]
    issuer_account: str

    @model_validator(mode="after")
    def _a_rate_for_each_size(self) -> Self:
        sizes = len(self.size_bounds_idr) + 1
        if any(len(row) != sizes for row in self.half_year_rates_pct):
            raise ValueError(
                f"each row of half_year_rates_pct needs {sizes} rates, one more than "
                "size_bounds_idr has bounds"
            )
        return self


_Name = Annotated[str, Field(pattern=r"\S")]


class AccountNames(Section):
    """The general ledger's name for each account that the journal posts to."""

    cash: _Name
    receivable: _Name
    unmatched_receipts: _Name
    unearned_premium: _Name
    premium_income: _Name
    fine_income: _Name
    bad_debts: _Name
    opening_balances: _Name
    provision: _Name
    provision_expense: _Name
    claims: _Name
    claims_expense: _Name
