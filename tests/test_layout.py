"""Imports point one way."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

import jamin

ROOT = Path(jamin.__file__).parent
NEVER = {
    "flows": (),
    "tasks": (
        "jamin.replication",
        "jamin.synthetic",
        "jamin.flows",
        "jamin.warehouse",
        "prefect",
        "duckdb",
    ),
    "warehouse": ("jamin.flows", "jamin.tasks", "prefect"),
    "schemas": ("jamin.flows", "jamin.tasks", "jamin.warehouse", "prefect", "duckdb"),
    "config": ("jamin.flows", "jamin.tasks", "jamin.warehouse", "jamin.schemas", "prefect"),
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", NEVER)
def test_a_layer_imports_nothing_above_it(layer):
    found = [(path, name) for path in (ROOT / layer).rglob("*.py") for name in imports(path)]
    assert found
    assert [
        (path, name)
        for path, name in found
        if name.startswith(("jamin.cli", "jamin.api", *NEVER[layer]))
    ] == []


def test_every_library_that_is_imported_is_declared():
    def plain(requirement):
        return re.match(r"[\w.-]+", requirement)[0].lower().replace("_", "-")

    project = tomllib.loads((ROOT.parent / "pyproject.toml").read_text())["project"]
    extras, provided_by = project["optional-dependencies"], packages_distributions()
    needed = [*project["dependencies"], *extras["dask"], *extras["ocr"]]
    for folder, declared in {"jamin": needed, "tests": needed + extras["dev"]}.items():
        files = (ROOT.parent / folder).rglob("*.py")
        modules = {name.partition(".")[0] for path in files for name in imports(path)}
        for module in modules - sys.stdlib_module_names - {"jamin", "tests", "benchmarks"}:
            assert set(map(plain, provided_by[module])) & set(map(plain, declared)), module
