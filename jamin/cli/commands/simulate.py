"""jamin simulate"""

import json
import time
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

from jamin.cli.terminal import show
from jamin.config.settings import Simulation
from jamin.flows.request import Request
from jamin.operations.read import read_alone
from jamin.tasks.reading.screening import portfolio_of
from jamin.tasks.reporting.wording import counted, percent
from jamin.tasks.simulation.engine import load_kernel
from jamin.tasks.simulation.standalone import simulate_table
from jamin.text import aligned

_LARGEST = 10


def _doubts(result: dict[str, Any], amount: Callable[[float], str]) -> list[str]:
    low, high = amount(result["loss_quantile_low"]), amount(result["loss_quantile_high"])
    where = f"is {low}" if low == high else f"lies from {low} to {high}"
    lines = [f"Within three standard errors, the {percent(result['confidence'])} quantile {where}."]
    if not result["is_precise"]:
        lines.append(
            f"The precision of {100 * result['precision']:g}% was not reached. Ask for more with "
            "--scenarios, or raise simulation.max_scenarios."
        )
    return lines


def _lines(result: dict[str, Any]) -> list[str]:
    def amount(value: float) -> str:
        return (
            f"{value:,.{0 if result['exposure'] > 1e7 else 2 if result['exposure'] > 1e3 else 4}f}"
        )

    measures = (
        "loss_quantile",
        "loss_quantile_se",
        "expected_shortfall",
        "expected_shortfall_se",
        "economic_capital",
    )
    levels = [
        (percent(level["confidence"]), *(amount(level[name]) for name in measures))
        for level in result["levels"]
    ]
    largest = sorted(result["contributions"], key=lambda bank: -bank["shortfall_contribution"])[
        :_LARGEST
    ]
    banks = [
        (bank["bank_id"], amount(bank["expected_loss"]), amount(bank["shortfall_contribution"]))
        for bank in largest
    ]
    return [
        f"Simulated {result['scenarios']:,} scenarios for {counted(result['banks'], 'bank')} in "
        f"{result['seconds']:.2f} s, by {result['sampling']} sampling with a correlation of "
        f"{result['correlation']:g}.",
        f"The expected loss is {amount(result['expected_loss'])}, and the unexpected loss is "
        f"{amount(result['unexpected_loss'])}.",
        "",
        *aligned(
            [
                (
                    "Confidence",
                    "Quantile",
                    "Std. error",
                    "Shortfall",
                    "Std. error",
                    "Economic capital",
                ),
                *levels,
            ],
            right=range(6),
        ),
        *_doubts(result, amount),
        "",
        *aligned(
            [
                ("Bank", "Expected loss", f"Part of {percent(result['confidence'])} shortfall"),
                *banks,
            ],
            right=(1, 2),
        ),
    ]


def main(request: Request, args: Namespace) -> int:
    """Simulate a portfolio's losses, and print them as text or JSON."""
    given = {
        name: value
        for name in Simulation.model_fields
        if (value := vars(args).get(name)) is not None
    }
    settings = request.rules().overridden({"simulation": given}).latest
    banks = portfolio_of(read_alone(Path(args.portfolio), settings))
    load_kernel()
    started = time.perf_counter()
    result = simulate_table(banks, settings.simulation, settings.operations.threads)
    result["seconds"] = round(time.perf_counter() - started, 4)
    show([json.dumps(result)] if args.json else _lines(result))
    return 0
