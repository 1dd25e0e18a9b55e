import json
from itertools import product

import numpy as np
import polars as pl
import pytest
from scipy import special, stats

import jamin as api
from jamin.engine.lazy import compute
from jamin.flows.graph.fund import wire_fund
from jamin.flows.graph.reserve import wire_reserve
from jamin.periods import Quarter
from jamin.tasks.simulation.fund import FundResources, at_risk, loss_distribution
from jamin.tasks.simulation.portfolio import Portfolio
from jamin.tasks.simulation.precision import imprecise_bases
from jamin.tasks.simulation.risk import simulate
from jamin.tasks.simulation.verdict import verdict_of
from tests.support.stages import DEFAULTS, one, outputs, record, record_of_folders, wired
from tests.support.systems import small_system

LOSSES = np.array([570.0, 480, 390, 280, 41, 23, 7, 2])
PDS = np.array([0.0003, 0.0003, 0.0003, 0.0003, 0.006, 0.003, 0.02, 0.4])
# The listed banks share a second factor, so that quadrature gives the exact law.
LISTED, SECOND = np.array([0, 1, 3, 4]), np.array([0.6, 0.5, 0, -0.3, 0.4, 0, 0, 0])
FUND = 300


def run(portfolio, funds=(), **changes):
    return simulate(portfolio, DEFAULTS.simulation.model_copy(update=changes), 1, funds)


def exact_law(correlation, freedom, second):
    """Every set of failures, and its chance."""
    points, weights = np.polynomial.hermite_e.hermegauss(40)
    scales, of_scales = np.ones(1), np.ones(1)
    if freedom:
        scales = np.geomspace(0.003, 4, 40)
        of_scales = stats.chi(freedom, scale=freedom**-0.5).pdf(scales) * scales
    first, other, scale = (x.reshape(-1, 1) for x in np.meshgrid(points, points, scales))
    mass = np.prod(np.meshgrid(weights, weights, of_scales), axis=0).ravel()
    cuts = (stats.t(freedom) if freedom else stats.norm).ppf(PDS) * scale
    pds = special.ndtr(
        (cuts - correlation**0.5 * first - second * other) / np.sqrt(1 - correlation - second**2)
    ).clip(1e-300, 1 - 1e-16)
    halves = np.array(list(product([0, 1], repeat=4)))
    left, right = (
        np.exp(np.log(part) @ halves.T + np.log1p(-part) @ (1 - halves.T))
        for part in (pds[:, :4], pds[:, 4:])
    )
    return np.array(list(product([0, 1], repeat=8))), ((left.T * mass) @ right).ravel() / mass.sum()


@pytest.mark.parametrize(
    ("correlation", "freedom", "has_matrix"),
    [(0.3, None, False), (0.3, None, True), (0.3, 5.0, True), (0.0, None, False), (0, 5.0, False)],
)
def test_every_path_is_unbiased_and_reports_its_real_spread(correlation, freedom, has_matrix):
    matrix = np.where(np.eye(4), 1, correlation + np.outer(SECOND[LISTED], SECOND[LISTED]))
    portfolio = Portfolio(LOSSES, PDS, correlation, freedom, *([LISTED, matrix] * has_matrix))
    failures, chances = exact_law(correlation, freedom, SECOND * has_matrix)
    losses = failures @ LOSSES
    quantile = min(loss for loss in losses if chances @ (losses > loss) <= 0.001)
    in_tail = chances * (losses > quantile)
    in_tail[losses == quantile] = 0.001 - in_tail.sum()

    risks = [run(portfolio, [FUND], seed=seed, scenarios=4001) for seed in range(50)]
    measures = [[risk.sample.shortfall(0.999), risk.sample.exceedance(FUND)] for risk in risks]
    exact = in_tail @ losses * 1000, chances @ (losses > FUND)
    for values, errors, true in zip(*np.array(measures).T, exact, strict=True):
        assert abs(values.mean() - true) < 4 * values.std() / 50**0.5
        assert 0.7 < np.sqrt(np.mean(errors**2)) / values.std(ddof=1) < 1.4
        assert errors.mean() < 0.02 * true
    shares = np.mean([risk.shortfall_contributions for risk in risks], axis=0)
    assert (abs(shares - in_tail @ failures * LOSSES * 1000) < 0.02 * LOSSES).all()
    intervals = [risk.sample.quantile_interval(0.999) for risk in risks]
    assert sum(low <= quantile <= high for low, high in intervals) >= 48


def test_the_concentrated_portfolio_gets_its_exact_tail(data):
    name = "portfolio_concentrated.csv"
    exact = one(pl.read_csv(data / "expected" / "portfolios.csv"), portfolio=name)
    banks = pl.read_csv(data / "portfolios" / name)
    results = [api.simulate(banks, scenarios=100_000, seed=seed) for seed in range(20)]
    assert sum(result.loss_quantile == exact["quantile_999"] for result in results) >= 19
    for result in results:
        assert result.scenarios == 100_000
        assert result.expected_shortfall == pytest.approx(exact["shortfall_999"], rel=0.0025)


def test_ten_seeds_give_the_reported_set_one_verdict(data):
    known = record_of_folders(*(data / name for name in ("registry", "market", "reported")))
    past, quarter = wired(known, "2023Q4"), Quarter.parse("2023Q4")
    held = wire_reserve(past, quarter)
    losses = at_risk(compute(held.losses.bank_losses), "best_estimate")
    pairs = compute(wire_fund(past, quarter, held).correlations)
    resources, verdicts = FundResources(170 * 10**12, 200 * 10**12, 0), set()
    for seed in range(10):
        simulated = loss_distribution(
            losses, pairs, resources, DEFAULTS.simulation.model_copy(update={"seed": seed})
        )
        level = one(simulated.levels, confidence=0.999)
        chance, error = level["exhaustion_probability"], level["exhaustion_probability_se"]
        assert 0 < error < 0.01 * chance
        verdicts.add(verdict_of(chance, error, 0.001, is_covered=True))
    assert len(verdicts) == 1


def test_a_tighter_precision_draws_more_and_is_met():
    portfolio = Portfolio(LOSSES, PDS, 0.3)
    loose, tight = (run(portfolio, [FUND], exhaustion_precision=p) for p in (0.01, 0.001))
    chance, error = tight.sample.exceedance(FUND)
    assert loose.is_precise and tight.is_precise and error < 0.001 * chance
    assert len(loose.sample.losses) < len(tight.sample.losses)


def test_a_quantile_on_a_jump_gets_both_sides_and_the_run_says_so(jamin):
    """One or both fail with a chance of just 0.001, so no number of scenarios can decide."""
    pd = 1 - 0.999**0.5
    path = jamin.write("p.csv", f"bank_id,exposure,pd,lgd\nA,100,{pd!r},1\nB,100,{pd!r},1\n")
    result = json.loads(jamin("simulate", path, "--correlation", 0, "--json").out)
    assert (result["loss_quantile_low"], result["loss_quantile_high"]) == (0, 100)
    assert (result["scenarios"], result["is_precise"]) == (1_000_000, False)
    said = jamin("simulate", path, "--correlation", 0, "--scenarios", 20_001).out
    assert "20,001 scenarios" in said and "0.5% was not reached" in said


@pytest.mark.parametrize(("precision", "short"), [(0.0001, 4), (0.5, 0)])
def test_a_run_stopped_by_its_cap_is_a_finding(precision, short):
    toml = f"""simulation.scenarios = "auto"
        simulation.max_scenarios = 9000
        simulation.precision = {precision}
        simulation.exhaustion_precision = 0.5"""
    adequacy = outputs(record(small_system()), "2025Q4", toml)["fund_adequacy"]
    assert set(adequacy["scenarios"]) == {9000 if short else 8000}
    said = imprecise_bases(adequacy)
    assert said["code"].to_list() == ["imprecise_simulation"] * bool(short)
    assert "".join(said["message"]).count("(9,000 scenarios)") == short
