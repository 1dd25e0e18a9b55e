"""What a title, a heading or a file's name says: a bank, a period, a scope or a figure."""

import re
from datetime import date
from pathlib import PurePosixPath

from jamin.tasks.reading.base import Reading, words
from jamin.tasks.reading.cells.dates import EARLIEST_CLOSE, parse_date, parse_half
from jamin.tasks.reading.cells.numbers import NATIVE
from jamin.tasks.reading.tables.headers import FIGURES, Headers

_TICKER = re.compile(r"(?:IDX: ?)?([A-Z]{4})(?:\.JK| IJ(?: Equity)?)?|([a-z]{4})\.jk")
# Words that a table may have in capitals.
_NOT_TICKERS = re.compile(
    "LABA|RUGI|DANA|DATA|ITEM|AKUN|JUTA|RIBU|OPEN|HIGH|LAST|NOTE|RISK|CASH|LAIN|CASA|SIZE|KURS|MEAN"
)
_NAME = re.compile(
    r"\b(?:(?:PT|PD|Perumda)\b\.? ?(?=.*\b(?i:bank|bprs?|bpd|tbk)\b)|(?:Bank|BANK|BPRS?|BPD) "
    r"(?!(?i:lain|umum|indonesia$|only|code|name|syariah$|konvensional)\b)(?=[A-Z]))"
    r"(?:.*?\b(?i:tbk)\b|[^(:;|]+)"
)
_AFTER_NAME = re.compile(r"(?i)\s+(-|–|per|periode|tahun|dalam|in|(19|20)\d\d)(\s|-|$).*")
_CODE = re.compile(r"(?i)^(\d{3}|\d{6}) ?- ?\D|\b(?:kode|sandi|code)\b\D{0,10}(\d{3}|\d{6})\b")
_AROUND_PERIOD = re.compile(
    r"\b(per|as (of|at)|posisi|periode|tahun|fy|(un)?audited|(tidak )?diaudit|restated)\b|^fy"
)
_AROUND_FIGURE = re.compile(
    r"\b(data|tabel( \d+)?|table( \d+)?|banks?|bprs?|umum|perbankan|indonesia|perkembangan|per"
    r"|by|tahun|periode|historis|(19|20)\d\d)\b"
)
# Headings over figures that are not a bank's own levels.
NOT_LEVELS = re.compile(
    r"(?i)\b(pertumbuhan|growth|yoy|qoq|mom|perubahan|change|pangsa|market share|komposisi|target"
    r"|proyeksi|forecast|budget|anggaran|rbb|industri|industry|peers?|rata.rata|average)\b"
)


def ticker_of(text: str, headers: Headers) -> str | None:
    """Return the ticker in a text such as "BBCA.JK", unless it is a header or a common word."""
    found = _TICKER.fullmatch(text.strip())
    if not found or headers.item(text) or _NOT_TICKERS.fullmatch(text):
        return None
    return (found[1] or found[2]).upper()


def bank_in(text: str, headers: Headers, anywhere: bool = False) -> dict[str, str]:
    """Return the name, ticker and code that a line such as "PT Bank Rekaan Tbk (ZZRK)" gives.

    With `anywhere`, a name counts in the middle of a sentence, and a ticker among other words in
    brackets or after a colon.
    """
    if re.match(r"(?i)\W*(sumber|source|catatan|notes?)\b", text):
        return {}
    bank = {}
    name = _NAME.search(text)
    if name and (anywhere or not re.search(r"[a-z]\s*$", text[: name.start()])):
        bank["name"] = _AFTER_NAME.sub("", name[0]).strip(" ,-")
    pieces = re.split(r"[():]| - ", text) if bank or anywhere else [text]
    if len(tickers := {t for piece in pieces if (t := ticker_of(piece, headers))}) == 1:
        bank["ticker"] = tickers.pop()
    if (code := _CODE.search(text)) and (bank or code[2]):
        bank["bank_id"] = code[1] or code[2]
    return bank


def period_of(text: str) -> str | None:
    """Return a header's period as a column of periods would hold it, or None.

    "2023" gives "Dec 2023", and "9M23" gives "2023-9".
    """
    if not re.search(r"\d\d", text) or len(text) > 60:
        return None
    text = text.removeprefix(NATIVE)
    if re.fullmatch(r"\d{5}", text):
        day = parse_date(text)
        return text if day and (day.day == 1 or day.day >= EARLIEST_CLOSE) else None
    if re.fullmatch(r"\d+[.,]\d+", text) and not re.fullmatch(r"20\d\d\.\d\d|\d\d\.20\d\d", text):
        return None
    plain = _AROUND_PERIOD.sub("", words(text)).strip()
    if year := re.fullmatch(r"((?:19|20)\d\d)a?", plain):
        return f"Dec {year[1]}"
    if short := re.fullmatch(r"(fy|[12]h|(?:3|6|9|12)m) ?(?:20)?(\d\d)", words(text)):
        month = {"fy": "12", "1h": "6", "2h": "12"}.get(short[1], short[1][:-1])
        return f"20{short[2]}-{month}"
    if half := parse_half(plain):
        return f"{half[:4]}-{6 * int(half[-1])}"
    return next((t for t in (text, plain) if parse_date(t) or parse_date(t, False)), None)


def scope_in(text: str) -> str | None:
    """Return "individual" or "consolidated" if the text names that scope, or else None."""
    plain = words(text)
    group = re.search(r"\b(konsolidasi(an)?|consolidated)\b", plain)
    alone = re.search(r"\b(individu(al)?|bank only|(tidak|non) konsolidasi(an)?)\b", plain)
    return "individual" if alone else "consolidated" if group else None


def figure_in(text: str, headers: Headers) -> str | None:
    """Return the figure named by a title such as "Total Aset Bank Umum 2019-2023 (Rp miliar)"."""
    stripped = _AROUND_FIGURE.sub("", words(text)) + (" %" if "%" in text else "")
    return next((item for t in (text, stripped) if (item := headers.item(t)) in FIGURES), None)


def file_stem(reading: Reading) -> str:
    """Return the file's name without its suffix, and record that the reading depends on it."""
    reading.depends_on_name = True
    return PurePosixPath(reading.base_name).stem


def day_in_name(reading: Reading) -> date | None:
    """Return the date in the file's name, such as 20240131, if there is exactly one."""
    found = re.findall(r"(?<!\d)20\d\d[-_]?\d\d[-_]?\d\d(?!\d)", file_stem(reading))
    return parse_date(found[0]) if len(found) == 1 else None
