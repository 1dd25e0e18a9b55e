"""OJK's report forms, as the files in forms/ describe them. docs/forms.md explains the notation."""

import tomllib
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from typing import Any, Literal

from jamin.config.names import Kind
from jamin.nested import Nested

STATEMENTS = {
    "balance": "balance sheet",
    "income": "income statement",
    "capital": "capital statement",
    "quality": "asset quality statement",
    "ratios": "table of ratios",
}
# How a line enters the sum that it is part of.
Role = Literal["added", "deducted", "either", "total", "memo"]
_ROLES: dict[str, Role] = {
    "- ": "deducted",
    "± ": "either",
    "= ": "total",
    "≈ ": "total",
    "~ ": "memo",
}


@dataclass(eq=False)
class FormLine(Nested):
    """One line of a form: its accepted wordings, its role in a sum, and the lines under it."""

    wordings: tuple[str, ...]
    role: Role = "added"
    # The figures that it is, or is part of.
    gives: tuple[str, ...] = ()
    # A subtotal that the next total checks too, so a slip in its lines costs only their figures.
    is_of_details: bool = False
    parent: "FormLine | None" = None
    parts: list["FormLine"] = field(default_factory=list)


@dataclass(eq=False)
class Form:
    """One statement of one form."""

    name: str
    statement: str
    root: FormLine
    lines: list[FormLine]
    # The lines without which its figures would be partial, where no sum shows that they are whole.
    needed: list[str]
    # The columns of an asset quality statement, from left to right.
    classes: list[str]
    bank_kind: Kind | None
    is_sharia: bool
    # "bank", "sharia unit", or "refused" for a form that is only recognised.
    use: str


def _outline(text: str) -> FormLine:
    root = FormLine(("",))
    open_lines = [root]
    for written in filter(str.strip, text.splitlines()):
        wording, _, gives = written.strip().partition(" -> ")
        role = _ROLES.get(wording[:2], "added")
        del open_lines[(len(written) - len(written.lstrip())) // 2 + 1 :]
        wordings = (wording if role == "added" else wording[2:]).split(" | ")
        line = FormLine(
            tuple(wordings), role, tuple(gives.split()), wording[0] == "≈", open_lines[-1]
        )
        open_lines[-1].parts.append(line)
        open_lines.append(line)
    return root


def _statements(form: dict[str, Any]) -> Iterator[Form]:
    for statement in (name for name in STATEMENTS if name in form):
        written = form[statement]
        root = _outline(written["lines"])
        yield Form(
            name=form["name"],
            statement=statement,
            root=root,
            lines=list(root.below()),
            needed=written.get("needed", []),
            classes=written.get("classes", []),
            bank_kind=form.get("bank_kind"),
            is_sharia=form.get("is_sharia", False),
            use=form.get("use", "bank"),
        )


@cache
def forms() -> list[Form]:
    """Return every statement of every form.

    Of two that fit a report equally, the earlier is meant.
    """
    paths = sorted(files("jamin.config").joinpath("forms").iterdir(), key=lambda path: path.name)
    found = [form for path in paths for form in _statements(tomllib.loads(path.read_text("utf-8")))]
    return sorted(found, key=lambda form: (form.use != "bank", form.is_sharia))


def form_wordings() -> set[str]:
    """Return the wording of every line of every form."""
    return {wording for form in forms() for line in form.lines for wording in line.wordings}
