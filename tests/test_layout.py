"""Imports point one way."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

import jamin
from jamin.digests import LIBRARIES, OCR_LIBRARIES

ROOT = Path(jamin.__file__).parent
# A layer may import only those in the rows below it.
LAYERS = [
    ["cli", "api"],
    ["operations"],
    ["flows", "replication", "synthetic"],
    ["engine", "tasks", "warehouse"],
    ["schemas"],
    ["config"],
]
# The only layers that may import these libraries.
USERS = {"prefect": {"flows", "engine"}, "duckdb": {"warehouse"}}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("row", range(len(LAYERS)))
def test_a_layer_imports_nothing_above_it_or_beside_it(row):
    for layer in LAYERS[row]:
        barred = [f"jamin.{other}." for above in LAYERS[: row + 1] for other in above]
        barred += [f"{library}." for library, users in USERS.items() if layer not in users]
        barred.remove(f"jamin.{layer}.")
        files = [*(ROOT / layer).rglob("*.py"), *ROOT.glob(f"{layer}.py")]
        found = [(path, name) for path in files for name in imports(path)]
        assert found
        assert [(path, name) for path, name in found if f"{name}.".startswith((*barred,))] == []


def test_every_library_that_a_stage_imports_is_in_the_cache_key():
    names = {name for path in (ROOT / "tasks").rglob("*.py") for name in imports(path)}
    # loky only starts processes.
    modules = (
        {name.partition(".")[0] for name in names} - sys.stdlib_module_names - {"jamin", "loky"}
    )
    provided_by = packages_distributions()
    for module in modules:
        libraries = {name.lower().replace("_", "-") for name in provided_by[module]}
        assert libraries & {*LIBRARIES, *OCR_LIBRARIES}, module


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
