import json
import tracemalloc

import numpy as np
import polars as pl
import pytest
from scipy import stats

from jamin.tasks.simulation.engine import load_kernel
from jamin.tasks.simulation.moments import default_correlations
from jamin.tasks.simulation.portfolio import Portfolio
from jamin.tasks.simulation.risk import simulate
from jamin.tasks.simulation.sample import Sample
from tests.support.stages import DEFAULTS, one

RANDOM = np.random.default_rng(11)
LOSSES, PDS = RANDOM.lognormal(3, 1, 30), RANDOM.uniform(0.002, 0.06, 30)
OWN = RANDOM.uniform(-0.2, 0.7, 8)
MATRIX = np.where(np.eye(8), 1, 0.3 + np.outer(OWN, OWN))
LISTED = np.arange(0, 24, 3)


def run(portfolio, threads=0, **rules):
    return simulate(portfolio, DEFAULTS.simulation.model_copy(update=rules), threads)


@pytest.mark.parametrize("sampling", ["plain", "importance"])
@pytest.mark.parametrize("name", ["portfolio_105.csv", "portfolio_1600.csv"])
def test_both_portfolios_agree_with_exact_convolution(data, jamin, name, sampling):
    exact = one(pl.read_csv(data / "expected" / "portfolios.csv"), portfolio=name)
    out = jamin("simulate", data / "portfolios" / name, "--sampling", sampling, "--json").out
    result = json.loads(out)
    assert result["expected_loss"] == pytest.approx(exact["expected_loss"], rel=1e-6)
    assert result["unexpected_loss"] == pytest.approx(exact["unexpected_loss"], rel=1e-5)
    levels = {level["confidence"]: level for level in result["levels"]}
    for level, digits in [(levels[0.99], "99"), (result, "999")]:
        for ours, theirs in [("loss_quantile", "quantile"), ("expected_shortfall", "shortfall")]:
            assert abs(level[ours] - exact[f"{theirs}_{digits}"]) <= 3 * level[f"{ours}_se"]


@pytest.mark.parametrize("sampling", ["plain", "importance"])
def test_reported_standard_errors_match_the_spread_over_seeds(sampling):
    portfolio, count = Portfolio(LOSSES, PDS, 0.3), 40_000 if sampling == "plain" else 4000
    samples = [run(portfolio, seed=s, scenarios=count, sampling=sampling).sample for s in range(80)]
    measures = [
        [sample.shortfall(0.999) for sample in samples],
        [(sample.quantile(0.999), sample.quantile_error(0.999)) for sample in samples],
        [sample.mean() for sample in samples],
    ]
    for values, errors in np.array(measures).transpose(0, 2, 1):
        assert 0.75 < np.sqrt(np.mean(errors**2)) / values.std(ddof=1) < 1.4


@pytest.mark.parametrize("freedom", [None, 5.0])
@pytest.mark.parametrize("sampling", ["plain", "importance"])
def test_the_full_matrix_and_student_t_agree_with_a_simple_simulation(freedom, sampling):
    full = np.where(np.eye(30), 1, 0.3)
    full[np.ix_(LISTED, LISTED)] = MATRIX
    random, count = np.random.default_rng(4), 300_000
    latent = random.standard_normal((count, 30)) @ np.linalg.cholesky(full).T
    if freedom:
        latent /= np.sqrt(random.chisquare(freedom, (count, 1)) / freedom)
    each = (latent < (stats.t(freedom) if freedom else stats.norm).ppf(PDS)) * LOSSES
    total = each.sum(axis=1)
    worst = np.argsort(total)[-count // 100 :]

    portfolio = Portfolio(LOSSES, PDS, 0.3, freedom, LISTED, MATRIX)
    risk = run(portfolio, sampling=sampling, scenarios=count, capital_confidence=0.99)
    shortfall, mean = risk.sample.shortfall(0.99), risk.sample.mean()
    excess = (total - total[worst[0]]).clip(0) * 100
    error = np.hypot(shortfall.error, excess.std() / count**0.5)
    assert abs(shortfall.value - total[worst].mean()) < 3 * error
    assert abs(mean.value - LOSSES @ PDS) < 3 * mean.error
    assert risk.unexpected_loss == pytest.approx(total.std(), rel=0.02)
    assert (abs(risk.shortfall_contributions - each[worst].mean(axis=0)) < 0.05 * LOSSES).all()
    assert risk.shortfall_contributions.sum() == pytest.approx(shortfall.value)
    assert risk.unexpected_loss_contributions.sum() == pytest.approx(risk.unexpected_loss)


def test_a_seed_gives_the_same_result_on_any_number_of_threads():
    portfolio = Portfolio(LOSSES, PDS, 0.3, 5.0, LISTED, MATRIX)
    alone, shared, other = run(portfolio, 1), run(portfolio, 5), run(portfolio, seed=2)
    assert np.array_equal(alone.sample.losses, shared.sample.losses)
    assert np.array_equal(alone.shortfall_contributions, shared.shortfall_contributions)
    assert not np.array_equal(alone.sample.losses, other.sample.losses)


def test_shortfall_is_not_the_mean_of_losses_at_or_above_the_quantile():
    sample = Sample(np.array([0.0] * 995 + [100.0] * 5), np.ones(1000))
    assert (sample.quantile(0.99), sample.shortfall(0.99).value) == pytest.approx((0, 50))


def test_default_correlations_agree_with_scipys_bivariate_normal():
    pds, matrix = np.array([0.01, 0.05]), np.array([[1, 0.6], [0.6, 1]])
    both = stats.multivariate_normal(cov=matrix).cdf(stats.norm.ppf(pds))
    expected = (both - pds.prod()) / np.sqrt((pds * (1 - pds)).prod())
    assert default_correlations(pds, matrix, None)[0, 1] == pytest.approx(expected, rel=1e-4)


def test_16000_banks_never_make_a_matrix_of_scenarios_by_banks():
    portfolio = Portfolio(np.ones(16_000), np.geomspace(1e-4, 0.01, 16_000), 0.3)
    load_kernel()
    tracemalloc.start()
    risk = run(portfolio, scenarios=100_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 150e6
    # Most of these scenarios are too many to keep, and are drawn again for the contributions.
    assert risk.shortfall_contributions.sum() == pytest.approx(risk.sample.shortfall(0.999).value)
    mean = risk.sample.mean()
    assert abs(mean.value - portfolio.pds.sum()) < 3 * mean.error


def simulated(jamin, rows, *options, status=0):
    path = jamin.write("portfolio.csv", "\n".join(["bank_id,exposure,pd,lgd", *rows, ""]))
    return jamin("simulate", path, "--json", *options, status=status)


@pytest.mark.parametrize(
    ("rows", "correlation", "expected_loss", "quantile"),
    [
        (["A,100,0,0.5"], 0.3, 0, 0),
        (["A,100,1,0.5", "B,10,0,1"], 0.3, 50, 50),
        (["A,100,0.01,0.5"], 0.3, 0.5, 50),
        (["A,0,0.5,0.5"], 0.3, 0, 0),
        ([f"B{n},1,0.02,1" for n in range(100)], 0, 2, stats.binom(100, 0.02).ppf(0.999)),
    ],
)
def test_edge_portfolios(jamin, rows, correlation, expected_loss, quantile):
    options = "--correlation", correlation, "--scenarios", 2_000_000
    result = json.loads(simulated(jamin, rows, *options).out)
    assert result["expected_loss"] == pytest.approx(expected_loss)
    assert result["loss_quantile"] == quantile


@pytest.mark.parametrize(
    ("rows", "says"),
    [
        (["A,100,0.1,0.5", "B,100,1.5,0.5"], "line 3: pd is 1.5"),
        (["A,-100,0.1,0.5"], "line 2: exposure is -100"),
        (["A,100,0.1,0.5", "A,50,0.1,0.5"], "bank A is repeated, in line 2 and line 3"),
        (["A,100,,0.5"], "line 2: it has no pd"),
        ([], "holds no portfolio"),
    ],
)
def test_a_bad_portfolio_gets_a_clear_error(jamin, rows, says):
    said = simulated(jamin, rows, status=1).err
    assert "portfolio.csv" in said
    assert says in said
