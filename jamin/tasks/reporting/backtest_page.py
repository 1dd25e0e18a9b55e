"""The back-test's page: each model's predictions against the failures that followed."""

import numpy as np
import polars as pl
from markupsafe import Markup

from jamin.schemas.base import Tables
from jamin.tasks.failures.ranking import TOPS, pooled_measures
from jamin.tasks.reporting.charts import BLUE, GREEN, GREY, ORANGE, panels_of, styled, svg
from jamin.tasks.reporting.templates import template
from jamin.tasks.reporting.wording import percent

NAMES = {"grades": "Grades", "capital": "Capital alone", "failure_model": "Failure model"}
_STYLES = {"grades": (ORANGE, "s"), "capital": (GREEN, "^"), "failure_model": (BLUE, "o")}
# The bands of PD in which predicted and actual failure rates are compared.
_BANDS = (0.001, 0.01, 0.05, 0.2, 0.5)
_LOWEST = 1e-5


def _by_year(years: pl.DataFrame, models: pl.DataFrame) -> Markup:
    figure, (axes,) = panels_of(1, 2.8, left=0.06, right=0.99, bottom=0.18, top=0.97)
    followed = years["period_end"].dt.year() + 1
    axes.bar(followed, years["actual_failures"], 0.6, color="#cccccc", label="Failed")
    for model, (colour, marker) in _STYLES.items():
        if len(rows := models.filter(model=model)):
            year, predicted = rows["period_end"].dt.year() + 1, rows["predicted_failures"]
            axes.plot(year, predicted, color=colour, marker=marker, label=NAMES[model])
    axes.set(xticks=followed.to_list(), xlabel="The year predicted", ylabel="Banks")
    axes.legend()
    return svg(figure)


def _calibration_and_catch(pds: pl.DataFrame, pooled: dict[str, dict[str, float | None]]) -> Markup:
    figure, (left, right) = panels_of(2, 3.3, left=0.09, right=0.99, bottom=0.15, top=0.92)
    left.plot([_LOWEST, 1], [_LOWEST, 1], color=GREY, linewidth=0.8)
    for at, (model, measured) in enumerate(pooled.items()):
        colour, marker = _STYLES[model]
        bands = (
            pds.filter(model=model)
            .group_by(band=pl.sum_horizontal(pl.col("pd") > edge for edge in _BANDS))
            .agg(pl.col("pd", "has_failed").mean().round(9).clip(_LOWEST))
            .sort("band")
        )
        left.plot(bands["pd"], bands["has_failed"], color=colour, marker=marker, label=NAMES[model])
        shares = [measured[f"caught_top_{top}"] or 0 for top in TOPS]
        places = np.arange(len(TOPS)) + (at - (len(pooled) - 1) / 2) * 0.27
        bars = right.bar(places, shares, 0.25, color=colour)
        right.bar_label(bars, [f"{share:.0%}" for share in shares], fontsize=8)
    left.set(xscale="log", yscale="log", xlabel="Predicted PD", ylabel="Share that failed")
    ticks = [1e-5, 1e-4, 1e-3, 0.01, 0.1, 1]
    left.set_xticks(ticks[1:], map(percent, ticks[1:]))
    left.set_yticks(ticks, ["None", *map(percent, ticks[1:])])
    for axis in (left.xaxis, left.yaxis):
        axis.minorticks_off()
    left.set_title("Calibration: on the grey line, a PD came true")
    left.legend(loc="upper left")
    right.set_xticks(range(len(TOPS)), [f"Riskiest {top}%" for top in TOPS])
    right.yaxis.set_major_formatter("{x:.0%}")
    right.set(ylim=(0, 1.08), title="Share of failures caught")
    return svg(figure)


def backtest_page(tables: Tables) -> str:
    """Return the HTML page of the back-test, over every year end that has been tested."""
    models, pds = tables["backtest_models"], tables["backtest_pds"]
    years = tables["backtest"].filter(pl.col("period").is_in(models["period"].implode()))
    pooled = pooled_measures(pds)
    with styled():
        charts = [_by_year(years, models), _calibration_and_catch(pds, pooled)] if pooled else []
    return template("backtest.html").render(
        charts=charts,
        pooled=pooled,
        names=NAMES,
        years=years.to_dicts(),
        results=models.rows_by_key(["period", "model"], named=True, unique=True),
    )
