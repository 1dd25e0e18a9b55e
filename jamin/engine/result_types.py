"""What a stage's return type says of its result: one table, or a named tuple of tables."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, get_args, get_origin, get_type_hints

from jamin.schemas.base import Frame, Model, Periodic, Tables, Working, dtypes, validate

# The field names that lead to a part of a result: ("rows", "prices") for `result.rows.prices`.
# It is empty for a result that is one table.
FieldPath = tuple[str, ...]


@cache
def _type_hints(owner: Any) -> dict[str, Any]:
    return get_type_hints(owner)


def result_type(function: Callable[..., Any]) -> Any:
    """Return the type that a function is annotated to return."""
    return _type_hints(function)["return"]


def build_result(kind: Any, make_field: Callable[[FieldPath], Any], path: FieldPath = ()) -> Any:
    """Build a value of the type `kind`, with `make_field` giving each table in it."""
    if not hasattr(kind, "_fields"):
        return make_field(path)
    return kind._make(
        build_result(_type_hints(kind)[name], make_field, (*path, name)) for name in kind._fields
    )


def tables_in(kind: Any, path: FieldPath = ()) -> Iterator[tuple[FieldPath, Model]]:
    """Yield the path and the schema of each table in a value of the type `kind`."""
    if get_origin(kind) is Frame:
        yield path, get_args(kind)[0]
    for name in getattr(kind, "_fields", ()):
        yield from tables_in(_type_hints(kind)[name], (*path, name))


def field_at(result: Any, path: FieldPath) -> Any:
    """Return the part of a result that a path leads to."""
    for name in path:
        result = getattr(result, name)
    return result


def validated_tables(function: Callable[..., Any], result: Any) -> Tables:
    """Check each table that a function returned against its schema. Return them by field path.

    pandera checks an output table. The readers have had it check input rows, and set aside those
    that fail. A table that only passes between stages must have its declared columns.
    """
    tables = {}
    for path, model in tables_in(result_type(function)):
        tables[".".join(path)] = table = field_at(result, path)
        if issubclass(model, Periodic):
            validate(model, table, dated="period" in table)
        elif issubclass(model, Working) and (wrong := dtypes(model).items() - table.schema.items()):
            raise TypeError(f"{function.__name__} gave a {model.__name__} without {wrong}")
    return tables
