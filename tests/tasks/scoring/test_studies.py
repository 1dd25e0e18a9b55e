"""The statistics, against SciPy and statsmodels on the raw observations."""

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from scipy import stats

from jamin.tasks.scoring.studies import group_studies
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
TABLES = group_studies(ROWS)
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
