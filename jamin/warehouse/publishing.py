"""Parquet files and the manifest, brought into line with the warehouse."""

import io
import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from importlib.metadata import version
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow as pa

from jamin import __version__
from jamin.digests import LIBRARIES, digest, file_checksum
from jamin.schemas.base import Model, grain, key, meanings, unit_of, validate
from jamin.schemas.outputs import OUTPUTS
from jamin.warehouse.atomic import replacing, write_text
from jamin.warehouse.formats import migrations
from jamin.warehouse.store import Warehouse

Manifest = dict[str, Any]
_MANIFEST = "manifest.json"
# Each is held whole in memory.
_TABLES_AT_ONCE = 2


def read_manifest(output: Path) -> Manifest:
    """Empty where there is none to trust, so that everything is written afresh."""
    try:
        manifest = json.loads((output / _MANIFEST).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    return manifest if isinstance(manifest, dict) else {}


def _write_parquet(rows: pl.DataFrame, model: Model, path: Path) -> None:
    described = meanings(model)
    fields = [
        field.with_metadata({"description": described[field.name], "unit": unit_of(field.name)})
        for field in rows.clear().to_arrow(compat_level=pl.CompatLevel.oldest()).schema
    ]
    about = {"description": grain(model), "key": ", ".join(key(model))}
    # Readers other than Arrow's see only the file's own metadata, so the columns are there too.
    about["columns"] = json.dumps(
        {name: {"description": text, "unit": unit_of(name)} for name, text in described.items()}
    )
    # Python writes the file, so that a full disk is the usual OSError.
    rows.write_parquet(
        content := io.BytesIO(),
        compression="snappy",
        metadata=about,
        arrow_schema=pa.schema(fields, about),
    )
    path.write_bytes(content.getbuffer())


def _write_table(warehouse: Warehouse, name: str, path: Path) -> dict[str, Any]:
    rows = validate(OUTPUTS[name], warehouse.read(name), dated=True)
    _write_parquet(rows, OUTPUTS[name], path)
    return {"rows": len(rows), "sha256": file_checksum(path)}


def publish_tables(warehouse: Warehouse, output: Path, before: Manifest) -> dict[str, Any]:
    """Rewrite each file that is stale, missing or altered, and describe them all.

    The new files take their places together, after the last has been written.
    """
    digests, described, written = warehouse.read("digests").sort("period"), {}, {}
    with ExitStack() as together, ThreadPoolExecutor(_TABLES_AT_ONCE) as pool:
        for name, model in OUTPUTS.items():
            path = output / f"{name}.parquet"
            content = digest(digests.filter(name=name).rows(), meanings(model))
            entry = before.get("tables", {}).get(name, {})
            if (
                entry.get("content") != content
                or not path.is_file()
                or file_checksum(path) != entry.get("sha256")
            ):
                draft, entry = together.enter_context(replacing(path)), {"content": content}
                written[name] = pool.submit(_write_table, warehouse.reader(), name, draft)
            described[name] = entry
        for name, job in written.items():
            described[name] |= job.result()
    return described


def write_manifest(warehouse: Warehouse, output: Path, published: Manifest) -> None:
    """It holds no time, so the same inputs and settings give the same bytes."""
    files = warehouse.read("files").sort("name", "arrival")
    runs = warehouse.read("runs").sort("period").iter_rows(named=True)
    manifest = {
        "versions": {"jamin": __version__, "format": len(migrations())}
        | {name: version(name) for name in sorted([*LIBRARIES, "duckdb", "prefect"])},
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
        write_text(output / _MANIFEST, json.dumps(manifest, indent=1) + "\n")
