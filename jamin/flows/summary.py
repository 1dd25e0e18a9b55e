"""The few lines with which a run ends."""

import os
from pathlib import Path

import polars as pl

from jamin.config.settings import Settings
from jamin.flows.cached import CachedRunner
from jamin.flows.terminal import aligned
from jamin.periods import Quarter
from jamin.schemas.base import Tables
from jamin.schemas.inputs import SEVERITIES
from jamin.tasks.reporting.wording import counted, percent, rupiah
from jamin.warehouse.workspace import Workspace

_MOST_FINDINGS = 10


def shown(path: Path) -> str:
    return os.path.relpath(path) if path.is_relative_to(Path.cwd()) else str(path)


def finding_lines(findings: pl.DataFrame, most: int = _MOST_FINDINGS) -> list[str]:
    text = pl.concat_str(
        "severity", pl.coalesce("file", "bank_id"), "message", separator=": ", ignore_nulls=True
    )
    lines = [f"  {line}" for line in findings.head(most).select(text).to_series()]
    return lines + [f"  and {len(findings) - most:,} more"] * (len(findings) > most)


def _premium(tables: Tables, settings: Settings) -> str:
    revenue = dict(tables["scheme_comparison"].select("scheme", "revenue_idr").iter_rows())
    if not revenue:
        return "none: no assessed bank has deposits"
    billed, flat = revenue[settings.billing.scheme], revenue["flat"]
    size, unit = (10**9, "bn") if flat >= 10**10 else (10**6, "m")
    against = f", against Rp{flat / size:,.1f} {unit} flat ({billed / (flat or 1) - 1:+.1%})"
    return f"Rp{billed / size:,.1f} {unit} a year under {settings.billing.scheme}" + against * (
        settings.billing.scheme != "flat"
    )


def _provision(tables: Tables) -> str:
    reserves = (
        tables["loss_reserves"]
        .drop_nulls("provision_idr")
        .sort("is_headline", descending=True, maintain_order=True)
    )
    if reserves.is_empty():
        return "none"
    amounts = reserves.select("provision_idr", "basis").iter_rows()
    said = "; ".join(f"{rupiah(amount)} {basis}" for amount, basis in amounts)
    return said + "; all indicative" * ("derived" in tables["scores"]["grade_source"])


def _fund(tables: Tables, settings: Settings) -> str:
    rows = tables["fund_adequacy"].filter(
        basis=settings.reserve.headline_basis, confidence=settings.simulation.capital_confidence
    )
    for row in rows.iter_rows(named=True):
        return (
            f"{rupiah(row['loss_quantile_idr'])} at {percent(row['confidence'])}, {row['basis']}; "
            f"the legal target is {rupiah(row['target_fund_idr'])}"
        )
    return "none"


def _stages(run: CachedRunner) -> str:
    whole = sorted(run.reused.keys() - run.computed.keys())
    named = f" ({', '.join(whole)})" if whole and run.computed else ""
    return f"{run.computed.total():,} computed, {run.reused.total():,} reused{named}"


def run_summary(
    quarters: list[Quarter],
    tables: Tables,
    settings: Settings,
    run: CachedRunner,
    workspace: Workspace,
) -> list[str]:
    """`tables` are the last quarter's."""
    banks, invoices, issues = tables["banks"], tables["invoices"], tables["data_issues"]
    assessed = int(banks["is_assessed"].sum())
    statuses = ", ".join(
        f"{n:,} {status}"
        for status, n in invoices["status"].value_counts().sort("status").iter_rows()
    )
    billed = (
        f"{statuses} for {quarters[-1].billed_half}, "
        f"{rupiah(sum(invoices['total_idr'].to_list()))} in all"
    )
    rows = [
        (
            "Banks",
            f"{assessed:,} assessed"
            + f", {len(banks) - assessed:,} not assessed" * (len(banks) > assessed),
        ),
        ("Premium", _premium(tables, settings)),
        (
            "Invoices",
            billed + ", pro forma" * invoices["is_pro_forma"].any() if len(invoices) else "none",
        ),
        ("Provision", _provision(tables)),
        ("Fund needed", _fund(tables, settings)),
        (
            "Findings",
            ", ".join(
                counted(len(issues.filter(severity=severity)), severity) for severity in SEVERITIES
            ),
        ),
        ("Stages", _stages(run)),
        ("Report", shown(workspace.output / f"report-{quarters[-1]}.html")),
        ("Tables", shown(workspace.output / "*.parquet")),
    ]
    title = f"{quarters[-1]}" + f", the last of {len(quarters)} quarters from {quarters[0]}" * (
        len(quarters) > 1
    )
    errors = finding_lines(issues.filter(severity="error"))
    return [
        title,
        *aligned(rows, indent=2),
        *["Set aside (all are in data_issues):"] * bool(errors),
        *errors,
    ]


def backtest_summary(results: pl.DataFrame, workspace: Workspace) -> list[str]:
    rows = [
        (
            row["period"],
            f"{row['banks']:,}",
            f"{row['predicted_failures']:.2f}",
            row["actual_failures"],
            row["auc"] and f"{row['auc']:.4f}",
            "" if row["is_complete"] else "the data end within the year",
        )
        for row in results.iter_rows(named=True)
    ]
    table = aligned(
        [("Year end", "Banks", "Predicted", "Failed", "AUC", ""), *rows], right=range(1, 5)
    )
    return [*table, f"Written to {shown(workspace.output / 'backtest.parquet')}"]
