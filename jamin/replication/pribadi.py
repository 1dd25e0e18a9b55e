"""Pribadi, Husnan, Hanafi and Tandelilin: Merton's model, the loss distribution, fair premiums."""

from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import partial
from itertools import product
from math import exp

import numpy as np
import polars as pl
from scipy.special import ndtri

from jamin.config.settings import Settings
from jamin.replication.figures import Figure, agreeing, compared, explained, not_reproducible
from jamin.tasks.market.merton import Firm
from jamin.tasks.papers import paper_table
from jamin.tasks.pricing.schemes import fair_premium
from jamin.tasks.simulation.portfolio import Portfolio
from jamin.tasks.simulation.risk import capital_multiple, economic_capital, simulate

TITLE = "Pribadi, Husnan, Hanafi and Tandelilin: fair premiums"
_RISK_FREE, _LGD, _QUANTILE = 0.115, 0.3, 51.71
_ONE_FACTOR = "The correlation matrix is not printed; one factor stands in."
_AS_PRINTED = {"sampling": "importance", "scenarios": 200_000, "capital_confidence": 0.999}

Printed = tuple[float, int]


def _ends(value: float, decimals: int) -> tuple[float, float]:
    """Return the range that rounds to a printed number. A small one has more decimals printed."""
    half = 0.5 * 10.0 ** min(-decimals, int(Decimal(repr(value)).as_tuple().exponent))
    return value - half, value + half


def _fits(function: Callable[..., float], inputs: list[Printed], result: Printed) -> bool:
    """Whether some inputs that round to the printed ones give the printed result."""
    reached = [function(*corner) for corner in product(*(_ends(*given) for given in inputs))]
    low, high = _ends(*result)
    return min(reached) <= high and low <= max(reached)


def _greek(name: str, assets: float, volatility: float, pd_pct: float) -> float:
    """Return a firm's delta, gamma or theta.

    Debts are not printed, but the risk-neutral PD implies them.
    """
    debt = assets * exp(_RISK_FREE + (ndtri(pd_pct / 100) - volatility / 2) * volatility)
    return float(getattr(Firm(assets, volatility, debt, _RISK_FREE), name))


def _deviation(exposure: float, pd_pct: float) -> float:
    bank = Portfolio(np.array([exposure * _LGD]), np.array([pd_pct / 100]), 0.0)
    return float(bank.standalone_deviations[0])


def _each_bank(banks: pl.DataFrame) -> Iterator[Figure]:
    firms = paper_table("pribadi_merton").to_dicts()
    given = ("asset_value_trillion", "asset_volatility", "risk_neutral_pd_pct")
    for name, decimals in {"delta": 4, "gamma": 3, "theta": 3}.items():
        fits = [
            _fits(
                partial(_greek, name),
                [(firm[column], 2) for column in given],
                (firm[name], decimals),
            )
            for firm in firms
        ]
        misses = (1, "BBNP's printed delta contradicts its PD.") if name == "delta" else (0, "")
        what = f"{name.title()}, to the rounding of its inputs"
        yield agreeing(what, len(firms), sum(fits), *misses)
    rows = banks.select("exposure_trillion", "real_pd_pct", "unexpected_loss").iter_rows()
    fits = [_fits(_deviation, [(exposure, 3), (pd, 2)], (loss, 3)) for exposure, pd, loss in rows]
    yield agreeing("Each bank's unexpected loss, likewise", len(banks), sum(fits))


def _price(expected_loss: float, contribution: float, risk_premium: float) -> float:
    price = fair_premium(pl.lit(expected_loss), pl.lit(contribution), pl.lit(risk_premium))
    return float(pl.select(price).item())


def _contribution_prices(banks: pl.DataFrame) -> Iterator[Figure]:
    """Check Table 5, column 6: the risk premium is charged on the contribution, not on capital."""
    given = banks.select("expected_loss", "unexpected_loss_contribution", "risk_premium").rows()
    fits = [
        _fits(_price, list(zip(row, (5, 4, 3), strict=True)), (printed, 5))
        for row, printed in zip(given, banks["contribution_price"], strict=True)
    ]
    yield agreeing("Each bank's price on its contribution, likewise", len(banks), sum(fits))
    total = sum(_price(*row) for row in given)
    yield compared("Prices on contributions, Rp tn", 0.223, total, 0.001, ".3f")


def _premiums(banks: pl.DataFrame) -> Iterator[Figure]:
    expected, shares = (
        banks[name].to_numpy() for name in ("expected_loss", "unexpected_loss_contribution")
    )
    capital = economic_capital(expected, shares, _QUANTILE)
    yield compared("Capital multiple", 51.5, capital_multiple(_QUANTILE, shares.sum()), 0.05, ".1f")
    yield compared("Economic capital, Rp tn", 51.49, capital.sum(), 0.005, ".2f")
    charged = fair_premium(pl.col("expected_loss"), pl.lit(capital), pl.col("risk_premium"))
    # Risk premiums are printed to 0.001, and are charged on Rp51 tn of capital.
    yield compared("Fair premiums, Rp tn", 0.539, banks.select(charged.sum()).item(), 0.01, ".3f")


def _losses(banks: pl.DataFrame, settings: Settings) -> Iterator[Figure]:
    exposures, pds = banks["exposure_trillion"].to_numpy(), banks["real_pd_pct"].to_numpy() / 100
    yield explained(
        "Expected loss at LGD 30%, Rp tn",
        "0.217",
        Portfolio(exposures * _LGD, pds, 0.0).expected_loss,
        explains=(0.2015, 0.2025),
        form=".3f",
        reason="PNBN's printed expected loss has an LGD of 50%.",
    )
    rules = settings.simulation.model_copy(update=_AS_PRINTED)
    for correlation in (0.4, 0.5):
        whole, part = (
            simulate(Portfolio(exposures * lgd, pds, correlation), rules) for lgd in (1, _LGD)
        )
        at = f"correlation {correlation}, Rp tn"
        yield explained(
            f"Unexpected loss at LGD 30%, {at}",
            "1.004",
            part.unexpected_loss,
            explains=(0.95, 1.04),
            form=".3f",
            reason=_ONE_FACTOR,
        )
        yield explained(
            f"99.9% loss at LGD 100%, {at}",
            f"{_QUANTILE}",
            whole.sample.quantile(0.999),
            explains=(50, 54),
            form=".2f",
            reason=_ONE_FACTOR,
        )
        yield explained(
            f"99.9% loss at LGD 30%, {at}",
            f"{_QUANTILE}",
            part.sample.quantile(0.999),
            explains=(15, 16.2),
            form=".2f",
            reason="The paper takes LGD 30% for expected and unexpected loss, but 100% for this.",
        )


def figures(settings: Settings) -> Iterator[Figure]:
    """Yield Pribadi et al.'s printed Greeks, losses and fair premiums, each beside ours."""
    banks = paper_table("pribadi_premiums")
    yield from _each_bank(banks)
    yield from _contribution_prices(banks)
    yield from _premiums(banks)
    yield from _losses(banks, settings)
    yield not_reproducible(
        "Asset values, volatilities and PDs", "23 rows", "Share prices and debts are not printed."
    )
    yield not_reproducible(
        "Asset drifts and risk premiums",
        "23 rows",
        "The printed ones follow the paper's formulas for only about half the banks.",
    )
