"""`jamin` scripts installed by release 1.0.0 import their `main` from here."""

from collections.abc import Sequence
from importlib import import_module


def main(argv: Sequence[str] | None = None) -> int:
    status: int = import_module("jamin.cli.main").main(argv)
    return status
