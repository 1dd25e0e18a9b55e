"""How well some PDs picked out the banks that failed. Banks that tie share their places."""

import numpy as np
import polars as pl

from jamin.schemas.failures import MODELS

TOPS = (1, 5, 10)


def _risk_levels(rows: pl.DataFrame) -> pl.DataFrame:
    """The banks and failures at each level of risk, riskiest first."""
    tie_break = pl.when(pl.col("model") == "grades").then("grade").otherwise(0)
    levels = rows.group_by("pd", grade=tie_break).agg(banks=pl.len(), failed=pl.sum("has_failed"))
    return levels.sort("pd", "grade", descending=True)


def failures_caught(rows: pl.DataFrame, percent: float) -> float:
    """Count the failures among that percentage of the banks which rank riskiest."""
    levels = _risk_levels(rows)
    banks, failed = (np.r_[0, levels[name].cum_sum()] for name in ("banks", "failed"))
    return float(np.interp(len(rows) * percent / 100, banks, failed))


def measures(rows: pl.DataFrame) -> dict[str, float | None]:
    """Measure a model's predictions: failures expected, AUC, average precision and share caught.

    `rows` are one model's rows of `backtest_pds`, from one year end or from several pooled.
    """
    levels = _risk_levels(rows)
    banks, failed = (levels[name].to_numpy().astype(float) for name in ("banks", "failed"))
    survived, failures = banks - failed, int(failed.sum())
    found: dict[str, float | None] = {
        "banks": len(rows),
        "predicted_failures": float(banks @ levels["pd"].to_numpy()),
        "actual_failures": failures,
    }
    if not 0 < failures < len(rows):
        return found | dict.fromkeys(
            ["auc", "average_precision", *(f"caught_top_{t}" for t in TOPS)]
        )
    # Each year's riskiest banks are chosen in that year.
    years = rows.partition_by("period") if "period" in rows else [rows]
    return found | {
        "auc": survived @ (failed.cumsum() - failed / 2) / (survived.sum() * failures),
        "average_precision": failed @ (failed.cumsum() / banks.cumsum()) / failures,
        **{
            f"caught_top_{t}": sum(failures_caught(year, t) for year in years) / failures
            for t in TOPS
        },
    }


def pooled_measures(pds: pl.DataFrame) -> dict[str, dict[str, float | None]]:
    """Return each model's measures over all the year ends of `backtest_pds`."""
    return {model: measures(rows) for model in MODELS if len(rows := pds.filter(model=model))}
