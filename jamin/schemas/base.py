"""What every table shares: column declarations, conforming and validation."""

import inspect
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from functools import cache
from typing import Any, ClassVar, Generic, TypeVar, cast

import pandera.polars as pa
import polars as pl
from pandera.config import ValidationDepth, config_context
from pandera.errors import SchemaErrors

from jamin.errors import JaminError

MAX_IDR = 10**18
_UNIT_OF_SUFFIX = {
    r"_idr$": "rupiah",
    r"_pct$": "percent",
    r"(^|_)(pd|lgd|probability)(_low|_high)?$": "0 to 1",
}


def column(meaning: str, *, optional: bool = False, **checks: Any) -> Any:
    """Declare a column, with its meaning and any of pandera's checks."""
    return pa.Field(description=meaning, nullable=optional, **checks)


def rupiah(meaning: str, *, optional: bool = False, signed: bool = False) -> Any:
    """Declare an amount in whole rupiah, which is not negative unless it is `signed`."""
    bounds = {"min_value": -MAX_IDR if signed else 0, "max_value": MAX_IDR}
    return column(meaning, optional=optional, in_range=bounds)


def between(low: float, high: float, meaning: str, *, optional: bool = False) -> Any:
    """Declare a column whose values lie from `low` to `high`."""
    return column(meaning, optional=optional, in_range={"min_value": low, "max_value": high})


def chance(meaning: str, *, optional: bool = False) -> Any:
    """Declare a probability or a share, from 0 to 1."""
    return between(0, 1, meaning, optional=optional)


def number(meaning: str, *, optional: bool = False) -> Any:
    """Declare any finite number. The bounds are there to refuse NaN and infinity."""
    return between(-1e300, 1e300, meaning, optional=optional)


def one_of(values: Iterable[str], meaning: str, *, optional: bool = False) -> Any:
    """Declare a text column with a fixed list of values."""
    allowed = list(values)
    return column(f"{meaning} One of: {', '.join(allowed)}.", optional=optional, isin=allowed)


def unit_of(name: str) -> str:
    """Return the unit that a column's name implies, such as rupiah for `_idr`, or else nothing."""
    return next((unit for end, unit in _UNIT_OF_SUFFIX.items() if re.search(end, name)), "")


class Table(pa.DataFrameModel):
    """A table's docstring is its grain, and `__key__` the columns that tell its rows apart."""

    __key__: ClassVar[tuple[str, ...]] = ()

    class Config:
        strict = True


Model = type[Table]
# Tables by name, for what treats them all alike: the warehouse, the publisher and the report.
Tables = dict[str, pl.DataFrame]
M = TypeVar("M", bound=Table)


class Frame(pl.DataFrame, Generic[M]):
    """For annotations: `Frame[Scores]` is a polars frame with the columns of `Scores`."""


def typed(model: type[M], frame: pl.DataFrame) -> Frame[M]:
    """Say which table a frame is. The runner checks that when the stage returns."""
    return cast("Frame[M]", frame)


def tables_of(group: tuple[object, ...]) -> list[pl.DataFrame]:
    """List the tables of a stage's result in order, for a loop that treats them all alike."""
    return [part for part in group if isinstance(part, pl.DataFrame)]


class Working(Table):
    """A table that only passes between stages. It may have more columns than it declares."""


class Periodic(Table):
    """An output table. Stages leave these two columns to the flow."""

    period: str = column("The quarter assessed, such as 2023Q4.")
    period_end: date = column("The last day of that quarter.")


PERIOD_COLUMNS = ("period", "period_end")


def table_name(model: Model) -> str:
    """Return a model's table name: `loss_reserves` for `LossReserves`."""
    return re.sub(r"(?<!^)(?=[A-Z])", "_", model.__name__).lower()


def grain(model: Model) -> str:
    """Return a model's docstring, which says what one row stands for."""
    return " ".join(inspect.cleandoc(model.__doc__ or "").split())


def key(model: Model) -> list[str]:
    """List the columns that tell a table's rows apart."""
    return ["period", *model.__key__] if issubclass(model, Periodic) else list(model.__key__)


@cache
def _declared(model: Model) -> pa.DataFrameSchema:
    """Return the schema as the model declares it. pandera would build it again in each thread."""
    return model.to_schema()


@cache
def _columns(model: Model, dated: bool) -> dict[str, pa.Column]:
    full = _declared(model)
    # Base classes first, so that a table starts with its period and its bank.
    order = [name for base in reversed(model.__mro__) for name in inspect.get_annotations(base)]
    kept = [name for name in dict.fromkeys(order) if name in full.columns]
    if not dated and issubclass(model, Periodic):
        kept = [name for name in kept if name not in PERIOD_COLUMNS]
    return {name: full.columns[name] for name in kept}


@cache
def _schema(model: Model, dated: bool) -> pa.DataFrameSchema:
    columns = _columns(model, dated)
    return pa.DataFrameSchema(
        columns,
        checks=_declared(model).checks,
        strict=True,
        unique=[name for name in key(model) if name in columns] or None,
    )


@cache
def dtypes(model: Model, dated: bool = True) -> dict[str, pl.DataType]:
    """Return a table's column types, in order. `dated` includes `period` and `period_end`."""
    return {name: spec.dtype.type for name, spec in _columns(model, dated).items()}


def meanings(model: Model) -> dict[str, str]:
    """Return each column's description."""
    return {name: spec.description or "" for name, spec in _columns(model, True).items()}


def empty(model: type[M], dated: bool = False) -> Frame[M]:
    """Return a table with a model's columns and no rows."""
    return typed(model, pl.DataFrame(schema=dtypes(model, dated)))


def conform(model: type[M], frame: pl.DataFrame, dated: bool = False) -> Frame[M]:
    """Give a frame the model's columns, order and types, sorted by key. Absent columns are null."""
    types, present = dtypes(model, dated), frame.schema
    if frame.is_empty():
        return empty(model, dated)
    for name, dtype in types.items():
        if dtype == pl.Int64 and name in present and present[name].is_float():
            raise TypeError(f"{table_name(model)}.{name} would lose its fraction")
    shaped = frame.with_columns(
        (pl.col(name) if name in present else pl.lit(None)).cast(dtype).alias(name)
        for name, dtype in types.items()
        if present.get(name) != dtype
    ).select(list(types))
    order = [name for name in key(model) if name in types]
    return typed(model, shaped.sort(order) if order else shaped)


def from_rows(model: type[M], rows: Sequence[Mapping[str, Any]]) -> Frame[M]:
    """Build a table from dicts, with null for what they lack."""
    return conform(model, pl.DataFrame(rows, schema=dtypes(model, False)))


def violations(model: Model, frame: pl.DataFrame, dated: bool = False) -> list[dict[str, Any]]:
    """List pandera's failure cases, each with its `column`, `check`, `failure_case` and `index`."""
    # A table with no rows has only its columns to check.
    depth = ValidationDepth.SCHEMA_ONLY if frame.is_empty() else ValidationDepth.SCHEMA_AND_DATA
    try:
        # Whatever the environment or the caller has set. It holds for this thread only.
        with config_context(validation_enabled=True, validation_depth=depth):
            _schema(model, dated).validate(frame, lazy=True)
    except SchemaErrors as errors:
        cases: pl.DataFrame = errors.failure_cases
        return cases.to_dicts()
    return []


def validate(model: Model, frame: pl.DataFrame, dated: bool = False) -> pl.DataFrame:
    """Have pandera check a table, and raise `JaminError` if it breaks its schema."""
    for case in violations(model, frame, dated):
        index = case["index"]
        bank = f" for {frame['bank_id'][index]}" if index is not None and "bank_id" in frame else ""
        raise JaminError(
            f"The table {table_name(model)} fails its check {case['check']} in column "
            f"{case['column']}{bank}, on {str(case['failure_case'])[:200]}. Check the inputs "
            "behind it for an extreme figure; if they are right, this is a fault in jamin."
        )
    return frame
