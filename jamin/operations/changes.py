"""Turn `--set NAME=VALUE` into the input row and the settings that a real run would be given."""

import tomllib
from decimal import Decimal, InvalidOperation
from difflib import get_close_matches
from typing import Any

import polars as pl

from jamin.config.names import RATIOS
from jamin.config.rules import Rules
from jamin.digests import digest
from jamin.errors import JaminError
from jamin.flows.graph.input_rows import NO_INPUTS
from jamin.schemas.base import from_rows, violations
from jamin.schemas.figures import AMOUNTS, DEPOSITS
from jamin.schemas.inputs import InputRatings, Inputs, InputStatements

Changes = list[tuple[str, str]]
BALANCE = "fund_balance_idr"
_FILE = "--set"
_FIGURES = (*RATIOS, *AMOUNTS, "grade")


def changed_rules(rules: Rules, changes: Changes) -> Rules:
    """Apply the changes that are settings: those with a dot, such as premium.base_rate_pct.

    They are checked together, since two scenarios' weights can only change at once.
    """
    layers = []
    for name, text in changes:
        if "." in name:
            try:
                value = tomllib.loads(f"value = {text}")["value"]
            except tomllib.TOMLDecodeError:
                value = text
            for part in reversed(name.split(".")):
                value = {part: value}
            layers.append(value)
    return Rules(*rules.layers, *layers, origin=_FILE) if layers else rules


def _figure(name: str, text: str) -> int | float:
    if name not in _FIGURES:
        close = get_close_matches(name.lower(), _FIGURES, n=1, cutoff=0.5)
        hint = f"Did you mean {close[0]}?" if close else "docs/tables.md lists the first two."
        raise JaminError(f"--set {name}: that is no ratio, amount or setting. {hint}")
    return _number(name, text)


def whole_rupiah(name: str, text: str) -> int:
    """Parse the amount given for `name`."""
    return int(_number(name, text))


def _number(name: str, text: str) -> int | float:
    try:
        number = Decimal(text.removesuffix("%") if name in RATIOS else text)
    except InvalidOperation:
        number = Decimal("NaN")
    if not number.is_finite() or abs(number) > 10**18 or (name not in RATIOS and number % 1):
        example = (
            "a number such as 14.5" if name in RATIOS else "a whole number, without separators"
        )
        raise JaminError(f"--set {name}={text}: give {example}.")
    return float(number) if name in RATIOS else int(number)


def changed_inputs(
    files: pl.DataFrame, current: dict[str, Any], changes: Changes
) -> tuple[pl.DataFrame, Inputs, list[str]]:
    """Return `rows_in_use`'s arguments, as if a new table restated the bank's `current` row."""
    origin = {"bank_id": current["bank_id"], "file_id": _FILE, "file": _FILE, "place": _FILE}
    ratings, rows = [], dict[tuple[Any, str], dict[str, Any]]()
    for name, text in changes:
        if "." in name:
            continue
        value = _figure(name, text)
        if name == "grade":
            if not 1 <= value <= 10:
                raise JaminError(f"--set grade={text}: grades run from 1 to 10.")
            ratings.append(origin | {"period_end": current["period_end"], "grade": value})
            continue
        day = (
            current.get("deposits_date" if name in DEPOSITS else "statement_date")
            or current["period_end"]
        )
        scope = "individual" if name in RATIOS else current.get("scope", "individual")
        known = {"period_end": day, "filed_for": day, "scope": scope, "source": "table"}
        rows.setdefault((day, scope), origin | known)[name] = value
    restated = from_rows(InputStatements, list(rows.values()))
    for case in violations(InputStatements, restated):
        raise JaminError(
            f"--set {case['column']}: no statement may hold that ({case['check']}). Give another "
            "value."
        )
    changed = NO_INPUTS._replace(statements=restated, ratings=from_rows(InputRatings, ratings))
    arrived = {"file_id": _FILE, "arrival": max(files["arrival"]) + 1}
    row = pl.DataFrame([arrived | {"name": _FILE, "reader": digest(changed)}], files.schema)
    return pl.concat([files, row]), changed, [_FILE]
