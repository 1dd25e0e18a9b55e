"""The report's charts, as inline SVG, in Okabe and Ito's colours for colour-blind readers."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import accumulate, cycle
from typing import Any

import polars as pl
from markupsafe import Markup

from jamin.periods import Quarter
from jamin.tasks.reporting.language import Language
from jamin.tasks.reporting.quiet import only_errors_from

# With no home to write in, matplotlib uses a temporary folder, and says so at length as it loads.
with only_errors_from("matplotlib"):
    import matplotlib
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

BLUE, SKY, ORANGE, RED, GREEN, PINK, GREY = (
    "#0072b2",
    "#56b4e9",
    "#e69f00",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#777777",
)
_MOST_GROUPS = 8
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "jamin",
    "text.parse_math": False,
    "text.hinting": "no_hinting",
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "legend.frameon": False,
}


@contextmanager
def styled() -> Iterator[None]:
    """Draw the same whatever the user's own matplotlib settings. The browser supplies the fonts."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)
        warnings.filterwarnings("ignore", "Glyph")
        yield


def svg(figure: Figure) -> Markup:
    """Return a figure as SVG markup to put in a page, with no date or other metadata."""
    text = io.StringIO()
    figure.savefig(
        text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
    )
    return Markup(text.getvalue()[text.getvalue().index("<svg") :])


def panels_of(
    count: int, height: float, width: float = 9, **margins: float
) -> tuple[Figure, list[Axes]]:
    """Return a figure, by default as wide as the page, and its `count` panels side by side.

    Margins are fixed, since working them out would draw each chart twice.
    """
    figure = Figure(figsize=(width, height))
    return figure, list(figure.subplots(1, count, squeeze=False, gridspec_kw=margins)[0])


def short(name: str, most: int = 18) -> str:
    """Cut a name to `most` characters, ending in an ellipsis if it was longer."""
    return name if len(name) <= most else f"{name[: most - 1]}…"


def _numbers(t: Language) -> FuncFormatter:
    return FuncFormatter(lambda value, _: t.number(value, ",g"))


def _largest_groups(bands: pl.DataFrame) -> list[pl.DataFrame]:
    groups = sorted(
        bands.partition_by("group"), key=lambda rows: (-rows["banks"].sum(), rows["group"][0])
    )
    return sorted(groups[:_MOST_GROUPS], key=lambda rows: rows["group"][0])


def fan(normal: pl.DataFrame, crisis: pl.DataFrame, year: int, floor: int, t: Language) -> Markup:
    """Draw the fan chart of one scheme's `fund_paths`, against the target.

    It starts from the end of a period in `year`, and is cut off at the amount `floor`.
    """
    figure, (axes,) = panels_of(1, 2.6, 4.8, left=0.11, right=0.96, bottom=0.21, top=0.89)
    opening, opening_target = normal["opening_fund_idr"][0], normal["opening_target_idr"][0]
    tops = (*normal["fund_high_idr"], *crisis["fund_median_idr"], *normal["target_idr"])
    top = max(opening, opening_target, *tops)
    size, unit = t.unit(max(top, -floor))

    def line(amounts: pl.Series, start: int = opening) -> list[float]:
        return [amount / size for amount in (start, *amounts)]

    years = [year, *(normal["year"] + year)]
    median, band, after_crisis, target = t.parts("first.fan_keys")
    axes.plot(years, line(normal["fund_median_idr"]), color=BLUE, linewidth=2, label=median)
    low, high = line(normal["fund_low_idr"]), line(normal["fund_high_idr"])
    axes.fill_between(years, low, high, color=SKY, alpha=0.3, lw=0, label=band)
    axes.plot(years, line(crisis["fund_median_idr"]), "-.", color=RED, label=after_crisis)
    targets = line(normal["target_idr"], opening_target)
    axes.plot(years, targets, "--", color="black", linewidth=1.2, label=target)
    axes.axhline(0, color=GREY, linewidth=0.6)
    axes.set(xlim=(years[0], years[-1]), xticks=years[:: (len(years) + 5) // 6])
    axes.set_ylim(floor / size, 1.05 * top / size or 1)
    axes.yaxis.set_major_locator(MaxNLocator(5))
    axes.yaxis.set_major_formatter(_numbers(t))
    axes.set_title(f"{t('first.fan', scheme=t.inline(normal['scheme'][0]))} (Rp {unit})", y=1)
    figure.legend(ncols=4, loc="lower center", fontsize=8, columnspacing=1, handletextpad=0.4)
    return svg(figure)


def mean_scores(bands: pl.DataFrame, t: Language) -> Markup:
    """Draw the mean composite score of the largest groups, by quarter.

    `bands` are the `risk_bands` of one dimension. A quarter without filings keeps its place.
    """
    figure, (axes,) = panels_of(1, 2.1, left=0.05, right=0.8, bottom=0.13, top=0.88)
    filed = bands["quarter"].unique().sort()
    quarters = [filed[0]]
    while quarters[-1] != filed[-1]:
        quarters.append(str(Quarter.parse(quarters[-1]).shift(1)))
    styles = zip(cycle((BLUE, ORANGE, GREEN, RED, SKY, PINK, GREY, "black")), cycle("osD^vP*X"))
    lines, names = [], []
    for rows, (colour, marker) in zip(_largest_groups(bands), styles, strict=False):
        mean = (pl.col("mean_score") * pl.col("share")).sum()
        means = dict(rows.group_by("quarter").agg(mean).iter_rows())
        lines += axes.plot(
            [means.get(quarter, float("nan")) for quarter in quarters],
            color=colour,
            marker=marker,
            markersize=3.5,
            linewidth=1.3,
        )
        names.append(short(t.name(rows["group"][0])))
    ticks = range(len(quarters) - 1, -1, -((len(quarters) + 7) // 8))
    axes.set_xticks(ticks, [t.quarter(quarters[at]) for at in ticks])
    axes.yaxis.set_major_locator(MaxNLocator(4))
    axes.yaxis.set_major_formatter(_numbers(t))
    axes.set_title(t("banks.mean"), y=1)
    axes.legend(lines, names, loc="upper left", bbox_to_anchor=(1, 1.03), handlelength=1.4)
    return svg(figure)


def roll_forward(movements: pl.DataFrame, t: Language) -> Markup:
    """Draw the waterfall from the opening provision to the closing one.

    `movements` are one basis's, in order. Steps of nothing are left out.
    """
    is_end = pl.col("movement").is_in(["opening", "closing"])
    movements = movements.filter(is_end | (pl.col("amount_idr") != 0))
    size = "small" if len(movements) > 7 else "medium"
    amounts = movements["amount_idr"].to_list()
    steps = amounts[1:-1]
    starts = [0, *list(accumulate(amounts))[:-2], 0]
    figure, (axes,) = panels_of(1, 2.3, left=0.02, right=0.98, bottom=0.13, top=0.97)
    bars = axes.bar(
        range(len(amounts)),
        amounts,
        0.6,
        starts,
        color=[GREY, *(RED if step > 0 else BLUE for step in steps), GREY],
    )
    labels = [
        t.rupiah(amounts[0]),
        *(t.rupiah(step, signed=True) for step in steps),
        t.rupiah(amounts[-1]),
    ]
    tops = [max(bar.get_y(), bar.get_y() + bar.get_height()) for bar in bars]
    for at, (label, top) in enumerate(zip(labels, tops, strict=True)):
        axes.annotate(label, (at, top), (0, 3), textcoords="offset points", ha="center", size=size)
    names = [t.name(name) for name in movements["movement"]]
    axes.set_xticks(range(len(amounts)), names, size=size)
    axes.set(yticks=[], ylim=(0, 1.15 * max(tops) or 1))
    axes.spines["left"].set_visible(False)
    return svg(figure)


def _exceedance(axes: Axes, curve: pl.DataFrame, levels: pl.DataFrame, t: Language) -> None:
    target, balance, quantiles = t.parts("fund.keys")
    first = levels.row(0, named=True)
    funds = {
        target: (first["target_fund_idr"], GREEN, "--"),
        balance: (first["fund_balance_idr"], RED, "-"),
    }
    most = max(*levels["loss_quantile_idr"], *(fund or 0 for fund, *_ in funds.values()), 1)
    size, unit = t.unit(most)
    axes.set_yscale("log")
    axes.plot(
        curve["loss_idr"] / size,
        curve["exceedance_probability"].clip(1e-9),
        color=BLUE,
        drawstyle="steps-post",
    )
    for name, (fund, colour, style) in funds.items():
        if fund is not None:
            axes.axvline(fund / size, color=colour, linestyle=style, linewidth=1.2, label=name)
    axes.plot(
        levels["loss_quantile_idr"] / size,
        1 - levels["confidence"],
        "o",
        color="black",
        markersize=4,
        label=quantiles,
    )
    for confidence, loss in levels.select("confidence", "loss_quantile_idr").iter_rows():
        axes.annotate(
            t.percent(confidence),
            (loss / size, 1 - confidence),
            (5, 1),
            textcoords="offset points",
            fontsize=8,
        )
    axes.set(
        xlim=(-0.02 * most / size, 1.3 * most / size),
        ylim=(1e-4, 1),
        xlabel=t("fund.loss", unit=unit),
    )
    chances = [1, 0.1, 0.01, 1e-3, 1e-4]
    axes.set_yticks(chances, map(t.percent, chances))
    axes.yaxis.set_minor_locator(NullLocator())
    axes.xaxis.set_major_locator(MaxNLocator(4))
    axes.xaxis.set_major_formatter(_numbers(t))
    axes.set_title(t.name(first["basis"]), y=1)


def loss_curves(curves: pl.DataFrame, adequacy: pl.DataFrame, t: Language) -> Markup:
    """Draw the chance of exceeding each loss, in a panel for each basis in `adequacy`'s order."""
    by_basis = adequacy.partition_by("basis")
    figure, panels = panels_of(
        len(by_basis), 3.2, left=0.09, right=0.99, bottom=0.15, top=0.92, wspace=0.25
    )
    for axes, levels in zip(panels, by_basis, strict=True):
        _exceedance(axes, curves.filter(basis=levels["basis"][0]), levels, t)
    panels[0].set_ylabel(t("fund.greater"))
    panels[-1].legend(loc="upper right", frameon=True, edgecolor="white", framealpha=0.9)
    return svg(figure)
