"""Each bank's statement and indicators as they stood at every quarter's end."""

from collections import defaultdict

import polars as pl

from jamin.config import settings
from jamin.config.names import RATIOS
from jamin.periods import Quarter
from jamin.schemas.assessment import Banks, Indicators, Statements
from jamin.schemas.base import PERIOD_COLUMNS, Tables, conform
from jamin.schemas.figures import AMOUNTS, DEPOSITS
from jamin.schemas.inputs import NOT_RATED
from jamin.tasks.indicators.ratios import statement_ratios
from jamin.tasks.indicators.roster import reason, roster, size_class

USES = ("statements", "comparatives", "descriptions", "lives", "ratings")
_KEY = [*PERIOD_COLUMNS, "bank_id"]
_DEPOSIT_COLUMNS = (*DEPOSITS, "is_interbank_wide")


def _latest(
    grid: pl.DataFrame, rows: pl.DataFrame, day: str, by: tuple[str, ...] = ("bank_id",)
) -> pl.DataFrame:
    """Join each quarter to the latest of `rows` by its end."""
    return grid.sort("period_end").join_asof(
        rows.sort(day), left_on="period_end", right_on=day, by=list(by), check_sortedness=False
    )


def _recent(grid: pl.DataFrame, rows: pl.DataFrame, day: str) -> pl.DataFrame:
    """The same, keeping only the quarters that may still carry that row."""
    return _latest(grid, rows, day).filter(pl.col(day) > pl.col("carries_from"))


def _one_scope(statements: pl.DataFrame) -> pl.DataFrame:
    """The bank's own amounts where it has a balance sheet, else whichever scope has more."""
    has_sheet = pl.col("total_assets_idr").is_not_null()
    has_amounts = pl.any_horizontal(pl.col(AMOUNTS).is_not_null())
    ordered = statements.sort(has_sheet, has_amounts, pl.col("scope") == "individual")
    one = ordered.unique(["bank_id", "period_end"], keep="last")
    return one.rename({"period_end": "statement_date"}).drop(*RATIOS, "is_npl_computed")


def _statements(grid: pl.DataFrame, full: pl.DataFrame, everything: pl.DataFrame) -> pl.DataFrame:
    """The last full statement, with the last deposits of the same scope laid over it."""
    with_deposits = everything.drop_nulls("customer_deposits_idr")
    filed = _recent(grid, _one_scope(full), "statement_date")
    unfiled = grid.join(filed.select(_KEY), on=_KEY, how="anti")
    of_unfiled = with_deposits.join(unfiled, on="bank_id", how="semi", maintain_order="left")
    deposits_only = _recent(unfiled, _one_scope(of_unfiled), "statement_date")
    later = with_deposits.select(
        "bank_id",
        "scope",
        pl.col(*_DEPOSIT_COLUMNS, "source_files").name.prefix("later "),
        deposits_date="period_end",
    )
    rows = _latest(pl.concat([filed, deposits_only]), later, "deposits_date", ("bank_id", "scope"))
    has_deposits = pl.col("deposits_date") > pl.col("carries_from")
    is_other_file = has_deposits & (pl.col("later source_files") != pl.col("source_files"))
    return rows.with_columns(
        *(
            pl.when(has_deposits).then(f"later {name}").otherwise(name).alias(name)
            for name in _DEPOSIT_COLUMNS
        ),
        deposits_date=pl.when(has_deposits).then("deposits_date"),
        is_carried=pl.col("statement_date") < pl.col("period_end"),
        source_files=pl.concat_str(
            "source_files",
            pl.when(is_other_file).then("later source_files"),
            separator="; ",
            ignore_nulls=True,
        ),
    )


def _under(
    rules: settings.Indicators, quarters: list[Quarter], record: Tables, bases: pl.DataFrame
) -> Tables:
    calendar = pl.DataFrame(
        [(str(q), q.end, q.shift(-rules.carry_quarters - 1).end) for q in quarters],
        schema=[*PERIOD_COLUMNS, "carries_from"],
        orient="row",
    )
    banks = roster(record["descriptions"], record["lives"], calendar)
    grid = banks.filter(~pl.col("has_ended")).select(*_KEY, "carries_from")
    filings = record["statements"].filter(pl.col("period_end") <= quarters[-1].end)
    beyond_deposits = [name for name in (*AMOUNTS, *RATIOS) if name not in DEPOSITS]
    full = filings.filter(pl.any_horizontal(pl.col(beyond_deposits).is_not_null()))
    statements = _statements(grid, full, filings)
    indicators = _recent(
        grid, statement_ratios(full, record["comparatives"], rules), "statement_date"
    )
    ratings = record["ratings"].rename({"period_end": "last_rated"})
    supplied = _recent(grid, ratings, "last_rated").filter(pl.col("grade") != NOT_RATED)
    sizes = statements.select(
        *_KEY, "core_capital_idr", "total_equity_idr", "buku", "kbmi", has_statement=True
    )
    banks = _latest(banks, filings.select("bank_id", last_filed="period_end"), "last_filed")
    banks = (
        _latest(banks, ratings.drop("grade"), "last_rated")
        .join(sizes, on=_KEY, how="left")
        .join(supplied.select(*_KEY, has_rating=True), on=_KEY, how="left")
        .join(bases.select("period_end", "bank_id", has_base=True), on=_KEY[1:], how="left")
        .with_columns(pl.col("has_statement", "has_rating", "has_base").fill_null(False))
        .with_columns(is_assessed=pl.any_horizontal("has_statement", "has_rating", "has_base"))
        .with_columns(reason=reason(rules), **size_class(rules))
    )
    is_carried = pl.col("statement_date") < pl.col("period_end")
    return {
        "banks": conform(Banks, banks, dated=True),
        "statements": conform(Statements, statements, dated=True),
        "indicators": conform(
            Indicators, indicators.with_columns(is_carried=is_carried), dated=True
        ),
        "supplied_grades": supplied.select(*_KEY, "grade", "last_rated"),
    }


def indicator_history(
    record: Tables, bases: pl.DataFrame, rules: dict[Quarter, settings.Indicators]
) -> Tables:
    """Each quarter is worked under its own rules, from what was filed for then or earlier."""
    alike: dict[str, list[Quarter]] = defaultdict(list)
    for quarter, of_quarter in rules.items():
        alike[of_quarter.model_dump_json()].append(quarter)
    parts = [_under(rules[quarters[0]], quarters, record, bases) for quarters in alike.values()]
    return {
        name: pl.concat(part[name] for part in parts).sort("period", "bank_id") for name in parts[0]
    }
