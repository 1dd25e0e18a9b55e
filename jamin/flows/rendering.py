"""Rendering many periods' reports and invoices on every core, some during a backfill."""

from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
from typing import NamedTuple

import loky

from jamin.engine.tuning import tune_background_process
from jamin.schemas.base import Tables
from jamin.tasks.reporting.documents import Documents, documents_of
from jamin.warehouse.store import Warehouse, as_read

# Another process takes as long to start as a few large periods take to render.
_PERIODS_PER_PROCESS, _MOST_PROCESSES = 8, 3
# A document that waits for a process holds its tables in memory.
_MOST_WAITING = 4


class Document(NamedTuple):
    """A period's report, or its invoices, and what it is rendered from."""

    period: str
    table_names: Sequence[str]
    settings: str
    # Of those tables, the settings and the code. While it is the same, so is the document.
    digest: str
    opens_at_published: bool = True


def _read_inputs(warehouse: Warehouse, document: Document) -> tuple[str, Tables, str, bool]:
    tables = {name: warehouse.read(name, document.period) for name in document.table_names}
    return document.period, tables, document.settings, document.opens_at_published


class Renderer:
    """Renders documents in memory. It writes no file, so it may begin before the commit."""

    def __init__(self) -> None:
        self._processes = 0
        self._pool: loky.ProcessPoolExecutor | None = None
        self._begun: dict[str, Future[Documents]] = {}

    def expect(self, periods: int) -> None:
        """Set up as many processes as that many periods are worth. None starts until needed."""
        processes = min(loky.cpu_count() - 1, periods // _PERIODS_PER_PROCESS, _MOST_PROCESSES)
        if processes and not self._pool:
            self._processes = processes
            self._pool = loky.ProcessPoolExecutor(
                processes,
                timeout=30,
                initializer=tune_background_process,
                env={"POLARS_MAX_THREADS": "1"},
            )

    def begin(self, document: Document, period_tables: Tables) -> None:
        """Hand a document to another process, if one has time. If not, `render` sees to it."""
        if self._pool and sum(not job.done() for job in self._begun.values()) < _MOST_WAITING:
            tables = {name: as_read(name, period_tables[name]) for name in document.table_names}
            with suppress(BrokenExecutor):
                self._begun[document.digest] = self._pool.submit(
                    documents_of,
                    document.period,
                    tables,
                    document.settings,
                    document.opens_at_published,
                )

    def render(self, warehouse: Warehouse, documents: list[Document]) -> Iterator[Documents]:
        """Render documents from the warehouse, and yield them in any order."""
        self.expect(len({document.period for document in documents}))
        busy: list[Future[Documents]] = []
        for document in documents:
            while busy and busy[0].done():
                yield busy.pop(0).result()
            if begun := self._begun.pop(document.digest, None):
                busy.append(begun)
            elif self._pool and len(busy) < 2 * self._processes:
                busy.append(self._pool.submit(documents_of, *_read_inputs(warehouse, document)))
            else:
                yield documents_of(*_read_inputs(warehouse, document))
        yield from (job.result() for job in busy)

    def close(self) -> None:
        """Stop the other processes."""
        if self._pool:
            self._pool.shutdown(kill_workers=True)
