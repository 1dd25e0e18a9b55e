"""Questions about the register of input files: which are in use, and what has changed."""

from pathlib import Path

import polars as pl

from jamin.config.names import DEMO_PREFIX
from jamin.errors import JaminError
from jamin.schemas.base import Frame, dtypes, typed
from jamin.schemas.record import FileVersions
from jamin.schemas.register import FileRegister
from jamin.tasks.findings import Finding, findings_table
from jamin.text import storable

# Enough of a checksum to name a file by.
SHORT_CHECKSUM = pl.col("file_id").str.head(12)


def files_as_read(files: pl.DataFrame) -> pl.DataFrame:
    """Return each input in use with its `arrival`, and what stands for its rows in a cache key."""
    in_use = files.filter(~pl.col("is_withdrawn"))
    return in_use.select("file_id", "arrival", "name", "root", "reader")


def file_versions(register: FileRegister) -> Frame[FileVersions]:
    """List the versions of each file that has been saved more than once, withdrawn ones too."""
    readable = register.files.filter(~pl.col("is_rejected"))
    rows = register.versions.join(readable, on="file_id").filter(pl.len().over("series") > 1)
    return typed(FileVersions, rows.select(list(dtypes(FileVersions))).sort("series", "file_id"))


def _demo_among_real(names: pl.Series) -> list[Finding]:
    of_demo = names.filter(names.str.contains(f"(^|/){DEMO_PREFIX}"))
    message = (
        "The demo's banks are being assessed together with yours. Use a new workspace, or remove "
        "this file with jamin withdraw."
    )
    is_mixed = len(of_demo) < len(names)
    return [Finding("warning", "demo_data", message, name) for name in of_demo if is_mixed]


def current_findings(findings: pl.DataFrame, files: pl.DataFrame) -> pl.DataFrame:
    """Keep the findings from reading that still hold.

    A rejected file is reported while it is among the inputs, and a bad row until its file is
    replaced.
    """
    current = files.filter(
        ~pl.col("is_withdrawn"),
        pl.col("is_found") | ~(pl.col("is_rejected") | pl.col("is_superseded")),
    )
    message = "It was withdrawn, and is not used. jamin withdraw --undo restores it."
    skipped = [
        Finding("notice", "withdrawn", message, name)
        for name in files.filter("is_found", "is_withdrawn")["name"]
    ]
    return pl.concat(
        [
            findings.join(current, on="file_id", how="semi"),
            findings_table(skipped + _demo_among_real(current["name"])),
        ]
    ).sort(pl.all())


def find_file(text: str, checksum: str | None, files: pl.DataFrame) -> pl.DataFrame:
    """Find the input that a path, a name or the start of a checksum stands for."""
    base_name = pl.col("name").str.split("/").list.last() == storable(Path(text).name)
    first_name = pl.col("file_id").str.slice(65) == storable(Path(text).name)
    has_content = pl.col("checksum").eq_missing(checksum)
    by_start = pl.col("checksum").str.starts_with(storable(text)) & (len(text) >= 8)
    for test in (
        has_content & base_name,
        has_content,
        pl.col("name") == storable(text),
        base_name,
        first_name,
        by_start,
    ):
        matches = files.filter(test)
        if matches["checksum"].n_unique() > 1:
            versions = matches.sort("arrival").select(
                pl.format("  {}  {}, arrival {}", SHORT_CHECKSUM, "name", "arrival")
            )
            raise JaminError(
                f"{text} stands for several inputs. Name one by its checksum:",
                *versions.to_series(),
            )
        if len(matches):
            return matches
    raise JaminError(
        f"{text} was never ingested here. output/manifest.json lists the inputs, by name and "
        "checksum."
    )


def files_changed(before: pl.DataFrame, now: FileRegister) -> list[str]:
    """Describe each input that differs from the files `before`, as in "added a.csv (checksum)"."""

    def differs(column: str) -> pl.Expr:
        return pl.col(column).ne_missing(pl.col(f"{column} before"))

    later = now.versions.join(now.files, on="file_id").filter(
        pl.col("arrival") > pl.col("arrival").min().over("series")
    )
    is_new = pl.col("arrival before").is_null()
    change = (
        pl.when("is_withdrawn", differs("is_withdrawn"))
        .then(pl.lit("withdrew"))
        .when(is_new, pl.col("file_id").is_in(later["file_id"].implode()))
        .then(pl.lit("new version of"))
        .when(is_new)
        .then(pl.lit("added"))
        .when(differs("is_withdrawn"))
        .then(pl.lit("restored"))
        .when(differs("arrival"))
        .then(pl.lit("brought again"))
        .when(differs("retired"), pl.col("retired").is_null())
        .then(pl.format("restored the dropped {} of", "retired before"))
        .when(differs("retired"))
        .then(pl.format("retired the dropped {} of", "retired"))
        .when(differs("name"))
        .then(pl.format("renamed {} to", "name before"))
    )
    both = now.files.join(before, on="file_id", how="left", suffix=" before").sort(
        "name", "arrival"
    )
    lines = both.select(pl.format("{} {} ({})", change, "name", SHORT_CHECKSUM)).to_series()
    return lines.drop_nulls().to_list()
