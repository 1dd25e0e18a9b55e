"""Risk-based premiums and loss reserves for a deposit insurer. See docs/api.md for these names."""

from importlib import import_module
from typing import TYPE_CHECKING

from jamin.errors import JaminError

if TYPE_CHECKING:
    from jamin.api import (
        Backup,
        Comparison,
        Filings,
        Projection,
        Run,
        Simulation,
        Status,
        Verification,
        backfill,
        backtest,
        backup,
        close,
        compare,
        init,
        issue,
        project,
        read,
        run,
        simulate,
        status,
        table,
        verify,
        what_if,
        withdraw,
    )

__version__ = "1.1.0"
__all__ = [
    "Backup", "Comparison", "Filings", "JaminError", "Projection", "Run", "Simulation", "Status",
    "Verification", "backfill", "backtest", "backup", "close", "compare", "init", "issue",
    "project", "read", "run", "simulate", "status", "table", "verify", "what_if", "withdraw",
]  # fmt: skip

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """The libraries behind the API take a second to load, so they wait until it is used."""
        if name in __all__:
            return getattr(import_module("jamin.api"), name)
        raise AttributeError(f"module 'jamin' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
