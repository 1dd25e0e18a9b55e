"""Names and numbers as people read them."""

from datetime import date

LABELS = {
    "car_pct": "CAR",
    "npl_pct": "NPL",
    "npl_net_pct": "Net NPL",
    "roa_pct": "ROA",
    "roe_pct": "ROE",
    "nim_pct": "NIM",
    "bopo_pct": "BOPO",
    "ldr_pct": "LDR",
    "adr_pct": "ADR",
    "lending_rate_pct": "Lending rate",
    "borrowing_rate_pct": "Borrowing rate",
    "spread_ratio": "Spread ratio",
    "impairment_pct": "Impairment",
}
_SCALES = ((10**12, "tn"), (10**9, "bn"), (10**6, "m"))
_INDONESIAN_SEPARATORS = str.maketrans(",.", ".,")
_INDONESIAN_MONTHS = (
    "Januari", "Februari", "Maret", "April", "Mei", "Juni",
    "Juli", "Agustus", "September", "Oktober", "November", "Desember",
)  # fmt: skip


def scale_of(amount: float) -> tuple[int, str]:
    """Return the largest scale that an amount reaches, and its abbreviation: (10**9, "bn")."""
    return next((scale for scale in _SCALES if abs(amount) >= scale[0]), (1, ""))


def rupiah(amount: float | None, signed: bool = False) -> str:
    """Format an amount in a unit that suits it, such as Rp14.08 tn."""
    if amount is None:
        return "none"
    # What rounds up to a thousand of one unit is written in the next.
    size, unit = scale_of(amount * 1.00005 if abs(amount) > 10**6 else amount)
    decimals = 0 if size == 1 else 1 if abs(amount) >= 100 * size else 2
    sign = "−" if amount < 0 else "+" if signed and amount > 0 else ""
    return f"{sign}Rp{abs(amount) / size:,.{decimals}f} {unit}".rstrip()


def percent(share: float | None) -> str:
    """Format a share from 0 to 1 as a percentage, to three or four figures."""
    if share is None:
        return ""
    return "under 0.001%" if 0 < share < 1e-5 else f"{100 * share:.{4 if share > 0.99 else 3}g}%"


def rough_percent(share: float | None) -> str:
    """Format a chance that rests on assumptions, to two figures: 0.12% or 11%."""
    if share is not None and 0.995 <= share < 1:
        return "over 99%"
    return percent(share and float(f"{share:.2g}"))


def counted(number: int, noun: str) -> str:
    """Write a number with its English noun: 1 bank, 2 banks."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def title_of(name: str) -> str:
    """Turn a code name into a label: Best estimate, for best_estimate."""
    return name[:1].upper() + name[1:].replace("_", " ")


def indonesian(number: float) -> str:
    """Format a number with Indonesian separators: 1.234.567 and 0,25."""
    return format(number, "," if isinstance(number, int) else ",.15g").translate(
        _INDONESIAN_SEPARATORS
    )


def indonesian_rupiah(amount: int) -> str:
    """Format an amount in full, as an invoice prints it: Rp1.234.567."""
    return f"{'−' if amount < 0 else ''}Rp{indonesian(abs(amount))}"


def indonesian_trillions(amount: int) -> str:
    """Format a round amount, such as the bound of a size group: Rp10 triliun."""
    return f"Rp{indonesian(amount / 10**12)} triliun"


def indonesian_date(day: date) -> str:
    """Write a date in Indonesian, such as 31 Januari 2024."""
    return f"{day.day} {_INDONESIAN_MONTHS[day.month - 1]} {day.year}"
