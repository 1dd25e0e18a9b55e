"""Whose report it is. A name counts only where a report's heading puts it, never in prose."""

import re
from typing import NamedTuple

from jamin.config.names import RURAL_NAME, Kind
from jamin.tasks.reading.base import words
from jamin.tasks.reading.cells.dates import dates_in
from jamin.tasks.reading.layout.headers import is_header
from jamin.tasks.reading.layout.page import Page, Text
from jamin.tasks.reading.layout.titles import title_kind

_CAPTION = re.compile(
    r"(?i)(nama|name)( (lembaga( jasa keuangan)?|ljk|bank|bprs?|perusahaan|entitas))?\s*:"
    r"|(bank|bprs?|ljk|entity)( name)? ?:"
    r"|nama (lembaga jasa keuangan|ljk|bank|bprs?|perusahaan|entitas)\b"
)
_LEGAL_FORM = r"(?:P\.? ?[TD]|Perumda|Perseroda|Koperasi|Kop)(?:\b|(?=B[AP]))"
# What a banner puts before the name: "Laporan Keuangan Publikasi PT Bank …".
_BANNER = re.compile(
    rf"(?i)(laporan|neraca|financial) [a-z ()/]*?(?={_LEGAL_FORM}|\b(bank|BPRS?) )"
)
_AFTER_NAME = re.compile(
    r"(?i)[\s,;|(-]+((jl|jln|jalan|alamat|gedung|telp|telepon|kantor pusat|head office|laporan"
    r"|posisi|periode|per \d+|tanggal|as of|(dan|&) ((entitas|perusahaan) )?anak"
    r"|(and|&) (its )?subsidiar\w+|unit usaha syariah|uus|dalam (ribuan|jutaan|satuan))\b|www\.).*"
)
_BANK_WORD = re.compile(r"(?i)bank|\b(PT|PD)?BP[RD]S?\b|\bB\.P\.R\b")
_NO_NAME = re.compile(
    r"(pt )?bank( umum| indonesia$| lain| only| garansi| syariah$| dan | konsolidasi|$)"
    r"|(pt )?(bprs?|bank (perkreditan|perekonomian|pembiayaan) rakyat( syariah)?)$"
    r"|.*\b(merupakan|berizin|diawasi|adalah|yang|telah|tidak|dengan|untuk|oleh|pada|dari|atas|ini"
    r"|dalam|akan|sebagai|memiliki|melalui|terdaftar|is|are|has|was|which)\b"
)
# A name that ends so goes on in the next line.
_UNFINISHED = re.compile(
    r"(?i)\b(daerah|rakyat( syariah)?|dan|perekonomian|perkreditan|pembangunan)$"
)
_SIGNED = re.compile(r"[A-Z][A-Za-z ]+, ?\d\d? ?[A-Za-z]+ ?\d{4}|S\. ?E\.? ?& ?O\.?")
# A name stands within this many lines of a title.
_NEAR = 7


class Owner(NamedTuple):
    code: str | None
    name: str
    # A holding company or a finance subsidiary may have statements on a bank's sheet.
    is_bank: bool = True

    @property
    def kind(self) -> Kind:
        is_rural = len(self.code or "") == 6 or re.search(RURAL_NAME, self.name)
        return "rural" if is_rural else "commercial"


def _named(text: str, is_captioned: bool) -> tuple[int, Owner] | None:
    """The owner that a line names, and how weak the evidence is."""
    if banner := _BANNER.match(text):
        text = text[banner.end() :]
    coded = re.match(r"(\d{3}|\d{6})\s*[-–]\s*(?=[^\W\d])", text)
    name = _AFTER_NAME.sub("", text[coded.end() :] if coded else text).strip(" :,-")
    has_form = re.match(f"(?i){_LEGAL_FORM}", name)
    is_bank = bool(_BANK_WORD.search(name))
    if not name or len(name.split()) > 16 or _NO_NAME.match(words(name)) or dates_in(name):
        return None
    if re.search(r"%|\d[.,]\d|:", name) or (" " not in name and not (coded or is_captioned)):
        return None
    if coded and (is_bank or has_form or len(coded[1]) == 6):
        return 0, Owner(coded[1], name)
    if is_captioned and (is_bank or has_form):
        return 1, Owner(None, name)
    if has_form:
        return (2, Owner(None, name)) if is_bank else (4, Owner(None, name, is_bank=False))
    starts = re.match(r"(?i)(bank|BP[RD]S?) ", name) or re.search(
        r"(?i)\b(bank|N\.A\.|ltd\.?)$", name
    )
    is_cased = all(
        word[0].isupper() or not word[0].isalpha() or len(word) < 4 for word in name.split()
    )
    return (3, Owner(None, name)) if starts and is_bank and is_cased else None


def _rest_of(first: Text, captions: list[Text], is_captioned: bool) -> str:
    """The second line of a long name."""
    for text in captions:
        is_under = 0.5 < (text.y - first.y) / first.height < 1.6 and (
            abs(text.left - first.left) < 2 * first.height
            or abs(text.middle - first.middle) < first.height
        )
        if is_under and abs(text.height / first.height - 1) < 0.1:
            has_caption = any(t.right < text.left and abs(t.y - text.y) < 1 for t in captions)
            is_name = re.fullmatch(r"[A-Za-z().,&' -]+", text.text) and not (
                _AFTER_NAME.match(f" {text.text}")
                or title_kind(text.text, True)
                or is_header(text.text)
            )
            if is_name and ((is_captioned and not has_caption) or _UNFINISHED.search(first.text)):
                return f" {text.text}"
    return ""


def _is_captioned(text: Text, captions: list[Text]) -> bool:
    return any(
        _CAPTION.fullmatch(other.text.strip(" :") + ":") or _CAPTION.fullmatch(other.text)
        for other in captions
        if other.left < text.left and abs(other.y - text.y) < 1.2 * text.height
    )


def _is_in_heading(text: Text, captions: list[Text]) -> bool:
    """Whether a line stands by a report's title, and not in a list of directors or shareholders."""
    panels = [
        other
        for other in captions
        if other.y < text.y
        and re.match(
            r"(?i)(susunan )?(pengurus|pemegang saham|pemilik|direksi|catatan)", other.text
        )
    ]
    titles = [
        other
        for other in captions
        if re.match(r"(?i)laporan|financial", other.text) or title_kind(other.text, True)
    ]
    if panels:
        return any(panels[-1].y < title.y <= text.y for title in titles)
    return any(abs(t.y - text.y) < _NEAR * max(t.height, text.height) for t in titles)


def owner_in(captions: list[Text], is_top: bool) -> tuple[int, Owner] | None:
    """The owner that a table's captions name, and how weak the evidence is: 0 is the strongest.

    `is_top` says that no other table stands above this one on its page.
    """
    found = []
    for text in captions:
        line = text.text.lstrip(": ")
        caption = _CAPTION.match(line)
        line = line[caption.end() :].strip(" :") if caption else line
        if not re.search(rf"(?i)bank|bp[rd]|b\.p\.r|^\d{{6}}\s*[-–]|(^| ){_LEGAL_FORM}", line):
            continue
        is_captioned = bool(caption) or _is_captioned(text, captions)
        named = _named(line + _rest_of(text, captions, is_captioned), is_captioned)
        has_panel = any(title_kind(t.text, True) == "other" for t in captions if t.y < text.y)
        is_banner = is_top and not has_panel and named is not None and named[0] < 3
        if named and (named[0] < 2 or is_banner or _is_in_heading(text, captions)):
            found.append(named)
    # Of equals, the one nearest to the table.
    return min(reversed(found), key=lambda named: named[0], default=None)


def signatory(page: Page) -> tuple[int, Owner] | None:
    """The bank whose directors sign a page: its name stands under the place and date of signing."""
    texts = [text for text in page.phrases if not text.is_figure and page.shows(text)]
    marks = [text for text in texts if _SIGNED.fullmatch(text.text)]
    owners = {
        named[1]
        for mark in marks
        for text in texts
        if abs(text.y - mark.y) < 3.5 * text.height
        and text.overlaps(mark.left, mark.right)
        and (named := _named(re.sub(r"(?i)^direksi ", "", text.text), False))
        and named[0] == 2
    }
    return (2, owners.pop()) if len(owners) == 1 else None
