PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo test lint dictionary
install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@

demo: install
	$(BIN)/jamin demo --workspace jamin-demo

test: install
	$(BIN)/pytest --numprocesses 2

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

dictionary: install
	$(BIN)/python -m jamin.schemas.dictionary > docs/data-dictionary.md
