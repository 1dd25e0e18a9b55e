"""The board's report: one HTML file, drawn from a period's output tables alone."""

import json
from typing import Any

import polars as pl

from jamin.config.names import BASES, INDICATORS, SCHEMES, stem
from jamin.schemas.assessment import ORIGINS
from jamin.schemas.base import Tables
from jamin.schemas.inputs import SEVERITIES
from jamin.schemas.reserves import STATES
from jamin.tasks.reporting import charts
from jamin.tasks.reporting.templates import template
from jamin.tasks.reporting.verdict import verdict
from jamin.tasks.reporting.wording import LABELS
from jamin.tasks.scoring.composite import card_of

Context = dict[str, Any]
_LARGEST, _MOST_FINDINGS = 10, 40


def _ordered(table: pl.DataFrame, column: str, order: tuple[str, ...]) -> pl.DataFrame:
    return table.sort(pl.col(column).cast(pl.Enum(order)), maintain_order=True)


def _named(rows: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    names = tables["banks"].select(
        "bank_id", "ticker", "kind", "size_class", name=pl.coalesce("name", "bank_id")
    )
    return rows.join(names, on="bank_id", maintain_order="left")


def _premiums(tables: Tables, scheme: str) -> Context:
    schemes = _ordered(tables["scheme_comparison"], "scheme", SCHEMES).rows_by_key(
        "scheme", named=True, unique=True, include_key=True
    )
    # Under flat nobody pays more or less, so the default scheme by risk is shown against it.
    by_risk = "composite" if scheme == "flat" else scheme
    changes = _named(tables["premiums"].filter(scheme=by_risk), tables).sort(
        "difference_from_flat_idr", "bank_id"
    )
    difference = pl.col("difference_from_flat_idr")
    subsidies: dict[tuple[str, str], dict[str, int]] = {}
    for name, dimension, group, amount in (
        tables["cross_subsidies"]
        .sort("dimension", "group")
        .select("scheme", "dimension", "group", "subsidy_received_idr")
        .iter_rows()
    ):
        subsidies.setdefault((dimension, group), {})[name] = amount
    return {
        "schemes": schemes,
        "by_risk": by_risk,
        "paying_less": changes.filter(difference < 0).head(5).to_dicts(),
        "paying_more": changes.filter(difference > 0).reverse().head(5).to_dicts(),
        "subsidies": {
            group: amounts for group, amounts in subsidies.items() if any(amounts.values())
        },
        "rate_scenarios": tables["rate_scenarios"].to_dicts(),
    }


def _heat_map(tables: Tables, scheme: str) -> Context:
    """This quarter's ratios, shaded by the score that each would take."""
    card = sorted(card_of(tables["scorecard"]), key=lambda line: INDICATORS.index(line.indicator))
    cells = [
        pl.concat_list(
            pl.struct(
                value=line.indicator,
                score=line.score.cast(pl.Int64),
                is_estimate=pl.col(f"{stem(line.indicator)}_source") == "estimated",
            )
            for line in card
        ).alias("cells")
    ]
    rows = (
        _named(tables["scores"].select("bank_id", "composite_score", "grade"), tables)
        .join(tables["indicators"].select("bank_id", *cells), on="bank_id", how="left")
        .join(
            tables["premiums"]
            .filter(scheme=scheme)
            .select("bank_id", "base_idr", "annual_rate_pct"),
            on="bank_id",
            how="left",
        )
        .sort("base_idr", "grade", "bank_id", descending=[True, True, False], nulls_last=True)
    )
    return {"ratio_names": [LABELS[line.indicator] for line in card], "banks": rows.to_dicts()}


def _groups(tables: Tables) -> Context:
    tests = tables["statistical_tests"].drop_nulls("p_value")
    return {
        "groups": {
            dimension: {
                "chart": charts.risk_by_group(bands)
                if len(bands := tables["risk_bands"].filter(dimension=dimension))
                else None,
                "p_values": dict(
                    tests.filter(term=dimension).select("test", "p_value").iter_rows()
                ),
            }
            for dimension in ("size_class", "ownership")
        }
    }


def _migration(tables: Tables) -> Context:
    matrices = tables["migration_matrices"]
    annual = _ordered(
        _ordered(matrices.filter(horizon="annual"), "to_state", STATES), "from_state", STATES
    )
    rows = (
        annual.filter(pl.col("from_state") != "D")
        .group_by("from_state", maintain_order=True)
        .agg("probability", pl.col("own_share").first())
    )
    graded = tables["scores"].group_by(from_state=pl.col("grade").cast(pl.String)).len("banks")
    pds = tables["grade_pds"].select(
        "problem_pd", "failure_pd", from_state=pl.col("grade").cast(pl.String)
    )
    for part in (graded, pds):
        rows = rows.join(part, on="from_state", how="left", maintain_order="left")
    return {
        "states": annual["to_state"].unique(maintain_order=True).to_list(),
        "migration": rows.to_dicts(),
        "moves": matrices["count"].sum(),
        "has_derived_grades": "derived" in tables["scores"]["grade_source"],
    }


def _reserve(tables: Tables, basis: str) -> Context:
    reserves = _ordered(tables["loss_reserves"].drop_nulls("provision_idr"), "basis", BASES)
    movements = tables["reserve_movements"]
    headline = movements.filter(basis=basis)
    losses = tables["bank_losses"].filter(basis=basis, pd_source="grade")
    on_estimates = tables["scores"].filter(pl.col("estimated_weight") > 0, grade_source="derived")
    estimated = sum(losses.join(on_estimates, on="bank_id")["provision_idr"].drop_nulls())
    has_opening = len(headline) and headline["amount_idr"][0]
    return {
        "reserves": reserves.rows_by_key("basis", named=True, unique=True, include_key=True),
        "movements": {
            name: movements.filter(basis=name)["amount_idr"].to_list() for name in reserves["basis"]
        },
        "roll_forward": charts.roll_forward(headline) if has_opening else None,
        "estimated_share": estimated
        and estimated / reserves.filter(basis=basis)["provision_idr"][0],
        "listed": len(tables["market_pds"]),
        "usable": tables["market_pds"]["is_usable"].sum(),
    }


def _fund(tables: Tables, basis: str, confidence: float) -> Context:
    adequacy = _ordered(tables["fund_adequacy"], "basis", BASES)
    contributions = tables["risk_contributions"].filter(basis=basis)
    shares = contributions.with_columns(
        share=pl.col("shortfall_contribution_idr")
        / pl.col("shortfall_contribution_idr").sum().clip(1)
    )
    largest = _named(
        shares.sort("share", "bank_id", descending=[True, False]).head(_LARGEST), tables
    )
    needs = adequacy.filter(confidence=confidence)
    return verdict(needs) | {
        "adequacy": adequacy.to_dicts(),
        "needs": needs.rows_by_key("basis", named=True, unique=True, include_key=True),
        "loss_curves": charts.loss_curves(tables["loss_distribution"], adequacy)
        if len(adequacy)
        else None,
        "contributors": largest.join(
            tables["scores"].select("bank_id", "grade"), on="bank_id", maintain_order="left"
        ).to_dicts(),
    }


def _quality(tables: Tables) -> Context:
    banks = tables["scores"].select(
        "bank_id", "estimated_weight", "uses_group_figures", "grade_source"
    )
    for name, columns in {
        "statements": ["is_carried"],
        "exposures": ["deposits_idr", "method", "is_insured_share_assumed"],
    }.items():
        banks = banks.join(tables[name].select("bank_id", *columns), on="bank_id", how="left")
    weaknesses = {
        "Scored partly on estimated ratios": pl.col("estimated_weight") > 0,
        "Scored on a group's figures": pl.col("uses_group_figures"),
        "Assessed on an earlier statement": pl.col("is_carried"),
        "Given a default grade": pl.col("grade_source") == "default",
        "Deposits projected at a fixed growth rate": pl.col("method") == "fallback",
        "Insured share of deposits assumed": pl.col("is_insured_share_assumed"),
    }
    whole = float(banks["deposits_idr"].sum())
    affected = {text: banks.filter(holds)["deposits_idr"] for text, holds in weaknesses.items()}
    origins = {
        LABELS[name]: tables["indicators"][f"{stem(name)}_source"]
        for name in INDICATORS
        if name in tables["scorecard"]["indicator"]
    }
    names = tables["banks"].select("bank_id", "name")
    issues = tables["data_issues"].join(names, on="bank_id", how="left", maintain_order="left")
    return {
        "weaknesses": [
            (text, len(deposits), float(deposits.sum()) / whole if whole else None)
            for text, deposits in affected.items()
        ],
        "origins": {
            label: [
                *((sources == origin).sum() for origin in ORIGINS),
                len(banks) - sources.count(),
            ]
            for label, sources in origins.items()
        },
        "severities": {severity: len(issues.filter(severity=severity)) for severity in SEVERITIES},
        "findings": issues.head(_MOST_FINDINGS).to_dicts(),
        "more_findings": max(len(issues) - _MOST_FINDINGS, 0),
        "not_assessed": len(tables["banks"]) - len(banks),
    }


def report(period: str, tables: Tables, settings_json: str) -> str:
    """`settings_json` are the settings with which the period was run."""
    settings = json.loads(settings_json)
    scheme, basis = settings["billing"]["scheme"], settings["reserve"]["headline_basis"]
    confidence = settings["simulation"]["capital_confidence"]
    with charts.styled():
        context = (
            _premiums(tables, scheme)
            | _heat_map(tables, scheme)
            | _groups(tables)
            | _migration(tables)
        )
        context |= _reserve(tables, basis) | _fund(tables, basis, confidence) | _quality(tables)
    return template("report.html").render(
        context, period=period, settings=settings, scheme=scheme, basis=basis, confidence=confidence
    )
