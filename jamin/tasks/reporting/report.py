"""The board's report: one HTML file, drawn from a period's output tables alone."""

import json
from collections import Counter
from collections.abc import Iterator
from typing import Any

import polars as pl

from jamin.config.names import BASES, INDICATORS, SCHEMES, stem
from jamin.schemas.base import Tables
from jamin.schemas.reserves import STATES
from jamin.tasks.reporting import charts
from jamin.tasks.reporting.assumptions import LPS_RECORD, assumption_sentences, sensitivity_rows
from jamin.tasks.reporting.first_page import first_page
from jamin.tasks.reporting.language import Language
from jamin.tasks.reporting.movements import largest_movers, largest_supplied
from jamin.tasks.reporting.templates import template
from jamin.tasks.reporting.verdict import most_needed_figures, named
from jamin.tasks.reporting.watch import watch_list_rows
from jamin.tasks.reporting.weaknesses import quality_section
from jamin.tasks.scoring.composite import Line, card_of
from jamin.tasks.scoring.studies import BANDS, band

Context = dict[str, Any]
_LARGEST = 10


def _ordered(table: pl.DataFrame, column: str, order: tuple[str, ...]) -> pl.DataFrame:
    return table.sort(pl.col(column).cast(pl.Enum(order)), maintain_order=True)


def _named(rows: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    return named(rows, tables["banks"])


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


def _heat_map(tables: Tables, scheme: str, t: Language) -> Context:
    """This quarter's ratios, shaded by the score that each would take."""
    card = sorted(card_of(tables["scorecard"]), key=lambda line: INDICATORS.index(line.indicator))
    ratios = tables["indicators"]

    def cells(line: Line) -> Iterator[str]:
        is_estimate = pl.col(f"{stem(line.indicator)}_source") == "estimated"
        rows = ratios.select(line.indicator, score=line.score.cast(pl.Int64), mark=is_estimate)
        for ratio, score, is_estimated in rows.iter_rows():
            yield (
                f'<td class="s{score}">{t.number(ratio, ",.1f")}{"*" if is_estimated else ""}'
                if score
                else "<td>"
            )

    # These cells hold only numbers, so need no escaping, which would take half the page's time.
    shaded = pl.Series(map("".join, zip(*map(cells, card), strict=True)), dtype=pl.String)
    rows = (
        _named(tables["scores"].select("bank_id", "composite_score", "grade"), tables)
        .join(
            ratios.select("bank_id", cells=shaded if card else pl.lit("")), on="bank_id", how="left"
        )
        .join(
            tables["premiums"]
            .filter(scheme=scheme)
            .select("bank_id", "base_idr", "annual_rate_pct"),
            on="bank_id",
            how="left",
        )
        .sort("base_idr", "grade", "bank_id", descending=[True, True, False], nulls_last=True)
    )
    return {"ratio_names": [t.name(line.indicator) for line in card], "banks": rows.to_dicts()}


def _band_counts(tables: Tables, dimension: str) -> dict[str, list[int]]:
    """Each group's banks by band, the unscored last. `risk_bands` has only those that filed."""
    banks = tables["scores"].join(tables["banks"], on="bank_id").drop_nulls(dimension)
    counts = Counter(banks.select(dimension, band(pl.col("composite_score"))).iter_rows())
    groups = banks[dimension].unique().sort()
    return {group: [counts[group, name] for name in (*BANDS, None)] for group in groups}


def _groups(tables: Tables, t: Language) -> Context:
    tests = tables["statistical_tests"].drop_nulls("p_value")
    return {
        "bands": list(BANDS),
        "groups": {
            dimension: {
                "counts": _band_counts(tables, dimension),
                "chart": charts.mean_scores(bands, t)
                if (bands := tables["risk_bands"].filter(dimension=dimension))["quarter"].n_unique()
                > 1
                else None,
                "p_values": dict(
                    tests.filter(term=dimension).select("test", "p_value").iter_rows()
                ),
            }
            for dimension in ("size_class", "ownership")
        },
    }


def _matrix(matrices: pl.DataFrame, pds: pl.DataFrame, scores: pl.DataFrame) -> Context:
    annual = _ordered(
        _ordered(matrices.filter(horizon="annual"), "to_state", STATES), "from_state", STATES
    )
    rows = (
        annual.filter(pl.col("from_state") != "D")
        .group_by("from_state", maintain_order=True)
        .agg("probability", pl.col("own_share").first())
    )
    state = pl.col("grade").cast(pl.String)
    graded = scores.group_by(from_state=state).len("banks")
    for part in (graded, pds.select("problem_pd", "failure_pd", from_state=state)):
        rows = rows.join(part, on="from_state", how="left", maintain_order="left")
    return {
        "states": annual["to_state"].unique(maintain_order=True).to_list(),
        "rows": rows.to_dicts(),
        "moves": matrices["count"].sum(),
    }


def _migration(tables: Tables) -> Context:
    """Each kind of bank's matrix. A period stored by an earlier jamin has one for all banks."""
    matrices, pds = tables["migration_matrices_by_kind"], tables["grade_pds_by_kind"]
    scores = _named(tables["scores"].select("bank_id", "grade"), tables)
    by_kind = {
        kind: _matrix(*(rows.filter(kind=kind) for rows in (matrices, pds, scores)))
        for kind in pds["kind"].unique().sort()
    }
    return {
        "matrices": by_kind
        or {"": _matrix(tables["migration_matrices"], tables["grade_pds"], scores)},
        "has_derived_grades": "derived" in tables["scores"]["grade_source"],
    }


def _reserve(tables: Tables, basis: str, t: Language) -> Context:
    reserves = _ordered(tables["loss_reserves"].drop_nulls("provision_idr"), "basis", BASES)
    movements = tables["reserve_movements"]
    headline = movements.filter(basis=basis)
    stopped = (
        tables["bank_losses"]
        .filter("has_stopped_filing", basis=basis)
        .group_by("bank_id")
        .agg(pl.col("grade").min(), pl.col("provision_idr").sum())
        .join(tables["exposures"], on="bank_id")
        .sort("deposits_idr", "bank_id", descending=[True, False])
    )
    has_opening = len(headline) and headline["amount_idr"][0]
    return {
        "reserves": reserves.rows_by_key("basis", named=True, unique=True, include_key=True),
        "movements": {
            name: movements.filter(basis=name)["amount_idr"].to_list() for name in reserves["basis"]
        },
        "roll_forward": charts.roll_forward(headline, t) if has_opening else None,
        "movers": largest_movers(tables, _LARGEST).to_dicts(),
        "supplied": largest_supplied(tables, _LARGEST).to_dicts(),
        "steps": headline["movement"].to_list(),
        "claim_movements": headline["claims_idr"].to_list(),
        "claims": _named(tables["claims"].filter(basis="best_estimate"), tables).to_dicts(),
        "wanted": most_needed_figures(tables, _LARGEST).to_dicts(),
        "stopped": _named(stopped, tables).to_dicts(),
        "slopes": tables["stress_models"].to_dicts(),
        "lgds": dict(
            tables["bank_losses"].group_by("basis").agg(pl.col("lgd").unique().sort()).iter_rows()
        ),
        "listed": len(tables["market_pds"]),
        "usable": tables["market_pds"]["is_usable"].sum(),
    }


def _watch(tables: Tables) -> Context:
    slopes = tables["failure_coefficients"].filter(pl.col("term") != "intercept")
    return {
        "likeliest": watch_list_rows(tables, "pd", _LARGEST),
        "costliest": watch_list_rows(tables, "expected_loss_idr", _LARGEST),
        "failure_rates": tables["failure_rates"].to_dicts(),
        "lps_record": LPS_RECORD,
        "model_ratios": slopes["term"].to_list(),
        "fit": next(slopes.iter_rows(named=True), None),
        "own_share": slopes["own_share"].mean(),
    }


def _fund(tables: Tables, t: Language) -> Context:
    # The conservative basis is a provision, not a loss, so it cannot size the fund.
    loss_bases = tables["fund_adequacy"].filter(pl.col("basis") != "conservative")
    adequacy = _ordered(loss_bases, "basis", BASES)
    contributions = tables["risk_contributions"].filter(basis="best_estimate")
    grades = tables["bank_losses"].filter(basis="best_estimate", scenario="normal")
    shares = contributions.with_columns(
        share=pl.col("shortfall_contribution_idr")
        / pl.col("shortfall_contribution_idr").sum().clip(1)
    )
    largest = _named(
        shares.sort("share", "bank_id", descending=[True, False]).head(_LARGEST), tables
    )
    return {
        "thin": tables["readiness"].filter(is_ready=False).to_dicts(),
        "verdict": next(tables["fund_verdicts"].iter_rows(named=True), None),
        "doubt": assumption_sentences(tables, t),
        "sensitivities": sensitivity_rows(tables, t),
        "adequacy": adequacy.to_dicts(),
        "loss_curves": charts.loss_curves(tables["loss_distribution"], adequacy, t)
        if len(adequacy)
        else None,
        "contributors": largest.join(
            grades.select("bank_id", "grade"), on="bank_id", maintain_order="left"
        ).to_dicts(),
    }


def report(period: str, tables: Tables, settings_json: str, opens_at_published: bool = True) -> str:
    """Return the board's report as HTML. `settings_json` are the settings of the period's run."""
    settings = json.loads(settings_json)
    scheme, basis = settings["billing"]["scheme"], settings["reserve"]["headline_basis"]
    confidence = settings["simulation"]["capital_confidence"]
    t = Language.of(settings)
    with charts.styled():
        context = (
            _premiums(tables, scheme)
            | _heat_map(tables, scheme, t)
            | _groups(tables, t)
            | first_page(period, tables, settings, opens_at_published, t)
            | _migration(tables)
        )
        context |= (
            _reserve(tables, basis, t) | _watch(tables) | _fund(tables, t) | quality_section(tables)
        )
    return template("report.html").render(
        context,
        t=t,
        period=period,
        settings=settings,
        scheme=scheme,
        basis=basis,
        confidence=confidence,
        opens_at_published=opens_at_published,
    )
