"""The report's charts, as inline SVG, in Okabe and Ito's colours for colour-blind readers."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import accumulate, cycle
from typing import Any

import matplotlib
import polars as pl
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from jamin.tasks.reporting.wording import percent, rupiah, scale_of, title_of
from jamin.tasks.scoring.studies import BANDS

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


def _svg(figure: Figure) -> Markup:
    text = io.StringIO()
    figure.savefig(
        text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
    )
    return Markup(text.getvalue()[text.getvalue().index("<svg") :])


def _panels(count: int, height: float, **margins: float) -> tuple[Figure, list[Axes]]:
    """Margins are fixed, since working them out would draw each chart twice."""
    figure = Figure(figsize=(9, height))
    return figure, list(figure.subplots(1, count, squeeze=False, gridspec_kw=margins)[0])


def _short(name: str) -> str:
    return name if len(name) <= 18 else f"{name[:17]}…"


def _largest_groups(bands: pl.DataFrame) -> list[pl.DataFrame]:
    groups = sorted(
        bands.partition_by("group"), key=lambda rows: (-rows["banks"].sum(), rows["group"][0])
    )
    return sorted(groups[:_MOST_GROUPS], key=lambda rows: rows["group"][0])


def _band_bars(axes: Axes, bands: pl.DataFrame) -> None:
    latest = bands.filter(pl.col("quarter") == pl.col("quarter").max())
    groups = _largest_groups(latest)
    starts = [0.0] * len(groups)
    for band, colour in zip(BANDS, (BLUE, SKY, ORANGE, RED), strict=True):
        shares = [100 * rows.filter(band=band)["share"][0] for rows in groups]
        axes.barh(
            range(len(groups)),
            shares,
            0.7,
            starts,
            color=colour,
            edgecolor="white",
            label=band.replace("-", " to "),
        )
        starts = [start + share for start, share in zip(starts, shares, strict=True)]
    axes.set_yticks(
        range(len(groups)),
        [f"{_short(rows['group'][0])} ({rows['banks'].sum():,})" for rows in groups],
    )
    axes.set_xticks([0, 50, 100], ["0", "50%", "100%"])
    axes.invert_yaxis()
    axes.set_title(f"Banks by score, {latest['quarter'][0]}", y=1)
    axes.legend(
        ncols=4, loc="upper left", bbox_to_anchor=(-0.03, -0.1), handlelength=1, columnspacing=0.9
    )


def _score_lines(axes: Axes, bands: pl.DataFrame) -> None:
    quarters = bands["quarter"].unique().sort().to_list()
    looks = zip(cycle((BLUE, ORANGE, GREEN, RED, SKY, PINK, GREY, "black")), cycle("osD^vP*X"))
    lines, names = [], []
    for rows, (colour, marker) in zip(_largest_groups(bands), looks, strict=False):
        mean = (pl.col("mean_score") * pl.col("share")).sum()
        means = dict(rows.group_by("quarter").agg(mean).iter_rows())
        lines += axes.plot(
            [means.get(quarter, float("nan")) for quarter in quarters],
            color=colour,
            marker=marker,
            markersize=3.5,
            linewidth=1.3,
        )
        names.append(_short(rows["group"][0]))
    ticks = range(len(quarters) - 1, -1, -((len(quarters) + 3) // 4))
    axes.set_xticks(ticks, [quarters[at] for at in ticks])
    axes.yaxis.set_major_locator(MaxNLocator(4))
    axes.set_title("Mean score (higher is riskier)", y=1)
    axes.legend(lines, names, loc="upper left", bbox_to_anchor=(1, 1.03), handlelength=1.4)


def risk_by_group(bands: pl.DataFrame) -> Markup:
    """`bands` are the `risk_bands` of one dimension."""
    has_history = bands["quarter"].n_unique() > 1
    figure, panels = _panels(
        1 + has_history, 2.6, left=0.17, right=0.84, bottom=0.2, top=0.9, wspace=0.25
    )
    _band_bars(panels[0], bands)
    if has_history:
        _score_lines(panels[1], bands)
    return _svg(figure)


def roll_forward(movements: pl.DataFrame) -> Markup:
    """`movements` are one basis's, in order."""
    amounts = movements["amount_idr"].to_list()
    steps = amounts[1:-1]
    starts = [0, *list(accumulate(amounts))[:-2], 0]
    figure, (axes,) = _panels(1, 2.3, left=0.02, right=0.98, bottom=0.13, top=0.97)
    bars = axes.bar(
        range(len(amounts)),
        amounts,
        0.6,
        starts,
        color=[GREY, *(RED if step > 0 else BLUE for step in steps), GREY],
    )
    labels = [
        rupiah(amounts[0]),
        *(rupiah(step, signed=True) for step in steps),
        rupiah(amounts[-1]),
    ]
    tops = [max(bar.get_y(), bar.get_y() + bar.get_height()) for bar in bars]
    for at, (label, top) in enumerate(zip(labels, tops, strict=True)):
        axes.annotate(label, (at, top), (0, 3), textcoords="offset points", ha="center")
    axes.set_xticks(
        range(len(amounts)), [title_of(name).replace("Pd", "PD") for name in movements["movement"]]
    )
    axes.set(yticks=[], ylim=(0, 1.15 * max(tops) or 1))
    axes.spines["left"].set_visible(False)
    return _svg(figure)


def _exceedance(axes: Axes, curve: pl.DataFrame, levels: pl.DataFrame) -> None:
    first = levels.row(0, named=True)
    funds = {
        "Legal target": (first["target_fund_idr"], GREEN, "--"),
        "Fund": (first["fund_balance_idr"], RED, "-"),
    }
    most = max(*levels["loss_quantile_idr"], *(fund or 0 for fund, *_ in funds.values()), 1)
    size, unit = scale_of(most)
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
        label="Quantiles",
    )
    for confidence, loss in levels.select("confidence", "loss_quantile_idr").iter_rows():
        axes.annotate(
            percent(confidence),
            (loss / size, 1 - confidence),
            (5, 1),
            textcoords="offset points",
            fontsize=8,
        )
    axes.set(
        xlim=(-0.02 * most / size, 1.3 * most / size),
        ylim=(1e-4, 1),
        xlabel=f"A year's loss, Rp {unit}",
    )
    axes.set_yticks([1, 0.1, 0.01, 1e-3, 1e-4], ["100%", "10%", "1%", "0.1%", "0.01%"])
    axes.yaxis.set_minor_locator(NullLocator())
    axes.xaxis.set_major_locator(MaxNLocator(4))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
    axes.set_title(title_of(first["basis"]), y=1)


def loss_curves(curves: pl.DataFrame, adequacy: pl.DataFrame) -> Markup:
    """A panel for each basis, in the order of `adequacy`."""
    by_basis = adequacy.partition_by("basis")
    figure, panels = _panels(
        len(by_basis), 3.2, left=0.09, right=0.99, bottom=0.15, top=0.92, wspace=0.25
    )
    for axes, levels in zip(panels, by_basis, strict=True):
        _exceedance(axes, curves.filter(basis=levels["basis"][0]), levels)
    panels[0].set_ylabel("Chance of a greater loss")
    panels[-1].legend(loc="upper right", frameon=True, edgecolor="white", framealpha=0.9)
    return _svg(figure)
