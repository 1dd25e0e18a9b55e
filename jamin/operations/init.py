"""Making a workspace."""

import re

from jamin.atomic import write_text
from jamin.config.names import RATIOS
from jamin.config.rules import packaged_text
from jamin.schemas.figures import AMOUNTS
from jamin.warehouse.formats import stored_format
from jamin.warehouse.workspace import Workspace

TEMPLATES = {
    "banks": (
        "bank_id",
        "name",
        "ticker",
        "kind",
        "is_sharia",
        "ownership",
        "parent_id",
        "address",
    ),
    "statements": ("bank_id", "period_end", "scope", "buku", *AMOUNTS, *RATIOS),
    "ratings": ("bank_id", "period_end", "grade", "reason", "approved_by", "composite_rating"),
    "events": ("bank_id", "event_date", "event", "successor_id", "cost_idr", "settled_on"),
    "prices": ("ticker", "date", "close", "previous", "volume", "listed_shares"),
    "macro": ("date", "risk_free_pct", "bond_yield_pct", "market_index", "fund_balance_idr"),
    "deposit_tiers": ("bank_id", "period_end", "up_to_idr", "amount_idr", "accounts"),
    "payments": ("bank_id", "billing_period", "paid_on", "amount_idr", "fund"),
    "adjustments": (
        "bank_id",
        "date",
        "adjustment",
        "amount_idr",
        "reason",
        "billing_period",
        "fund",
        "approved_by",
    ),
}
_HEAD = """\
# This workspace's settings. Below are the defaults, each marked as law, as a paper's method or as
# an assumption. To change one, remove the # before it and before its [section].
"""
_EXAMPLES = """
# A change from a date leaves earlier periods alone:
# [[change]]
# from = 2027-01-01
# billing.scheme = "composite_neutral"

# What a file does not state itself:
# [ingest.files."monthly*.csv"]
# unit = "million"

# A header of your own:
# [labels.table]
# customer_deposits_idr = ["Dana Nasabah"]
"""


def commented_defaults() -> str:
    """Return a jamin.toml that shows every default setting, commented out."""
    defaults = packaged_text("defaults.toml")
    undated = defaults[
        defaults.index("\n[") : defaults.rindex("\n\n", 0, defaults.index("\n[[change]]"))
    ]
    return (
        _HEAD
        + re.sub(r"(?m)^(?=[^#\n])", "# ", undated.replace("\n# ", "\n## "))
        + "\n"
        + _EXAMPLES
    )


def make_workspace(space: Workspace, settings: str | None = None) -> None:
    """Write the settings, the inbox and a template of each input table. Keep what is there."""
    stored_format(space.database)
    files = {
        space.templates / f"{name}.csv": ",".join(header) + "\n"
        for name, header in TEMPLATES.items()
    }
    for path, text in (files | {space.settings: settings or commented_defaults()}).items():
        if not path.exists():
            write_text(path, text)
    space.inbox.mkdir(exist_ok=True)
