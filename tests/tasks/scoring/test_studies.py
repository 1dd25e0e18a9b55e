"""The statistics, against SciPy and statsmodels on the raw observations."""

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from scipy import stats

from jamin.tasks.scoring.studies import REGRESSIONS, group_studies
from tests.support.stages import one

RANDOM, COUNT = np.random.default_rng(5), 120
BANKS = np.arange(COUNT) % 30
ROWS = pl.DataFrame(
    {
        "period": [f"2023Q{1 + at // 30}" for at in range(COUNT)],
        "bank_id": BANKS.astype(str),
        "size_class": [f"KBMI {1 + bank % 4}" for bank in BANKS],
        "ownership": np.array(["state", "private", "foreign"])[BANKS % 3],
        "quarter_score": (RANDOM.uniform(1, 4, COUNT) + 0.3 * (BANKS % 3)).round(4),
    }
    | {n: RANDOM.normal(5, 2, COUNT) for n in ("roe_pct", "adr_pct", "spread_ratio")}
    | {"impairment_pct": RANDOM.uniform(0, 6, COUNT)}
    | {
        f"{name}_group": RANDOM.integers(1, 5, COUNT)
        for name in ("adr", "spread", "npl", "asnawi", "bank_value")
    }
)
TABLES = group_studies(ROWS)._asdict()
TESTS = TABLES["statistical_tests"]


@pytest.mark.parametrize("dimension", ["size_class", "ownership"])
def test_anova_pooled_and_on_bank_means(dimension):
    means = ROWS.group_by("bank_id", dimension).agg(pl.col("quarter_score").mean())
    for test, rows in {"anova_pooled": ROWS, "anova_bank_means": means}.items():
        expected = stats.f_oneway(*(g["quarter_score"] for g in rows.partition_by(dimension)))
        row = one(TESTS, test=test, term=dimension)
        assert (row["statistic"], row["p_value"]) == pytest.approx(tuple(expected))


def test_the_roe_regression():
    terms = ["adr_pct", "spread_ratio", "impairment_pct"]
    fit = sm.OLS(ROWS["roe_pct"].to_numpy(), sm.add_constant(ROWS[terms].to_numpy())).fit()
    for at, term in enumerate(["intercept", *terms]):
        row = one(TESTS, test="roe_on_ratios", term=term)
        found = [row[name] for name in ("estimate", "standard_error", "p_value", "r_squared")]
        assert found == pytest.approx([fit.params[at], fit.bse[at], fit.pvalues[at], fit.rsquared])


def test_the_paired_test():
    expected = stats.ttest_rel(ROWS["bank_value_group"], ROWS["asnawi_group"])
    row = one(TESTS, test="paired_t")
    assert (row["statistic"], row["p_value"]) == pytest.approx(tuple(expected))


def test_group_statistics_and_bands():
    state = ROWS.filter(ownership="state")
    row = one(TABLES["group_risk"], group="state")
    assert (row["banks"], row["observations"]) == (10, 40)
    assert row["score_deviation"] == pytest.approx(
        np.std(state["quarter_score"].to_numpy(), ddof=1)
    )
    in_band = sum(2 <= score < 3 for score in state.filter(period="2023Q2")["quarter_score"])
    band = one(TABLES["risk_bands"], group="state", quarter="2023Q2", band="2-3")
    assert (band["banks"], band["share"]) == (in_band, in_band / 10)


@pytest.mark.parametrize("test", REGRESSIONS)
def test_f_and_standardised_coefficients(test):
    values = stats.zscore(ROWS.select("roe_pct", *REGRESSIONS[test]).to_numpy())
    fit = sm.OLS(values[:, 0], sm.add_constant(values[:, 1:])).fit()
    for term, slope in zip(["intercept", *REGRESSIONS[test]], [None, *fit.params[1:]], strict=True):
        row = one(TESTS, test=test, term=term)
        found = [row[name] for name in ("standardised_estimate", "f_statistic", "f_p_value")]
        assert found == pytest.approx([slope, fit.fvalue, fit.f_pvalue])
    assert one(TESTS, test="paired_t")["f_statistic"] is None


def test_five_levels_count_bank_quarters_by_year():
    rows = ROWS.head(6).with_columns(
        period=pl.Series(["2022Q4", "2023Q1", "2023Q1", "2023Q2", "2023Q2", "2023Q2"]),
        quarter_score=pl.Series([3.0, 1.0, 1.5, 1.51, 4.5, 5.0]),
        ownership=pl.lit("state"),
    )
    levels = group_studies(rows).risk_levels.filter(group="state")
    assert levels["observations"].to_list() == [0, 0, 1, 0, 0, 2, 1, 0, 1, 1]
    assert one(levels, year=2023, risk="very_low")["share"] == 0.4
