PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: install demo test lint dictionary
install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(PIP) .
	touch $@

.venv/installed-dev: .venv/installed
	$(PIP) ".[dev]"
	touch $@

demo: install
	$(BIN)/jamin demo --workspace jamin-demo

# The workers already fill the cores, and more threads only slow their small tables down.
# Many tests start a process, and without bytecode each would compile jamin again.
test: .venv/installed-dev
	POLARS_MAX_THREADS=1 OPENBLAS_NUM_THREADS=1 ORT_INTRA_OP_NUM_THREADS=1 \
		PYTHONDONTWRITEBYTECODE= $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

dictionary: install
	$(BIN)/python -m jamin.schemas.dictionary > docs/data-dictionary.md
