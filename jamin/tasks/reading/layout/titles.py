"""Which statement a title announces."""

import re
from functools import lru_cache

from jamin.tasks.reading.base import words

_LEAD = (
    r"lap(oran)? (keuangan )?(publikasi )?((triwulanan|bulanan) )?(perhitungan )?|perhitungan "
    r"|(consolidated )?(statements?|reports?|calculation) o[fn] (the )?"
)
# "other" statements hold nothing that jamin uses.
_TITLES = {
    "balance": r"posisi keuangan|neraca|financial position|balance sheet",
    "income": r"laba (dan )?rugi|profit (or |and )?loss|comprehensive income|income( statement|$)",
    "capital": r"kewajiban penyediaan|kpmm|(minimum )?capital (adeq|requ)",
    "quality": r"kualitas (aset|aktiva)|informasi lain|((earning|productive) )?assets? quality"
    r"|quality of",
    "ratios": r"rasio( keuangan|$)|(key )?financial ratio",
    "other": r"komitmen|rekening administratif|transaksi (spot|valuta)|arus kas|cadangan "
    r"(kerugian|penyisihan)|distribusi bagi hasil|sumber dan|perubahan (ekuitas|dana)|commitments"
    r"|(susunan )?(pengurus|pemegang saham|pemilik b)|cash flow|spot and|changes in equity"
    r"|allowance for|(rasio )?(pengungkit|kecukupan likuiditas)|suku bunga dasar",
}
# A line of a statement, though it starts like a title.
_LINE = r"laba rugi($| (op|non|tahun|periode|bersih|sebelum|yang))"


@lru_cache(maxsize=8192)
def title_kind(text: str, may_be_bare: bool = False) -> str | None:
    """Return the kind of statement that `text` is the title of, such as "balance", or None.

    A bare title, such as "Neraca" with no "Laporan" before it, counts only with `may_be_bare`.
    """
    if len(text) > 120 or not text[0].isupper():
        return None
    # Tight type and scans lose spaces.
    label = words(text).replace(" ", "")
    lead = re.match(_LEAD.replace(" ", ""), label)
    # English puts the word for a report last.
    if not (lead or may_be_bare or re.search(r".(report|statements?)$", label)):
        return None
    rest = label[lead.end() :] if lead else label
    if lead and rest == "kewajiban":
        return "capital"  # Its long title wraps here.
    if not lead and re.match(_LINE.replace(" ", ""), rest) and text.lower() != "laba rugi":
        return None
    return next(
        (kind for kind, start in _TITLES.items() if re.match(start.replace(" ", ""), rest)), None
    )
