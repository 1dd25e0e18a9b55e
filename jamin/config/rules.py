"""Layer a workspace's jamin.toml over the default rules, for any date."""

import json
import tomllib
from collections.abc import Iterator, Sequence
from datetime import date
from difflib import get_close_matches
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any, get_args

from pydantic import ValidationError

from jamin.config.names import Kind
from jamin.config.report_forms import form_wordings
from jamin.config.scenarios import Scenario
from jamin.config.settings import Settings
from jamin.errors import JaminError
from jamin.periods import Quarter

Layer = dict[str, Any]
_UNDATED = {"ingest", "labels", "operations"}


def packaged_text(name: str) -> str:
    """Return the text of a file that ships in `jamin/config`."""
    return files("jamin.config").joinpath(name).read_text(encoding="utf-8")


@cache
def _defaults() -> Layer:
    labels = {
        kind: tomllib.loads(packaged_text(f"labels/{kind}.toml")) for kind in ("ojk", "table")
    }
    return tomllib.loads(packaged_text("defaults.toml")) | {"labels": labels}


def _merged(under: Layer, over: Layer, extend: bool = False) -> Layer:
    result = dict(under)
    for key, value in over.items():
        old = result.get(key)
        if isinstance(value, dict) and isinstance(old, dict):
            result[key] = _merged(old, value, extend or key == "labels")
        elif (
            isinstance(value, dict) and isinstance(old, float) and value.keys() <= {*get_args(Kind)}
        ):
            # A number given for one kind of bank leaves the other kind's as it was.
            result[key] = dict.fromkeys(get_args(Kind), old) | value
        elif extend and isinstance(value, list) and isinstance(old, list):
            result[key] = old + value
        else:
            result[key] = value
    return result


def _in_force(layer: Layer, day: date) -> Iterator[Layer]:
    yield {key: value for key, value in layer.items() if key != "change"}
    for change in sorted(layer.get("change", []), key=lambda change: change["from"]):
        if change["from"] <= day:
            yield {key: value for key, value in change.items() if key != "from"}


def suggestion(name: str, known: Sequence[str]) -> str:
    """Return a sentence that names the known setting nearest to a misspelt one."""
    close = get_close_matches(name, known, n=1)
    return f"Did you mean {close[0]}?" if close else "docs/settings.md lists the settings."


def _explained(error: ValidationError) -> str:
    fault = error.errors()[0]
    path = [str(part) for part in fault["loc"] if part != "[key]"]
    if fault["type"] == "extra_forbidden":
        section = _defaults()
        for part in path[:-1]:
            section = section.get(part, {})
        known = Scenario.model_fields if path[:-2] == ["reserve", "scenarios"] else section
        return f"{'.'.join(path)} is not a setting. {suggestion(path[-1], list(known))}"
    given = "" if isinstance(fault["input"], dict) else f" (it is {fault['input']!r})"
    return f"{'.'.join(path)}: {fault['msg'].removeprefix('Value error, ')}{given}. Correct it."


def flattened(table: Layer, above: str = "") -> Layer:
    """Return nested settings by their dotted names, such as reserve.lgd.market.rural."""
    flat: Layer = {}
    for key, value in table.items():
        is_table = isinstance(value, dict)
        flat |= flattened(value, f"{above}{key}.") if is_table else {f"{above}{key}": value}
    return flat


class Rules:
    """The defaults and the user's layers. A later layer wins, whatever the dates beneath it."""

    def __init__(self, *layers: Layer, origin: str = "settings") -> None:
        self.layers = [layer for layer in layers if layer]
        self.origin = origin
        everything = [_defaults(), *self.layers]
        starts = {date.min, *(day for layer in everything for day in self._change_dates(layer))}
        self._timeline = [(day, self._resolve(day)) for day in sorted(starts, reverse=True)]

    @classmethod
    def load(cls, path: Path) -> "Rules":
        """Read a TOML file and layer it over the defaults."""
        try:
            layer = tomllib.loads(path.read_text(encoding="utf-8-sig"))
        except OSError as error:
            raise JaminError(f"{path}: {error.strerror}. Check the path.") from error
        except (tomllib.TOMLDecodeError, UnicodeError) as error:
            raise JaminError(f"{path}: {error}. Save it as valid TOML, in UTF-8.") from error
        return cls(layer, origin=str(path))

    def to_json(self) -> str:
        """Return the user's layers as text, for `rules_from_json`."""
        return json.dumps(self.layers, default=date.isoformat)

    def changes_since(self, earlier: "Rules", quarter: Quarter) -> dict[str, str]:
        """Describe each setting that differs on any date up to a quarter, as "0.1 to 0.12"."""
        if self.layers == earlier.layers:
            return {}
        days = sorted({day for day, _ in self._timeline + earlier._timeline if day <= quarter.end})
        pairs = [(earlier.at(day), self.at(day)) for day in days]
        changes: dict[str, str] = {}
        for pair in (*pairs, (earlier.for_quarter(quarter), self.for_quarter(quarter))):
            old, new = (flattened(settings.model_dump(mode="json")) for settings in pair)
            changes |= {
                name: f"{json.dumps(old.get(name))} to {json.dumps(new.get(name))}"
                for name in sorted(old.keys() | new.keys())
                if old.get(name) != new.get(name)
            }
        return changes

    def overridden(self, layer: Layer, origin: str = "command line") -> "Rules":
        """Return these rules with one more layer on top. `origin` names it in errors."""
        return Rules(*self.layers, layer, origin=origin)

    def at(self, day: date) -> Settings:
        """Return the settings in force on `day`."""
        return next(settings for start, settings in self._timeline if start <= day)

    @property
    def latest(self) -> Settings:
        """The settings after every dated change, future ones included."""
        return self._timeline[0][1]

    def for_quarter(self, quarter: Quarter) -> Settings:
        """Return the rules at the quarter's end, with the prices of the half-year that it bills."""
        billed = self.at(quarter.billed_half.start)
        prices = {name: getattr(billed, name) for name in ("premium", "billing", "restructuring")}
        return self.at(quarter.end).model_copy(update=prices)

    def _change_dates(self, layer: Layer) -> Iterator[date]:
        changes = layer.get("change", [])
        for change in changes if isinstance(changes, list) else [None]:
            if not isinstance(change, dict) or type(change.get("from")) is not date:
                raise JaminError(
                    f"{self.origin}: each [[change]] needs a date without quotes, such as "
                    "from = 2025-01-01."
                )
            if undated := _UNDATED & change.keys():
                raise JaminError(
                    f"{self.origin}: [{min(undated)}] cannot change by date. "
                    "Move it out of [[change]]."
                )
            yield change["from"]

    def _resolve(self, day: date) -> Settings:
        values: Layer = {}
        for layer in [_defaults(), *self.layers]:
            for part in _in_force(layer, day):
                values = _merged(values, part)
        try:
            settings = Settings.model_validate(values)
        except ValidationError as error:
            raise JaminError(f"{self.origin}: {_explained(error)}") from error
        for kind, listed in _defaults()["labels"].items():
            known = {*listed, *(form_wordings() if kind == "ojk" else ())}
            lower = {name.lower() for name in known} if kind == "ojk" else known
            for item in sorted(values["labels"][kind].keys() - known):
                if item.lower() in lower and kind == "ojk" and "_" not in item:
                    continue
                raise JaminError(
                    f"{self.origin}: labels.{kind}.{item} is not an item that jamin reads. "
                    + suggestion(item, sorted(known))
                )
        return settings


@cache
def rules_from_json(layers: str) -> Rules:
    """Return the rules that `Rules.to_json` wrote."""

    def with_dates(table: Layer) -> Layer:
        is_change = isinstance(table.get("from"), str)
        return table | {"from": date.fromisoformat(table["from"])} if is_change else table

    return Rules(*json.loads(layers, object_hook=with_dates), origin="the settings of a past run")
