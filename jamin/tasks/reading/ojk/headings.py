"""What the titles and column headers of an OJK report say."""

import re
from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from functools import lru_cache

from jamin.periods import month_end
from jamin.tasks.reading.base import Reading, words
from jamin.tasks.reading.cells.dates import EARLIEST_CLOSE, dates_in, parse_date
from jamin.tasks.reading.cells.numbers import NATIVE

# The same few hundred labels come back in every report.
plain = lru_cache(maxsize=16384)(words)
_days_in = lru_cache(maxsize=4096)(dates_in)

_LEAD = (
    r"(laporan (keuangan )?(publikasi )?((triwulanan|bulanan) )?"
    r"|(consolidated )?(statements?|reports?|calculation) o[fn] (the )?)"
)
_TITLES = {
    "balance": r"posisi keuangan|neraca|financial position|balance sheet",
    "income": r"(perhitungan )?laba (dan )?rugi|profit (or |and )?loss|(comprehensive )?income\b",
    "capital": r"(perhitungan )?(kewajiban penyediaan modal|kpmm)|(minimum )?capital (adeq|requ)",
    "quality": r"kualitas (aset|aktiva)|((earning|productive) )?assets? quality|quality of",
    "ratios": r"(perhitungan )?rasio( keuangan|$)|(key )?financial ratio",
    "other": r"komitmen|rekening administratif|transaksi spot|informasi lain|arus kas|cadangan "
    r"(kerugian|penyisihan)|distribusi bagi hasil|sumber dan|(susunan )?(pengurus|pemegang saham)"
    r"|perubahan ekuitas|commitments|cash flow|spot and|changes in equity|allowance for",
}
_CLASSES = {
    "current": "l|lancar|current|pass",
    "special": "dpk|dalam perhatian khusus|sm|special mention",
    "substandard": "kl|kurang lancar|ss?|sub ?standard",
    "doubtful": "d|diragukan|doubtful",
    "loss": "m|macet|loss",
    "total": "jumlah|total",
}
_SCOPES = {
    "individual": "bank( only)?|individu(al)?|parent( entity)?",
    "consolidated": "konsolidasi(an)?|consolidated",
}
NUMBER = re.compile(rf"{NATIVE}|[(\-−]?\s*(Rp\.?\s*)?\d[\d.,\s]*%?\s*[)-]?\s*%?$")
_AUDIT = re.compile(r"(?i)\(?((tidak )?diaudit|(un)?audited)\)?|\*+\)?")
_NAME_CAPTION = re.compile(
    r"(?i)(nama|name)\b[^:]{0,40}:|(bank|bprs?|ljk|entity)( name)? ?:|:"
    r"|nama (lembaga jasa keuangan|ljk|bank|bprs?|perusahaan|entitas)\b"
)
_AFTER_NAME = re.compile(
    r"(?i)[\s,;|(-]+((jl|jln|jalan|alamat|gedung|telp|telepon|kantor pusat|head office|laporan"
    r"|posisi|periode|per \d+|tanggal|as of|(dan|&) (entitas|perusahaan) anak|dan anak perusahaan"
    r"|(and|&) (its )?subsidiar\w+|dalam (ribuan|jutaan|satuan))\b|www\.).*"
)
_NAME_START = re.compile(r"(?i)(PT|PD|Perumda|Perseroda|Koperasi|Kop|BP[RD]S?|Bank)\b")
_NO_NAME = re.compile(
    r"laporan|jl |jalan|alamat|gedung|penempatan|bank (umum|indonesia$|lain|only|garansi"
    r"|(perkreditan|perekonomian|pembiayaan) rakyat( syariah)?$)|.*\b(merupakan|berizin|diawasi)"
)


def known_labels(reading: Reading) -> dict[str, str]:
    """The item that each wording names."""
    return {plain(label): item for item, labels in reading.labels.ojk.items() for label in labels}


def bank_in(titles: list[str], sure: bool = False) -> tuple[str | None, str] | None:
    """The bank's code and name, without a caption before it or an address after it.

    Unless `sure`, any title that mentions a bank will do when there is no better one.
    """
    found = []
    after_caption = False
    for title in titles:
        text = " ".join(title.split())
        if caption := _NAME_CAPTION.match(text):
            text = text[caption.end() :].strip(" :")
        is_captioned = after_caption or bool(caption and caption[0] != ":")
        after_caption = is_captioned and not text
        coded = re.match(r"(\d{3,6})\s*[-–]\s*(?=\D)", text)
        name = _AFTER_NAME.sub("", text[coded.end() :] if coded else text)
        if not name or _NO_NAME.match(plain(name)):
            continue
        is_bank = " " in name and re.search(r"(?i)bank|\bBP[RD]S?\b|^(PT|PD)\b", name)
        starts = bool(is_bank and _NAME_START.match(name))
        if (coded or (is_bank and (starts or is_captioned or not sure))) and not dates_in(name):
            rank = not coded, not is_captioned, not starts
            found.append((rank, (coded[1] if coded else None, name)))
    return min(found, key=lambda ranked: ranked[0])[1] if found else None


@lru_cache(maxsize=4096)
def title_kind(text: str, anywhere: bool) -> str | None:
    """Below the top of a sheet only "Laporan …" starts a statement, since rows have like names."""
    lead = _LEAD + "?" * anywhere
    label = plain(text)
    if len(label) > 110:
        return None
    # English puts the word for a report last.
    if re.search(r" (report|statements?)$", label):
        lead = _LEAD + "?"
    return next(
        (kind for kind, form in _TITLES.items() if re.match(rf"{lead}({form})", label)), None
    )


@lru_cache(maxsize=4096)
def heading(text: str) -> Mapping[str, object]:
    label, said = plain(text.removeprefix(NATIVE)), dict[str, object]()
    if re.match(r"sandi|catatan|kode|notes?$", label):
        return {"is_code": True}
    for name, form in _CLASSES.items():
        if re.fullmatch(form, label):
            return {"quality": name}
    days = [] if NUMBER.match(text) else dates_in(_AUDIT.sub("", text))
    if days:
        said["when"] = month_end(max(days).year, max(days).month)
    elif re.fullmatch(r"(tahun )?(19|20)\d\d", label):
        said["when"] = int(label[-4:])
    elif re.match(r"(posisi|periode|tahun|tanggal|desember)\b", label):
        if re.search(r"sebelumnya|lalu", label):
            said["when"] = "year_before" if "sama" in label else "before"
        elif re.search(r"laporan|berjalan", label):
            said["when"] = "now"
    for scope, form in _SCOPES.items():
        if re.fullmatch(form, label) or (said and re.search(rf"\b({form})\b", label)):
            said["scope"] = scope
    return said


def _with_both_years(text: str) -> str:
    """In "30 Juni dan 31 Maret 2024", the first date takes the year of the second."""
    return re.sub(r"(?i)(\d [a-z]+) (dan|and) (\d\d? [a-z]+ (\d{4}))", r"\1 \4 \2 \3", text)


def titled_days(titles: list[str]) -> list[date]:
    """The dates most like a period: the day of an export or a signature is none."""
    ranked: dict[tuple[bool, bool], list[date]] = defaultdict(list)
    for text in filter(_days_in, titles):
        is_plain = parse_date(text) or re.match(
            r"per|posisi|laporan|untuk|triwulan|pada|as |for ", plain(text)
        )
        for day in _days_in(_with_both_years(text)):
            is_stamp = re.search(
                r"(?i)cetak|unduh|peraturan|edaran|pojk|print|download|e(x|ks)por", text
            )
            if not is_stamp and (day.day == 1 or day.day >= EARLIEST_CLOSE):
                ranked[bool(is_plain), day.day > 1].append(day)
    return ranked[max(ranked)] if ranked else []
