"""Digests of content. Equal values give equal digests, wherever they came from."""

import dataclasses
import hashlib
from collections.abc import Iterator
from datetime import date
from functools import cache
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

import polars as pl
from pydantic import BaseModel

_CODE = (".py", ".csv", ".html", ".css", ".js")
_SCALARS = (str, bytes, int, float, date)
_CATALOGUE = "catalogue.toml"
# The libraries whose versions can change what is read, computed or drawn.
LIBRARIES = (
    "defusedxml", "lxml", "pyarrow", "pypdfium2", "python-calamine", "rapidfuzz", "xlrd",
    "num2words", "numba", "numpy", "pandera", "polars", "pydantic", "scipy",
    "jinja2", "markupsafe", "matplotlib", "xlsxwriter",
)  # fmt: skip
# Those of the extra "ocr".
OCR_LIBRARIES = ("onnxruntime", "rapidocr")


def _parts(value: object) -> Iterator[bytes]:
    yield type(value).__name__.encode()
    if value is None or isinstance(value, _SCALARS):
        yield repr(value).encode()
    elif isinstance(value, pl.DataFrame):
        yield repr(list(value.schema.items())).encode()
        if not value.is_empty():
            yield value.hash_rows(seed=1).to_numpy().tobytes()
    elif isinstance(value, BaseModel):
        yield repr(value.model_dump()).encode()
    elif dataclasses.is_dataclass(value):
        yield from _parts([getattr(value, f.name) for f in dataclasses.fields(value) if f.compare])
    elif isinstance(value, dict | list | tuple):
        yield str(len(value)).encode()
        for item in value.items() if isinstance(value, dict) else value:
            yield from _parts(item)
    else:
        raise TypeError(f"a {type(value).__name__} has no digest of its content")


def digest(*values: object) -> str:
    """Return the SHA-256 of some values' content: frames, settings, containers and scalars.

    A frame's can change with Polars's version, so it suits only the cache: see `lasting_digest`.
    """
    sha = hashlib.sha256()
    for part in _parts(values):
        sha.update(len(part).to_bytes(8) + part)
    return sha.hexdigest()


def lasting_digest(rows: pl.DataFrame) -> str:
    """Return a digest of a table that no library's upgrade changes, for the warehouse to store.

    It is taken of the values' own bytes. A column with no values is left out, so adding one to a
    schema changes no digest.
    """
    nulls = dict(zip(rows.columns, rows.null_count().row(0), strict=True))
    sha = hashlib.sha256(len(rows).to_bytes(8))
    for name in sorted(name for name in nulls if nulls[name] < len(rows)):
        column = rows[name]
        sha.update(f"{name} {nulls[name]}".encode())
        if nulls[name]:
            sha.update(column.is_null().to_numpy().tobytes())
            column = column.drop_nulls()
        if column.dtype == pl.String:
            sha.update(column.str.join("\0").item().encode())
        else:
            kind = "<f8" if column.dtype.is_float() else "<i8"
            # Adding 0 makes a negative zero a plain one.
            sha.update((column.to_numpy().astype(kind) + 0).tobytes())
    return sha.hexdigest()


def file_checksum(path: Path) -> str:
    """Return the SHA-256 of a file's bytes."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@cache
def code_digest() -> str:
    """Return a digest of jamin's code, bundled tables and libraries. Every cache key has it.

    The default rules are left out: a stage's key has the settings that it uses.
    """
    root = Path(__file__).parent
    sources = [
        path
        for path in root.rglob("*")
        if path.suffix in _CODE or path.name == _CATALOGUE or path.parent.name == "forms"
    ]
    files = sorted((path.relative_to(root).as_posix(), file_checksum(path)) for path in sources)
    return digest(files, library_versions())


def library_versions() -> dict[str, str]:
    """Return the version of each installed library that can change a result."""
    names = (*LIBRARIES, *OCR_LIBRARIES) if can_recognise() else LIBRARIES
    return {name: version(name) for name in names}


@cache
def ocr_digest() -> str:
    """Return a short digest of the libraries that turn a scanned page into text."""
    versions = library_versions()
    return digest([versions.get(name) for name in ("pypdfium2", *OCR_LIBRARIES)])[:8]


def can_recognise() -> bool:
    """Say whether the extra "ocr" is installed. Refused scans are read again once it is."""
    return all(map(find_spec, OCR_LIBRARIES))
