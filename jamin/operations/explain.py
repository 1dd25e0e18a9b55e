"""One bank in one quarter, as `jamin explain` shows it."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from jamin.config.names import INDICATORS, Scheme
from jamin.config.settings import Settings
from jamin.flows.freshness import restated_periods
from jamin.flows.request import Request
from jamin.flows.stored_inputs import stored_summary
from jamin.operations.periods import bank_of_period, quarter_that_was_run
from jamin.schemas.base import Tables
from jamin.schemas.invoices import INVOICE_TABLES
from jamin.tasks.pricing.levers import Lever, levers
from jamin.tasks.pricing.schemes import METHODS
from jamin.tasks.scoring.composite import Card, card_of
from jamin.warehouse.closed import closed_periods
from jamin.warehouse.publishing import is_published
from jamin.warehouse.register import stored_register
from jamin.warehouse.runs import period_runs
from jamin.warehouse.store import open_to_read

Row = dict[str, Any]
EXPLAINED = (
    "banks", "statements", "statement_sources", "indicators", "mean_ratios", "scores", "scorecard",
    "premiums", "scheme_comparison", *INVOICE_TABLES, "bank_losses", "failure_pds",
    "failure_drivers",
)  # fmt: skip


def only_row(table: pl.DataFrame) -> Row:
    """Return a table's one row as a dict, which is empty if the table is."""
    return table.row(0, named=True) if len(table) else {}


@dataclass(frozen=True)
class BankResults:
    """One bank's rows of the output `tables`, with every bank's pricing inputs in `priced`."""

    tables: Tables
    means: pl.DataFrame
    priced: pl.DataFrame
    card: Card
    settings: Settings
    # The row of `scheme_comparison` for `fair`, which has its solved bounds.
    fair: Row

    @property
    def is_sliding(self) -> bool:
        """Whether scores move smoothly between the thresholds, instead of in whole steps."""
        return self.settings.score.scale == "sliding"

    @property
    def scored_scheme(self) -> Scheme:
        """The scheme billed, or `composite` if that one has no thresholds of its own."""
        scheme = self.settings.billing.scheme
        return "composite" if scheme in ("flat", "fair") else scheme

    @property
    def is_scored_on_means(self) -> bool:
        """Whether that scheme scores each ratio's mean over some quarters, not its latest value."""
        return METHODS[self.scored_scheme].rests_on == "composite"

    def savings(self) -> list[Lever] | None:
        """List the changes in one ratio that would lower the rate. None if it is not priced."""
        ratios = self.means if self.is_scored_on_means else self.tables["indicators"]
        if ratios.is_empty() or self.tables["premiums"].is_empty():
            return None
        return levers(self.priced, ratios, self.card, self.scored_scheme, self.settings)

    def figures(self) -> dict[str, float | None]:
        """Return the figures that a what-if compares. The premium is under the scheme billed."""
        tables, means = self.tables, only_row(self.means)
        now, scores = only_row(tables["indicators"]), only_row(tables["scores"])
        premium = only_row(tables["premiums"].filter(scheme=self.settings.billing.scheme))
        losses = tables["bank_losses"].filter(basis=self.settings.reserve.headline_basis)
        return {
            **{name: now.get(name) for name in INDICATORS},
            **{f"mean_{name}": means.get(name) for name in INDICATORS},
            **{name: scores.get(name) for name in ("composite_score", "grade")},
            **{name: premium.get(name) for name in ("annual_rate_pct", "annual_premium_idr")},
            "failure_pd": only_row(tables["failure_pds"]).get("pd"),
            "invoice_idr": int(tables["invoices"]["total_idr"].sum()),
            "provision_idr": int(losses["provision_idr"].sum()),
        }


def bank_results(
    tables: Tables, priced: pl.DataFrame, bank: str, settings: Settings
) -> BankResults:
    """Pick one bank's results out of a period's `EXPLAINED` tables."""
    own = {name: rows.filter(bank_id=bank) for name, rows in tables.items() if "bank_id" in rows}
    fair = only_row(tables["scheme_comparison"].filter(scheme="fair"))
    kind = only_row(own["banks"]).get("kind")
    card = [line.for_kind(kind) for line in card_of(tables["scorecard"])]
    return BankResults(own, own.pop("mean_ratios"), priced, card, settings, fair)


def published_results(request: Request, name: str, period: str | None) -> BankResults | None:
    """Read a bank's results as they were published.

    Return None where those will not do: other options, an earlier jamin's run, or an open period
    whose inputs have changed.
    """
    if request.config or request.scheme:
        return None
    with open_to_read(request.space) as warehouse:
        if not is_published(warehouse, request.space.output):
            return None
        quarter, runs = quarter_that_was_run(warehouse, period), period_runs(warehouse)
        if quarter not in closed_periods(warehouse):
            summary = stored_summary(warehouse, stored_register(warehouse))
            if not summary or quarter in restated_periods(runs, summary.quarter_digests):
                return None
        tables = {table: warehouse.read(table, str(quarter)) for table in EXPLAINED}
        if len(tables["mean_ratios"]) != len(tables["indicators"]):
            return None
        settings = runs[quarter].rules.for_quarter(quarter)
        bank = bank_of_period(warehouse, str(quarter), name)
    priced = (
        tables["premiums"]
        .filter(scheme="flat")
        .select("bank_id", "base_idr")
        .join(tables["scores"], on="bank_id")
    )
    return bank_results(tables, priced, bank, settings)
