"""Whose report it is. A name counts only where a report's heading puts it, never in prose."""

import re
from typing import NamedTuple

from jamin.config.names import RURAL_NAME, Kind
from jamin.tasks.reading.base import words
from jamin.tasks.reading.cells.dates import dates_in
from jamin.tasks.reading.layout.headers import AND_SUBSIDIARIES, PARENT, is_header
from jamin.tasks.reading.layout.page import Page, Text
from jamin.tasks.reading.layout.titles import title_kind

_CAPTION = re.compile(
    r"(?i)(nama|name)( (lembaga( jasa keuangan)?|ljk|bank|bprs?|perusahaan|entitas))?\s*:"
    r"|(bank|bprs?|ljk|entity)( name)? ?:"
    r"|nama (lembaga jasa keuangan|ljk|bank|bprs?|perusahaan|entitas)\b"
)
_LEGAL_FORM = (
    r"(?:P\.? ?[TD]|Perumda|Perseroda|Koperasi|Kop|KBPR|Perusahaan (?:Umum |Perseroan )?Daerah)"
    r"(?:\b|(?=B[AP]))"
)
# What a banner puts before the name: "Laporan Keuangan Publikasi PT Bank …".
_BANNER = re.compile(
    rf"(?i)(laporan|neraca|financial) [a-z ()/]*?(?={_LEGAL_FORM}|\b(bank|BPRS?) )"
)
_AFTER_NAME = re.compile(
    r"(?i)[\s,;|(-]+((jl|jln|jalan|alamat|gedung|telp|telepon|kantor pusat|head office|laporan"
    r"|posisi|periode|per \d+|tanggal|as of|unit usaha syariah|uus|dalam (ribuan|jutaan|satuan)"
    rf"|{AND_SUBSIDIARIES}|{PARENT})\b|www\.).*"
)
_MAY_NAME = re.compile(rf"(?i)bank|bp[rd]|b\.p\.r|^\d{{6}}\s*[-–]|(^| ){_LEGAL_FORM}")
_BANK_WORD = re.compile(r"(?i)bank|\b(PT|PD|K)?BP[RD]S?\b|\bB\.P\.R\b")
_NO_NAME = re.compile(
    r"(pt )?bank( umum| indonesia$| lain| only| garansi| syariah$| dan | konsolidasi|$)"
    r"|(pt )?(bprs?|bank (perkreditan|perekonomian|pembiayaan) rakyat( syariah)?)$"
    r"|.*\b(merupakan|berizin|diawasi|adalah|yang|telah|tidak|dengan|untuk|oleh|pada|dari|atas|ini"
    r"|dalam|akan|sebagai|memiliki|melalui|terdaftar|is|are|has|was|which)\b"
)
_FOREIGN = re.compile(
    r"(?i)[ ,](ltd|limited|berhad|bhd|inc|plc|pcl|ag|n\.? ?a|corporation|holdings?|group)\b\.?"
)
# Words of slogans and addresses, which no name without a legal form may have.
_NOT_IN_BARE_NAME = re.compile(
    r"(?i)\b(peserta|devisa|saja|konvensional|terpercaya|terbaik|pilihan|anda|kita|kami|milik|nomor"
    r"|tower|gedung|menara|plaza|building|cent(er|re)|lantai|cabang|buku|kbmi"
    r"|konso\w*|individ\w*)\b"
)
_WITH_GROUP = re.compile(f"(?i){AND_SUBSIDIARIES}")
# A name that ends so goes on in the next line.
_UNFINISHED = re.compile(
    r"(?i)\b(daerah|rakyat( syariah)?|dan|perekonomian|perkreditan|pembangunan)$"
)
_SIGNED = re.compile(r"[A-Z][A-Za-z ]+, ?\d\d? ?[A-Za-z]+ ?\d{4}|S\. ?E\.? ?& ?O\.?")
# A name stands within this many lines of a title.
_NEAR = 7


# The evidence for a name, from the strongest: a code before it, a caption such as "Nama Bank", a
# legal form such as PT, or only its first word.
CODED, CAPTIONED, LEGAL_NAME, BARE_NAME = range(4)


class Owner(NamedTuple):
    """The bank or company that a statement belongs to, and how strong the evidence for it is."""

    code: str | None
    name: str
    evidence: int
    # A holding company or a finance subsidiary may have statements on a bank's sheet.
    is_bank: bool = True
    # Only as a branch is a foreign bank insured here. On another bank's report, it is the parent.
    is_foreign: bool = False
    # The name goes on "dan Entitas Anak".
    names_group: bool = False

    @property
    def kind(self) -> Kind:
        """The kind of bank: rural by a six-digit code or by its name, or else commercial."""
        is_rural = len(self.code or "") == 6 or re.search(RURAL_NAME, self.name)
        return "rural" if is_rural else "commercial"


def _named(text: str, is_captioned: bool) -> Owner | None:
    """The owner that a line names."""
    if banner := _BANNER.match(text):
        text = text[banner.end() :]
    coded = re.match(r"(\d{3}|\d{6})\s*[-–]\s*(?=[^\W\d])", text)
    name = _AFTER_NAME.sub("", text[coded.end() :] if coded else text).strip(" :,-")
    has_form, is_bank = re.match(f"(?i){_LEGAL_FORM}", name), bool(_BANK_WORD.search(name))
    if not name or len(name.split()) > 16 or _NO_NAME.match(words(name)) or dates_in(name):
        return None
    if is_header(name):
        return None
    if re.search(r"%|\d[.,]\d|:", name) or (" " not in name and not (coded or is_captioned)):
        return None
    owner = Owner(None, name, LEGAL_NAME, names_group=bool(_WITH_GROUP.search(text)))
    if coded and (is_bank or has_form or len(coded[1]) == 6):
        return owner._replace(code=coded[1], evidence=CODED)
    if is_captioned and (is_bank or has_form):
        return owner._replace(evidence=CAPTIONED)
    if has_form:
        return owner._replace(is_bank=is_bank)
    if not all(
        word[0].isupper() or not word[0].isalpha() or len(word) < 4 for word in name.split()
    ):
        return None
    if _FOREIGN.search(name) and not name.lower().startswith("laporan"):
        return owner._replace(is_bank=is_bank, is_foreign=True)
    if not re.match(r"(?i)(bank|BP[RD]S?) ", name) and not name.lower().endswith(" bank"):
        return None
    if re.search(r"(?i)\b(tbk|persero\w*)\b", name):
        return owner
    return None if _NOT_IN_BARE_NAME.search(name) else owner._replace(evidence=BARE_NAME)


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


def _is_by_title(text: Text, captions: list[Text]) -> bool:
    near = (t for t in captions if abs(t.y - text.y) < 3.5 * max(t.height, text.height))
    return any(title_kind(other.text, True) not in (None, "other") for other in near)


def owner_in(captions: list[Text], is_top: bool, weakest: int) -> Owner | None:
    """Return the owner that a table's captions name, on evidence no weaker than `weakest`.

    `is_top` says that no other table stands above this one on its page.
    """
    found = None
    for text in captions:
        line = text.text.lstrip(": ")
        caption = _CAPTION.match(line)
        line = line[caption.end() :].strip(" :") if caption else line
        if not (_MAY_NAME.search(line) or _FOREIGN.search(line)):
            continue
        is_captioned = bool(caption) or _is_captioned(text, captions)
        owner = _named(line + _rest_of(text, captions, is_captioned), is_captioned)
        if not owner or owner.evidence > weakest:
            continue
        has_panel = any(title_kind(t.text, True) == "other" for t in captions if t.y < text.y)
        is_banner = is_top and not has_panel and owner.evidence < BARE_NAME and owner.is_bank
        if not (owner.evidence < LEGAL_NAME or is_banner or _is_in_heading(text, captions)):
            continue
        # Of equals, the one nearest to the table; but a company must stand by the title to count.
        is_company = not owner.is_bank or owner.is_foreign
        if not found or (
            owner.evidence <= found.evidence and (not is_company or _is_by_title(text, captions))
        ):
            found = owner
    return found


def signatory(page: Page) -> Owner | None:
    """Return the bank whose directors sign a page, if exactly one is found.

    Its name stands under the place and date of signing.
    """
    texts = [text for text in page.phrases if not text.is_figure and page.shows(text)]
    datelines = [text for text in texts if _SIGNED.fullmatch(text.text)]
    owners = {
        owner
        for dateline in datelines
        for text in texts
        if abs(text.y - dateline.y) < 3.5 * text.height
        and text.overlaps(dateline.left, dateline.right)
        and (owner := _named(re.sub(r"(?i)^direksi ", "", text.text), False))
        and owner.evidence == LEGAL_NAME
        and owner.is_bank
    }
    return owners.pop() if len(owners) == 1 else None
