"""The few tables of a quarter that `jamin compare` needs, wired as a run wires them."""

from typing import NamedTuple

from jamin.config.names import Basis
from jamin.flows.graph.fund import Fund, wire_fund, wire_paths
from jamin.flows.graph.history import History
from jamin.flows.graph.period import wire_pricing
from jamin.flows.graph.reserve import Reserve
from jamin.periods import Quarter
from jamin.schemas.base import Frame
from jamin.schemas.projection import FundPaths
from jamin.tasks.pricing.premiums import Pricing


class Headline(NamedTuple):
    """One quarter's lazy reserve, premiums, verdict and path."""

    reserve: Reserve
    pricing: Pricing
    fund: Fund
    fund_paths: Frame[FundPaths]


def wire_headline(history: History, quarter: Quarter, reserve: Reserve) -> Headline:
    """Wire the premiums, the verdict and the path that follow from a quarter's reserve."""
    # The verdict is on the best estimate, and only the scheme fair is priced on the market basis.
    is_fair = history.settings[quarter].billing.scheme == "fair"
    bases: list[Basis] = ["best_estimate", "market"] if is_fair else ["best_estimate"]
    fund = wire_fund(history, quarter, reserve, bases)
    paths = wire_paths(history, quarter, reserve, fund)
    return Headline(reserve, wire_pricing(history, quarter, fund), fund, paths)
