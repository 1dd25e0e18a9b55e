"""Numbers as people read them."""

_SCALES = ((10**12, "tn"), (10**9, "bn"), (10**6, "m"))


def scale_of(amount: float) -> tuple[int, str]:
    return next((scale for scale in _SCALES if abs(amount) >= scale[0]), (1, ""))


def rupiah(amount: float | None, signed: bool = False) -> str:
    """Rp14.08 tn."""
    if amount is None:
        return "none"
    size, unit = scale_of(amount)
    decimals = 0 if size == 1 else 1 if abs(amount) >= 100 * size else 2
    sign = "−" if amount < 0 else "+" * (signed and amount > 0)
    return f"{sign}Rp{abs(amount) / size:,.{decimals}f} {unit}".rstrip()


def percent(share: float | None) -> str:
    """A share from 0 to 1, to three or four figures."""
    if share is None:
        return ""
    return "under 0.001%" if 0 < share < 1e-5 else f"{100 * share:.{4 if share > 0.99 else 3}g}%"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
