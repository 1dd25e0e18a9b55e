"""Refusing to go on from a warehouse that lacks invoices or closings which were published."""

import json
from collections.abc import Collection
from contextlib import suppress

import polars as pl

from jamin.errors import JaminError
from jamin.warehouse.formats import HOW_TO_RESTORE
from jamin.warehouse.workspace import Workspace


def refuse_if_lost(
    space: Workspace, invoice_ids: Collection[str] = (), closings: Collection[str] = ()
) -> None:
    """Raise if `output/` shows an issued invoice or a closing beyond those in the warehouse.

    `closings` are their checksums. Such a warehouse would publish those invoices as drafts.
    """
    issued, closed = set[str](), set[str]()
    with suppress(OSError, pl.exceptions.PolarsError):
        invoices = pl.scan_parquet((space.output / "invoices.parquet").read_bytes())
        issued = set(invoices.filter(status="issued").select("invoice_id").collect().to_series())
    with suppress(OSError, ValueError, KeyError, TypeError):
        listed = json.loads((space.output / "manifest.json").read_bytes())["closings"]
        closed = {closing["period"] for closing in listed if closing["checksum"] not in closings}
    lacking = [f"the closing of {period}" for period in sorted(closed)[-1:]]
    lacking += [f"the issued invoice {number}" for number in sorted(issued - {*invoice_ids})[-1:]]
    if lacking:
        state = "is older than" if space.database.exists() else "is missing, and held"
        raise JaminError(
            f"{space.database} {state} what {space.output} shows, such as "
            f"{' and '.join(lacking)}. Going on would lose that record, so nothing was changed.",
            f"Put the right warehouse.duckdb back, if you have it. Or else: {HOW_TO_RESTORE}",
            "To start afresh instead, use a new folder, or move output/ out of this one.",
        )
