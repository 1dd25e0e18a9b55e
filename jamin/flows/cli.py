"""`jamin` scripts installed by release 1.0.0 import their `main` from here."""

from collections.abc import Sequence
from importlib import import_module


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line. It is imported late, since flows may not import it."""
    status: int = import_module("jamin.cli.main").main(argv)
    return status
