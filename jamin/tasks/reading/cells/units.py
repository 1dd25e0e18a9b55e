"""The unit and currency that a header states, and whether figures are plausible without one."""

import re

import polars as pl

from jamin.config.names import UNITS
from jamin.tasks.reading.base import Reading, Unreadable, words

_SCALES = {
    "thousand": r"ribu(?:an)?|thousands?|rb|000s?",
    "million": r"juta(?:an)?|millions?|jt|mn|mio|mln|000 000",
    "billion": r"mil[iy]ar(?:an)?|billions?|bn|bio",
    "trillion": r"tril[iy]un(?:an)?|trillions?|tn|trn",
}
_RUPIAH = r"rupiah|rp|idr|satuan penuh|full amount"
_FOREIGN = (
    r"usd|us dollars?|dollars?|dolar(?: as)?|eur|euro|sgd|myr|jpy|cny|aud|gbp"
    r"|yen|ringgit|baht|thb|won|krw|yuan|renminbi|rmb|hkd|twd|rupees?|inr|sterling"
)
_FILLER = r"dalam|dlm|in|of|satuan|penuh|ytd|persen|percent|pct"
UNIT_WORDS = re.compile(rf"\b(?:{'|'.join([*_SCALES.values(), _RUPIAH, _FOREIGN, _FILLER])})\b")

# The smallest and largest bank that is taken on trust when no unit is stated.
SMALLEST_RURAL, SMALLEST_COMMERCIAL, LARGEST = 3 * 10**9, 10**11, 6 * 10**15
# A column whose typical value is below this may hold fractions. Some ratios are never truly that
# small; the rest can be, so they are in doubt only when the file does not say "percent".
_NEVER_BELOW = {"car_pct": 1.0, "bopo_pct": 3.0, "ldr_pct": 3.0, "risk_free_pct": 0.2,
                "bond_yield_pct": 0.2}  # fmt: skip
_SELDOM_BELOW = {"nim_pct": 0.2, "roe_pct": 0.4, "roa_pct": 0.06, "npl_pct": 0.15,
                 "npl_net_pct": 0.06}  # fmt: skip


def stated_unit(text: str) -> int | None:
    """Return the rupiah per printed unit, where `text` says so. Another currency is refused."""
    plain = re.sub(r"\b(rp|idr)(?=\w)(?!iah)", r"\1 ", words(re.sub(r"(US)?\$", " usd ", text)))
    if re.search(rf"\b({_FOREIGN})\b", plain):
        raise Unreadable(
            "currency", f"{text.strip()[:80]!r} names a currency other than rupiah. Convert it."
        )
    for name, pattern in reversed(_SCALES.items()):
        if re.search(rf"(?<!\d )\b({pattern})\b", plain):
            return UNITS[name]
    return 1 if re.search(rf"\b({_RUPIAH})\b", plain) else None


def unit_in_titles(titles: list[str]) -> int | None:
    """Return the unit that the lines around a table state, in rupiah, or None.

    "Assets above Rp10 miliar" states none.
    """
    unit_cue = r"\b(dalam|dlm|in|satuan|unit|rp|idr|rupiah|usd)\b"
    lines = [
        title
        for title in titles
        if (re.search(unit_cue, words(title)) or not UNIT_WORDS.sub("", words(title)).strip())
        and not re.search(r"(?i)(rp|idr|usd)\.? ?[1-9]|\bkurs\b|exchange rate", title)
    ]
    units = {unit for line in lines if (unit := stated_unit(line))}
    if len(units - {1}) > 1:
        raise Unreadable("unit", f"The titles state more than one unit: {lines[:3]}. Keep one.")
    return max(units, default=None)


def ask_for_unit(reading: Reading, place: str, size: float) -> Unreadable:
    """Return the error that asks for a unit, where a bank's size is implausible as rupiah."""
    return Unreadable(
        "unit",
        f"{place}: no unit is stated, and as rupiah a bank of {size:,.0f} is implausibly "
        f"{'large' if size > LARGEST else 'small'}. State the unit ({', '.join(UNITS)}) in a "
        f'header or a title, such as "dalam jutaan Rupiah", or '
        f"{reading.how_to_state('unit', 'million')}.",
    )


def percent_scales(
    columns: dict[str, pl.Series], labelled_percent: set[str], reading: Reading, place: str
) -> dict[str, int]:
    """Return the factor, 1 or 100, that turns each column of ratios into percents.

    The columns hold the cells with no percent sign. The factor is 100 only if the user says that
    they are fractions; a column that merely looks like fractions is refused.
    """
    if stated := reading.options.ratios:
        return dict.fromkeys(columns, 100 if stated == "fraction" else 1)
    sizes = {name: values.filter(values != 0).abs() for name, values in columns.items()}
    sizes = {name: values for name, values in sizes.items() if len(values)}
    has_percents = any((sizes[n] >= _NEVER_BELOW[n]).any() for n in sizes.keys() & _NEVER_BELOW)
    for name, values in sizes.items():
        if name in _NEVER_BELOW:
            small = values < _NEVER_BELOW[name]
            # One failing bank's CAR can be under 1%, beside other ratios that are plainly percents.
            in_doubt = small.sum() * 2 > len(values) and not (
                name == "car_pct" and has_percents and len(values) < 3 and name in labelled_percent
            )
        else:
            trusted = len(values) < 5 and (has_percents or name in labelled_percent)
            in_doubt = not trusted and bool((values < _SELDOM_BELOW[name]).all())
        if in_doubt:
            raise Unreadable(
                "ambiguous_ratios",
                f"{place}: {name} holds values such as {values.min()!s}, which may be fractions or "
                "percents. Write the % sign in the cells, or say which: "
                f"{reading.how_to_state('ratios', 'fraction')}.",
            )
    return dict.fromkeys(columns, 1)
