"""One bank in one quarter, as `jamin explain` shows it."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import polars as pl

from jamin.config.names import INDICATORS
from jamin.config.settings import Settings
from jamin.flows.request import Request
from jamin.flows.stored import period_meant, stored_outline, stored_register
from jamin.schemas.base import Tables
from jamin.tasks.record.identity import bank_meant
from jamin.tasks.record.marks import mark_of
from jamin.tasks.scoring.composite import Card, card_of
from jamin.warehouse.publishing import is_published
from jamin.warehouse.runs import out_of_date, periods_run, rules_of_run
from jamin.warehouse.store import open_to_read

Row = dict[str, Any]
EXPLAINED = (
    "banks", "statements", "statement_sources", "indicators", "mean_ratios", "scores", "scorecard",
    "premiums", "scheme_comparison", "invoices", "invoice_lines", "bank_losses", "failure_pds",
    "failure_drivers",
)  # fmt: skip


def only_row(table: pl.DataFrame) -> Row:
    return table.row(0, named=True) if len(table) else {}


@dataclass(frozen=True)
class Case:
    """`tables` has the bank's rows of the outputs, and `priced` every bank's pricing inputs."""

    tables: Tables
    means: pl.DataFrame
    priced: pl.DataFrame
    card: Card
    settings: Settings
    # The row of `scheme_comparison` for `fair`, which has its solved bounds.
    fair: Row

    @property
    def is_sliding(self) -> bool:
        return self.settings.score.scale == "sliding"

    def figures(self) -> dict[str, float | None]:
        """What a what-if compares. The premium is under the scheme billed."""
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


def case_of(tables: Tables, priced: pl.DataFrame, bank: str, settings: Settings) -> Case:
    """From a period's `EXPLAINED` tables."""
    own = {name: rows.filter(bank_id=bank) for name, rows in tables.items() if "bank_id" in rows}
    fair = only_row(tables["scheme_comparison"].filter(scheme="fair"))
    return Case(own, own.pop("mean_ratios"), priced, card_of(tables["scorecard"]), settings, fair)


def published_case(request: Request, name: str, period: str | None) -> Case | None:
    """None where the stored tables will not do: other options, changed inputs or an old period."""
    if request.config or request.scheme:
        return None
    with open_to_read(request.space) as warehouse:
        outline = stored_outline(warehouse, register := stored_register(warehouse))
        if not outline or not is_published(warehouse, request.space.output):
            return None
        quarter = period_meant(period, periods_run(warehouse))
        if quarter in out_of_date(
            warehouse, partial(mark_of, outline.marks), register.last_arrival
        ):
            return None
        tables = {table: warehouse.read(table, str(quarter)) for table in EXPLAINED}
        settings = request.rules(rules_of_run(warehouse, quarter)).for_quarter(quarter)
    if len(tables["mean_ratios"]) != len(tables["indicators"]):
        return None
    priced = (
        tables["premiums"]
        .filter(scheme="flat")
        .select("bank_id", "base_idr")
        .join(tables["scores"], on="bank_id")
    )
    return case_of(tables, priced, bank_meant(name, outline.aliases, tables["banks"]), settings)
