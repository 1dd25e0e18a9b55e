"""The report's section on the quality of the data."""

from typing import Any

import polars as pl

from jamin.config.names import INDICATORS, stem
from jamin.schemas.assessment import ORIGINS
from jamin.schemas.base import Tables
from jamin.schemas.inputs import SEVERITIES

_MOST_FINDINGS = 40


def quality_section(tables: Tables) -> dict[str, Any]:
    """Return the template values on data quality: weak figures, ratios' sources and findings."""
    banks = tables["scores"].select(
        "bank_id", "estimated_weight", "uses_group_figures", "grade_source"
    )
    for name, columns in {
        "statements": ["is_carried"],
        "exposures": ["deposits_idr", "method", "is_insured_share_assumed"],
    }.items():
        banks = banks.join(tables[name].select("bank_id", *columns), on="bank_id", how="left")
    weaknesses = {
        "estimated": pl.col("estimated_weight") > 0,
        "group": pl.col("uses_group_figures"),
        "carried": pl.col("is_carried"),
        "default": pl.col("grade_source") == "default",
        "growth": pl.col("method") == "fallback",
        "share": pl.col("is_insured_share_assumed"),
    }
    whole = float(banks["deposits_idr"].sum())
    affected = {text: banks.filter(holds)["deposits_idr"] for text, holds in weaknesses.items()}
    origins = {
        name: tables["indicators"][f"{stem(name)}_source"]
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
    }
