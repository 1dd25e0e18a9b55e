"""The few lines with which a run ends."""

import os
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from jamin.config.settings import Settings
from jamin.periods import Quarter
from jamin.schemas.base import Tables
from jamin.schemas.inputs import SEVERITIES
from jamin.tasks.failures.ranking import pooled_measures
from jamin.tasks.findings import some_of
from jamin.tasks.reporting.verdict import fund_breakers, wanted_figures
from jamin.tasks.reporting.wording import counted, percent, rupiah
from jamin.text import aligned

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


def _doubts(tables: Tables) -> Iterator[tuple[str, str]]:
    """The provision's range, what would narrow it, and the claims that stand beside it."""
    reserves = tables["loss_reserves"]
    for row in reserves.filter("is_headline").iter_rows(named=True):
        if (low := row["provision_low_idr"]) != (high := row["provision_high_idr"]):
            yield "Its range", f"{rupiah(low)} to {rupiah(high)}, from estimates and old figures"
    wanted = wanted_figures(tables).select("short", "label", "range_idr").iter_rows()
    if said := "; ".join(f"{bank}'s {what} ({rupiah(width)})" for bank, what, width in wanted):
        yield "To narrow it", f"bring {said}"
    if failed := tables["claims"]["bank_id"].n_unique():
        held = reserves.filter(basis="best_estimate")["claims_idr"][0]
        yield "Claims", f"{rupiah(held)} at best estimate, for {counted(failed, 'failed bank')}"


def _fund(tables: Tables) -> Iterator[tuple[str, str]]:
    for row in tables["fund_verdicts"].iter_rows(named=True):
        fund = f"{rupiah(row['fund_idr'])}{' (its legal target)' * row['is_at_target']}"
        yield (
            "Fund enough?",
            f"{row['verdict']}: a year's losses exhaust {fund} with a chance of "
            f"{percent(row['exhaustion_probability'])}; "
            f"{percent(row['tolerated_probability'])} is tolerated",
        )
        if breakers := fund_breakers(tables)["short"].to_list():
            yield "", f"any one of these failing would exhaust it: {some_of(breakers)}"
        yield (
            "",
            f"covers {counted(row['banks'], 'bank')} and {rupiah(row['deposits_idr'])} of "
            f"deposits, {percent(row['recent_share'])} of them on recent figures"
            + f"; no deposits are known of {row['missing_banks']:,} more"
            * (row["missing_banks"] > 0),
        )


def _path(tables: Tables, settings: Settings, quarter: Quarter) -> Iterator[tuple[str, str]]:
    rows = tables["fund_paths"].filter(scheme=settings.billing.scheme, scenario="normal")
    if rows.is_empty():
        if len(tables["fund_verdicts"]):
            yield "Fund's path", "none: give fund_balance_idr in a macro table"
        return
    last = rows.row(-1, named=True)
    yield (
        "Fund's path",
        f"in {quarter.end.year + last['year']}, at target with a chance of "
        f"{percent(last['target_probability'])}, and dry by then with "
        f"{percent(last['ruin_probability'])}"
        + "; the balance is illustrative"
        * settings.fund.is_illustrative,
    )


def _banks(tables: Tables) -> str:
    assessed = int(tables["banks"]["is_assessed"].sum())
    stopped = tables["bank_losses"].filter("has_stopped_filing")["bank_id"].n_unique()
    counts = {
        "stopped filing but still in the reserve": stopped,
        "ended or without figures": len(tables["banks"]) - assessed - stopped,
    }
    others = (f"{count:,} {what}" for what, count in counts.items() if count)
    return ", ".join([f"{assessed:,} assessed", *others])


def stage_counts(computed: Counter[str], reused: Counter[str]) -> str:
    """It names the stages that were reused for every period."""
    whole = sorted(reused.keys() - computed.keys())
    named = f" ({', '.join(whole)})" if whole and computed else ""
    return f"{computed.total():,} computed, {reused.total():,} reused{named}"


def run_summary(
    quarters: list[Quarter],
    tables: Tables,
    settings: Settings,
    stages: str,
    output: Path,
) -> list[str]:
    """`tables` are the last quarter's."""
    invoices, issues = tables["invoices"], tables["data_issues"]
    statuses = ", ".join(
        f"{n:,} {status}"
        for status, n in invoices["status"].value_counts().sort("status").iter_rows()
    )
    billed = (
        f"{statuses} for {quarters[-1].billed_half}, "
        f"{rupiah(sum(invoices['total_idr'].to_list()))} in all"
    )
    rows = [
        ("Banks", _banks(tables)),
        ("Premium", _premium(tables, settings)),
        (
            "Invoices",
            billed + ", pro forma" * invoices["is_pro_forma"].any() if len(invoices) else "none",
        ),
        ("Provision", _provision(tables)),
        *_doubts(tables),
        *_fund(tables),
        *_path(tables, settings, quarters[-1]),
        (
            "Findings",
            ", ".join(
                counted(len(issues.filter(severity=severity)), severity) for severity in SEVERITIES
            ),
        ),
        ("Stages", stages),
        ("Report", shown(output / f"report-{quarters[-1]}.html") + ", and .xlsx"),
        ("Tables", shown(output / "*.parquet")),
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


def backtest_summary(tables: Tables, output: Path) -> list[str]:
    """Each year's predictions under each model, and how each ranked the banks over all years."""
    pooled = pooled_measures(tables["backtest_pds"])
    predicted = tables["backtest_models"].rows_by_key(["period", "model"], named=True, unique=True)
    years = [
        (
            row["period"],
            f"{row['banks']:,}",
            row["actual_failures"],
            *(
                f"{predicted[key]['predicted_failures']:.2f}" if key in predicted else ""
                for key in ((row["period"], model) for model in pooled)
            ),
            "" if row["is_complete"] else "the data end within the year",
        )
        for row in tables["backtest"].iter_rows(named=True)
    ]
    totals = {
        "Predicted in all": ("predicted_failures", "{:.2f}"),
        "AUC": ("auc", "{:.4f}"),
        "Average precision": ("average_precision", "{:.3f}"),
        "Caught by top 1%": ("caught_top_1", "{:.0%}"),
    }
    overall = [
        (
            label,
            "",
            "",
            *("" if m[name] is None else form.format(m[name]) for m in pooled.values()),
            "",
        )
        for label, (name, form) in totals.items()
    ]
    rows = [("Year end", "Banks", "Failed", *pooled, ""), *years, *overall]
    return [
        *aligned(rows, right=range(1, 3 + len(pooled))),
        f"Charts in {shown(output / 'backtest.html')}, and tables in backtest*.parquet beside it",
    ]
