"""An insurer's billing, run and issued with no Prefect and no warehouse."""

from datetime import timedelta

import polars as pl

from jamin.engine.lazy import compute
from jamin.flows.graph.billing import wire_billing, withdrawn_balance_findings
from jamin.flows.graph.history import wire_history
from jamin.periods import Half, Quarter, end_of_month
from jamin.schemas.invoices import TABLES_OF_FUND, InvoiceTables
from jamin.tasks.billing.issuing import issue
from jamin.tasks.reporting.printed_invoices import printed_invoices
from tests.support.stages import NONE_ISSUED, csv, one, record, rules, runner

FLAT = "billing.scheme = 'flat'\n"


def deposit_rows(half, amounts, bank="901", **columns):
    """Month-end balances from the start of a half-year; one amount stands for all six."""
    first = Half.parse(half).number * 6
    return [
        {"bank_id": bank, "period_end": end_of_month(first + at), "customer_deposits_idr": amount}
        | columns
        for at, amount in enumerate(amounts if isinstance(amounts, list) else [amounts] * 6)
        if amount is not None
    ]


def deposits(half, amounts, bank="901", **columns):
    return csv(*deposit_rows(half, amounts, bank, **columns))


def assets(half, amount, bank="901"):
    rows = deposit_rows(half, amount, bank)
    return csv(
        *(row | {"total_assets_idr": amount, "customer_deposits_idr": 10**11} for row in rows)
    )


def rating(day, value, bank="901"):
    return csv({"bank_id": bank, "period_end": day, "composite_rating": value})


def payment(half, day, amount, bank="901", **columns):
    row = {"bank_id": bank, "billing_period": half or None, "paid_on": day, "amount_idr": amount}
    return csv(row | columns)


def adjustment(bank, kind, day, amount, half=None, **columns):
    row = {"bank_id": bank, "date": day, "adjustment": kind, "amount_idr": amount}
    return csv(row | {"reason": "Keputusan rekaan", "billing_period": half} | columns)


def event(bank, kind, day, successor=None):
    return csv({"bank_id": bank, "event_date": day, "event": kind, "successor_id": successor})


def finding(tables, code):
    """The message of the only finding with this code."""
    return one(tables["findings"], code=code)["message"]


def printed(tables, fund="guarantee"):
    return "".join(dict(printed_invoices(*(tables[n] for n in TABLES_OF_FUND[fund]))).values())


class Insurer:
    def __init__(self, toml=FLAT):
        self.toml, self.arrivals, self.issued = toml, [], NONE_ISSUED._asdict()

    def bring(self, *files):
        if files:
            names = (f"{len(self.arrivals)}-{at}.csv" for at in range(len(files)))
            self.arrivals.append(dict(zip(names, files, strict=True)))
            self.known = record(*self.arrivals)
            assert self.known["findings"].filter(severity="error").is_empty()
        return self

    def _bills(self, *periods):
        wanted = list(map(Quarter.parse, periods))
        past = wire_history(runner(), self.known["by_year"], rules(self.toml), wanted)
        issued = InvoiceTables(**self.issued)
        withdrawn = [rows for q in wanted for rows in withdrawn_balance_findings(past, q, issued)]
        return list(compute(wire_billing(past, wanted, issued)).values()), compute(withdrawn)

    def run(self, *periods):
        years, withdrawn = self._bills(*periods)
        parts = [year.invoices._asdict() | year.accounts._asdict() for year in years]
        tables = {name: pl.concat(part[name] for part in parts) for name in parts[0]}
        return tables | {"findings": pl.concat([*(year.findings for year in years), *withdrawn])}

    def issue(self, period, accept_estimates=True, held=()):
        (bills,), quarter = self._bills(period)[0], Quarter.parse(period)
        heads = bills.invoices.all_invoices().filter(~pl.col("bank_id").is_in(held), status="draft")
        drafts = bills.invoices.filter(pl.col("invoice_id").is_in(heads["invoice_id"].implode()))
        earlier, day = InvoiceTables(**self.issued), quarter.end + timedelta(10)
        new = issue(drafts, bills, earlier, quarter, day, accept_estimates)._asdict()
        self.issued = {name: pl.concat([self.issued[name], new[name]]) for name in new}
        return new
