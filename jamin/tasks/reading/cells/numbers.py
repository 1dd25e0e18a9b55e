"""Numbers as people write them. The decimal mark is decided for a column, never for a cell."""

from collections.abc import Iterable
from decimal import ROUND_HALF_UP, Decimal

import polars as pl

from jamin.schemas.base import MAX_IDR
from jamin.tasks.reading.base import Reading, Unreadable

# Leads a cell that the file itself holds as a number, which no convention can change.
NATIVE = "\ue000"
NOTHING = r"(?i)^(rp\.?)?\s*([-–—]{0,3}|n\.?/?a\.?|#n/a|null|none|nan|nil|nihil)\s*%?$"
_EXPONENT = r"([eE][+-]?\d{1,2})?"
_WRITTEN = {
    "point": rf"^-?([1-9]\d{{0,2}}(,\d{{3}})+(\.\d*)?|(\d+\.?\d*|\.\d+){_EXPONENT})$",
    "comma": rf"^-?([1-9]\d{{0,2}}(\.\d{{3}})+(,\d*)?|(\d+,?\d*|,\d+){_EXPONENT})$",
}


def native(value: float | Decimal) -> str:
    """Write a number as a cell's text, with the prefix that says the file stored it as a number."""
    text = str(value)
    return NATIVE + text.removesuffix(".0")


def quoted(cell: str | None) -> str:
    """Quote a cell for a message, cut to 60 characters."""
    return repr((cell or "").removeprefix(NATIVE)[:60])


def _bare(cells: pl.Series) -> pl.Series:
    """Strip currency, percent signs and grouping spaces, and put any minus in front."""
    return (
        cells.str.replace_all(r"(?i)^'|rp\.?\s*|idr\s*|\s*%|[,.]-$|^\+", "")
        .str.replace_all(r"[−–]", "-")
        .str.replace_all(r"(\d)[\s'\u2019](\d{3})", "${1}${2}")
        .str.replace_all(r"(\d)[\s'\u2019](\d{3})", "${1}${2}")
        .str.strip_chars()
        .str.replace(r"^\(\s*(.*?)\s*\)$|^-\s+(.*)$|^(\d.*)-$", "-${1}${2}${3}")
    )


def _evidence(bare: pl.Series) -> dict[str, str]:
    """For each decimal mark, a cell that is a number only under it."""
    fits = {mark: bare.str.contains(pattern) for mark, pattern in _WRITTEN.items()}
    only = {"point": fits["point"] & ~fits["comma"], "comma": fits["comma"] & ~fits["point"]}
    return {mark: bare.filter(mask)[0] for mark, mask in only.items() if mask.any()}


class Numbers:
    """A reader of one sheet's numbers. Other columns settle a decimal mark that one leaves open."""

    def __init__(self, columns: Iterable[pl.Series], reading: Reading) -> None:
        self._columns = list(columns)
        self._reading = reading

    def decimals(self, cells: pl.Series, place: str) -> pl.Series:
        """Return each cell as plain decimal text, or null if it is not a number."""
        stored = cells.str.strip_prefix(NATIVE)
        is_native = cells.str.starts_with(NATIVE).fill_null(True)
        if stored.cast(pl.Int64, strict=False).null_count() == cells.null_count():
            return stored
        stored = stored.str.strip_suffix("%").set(
            ~stored.str.contains(r"\d").fill_null(False), None
        )
        if is_native.all():
            return stored
        bare = _bare(cells.set(is_native, None))
        mark = self._decimal_mark(bare, place)
        grouping = "," if mark == "point" else "."
        plain = bare.str.replace_all(grouping, "", literal=True).str.replace(",", ".", literal=True)
        plain = plain.set(~bare.str.contains(_WRITTEN[mark]).fill_null(False), None)
        return stored.zip_with(is_native, plain)

    def _decimal_mark(self, bare: pl.Series, place: str) -> str:
        if stated := self._reading.options.decimal:
            return stated
        own = _evidence(bare)
        ambiguous = bare.filter(bare.str.contains(r"^-?[1-9]\d{0,2}[.,]\d{3}$"))
        if len(own) == 2:
            raise Unreadable(
                "mixed_numbers",
                f"{place} mixes decimal points ({own['point']}) and decimal commas "
                f"({own['comma']}). Write all its numbers one way.",
            )
        if own or ambiguous.is_empty():
            return next(iter(own), "point")
        decimal_marks = {mark for other in self._columns for mark in _evidence(_bare(other))}
        if len(decimal_marks) == 1:
            return decimal_marks.pop()
        raise Unreadable(
            "ambiguous_numbers",
            f"{place}: the mark in {ambiguous[0]} may be a decimal mark or may group thousands. "
            f'Name the decimal mark, "point" or "comma": '
            f"{self._reading.how_to_state('decimal', 'comma')}.",
        )


def whole_rupiah(value: str | float | Decimal, unit: int) -> int:
    """Convert an amount in units of `unit` rupiah to whole rupiah, rounding halves away from 0."""
    return int((Decimal(str(value)) * unit).to_integral_value(ROUND_HALF_UP))


def in_rupiah(decimals: pl.Series, unit: int) -> pl.Series:
    """Convert decimal texts in units of `unit` rupiah to whole rupiah, exactly.

    An amount beyond what any bank could hold is null.
    """
    whole = decimals.str.strip_suffix(".0").cast(pl.Int64, strict=False)
    bound = MAX_IDR // unit
    amounts = whole.set(~whole.is_between(-bound, bound).fill_null(False), None) * unit
    rest = (whole.is_null() & decimals.is_not_null()).arg_true()
    if rest.is_empty():
        return amounts
    exact = (whole_rupiah(text, unit) for text in decimals.gather(rest))
    fitting = [amount if abs(amount) <= MAX_IDR else None for amount in exact]
    return amounts.scatter(rest, pl.Series(fitting, dtype=pl.Int64))
