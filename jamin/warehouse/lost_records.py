"""Refusing to go on from a warehouse that lacks invoices or closings which were published."""

from collections.abc import Collection
from contextlib import suppress

import polars as pl

from jamin.errors import JaminError
from jamin.schemas.invoices import TABLES_OF_FUND
from jamin.warehouse.formats import HOW_TO_RESTORE
from jamin.warehouse.workspace import Workspace


def refuse_if_lost(
    space: Workspace, invoice_ids: Collection[str] = (), closings: Collection[str] = ()
) -> None:
    """Raise if the workspace shows an issued invoice or a closing beyond those in the warehouse.

    `closings` are their names. Such a warehouse would publish those invoices as drafts.
    """
    issued, closed = set[str](), {path.stem for path in space.closed.glob("[!.]*-run*.zip")}
    for name, _ in TABLES_OF_FUND.values():
        with suppress(OSError, pl.exceptions.PolarsError):
            invoices = pl.scan_parquet((space.output / f"{name}.parquet").read_bytes())
            issued |= set(
                invoices.filter(status="issued").select("invoice_id").collect().to_series()
            )
    lacking = [f"the closing {name}" for name in sorted(closed - {*closings})[-1:]]
    lacking += [f"the issued invoice {number}" for number in sorted(issued - {*invoice_ids})[-1:]]
    if lacking:
        state = "is too old, and lacks" if space.database.exists() else "is missing, and held"
        raise JaminError(
            f"{space.database} {state} what the workspace has published, such as "
            f"{' and '.join(lacking)}. Going on would lose that record, so nothing was changed.",
            f"Put the right warehouse.duckdb back, if you have it. Or else: {HOW_TO_RESTORE}",
            "To start afresh instead, use a new folder.",
        )
