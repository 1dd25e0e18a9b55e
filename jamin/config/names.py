"""The closed lists of names that settings, schemas and the command line share."""

from typing import Literal, get_args

Scheme = Literal["flat", "composite", "composite_neutral", "asnawi_group", "bank_value", "fair"]
Basis = Literal["conservative", "best_estimate", "market", "failure_model"]
Kind = Literal["commercial", "rural"]
FundName = Literal["guarantee", "restructuring"]
Unit = Literal["rupiah", "thousand", "million", "billion", "trillion"]
Ratio = Literal[
    "car_pct", "npl_pct", "npl_net_pct", "roa_pct", "roe_pct", "nim_pct", "bopo_pct", "ldr_pct"
]
BookRatio = Literal[
    "adr_pct", "lending_rate_pct", "borrowing_rate_pct", "spread_ratio", "impairment_pct"
]
Indicator = Literal[Ratio, BookRatio]

SCHEMES: tuple[Scheme, ...] = get_args(Scheme)
BASES: tuple[Basis, ...] = get_args(Basis)
FUNDS: tuple[FundName, ...] = get_args(FundName)
RATIOS: tuple[str, ...] = get_args(Ratio)
# The seven ratios of the composite score. An estimate of one of them has a range.
RANGED = tuple(name for name in RATIOS if name != "npl_net_pct")
INDICATORS: tuple[str, ...] = get_args(Indicator)
UNITS: dict[str, int] = {name: 1000**power for power, name in enumerate(get_args(Unit))}
# How far ahead the fund can be projected.
MOST_YEARS = 40
# How the number, and so the file name, of a statement of account begins.
STATEMENT_PREFIX = "SOA-"
DEMO_PREFIX = "jamin-demo-"
RURAL_NAME = r"(?i)\bBPRS?\b|bank (perkreditan|perekonomian|pembiayaan) rakyat"


def stem(indicator: str) -> str:
    """Return the start of the columns that describe an indicator: `car` for `car_pct`."""
    return indicator.removesuffix("_pct")
