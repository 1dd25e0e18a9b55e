"""An amount in Indonesian words, which an invoice prints as its "terbilang"."""

import re

from num2words import num2words

# After millions the library writes "satu ribu", where Indonesian has "seribu".
_ONE_THOUSAND = re.compile(r"(?:(?<=juta )|(?<=miliar )|(?<=liun ))satu ribu")


def rupiah_in_words(amount: int) -> str:
    """Write an amount that is not negative: 1,001,000 is "satu juta seribu rupiah"."""
    return f"{_ONE_THOUSAND.sub('seribu', num2words(amount, lang='id'))} rupiah"
