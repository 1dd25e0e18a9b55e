"""The --input, --config and --scheme of a period's run, so that they need not be repeated."""

import json
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from jamin.config.rules import Rules
from jamin.digests import digest, file_checksum
from jamin.flows.request import Request
from jamin.schemas.register import FileRegister
from jamin.warehouse.runs import PeriodRun
from jamin.warehouse.workspace import Workspace


def _inbox_digest(space: Workspace) -> str:
    files = sorted(path for path in space.inbox.rglob("[!.]*") if path.is_file())
    return digest([(space.location(file), file.stat().st_size) for file in files])


def options_to_store(request: Request) -> str:
    """Return a run's options as JSON, with a digest of the inbox if the run passes it over."""
    space = request.space
    given = {
        "workspace": str(space.root),
        "inputs": [space.location(Path(path)) for path in request.inputs],
        "config": request.config and space.location(Path(request.config)),
        "scheme": request.scheme,
        "inbox": _inbox_digest(space) if request.inputs else None,
    }
    return json.dumps(given)


def _where_now(space: Workspace, location: str, old_root: str) -> Path | None:
    """Find a path that a run was given, which may have moved with the workspace, or gone."""
    paths = (space.root / place for place in (space.moved_along(location, old_root), location))
    return next((path for path in paths if os.path.exists(path)), None)  # noqa: PTH110


def _places_of_changed_files(space: Workspace, register: FileRegister) -> Iterator[Path]:
    """Find the files in use that have been saved again, whichever run brought them."""
    in_use = register.files.filter(~pl.col("is_withdrawn"))
    for row in register.sightings.join(in_use, on="file_id").iter_rows(named=True):
        path = _where_now(space, row["path"], row["workspace"] or str(space.root))
        is_readable = path and path.is_file() and os.access(path, os.R_OK)
        if path and is_readable and file_checksum(path) != row["checksum"]:
            # The folders in its name may decide how it is read.
            depth = row["name"].count("/")
            yield path.parents[depth] if depth and path.as_posix().endswith(row["name"]) else path


def paths_to_check(request: Request, run: PeriodRun, register: FileRegister) -> list[Path]:
    """List where a period's inputs may have changed.

    Those are the paths given now and to its run, and any other file in use that has been saved
    again. The inbox counts too, unless that run passed it over and it is still as it was.
    """
    space, options = request.space, _options(run)
    given = [_where_now(space, path, options["workspace"]) for path in options.get("inputs", [])]
    paths = [*map(Path, request.inputs), *filter(None, given)]
    if space.inbox.exists() and not (given and options["inbox"] == _inbox_digest(space)):
        paths.insert(0, space.inbox)
    searched = {path.resolve() for path in paths}
    elsewhere = register.sightings.filter(
        pl.Series(
            [
                searched.isdisjoint((space.root / path).parents)
                for path in register.sightings["path"]
            ],
            dtype=pl.Boolean,
        )
    )
    return without_repeats(
        [*paths, *_places_of_changed_files(space, register._replace(sightings=elsewhere))]
    )


def without_repeats(paths: list[Path]) -> list[Path]:
    """Leave out each path that is, or lies within, another of them."""
    real = {path.resolve(): path for path in reversed(paths)}
    return [path for where, path in reversed(real.items()) if real.keys().isdisjoint(where.parents)]


def _options(run: PeriodRun) -> dict[str, Any]:
    """Return a run's options. An earlier jamin stored none, but its last layer shows --scheme."""
    if run.options:
        return dict(json.loads(run.options))
    scheme = run.rules.for_quarter(run.quarter).billing.scheme
    return {"scheme": scheme} if run.rules.layers[-1:] == [{"billing": {"scheme": scheme}}] else {}


def _rules_without_options(request: Request, run: PeriodRun) -> Rules:
    """Return an earlier jamin's run's settings, unless the settings file is no longer as it was."""
    in_file = replace(request, scheme=None).rules()
    was_in_file = Rules(*run.rules.layers[: -1 if _options(run) else None])
    # With no setting in jamin.toml, any that the run had came from --config.
    came_from_config = not (in_file.layers or request.config)
    if came_from_config or not in_file.changes_since(was_in_file, run.quarter):
        return replace(request, config=None).rules(run.rules)
    return request.rules()


def rules_now(request: Request, run: PeriodRun) -> Rules:
    """Load the settings that a period's run would have today, under its own options."""
    if not run.options:
        return _rules_without_options(request, run)
    options = _options(run)
    own = replace(request, scheme=request.scheme or options["scheme"])
    if request.config or not options["config"]:
        return own.rules()
    config = _where_now(request.space, options["config"], options["workspace"])
    # A settings file that has gone says nothing new.
    return replace(own, config=str(config) if config else None).rules(run.rules)


def command_to_rerun(request: Request, run: PeriodRun, inputs: list[Path]) -> str:
    """Write the command that runs a period again on some `inputs`, with the options that it had."""
    options, space = _options(run), request.space
    inputs = [path for path in inputs if path != space.inbox or any(path.iterdir())]
    flags = [("--input", path) for path in inputs if inputs != [space.inbox]]
    if options.get("config") and (
        config := _where_now(space, options["config"], options["workspace"])
    ):
        flags.append(("--config", config))
    words = [f'{flag} "{path}"' if " " in str(path) else f"{flag} {path}" for flag, path in flags]
    scheme = [f"--scheme {options['scheme']}"] if options.get("scheme") else []
    return " ".join([f"jamin run --period {run.period}", *words, *scheme])
