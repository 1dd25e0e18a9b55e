"""Tables that are not computed yet, and that know which tasks they will come from.

The graph only wires stages together. What it passes around is typed as the table that it stands
for, but is a `Lazy` until `compute` is called on it. That lets mypy check the wiring, and lets the
runner see every edge.
"""

import weakref
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial, wraps
from threading import RLock
from typing import Any, ParamSpec, TypeVar, cast

import polars as pl

from jamin.digests import digest
from jamin.engine.result_types import (
    FieldPath,
    build_result,
    field_at,
    result_type,
    validated_tables,
)

P = ParamSpec("P")
R = TypeVar("R")
F = TypeVar("F", bound=pl.DataFrame)


@dataclass(eq=False)
class Node:
    """One task in the graph. It holds no table, so later tasks can refer to it cheaply."""

    name: str
    upstream: list["Node"]
    # What the runner waits on: a future in a flow, and otherwise a `Lazy` of the result.
    future: Any = field(default=None, repr=False)


class Lazy:
    """A value that is computed once, when it is first needed."""

    def __init__(
        self,
        work: Callable[[], Any],
        upstream: list[Node],
        get_digest: Callable[[], str] | None = None,
    ) -> None:
        self.upstream, self._work, self._get_digest = upstream, work, get_digest
        self._lock, self._result = RLock(), list[Any]()

    @property
    def is_computed(self) -> bool:
        """Whether `get` would return at once."""
        return bool(self._result)

    def get(self) -> Any:
        """Return the value, and compute it if this is the first call."""
        with self._lock:
            if not self._result:
                self._result.append(self._work())
                # The inputs can now be freed.
                del self._work
            return self._result[0]

    @cached_property
    def digest(self) -> str:
        """The digest of the value's content. With `get_digest`, the value is not loaded for it."""
        return self._get_digest() if self._get_digest else digest(self.get())


class ReloadableTable(Lazy):
    """A lazy table that is cheap to load again, and so stays in memory only while it is in use."""

    def __init__(
        self, load: Callable[[], pl.DataFrame], upstream: list[Node], get_digest: Callable[[], str]
    ) -> None:
        super().__init__(load, upstream, get_digest)
        self._loaded: Callable[[], pl.DataFrame | None] = lambda: None

    def get(self) -> pl.DataFrame:
        """Return the table, and load it if nothing holds it in memory."""
        with self._lock:
            if (table := self._loaded()) is None:
                table = self._work()
                self._loaded = weakref.ref(table)
            return table


def _map_lazy(structure: Any, function: Callable[[Lazy], Any]) -> Any:
    """Copy nested lists, tuples and dicts, with `function` applied to each `Lazy` in them."""
    if isinstance(structure, Lazy):
        return function(structure)
    if isinstance(structure, dict):
        return {name: _map_lazy(part, function) for name, part in structure.items()}
    if isinstance(structure, list | tuple):
        rebuild = getattr(structure, "_make", type(structure))
        return rebuild(_map_lazy(part, function) for part in structure)
    return structure


def compute(structure: R) -> R:
    """Compute a lazy table, or every lazy table in a list, tuple or dict."""
    return cast(R, _map_lazy(structure, lambda lazy: lazy.get()))


def content_digest(*structures: Any) -> str:
    """Return one digest of some values, in which each lazy table counts by its content."""
    return digest(_map_lazy(structures, lambda lazy: lazy.digest))


def upstream_of(*structures: Any) -> list[Node]:
    """List the tasks that the lazy tables among some values come from."""
    nodes: list[Node] = []
    _map_lazy(structures, lambda lazy: nodes.extend(lazy.upstream))
    return list(dict.fromkeys(nodes))


def concat(parts: list[F]) -> F:
    """Put lazy tables end to end. The result's digest comes from theirs, so it loads none."""
    if len(parts) == 1:
        return parts[0]

    def load() -> pl.DataFrame:
        # The last digit of a sum can depend on how a column is split in memory.
        return pl.concat(compute(parts), rechunk=True)

    return cast(F, ReloadableTable(load, upstream_of(parts), partial(content_digest, parts)))


def view(function: Callable[P, R], keyed_by_inputs: bool = False) -> Callable[P, R]:
    """Make a lazy version of a function too light to be a task, such as taking a quarter's rows.

    Its tables are validated like a stage's, and edges pass through it. Its digest is that of its
    result, so a later stage stays cached while those rows are the same. With `keyed_by_inputs` it
    is the digest of the arguments, which saves computing the view to find a cache key.
    """

    @wraps(function)
    def lazy_function(*args: P.args, **kwargs: P.kwargs) -> R:
        upstream = upstream_of(args, kwargs)

        def run_and_validate() -> R:
            returned = function(*compute(args), **compute(kwargs))
            validated_tables(function, returned)
            return returned

        result = Lazy(run_and_validate, upstream)

        def lazy_field(path: FieldPath) -> Lazy:
            inputs_digest = partial(content_digest, function.__name__, path, args, kwargs)
            get_digest = inputs_digest if keyed_by_inputs else None
            return Lazy(lambda: field_at(result.get(), path), upstream, get_digest)

        return cast(R, build_result(result_type(function), lazy_field))

    return lazy_function
