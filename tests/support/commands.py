"""Run jamin's command line in this process, and look at its workspace."""

import io
import json
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from jamin.cli.main import main


@dataclass
class Result:
    status: int
    out: str
    err: str

    @property
    def rows(self):
        return pl.read_csv(io.StringIO(self.out), schema_overrides={"bank_id": pl.String})


@dataclass
class Jamin:
    root: Path

    def __call__(self, *arguments, status=0):
        out, err = io.StringIO(), io.StringIO()
        with redirect_stdout(out), redirect_stderr(err):
            try:
                ended = main(["--workspace", str(self.root), *map(str, arguments)])
            except SystemExit as stop:
                ended = stop.code
        assert "unexpected fault" not in err.getvalue(), err.getvalue()
        assert status in (None, ended), out.getvalue() + err.getvalue()
        return Result(ended, out.getvalue(), err.getvalue())

    def write(self, name, content):
        path = self.root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def bring(self, files):
        for name, content in files.items():
            self.write(f"inbox/{name}", content)

    def table(self, name, **where):
        rows = pl.read_parquet(self.root / "output" / f"{name}.parquet")
        return rows.filter(**where) if where else rows

    def tables(self, **where):
        """Every table of results. The table `runs` is none: it holds times."""
        names = sorted(path.stem for path in (self.root / "output").glob("*.parquet"))
        return {name: self.table(name, **where) for name in names if name != "runs"}

    @property
    def manifest(self):
        return json.loads((self.root / "output" / "manifest.json").read_text())


def differing(first, second):
    """The names of the tables that are not the same in both."""
    assert first.keys() == second.keys()
    assert any(len(rows) for rows in first.values())
    return [name for name in first if not first[name].equals(second[name])]
