"""Drawing many periods' documents on every core, some while a backfill is still assessing."""

from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
from typing import NamedTuple

import loky

from jamin.flows.runtime.memory import become_helper
from jamin.schemas.base import Tables
from jamin.tasks.reporting.documents import Documents, documents_of
from jamin.warehouse.store import Warehouse, as_read

# Another process takes as long to start as a few large periods take to draw.
_PERIODS_A_HELPER, _MOST_HELPERS = 8, 3
# A waiting order holds its tables in memory.
_MOST_AHEAD = 4


class Order(NamedTuple):
    """A period's report, or its invoices."""

    period: str
    tables: Sequence[str]
    settings: str
    # The digest of all that it is drawn from.
    mark: str


def _given(warehouse: Warehouse, order: Order) -> tuple[str, Tables, str]:
    tables = {name: warehouse.read(name, order.period) for name in order.tables}
    return order.period, tables, order.settings


class Drawing:
    """It writes no file, so it may begin before the warehouse commits."""

    def __init__(self) -> None:
        self._helpers = 0
        self._pool: loky.ProcessPoolExecutor | None = None
        self._ahead: dict[str, Future[Documents]] = {}

    def expect(self, periods: int) -> None:
        """No helper starts until it is given an order."""
        helpers = min(loky.cpu_count() - 1, periods // _PERIODS_A_HELPER, _MOST_HELPERS)
        if helpers and not self._pool:
            self._helpers = helpers
            self._pool = loky.ProcessPoolExecutor(
                helpers, timeout=30, initializer=become_helper, env={"POLARS_MAX_THREADS": "1"}
            )

    def begin(self, order: Order, stored: Tables) -> None:
        """Hand an order to a helper, if one has time. If not, `drawn` sees to it."""
        if self._pool and sum(not job.done() for job in self._ahead.values()) < _MOST_AHEAD:
            tables = {name: as_read(name, stored[name]) for name in order.tables}
            with suppress(BrokenExecutor):
                self._ahead[order.mark] = self._pool.submit(
                    documents_of, order.period, tables, order.settings
                )

    def drawn(self, warehouse: Warehouse, orders: list[Order]) -> Iterator[Documents]:
        """In any order."""
        self.expect(len({order.period for order in orders}))
        busy: list[Future[Documents]] = []
        for order in orders:
            while busy and busy[0].done():
                yield busy.pop(0).result()
            if begun := self._ahead.pop(order.mark, None):
                busy.append(begun)
            elif self._pool and len(busy) < 2 * self._helpers:
                busy.append(self._pool.submit(documents_of, *_given(warehouse, order)))
            else:
                yield documents_of(*_given(warehouse, order))
        yield from (job.result() for job in busy)

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(kill_workers=True)
