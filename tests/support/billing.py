"""An insurer's billing, run and issued with no Prefect and no warehouse."""

import polars as pl

from jamin.engine.lazy import compute
from jamin.flows.graph.billing import wire_billing, withdrawn_balance_findings
from jamin.flows.graph.history import wire_history
from jamin.periods import Half, Quarter, end_of_month
from jamin.schemas.premiums import InvoiceTables
from jamin.tasks.billing.invoices import Bills
from jamin.tasks.billing.issuing import BILLING_TABLES, issue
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


def payment(half, day, amount, bank="901"):
    return csv({"bank_id": bank, "billing_period": half, "paid_on": day, "amount_idr": amount})


def event(bank, kind, day, successor=None):
    return csv({"bank_id": bank, "event_date": day, "event": kind, "successor_id": successor})


def finding(tables, code):
    """The message of the only finding with this code."""
    return one(tables["findings"], code=code)["message"]


def printed(tables):
    return "".join(dict(printed_invoices(tables["invoices"], tables["invoice_lines"])).values())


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

    def run(self, *periods):
        wanted = list(map(Quarter.parse, periods))
        past = wire_history(runner(), self.known["by_year"], rules(self.toml), wanted)
        issued = InvoiceTables(**self.issued)
        years = compute(wire_billing(past, wanted, issued)).values()
        tables = dict(zip(Bills._fields, map(pl.concat, zip(*years, strict=True)), strict=True))
        withdrawn = [
            compute(rows) for q in wanted for rows in withdrawn_balance_findings(past, q, issued)
        ]
        return tables | {"findings": pl.concat([tables["findings"], *withdrawn])}

    def issue(self, period, accept_estimates=True):
        tables, first = self.run(period), self.issued["invoices"]["period"].min()
        drafts = InvoiceTables(tables["invoices"], tables["invoice_lines"])
        quarter = Quarter.parse(period)
        new = issue(drafts, Bills(**tables), quarter, first, accept_estimates)._asdict()
        self.issued = {name: pl.concat([self.issued[name], new[name]]) for name in BILLING_TABLES}
        return new
