"""Parquet files and the manifest, brought into line with the warehouse."""

import io
import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from importlib.metadata import version
from itertools import accumulate
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow as pa

from jamin import __version__
from jamin.atomic import replacing, write_text
from jamin.digests import digest, file_checksum, library_versions
from jamin.schemas.base import Model, dtypes, empty, grain, key, meanings, unit_of
from jamin.schemas.outputs import OUTPUTS
from jamin.schemas.runs import Runs
from jamin.warehouse.formats import migrations
from jamin.warehouse.store import Warehouse

Manifest = dict[str, Any]
MANIFEST = "manifest.json"
_TABLES_AT_ONCE, _PERIODS_A_READ, _ROW_GROUP = 2, 8, 50_000


def read_manifest(output: Path) -> Manifest:
    """Read the manifest. A missing or damaged one is empty, so everything is written afresh."""
    try:
        manifest = json.loads((output / MANIFEST).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    return manifest if isinstance(manifest, dict) else {}


def stored_state(warehouse: Warehouse) -> str:
    """Return a digest of all the stored results, which the manifest records."""
    runs = warehouse.read("runs").select("period", "settings", "code", "arrival")
    return digest(sorted(warehouse.read("digests").rows()), sorted(runs.rows()))


def is_published(warehouse: Warehouse, output: Path) -> bool:
    """Say whether the last publishing finished and no table's file has gone.

    A run also checks each file's checksum.
    """
    has_files = all((output / f"{name}.parquet").is_file() for name in OUTPUTS)
    manifest, logged = read_manifest(output), len(warehouse.read("run_log"))
    has_log = not logged or (
        manifest.get("tables", {}).get("runs") == {"rows": logged}
        and (output / "runs.parquet").is_file()
    )
    return has_files and has_log and manifest.get("state") == stored_state(warehouse)


def _as_parquet(rows: pl.LazyFrame, model: Model) -> memoryview:
    described = meanings(model)
    fields = [
        field.with_metadata({"description": described[field.name], "unit": unit_of(field.name)})
        for field in empty(model, dated=True).to_arrow(compat_level=pl.CompatLevel.oldest()).schema
    ]
    about = {"description": grain(model), "key": ", ".join(key(model))}
    # Readers other than Arrow's see only the file's own metadata, so the columns are there too.
    about["columns"] = json.dumps(
        {name: {"description": text, "unit": unit_of(name)} for name, text in described.items()}
    )
    # Python writes the file, so that a full disk is the usual OSError.
    rows.sink_parquet(
        content := io.BytesIO(),
        compression="snappy",
        row_group_size=_ROW_GROUP,
        metadata=about,
        arrow_schema=pa.schema(fields, about),
        engine="streaming",
    )
    return content.getbuffer()


def _write_table(
    warehouse: Warehouse, name: str, periods: list[str], kept: int, path: Path, draft: Path
) -> dict[str, Any]:
    """Write one table. The first `kept` periods are copied from `path`, which is quicker."""
    model, rest = OUTPUTS[name], periods[kept:]
    parts = [empty(model, dated=True).lazy()]
    if kept:
        parts.append(
            pl.scan_parquet(path, glob=False).filter(pl.col("period") <= periods[kept - 1])
        )
    for at in range(0, len(rest), _PERIODS_A_READ):
        first, *_, last = rest[at], *rest[at : at + _PERIODS_A_READ]
        read = partial(warehouse.reader().read_periods, name, first, last)
        parts.append(read().lazy() if len(rest) == 1 else pl.defer(read, schema=dtypes(model)))
    draft.write_bytes(_as_parquet(pl.concat(parts), model))
    rows = pl.scan_parquet(draft, glob=False).select(pl.len()).collect().item()
    return {"rows": rows, "sha256": file_checksum(draft)}


def publish_tables(warehouse: Warehouse, output: Path, before: Manifest) -> dict[str, Any]:
    """Rewrite each file that is stale, missing or altered, and describe them all.

    The new files take their places together, after the last has been written.
    """
    digests, described, written = (
        warehouse.read("digests").sort("period").rows_by_key("name"),
        {},
        {},
    )
    with ExitStack() as together, ThreadPoolExecutor(_TABLES_AT_ONCE) as pool:
        for name, model in OUTPUTS.items():
            path, stored = output / f"{name}.parquet", digests.get(name, [])
            # For each number of periods from the first, a digest of their content.
            contents = list(accumulate(stored, digest, initial=digest(meanings(model))))
            entry = before.get("tables", {}).get(name, {})
            is_intact = path.is_file() and file_checksum(path) == entry.get("sha256")
            if not is_intact or entry.get("content") != contents[-1]:
                known = (entry.get("content"), entry.get("content_before_last"))
                reusable = [at for at, content in enumerate(contents) if content in known]
                kept = max(reusable, default=0) if is_intact else 0
                periods, draft = (
                    [period for period, _ in stored],
                    together.enter_context(replacing(path)),
                )
                written[name] = pool.submit(
                    _write_table, warehouse, name, periods, kept, path, draft
                )
                entry = {"content": contents[-1], "content_before_last": contents[-2:][0]}
            described[name] = entry
        for name, job in written.items():
            described[name] |= job.result()
    return described


def publish_log(warehouse: Warehouse, output: Path) -> dict[str, Any]:
    """Write the table `runs`. It holds times, so the manifest gets no checksum of it."""
    rows, path = warehouse.read("run_log"), output / "runs.parquet"
    content = _as_parquet(rows.lazy(), Runs)
    if not path.is_file() or path.read_bytes() != content:
        with replacing(path) as draft:
            draft.write_bytes(content)
    return {"runs": {"rows": len(rows)}}


def write_manifest(warehouse: Warehouse, output: Path, published: Manifest) -> None:
    """Write the manifest. It holds no time, so the same commands give the same bytes."""
    files = warehouse.read("files").sort("name", "arrival")
    runs = warehouse.read("runs").sort("period").iter_rows(named=True)
    manifest = {
        "versions": {"jamin": __version__, "format": len(migrations())}
        | library_versions()
        | {name: version(name) for name in ("duckdb", "prefect")},
        "state": stored_state(warehouse),
        **published,
        "inputs": files.select(
            "name", "arrival", "is_rejected", "is_withdrawn", sha256="checksum"
        ).to_dicts(),
        "periods": {
            run["period"]: {
                "code": run["code"],
                "inputs_to_arrival": run["arrival"],
                "settings": json.loads(run["settings"]),
            }
            for run in runs
        },
    }
    if manifest != read_manifest(output):
        write_text(output / MANIFEST, json.dumps(manifest, indent=1) + "\n")
