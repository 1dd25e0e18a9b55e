"""Tables that are not computed yet, and that know which stages they will come from.

The graph only wires stages together. What it passes around is typed as the table that it stands
for, but is a `Node` until `value` is asked for it. That lets mypy check the wiring, and lets the
runner see every edge.
"""

import weakref
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache, cached_property, partial, wraps
from threading import RLock
from typing import Any, ParamSpec, TypeVar, cast, get_args, get_origin, get_type_hints

import polars as pl

from jamin.digests import digest
from jamin.schemas.base import Frame, Model

P = ParamSpec("P")
R = TypeVar("R")
F = TypeVar("F", bound=pl.DataFrame)
# The names that lead from a result to one of its parts; empty for a result that is one table.
Route = tuple[str, ...]
# What even an empty column takes.
_BYTES_A_COLUMN = 1000


@dataclass(eq=False)
class Ticket:
    """One call of a stage. It holds no table, so later stages can keep it cheaply."""

    stage: str
    upstream: list["Ticket"]
    # A future, where the stage runs on a thread of its own; else the `Node` of its result.
    future: Any = field(default=None, repr=False)


class Node:
    """A value that is worked out once, when first needed."""

    def __init__(
        self, work: Callable[[], Any], upstream: list[Ticket], mark: Callable[[], str] | None = None
    ) -> None:
        self.upstream, self._work, self._mark = upstream, work, mark
        self._lock, self._result = RLock(), list[Any]()

    @property
    def is_done(self) -> bool:
        return bool(self._result)

    def get(self) -> Any:
        with self._lock:
            if not self._result:
                self._result.append(self._work())
                # The inputs can now be freed.
                del self._work
            return self._result[0]

    @cached_property
    def digest(self) -> str:
        return self._mark() if self._mark else digest(self.get())


class Fleeting(Node):
    """A table that is cheap to load again. It is kept only while in use."""

    def __init__(
        self, work: Callable[[], pl.DataFrame], upstream: list[Ticket], mark: Callable[[], str]
    ) -> None:
        super().__init__(work, upstream, mark)
        self._last: Callable[[], pl.DataFrame | None] = lambda: None

    def get(self) -> pl.DataFrame:
        with self._lock:
            if (table := self._last()) is None:
                table = self._work()
                self._last = weakref.ref(table)
            return table


class Recent:
    """Holds on to the tables loaded last, since the next few stages often need the same ones."""

    def __init__(self, megabytes: int) -> None:
        self._room, self._lock = megabytes << 20, RLock()
        self._held = deque[tuple[pl.DataFrame, int]]()

    def held(self, table: pl.DataFrame) -> pl.DataFrame:
        size = int(table.estimated_size()) + _BYTES_A_COLUMN * table.width
        with self._lock:
            self._held.append((table, size))
            self._room -= size
            self._drop(lambda: self._room < 0)
        return table

    def clear(self) -> None:
        with self._lock:
            self._drop(lambda: True)

    def _drop(self, is_needed: Callable[[], bool]) -> None:
        while self._held and is_needed():
            self._room += self._held.popleft()[1]


def _mapped(thing: Any, change: Callable[[Node], Any]) -> Any:
    if isinstance(thing, Node):
        return change(thing)
    if isinstance(thing, dict):
        return {name: _mapped(part, change) for name, part in thing.items()}
    if isinstance(thing, list | tuple):
        return getattr(thing, "_make", type(thing))(_mapped(part, change) for part in thing)
    return thing


def value(thing: R) -> R:
    """The same structure with every table in it computed."""
    return cast(R, _mapped(thing, lambda node: node.get()))


def content_digest(*things: Any) -> str:
    return digest(_mapped(things, lambda node: node.digest))


def upstream_of(*things: Any) -> list[Ticket]:
    tickets: list[Ticket] = []
    _mapped(things, lambda node: tickets.extend(node.upstream))
    return list(dict.fromkeys(tickets))


@cache
def _hints(owner: Any) -> dict[str, Any]:
    return get_type_hints(owner)


def result_type(function: Callable[..., Any]) -> Any:
    return _hints(function)["return"]


def shaped(kind: Any, part: Callable[[Route], Any], route: Route = ()) -> Any:
    """A value of the type `kind`, which may be a named tuple, made of `part`s."""
    if not hasattr(kind, "_fields"):
        return part(route)
    return kind._make(shaped(_hints(kind)[name], part, (*route, name)) for name in kind._fields)


def tables_in(kind: Any, route: Route = ()) -> Iterator[tuple[Route, Model]]:
    """Where a value of the type `kind` has a table, and that table's schema."""
    if get_origin(kind) is Frame:
        yield route, get_args(kind)[0]
    for name in getattr(kind, "_fields", ()):
        yield from tables_in(_hints(kind)[name], (*route, name))


def part_at(result: Any, route: Route) -> Any:
    for name in route:
        result = getattr(result, name)
    return result


def joined(parts: list[F]) -> F:
    """The parts of a table, end to end. Its digest is theirs, so none is loaded to find a key."""
    if len(parts) == 1:
        return parts[0]
    work, mark = partial(_concatenated, parts), partial(content_digest, parts)
    return cast(F, Fleeting(work, upstream_of(parts), mark))


def _concatenated(parts: list[F]) -> pl.DataFrame:
    # The last digit of a sum can depend on how a column is split in memory.
    return pl.concat(value(parts), rechunk=True)


def view(function: Callable[P, R], keyed_by_inputs: bool = False) -> Callable[P, R]:
    """A step too light to be a task, such as taking one quarter's rows. Edges pass through it.

    Its digest is that of its result. Keyed by its inputs, it need not be worked out to find a key.
    """

    @wraps(function)
    def wired(*args: P.args, **options: P.kwargs) -> R:
        upstream = upstream_of(args, options)
        whole = Node(lambda: function(*value(args), **value(options)), upstream)

        def part(route: Route) -> Any:
            return part_at(whole.get(), route)

        def node(route: Route) -> Node:
            mark = partial(content_digest, function.__name__, route, args, options)
            return Node(partial(part, route), upstream, mark if keyed_by_inputs else None)

        result = shaped(result_type(function), node)
        return cast(R, result)

    return wired
