"""Imports point one way."""

import ast
from pathlib import Path

import pytest

import jamin

ROOT = Path(jamin.__file__).parent
NEVER = {
    "tasks": ("jamin.flows", "jamin.warehouse", "prefect", "duckdb"),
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
    assert [(path, name) for path, name in found if name.startswith(NEVER[layer])] == []
