"""The HTML templates. Every value is escaped, so a bank's or a file's name stays text."""

from functools import cache
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from markupsafe import Markup

from jamin.tasks.reporting import wording


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("jamin.tasks.reporting", "pages"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    filters: dict[str, Any] = {
        "indonesian": wording.indonesian,
        "indonesian_rupiah": wording.indonesian_rupiah,
        "indonesian_date": wording.indonesian_date,
        "trillions": wording.indonesian_trillions,
    }
    environment.filters.update(filters)
    return environment


def template(name: str) -> Template:
    """Return a compiled template from `pages/`, by its file's name."""
    return _environment().get_template(name)


@cache
def letter_style() -> Markup:
    """Return the style sheet of invoices and statements of account."""
    return Markup(files("jamin.tasks.reporting").joinpath("pages/letter.css").read_text("utf-8"))


def load_templates() -> None:
    """Compile every template now, and not when each is first used."""
    for name in _environment().list_templates():
        template(name)
