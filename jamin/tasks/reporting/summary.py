"""The few lines with which a run ends."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

import polars as pl

from jamin.config.scenarios import NORMAL
from jamin.config.settings import Settings
from jamin.periods import Quarter
from jamin.schemas.base import Tables
from jamin.schemas.inputs import SEVERITIES
from jamin.tasks.failures.ranking import pooled_measures
from jamin.tasks.reporting.assumptions import assumption_sentences
from jamin.tasks.reporting.capacity import capacity_sentences
from jamin.tasks.reporting.language import Language
from jamin.tasks.reporting.verdict import most_needed_figures
from jamin.tasks.reporting.wording import counted, percent, rough_percent, rupiah
from jamin.text import aligned

_MOST_FINDINGS = 10
_ENGLISH = Language("en")
_PLAIN_TEXT = str.maketrans("\N{NO-BREAK SPACE}“”", ' ""')

_NO_RESTRUCTURING_PREMIUM = ["no_composite_rating", "no_total_assets"]


def shown(path: Path) -> str:
    """Write a path relative to the current folder, if it lies within that."""
    return os.path.relpath(path) if path.is_relative_to(Path.cwd()) else str(path)


def finding_lines(findings: pl.DataFrame, most: int = _MOST_FINDINGS) -> list[str]:
    """Write the first few findings, a line each."""
    text = pl.concat_str(
        "severity", pl.coalesce("file", "bank_id"), "message", separator=": ", ignore_nulls=True
    )
    lines = [f"  {line}" for line in findings.head(most).select(text).to_series()]
    if len(findings) > most:
        lines.append(f"  These are the first {most:,} of {len(findings):,}.")
    return lines


def _banks(tables: Tables) -> Iterator[str]:
    assessed = int(tables["banks"]["is_assessed"].sum())
    stopped = tables["bank_losses"].filter("has_stopped_filing")["bank_id"].n_unique()
    yield f"The run assessed {counted(assessed, 'bank')}."
    if stopped:
        yield f"The reserve also covers {counted(stopped, 'bank')} that stopped filing."
    if others := len(tables["banks"]) - assessed - stopped:
        yield f"It leaves out {counted(others, 'bank')} that ended or gave no figures."


def _premium(tables: Tables, settings: Settings) -> Iterator[str]:
    revenue = dict(tables["scheme_comparison"].select("scheme", "revenue_idr").iter_rows())
    if not revenue:
        yield "There is no premium, since no assessed bank has deposits."
        return
    scheme = settings.billing.scheme
    billed, flat = revenue[scheme], revenue["flat"]
    size, unit = (10**9, "bn") if flat >= 10**10 else (10**6, "m")
    yield f"The {scheme} scheme charges Rp{billed / size:,.1f} {unit} a year."
    if scheme != "flat":
        change = billed / flat - 1 if flat else 0
        yield (
            f"That is {abs(change):.1%} {'less' if change < 0 else 'more'} than the flat rate's "
            f"Rp{flat / size:,.1f} {unit}."
        )


def _invoice_count(invoices: pl.DataFrame, noun: str) -> str:
    by_status = invoices["status"].value_counts().sort("status").iter_rows()
    kinds = _ENGLISH.listed([counted(number, f"{status} {noun}") for status, number in by_status])
    return f"{kinds}, for {rupiah(sum(invoices['total_idr'].to_list()))} in all"


def _invoices(tables: Tables, quarter: Quarter) -> Iterator[str]:
    if (invoices := tables["invoices"]).is_empty():
        yield f"{quarter.billed_half} has no invoices."
    else:
        yield f"{quarter.billed_half} has {_invoice_count(invoices, 'invoice')}."
    if invoices["is_pro_forma"].any():
        yield "They are pro forma, since only the flat rate is law."
    if assumed := tables["invoice_lines"].filter(advance_source="assumed")["bank_id"].n_unique():
        yield f"For {counted(assumed, 'bank')}, the advance that is trued up is assumed."
    if len(restructuring := tables["restructuring_invoices"]):
        yield f"The restructuring premium has {_invoice_count(restructuring, 'invoice')}."
    lacking = tables["data_issues"].filter(pl.col("code").is_in(_NO_RESTRUCTURING_PREMIUM))
    if banks := tables["data_issue_banks"].join(lacking, on="finding")["bank_id"].n_unique():
        yield f"For {counted(banks, 'bank')}, the restructuring premium lacks a rating or assets."
    for (fund,), debts in tables["receivables"].sort("fund").group_by("fund", maintain_order=True):
        if overdue := sum(debts.filter(pl.col("days_overdue") > 0)["outstanding_idr"].to_list()):
            unknown = "" if len(tables["payments"]) else ", since no payment is on record"
            yield f"At {quarter.end}, {rupiah(overdue)} is overdue to the {fund} fund{unknown}."


def _on_assumptions(tables: Tables, *topics: str) -> Iterator[str]:
    """Say what the assumptions' ranges do to some of the answers, a sentence a line."""
    sentences = assumption_sentences(tables, _ENGLISH)
    for topic in filter(sentences.__contains__, topics):
        plain = sentences[topic].translate(_PLAIN_TEXT)
        yield from plain.replace(". The ", ".\nThe ").splitlines()


def _provision(tables: Tables) -> Iterator[str]:
    """Give the provision on each basis, its range, and what would narrow that."""
    reserves = tables["loss_reserves"].drop_nulls("provision_idr")
    if reserves.is_empty():
        yield "There is no provision."
    for row in reserves.filter("is_headline").iter_rows(named=True):
        yield f"The provision is {rupiah(row['provision_idr'])} on the {row['basis']} basis."
        low, high = rupiah(row["provision_low_idr"]), rupiah(row["provision_high_idr"])
        if low != high:
            yield f"Estimates and old figures give it a range of {low} to {high}."
            wanted = most_needed_figures(tables).select("short", "label", "range_idr").iter_rows()
            if figures := [f"{bank}'s {what} ({rupiah(width)})" for bank, what, width in wanted]:
                yield f"To narrow the range, bring {_ENGLISH.listed(figures)}."
    yield from _on_assumptions(tables, "provision")
    for loss in reserves.filter(basis="best_estimate")["expected_loss_normal_idr"]:
        yield f"The fund's expected loss in a year, without stress, is {rupiah(loss)}."
    others = reserves.filter(~pl.col("is_headline")).select("provision_idr", "basis").iter_rows()
    if amounts := [f"{rupiah(amount)} ({basis})" for amount, basis in others]:
        yield f"The other bases give {_ENGLISH.listed(amounts)}."
    if len(reserves) and "derived" in tables["scores"]["grade_source"]:
        yield "All are indicative, since they rest on grades derived from the banks' filings."


def _revisions(tables: Tables, settings: Settings, quarter: Quarter) -> Iterator[str]:
    movements = tables["reserve_movements"].filter(basis=settings.reserve.headline_basis)
    steps = dict(movements.select("movement", "amount_idr").iter_rows())
    causes = {"restatements": "Restatements", "assumptions": "Changed assumptions"}
    if revised := [(cause, steps[step]) for step, cause in causes.items() if steps.get(step)]:
        yield f"The provision opens at {rupiah(steps['opening'])}, that of {quarter.shift(-1)}."
        yield from (f"{cause} move it by {rupiah(amount, True)}." for cause, amount in revised)


def _claims(tables: Tables) -> Iterator[str]:
    if failed := tables["claims"]["bank_id"].n_unique():
        claims = rupiah(tables["loss_reserves"].filter(basis="best_estimate")["claims_idr"][0])
        yield f"The best estimate of the claims of {counted(failed, 'failed bank')} is {claims}."


def _cover(tables: Tables) -> Iterator[str]:
    for row in tables["cover"].iter_rows(named=True):
        limit = rupiah(row["cover_limit_idr"])
        yield (
            f"The limit of {limit} insures {percent(row['insured_share'])} of deposits, and covers "
            f"{percent(row['covered_accounts_share'])} of accounts in full."
        )
        if share := row["share_without_tiers"]:
            yield f"For {percent(share)} of deposits, LPS's published deposit tiers stand in."


def _fund(tables: Tables) -> Iterator[str]:
    if capacity := capacity_sentences(tables, _ENGLISH):
        yield from (*capacity, "That is on final costs. A payout needs more cash at first.")
    for row in tables["fund_verdicts"].iter_rows(named=True):
        fund = rupiah(row["fund_idr"])
        if row["is_at_target"]:
            fund += f" (its legal target{', less claims' if len(tables['claims']) else ''})"
        yield f"Is a fund of {fund} enough? {row['verdict']}."
        yield (
            "The chance that a year's losses exhaust it is "
            f"{rough_percent(row['exhaustion_probability'])}, and "
            f"{percent(row['tolerated_probability'])} is tolerated."
        )
        yield from _on_assumptions(tables, "chance", "verdict")
        yield (
            f"This covers {counted(row['banks'], 'bank')} with {rupiah(row['deposits_idr'])} of "
            f"deposits, of which {percent(row['recent_share'])} are recent figures."
        )
        if row["missing_banks"]:
            yield f"No deposits are known for {counted(row['missing_banks'], 'other bank')}."


def _path(tables: Tables, settings: Settings, quarter: Quarter) -> Iterator[str]:
    rows = tables["fund_paths"].filter(scheme=settings.billing.scheme, scenario="normal")
    if rows.is_empty():
        if len(tables["fund_verdicts"]):
            yield "To project the fund, give fund_balance_idr in a macro table."
        return
    last = rows.row(-1, named=True)
    yield (
        f"The chance that the fund is at its target in {quarter.end.year + last['year']} is "
        f"{rough_percent(last['target_probability'])}."
    )
    ruin, low, high = (rough_percent(last[f"ruin_probability{e}"]) for e in ("", "_low", "_high"))
    yield f"The chance that it runs out by then is {ruin}."
    if low != high:
        yield f"The doubt in failure rates puts that anywhere from {low} to {high}."
    if transfers := sum(rows["mean_transfer_idr"].drop_nulls().to_list()):
        yield f"It stops at its target, and on average {rupiah(transfers)} goes to the state."
    if settings.fund.is_illustrative:
        yield "Its opening balance is illustrative."


def stage_counts(computed: Counter[str], reused: Counter[str]) -> str:
    """Say how many stages were computed, and how many were reused from the cache."""
    return (
        f"The run computed {counted(computed.total(), 'stage')}, and reused {reused.total():,} "
        "from the cache."
    )


def run_summary(
    quarters: list[Quarter],
    tables: Tables,
    settings: Settings,
    replaced: list[str],
    stages: str,
    output: Path,
) -> list[str]:
    """Summarise a run in a few sentences for each topic. `tables` are the last quarter's.

    `replaced` says what the run did to results that were published before.
    """
    quarter, issues = quarters[-1], tables["data_issues"]
    findings = [counted(len(issues.filter(severity=level)), level) for level in SEVERITIES]
    report = shown(output / f"report-{quarter}.html")
    topics: dict[str, Iterable[str]] = {
        "Banks": _banks(tables),
        "Premium": _premium(tables, settings),
        "Invoices": _invoices(tables, quarter),
        "Provision": _provision(tables),
        "Opening": _revisions(tables, settings, quarter),
        "Published": replaced,
        "Claims": _claims(tables),
        "Cover": _cover(tables),
        "Fund": _fund(tables),
        "Fund's path": _path(tables, settings, quarter),
        "Findings": [f"The table data_issues has {_ENGLISH.listed(findings)}."],
        "Stages": [stages],
        "Files": [
            f"The report is {report}, with a workbook beside it.",
            f"The tables are {shown(output / '*.parquet')}",
        ],
    }
    rows = [
        ("" if number else topic, sentence)
        for topic, sentences in topics.items()
        for number, sentence in enumerate(sentences)
    ]
    title = str(quarter)
    if len(quarters) > 1:
        title += f", the last of {len(quarters)} quarters from {quarters[0]}"
    lines = finding_lines(issues.filter(code="shock_without_slope"))
    if (applied := settings.reserve.applied_scenario) != NORMAL:
        lines.append(f"warning: These results take the scenario {applied} to have happened.")
    lines = [*map(str.strip, lines), title, *aligned(rows, indent=2)]
    if errors := finding_lines(issues.filter(severity="error")):
        lines += ["These inputs were set aside. The table data_issues lists them all.", *errors]
    return lines


def backtest_summary(tables: Tables, output: Path) -> list[str]:
    """Lay out each year's predictions under each model, and how well each ranked the banks."""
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
        f"The charts are in {shown(output / 'backtest.html')}, with backtest*.parquet beside it.",
    ]
