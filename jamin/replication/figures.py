"""A printed figure beside the one computed here, and the verdict on the two."""

from dataclasses import dataclass

MATCHES, DIFFERS, NOT_REPRODUCIBLE, FAILS = "matches", "differs", "cannot be reproduced", "FAILS"


@dataclass(frozen=True)
class Figure:
    """One figure of a paper: as published, as computed here, and whether the two agree."""

    what: str
    published: str
    computed: str
    verdict: str
    reason: str = ""


def compared(
    what: str, published: float, computed: float | None, within: float = 0, form: str = ",g"
) -> Figure:
    """Return a figure that matches if it is `within` so much of the published one, else fails."""
    holds = computed is not None and abs(computed - published) <= within + 1e-12
    shown = "none" if computed is None else format(computed, form)
    return Figure(what, format(published, form), shown, MATCHES if holds else FAILS)


def explained(
    what: str,
    published: str,
    computed: float | None,
    *,
    explains: tuple[float, float],
    form: str,
    reason: str,
) -> Figure:
    """Return a figure that is known to differ from the published one.

    It fails outside the range of values that its reason `explains`.
    """
    holds = computed is not None and explains[0] <= computed <= explains[1]
    shown = "none" if computed is None else format(computed, form)
    return Figure(what, published, shown, DIFFERS if holds else FAILS, reason if holds else "")


def agreeing(what: str, rows: int, agree: int, known_misses: int = 0, reason: str = "") -> Figure:
    """Return a figure for how many rows of a printed table come out the same."""
    verdict = FAILS if agree != rows - known_misses else DIFFERS if known_misses else MATCHES
    return Figure(
        what, f"{rows} rows", f"{agree} of {rows}", verdict, reason if verdict == DIFFERS else ""
    )


def not_reproducible(what: str, published: str, reason: str) -> Figure:
    """Return a figure that cannot be computed from what the paper prints, with the reason."""
    return Figure(what, published, "", NOT_REPRODUCIBLE, reason)
