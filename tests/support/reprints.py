"""Real reports printed again with seeded changes of layout, so that no reader fits only them."""

import csv
import io
import random
import re
from dataclasses import dataclass, replace
from functools import cache

import pypdfium2
from reportlab.pdfbase.pdfmetrics import stringWidth
from reportlab.pdfgen.canvas import Canvas

from jamin.tasks.reading.pdf.words import page_words

AMOUNT = re.compile(r"\(?\d{1,3}([.,]\d{3})+\)?$")
# The boxes of some newspaper sheets, as left, top, right and bottom in points. The first is the
# banner, and a sharia unit's statements stay together.
BOXES = {
    "sulselbar-2016-09.pdf": [
        (0, 0, 977, 86), (0, 86, 268, 665), (0, 665, 268, 1174), (268, 86, 756, 518),
        (756, 86, 977, 372), (268, 518, 500, 1114), (268, 1114, 500, 1330), (500, 518, 977, 1250),
    ],
    "sulselbar-2015-12.pdf": [
        (0, 0, 921, 72), (0, 72, 207, 674), (207, 72, 453, 674), (453, 72, 671, 404),
        (453, 404, 671, 576), (671, 72, 921, 441), (0, 674, 455, 1212), (455, 722, 921, 1530),
    ],
    "bukopin-2016-03.pdf": [
        (760, 1453, 978, 1490), (0, 80, 319, 765), (0, 765, 319, 1434), (319, 80, 606, 415),
        (319, 415, 606, 632), (606, 80, 900, 632), (319, 632, 900, 1238),
    ],
}  # fmt: skip


@dataclass(frozen=True)
class Word:
    text: str
    left: float
    right: float
    # From the top of the page.
    y: float
    height: float


@cache
def pages_of(path):
    pages = []
    for number, page in enumerate(pypdfium2.PdfDocument(path), 1):
        words, (left, _, top, _) = page_words(page, number)
        pages.append(
            [Word(w.text, w.left - left, w.right - left, w.y - top, w.height) for w in words]
        )
    return pages


def printed(pages):
    canvas = Canvas(data := io.BytesIO(), invariant=True, pageCompression=0)
    for words in filter(None, pages):
        height = max(word.y for word in words) + 20
        canvas.setPageSize((max(word.right for word in words) + 20, height))
        text = canvas.beginText()
        for word in words:
            size, letters = (
                word.height / 1.17,
                word.text.encode("cp1252", "replace").decode("cp1252"),
            )
            text.setFont("Helvetica", size)
            text.setHorizScale(
                100 * (word.right - word.left) / stringWidth(letters, "Helvetica", size)
            )
            text.setTextOrigin(word.left, height - word.y - 0.3 * size)
            text.textOut(f"{letters} ")
        canvas.drawText(text)
        canvas.showPage()
    canvas.save()
    return data.getvalue()


def _at(words, left, top):
    dx, dy = left - min(word.left for word in words), top - min(word.y for word in words)
    return [replace(w, left=w.left + dx, right=w.right + dx, y=w.y + dy) for w in words]


def _blocks(path):
    """The banner, and the blocks that can be moved: a sheet's boxes, or a report's pages."""
    pages = pages_of(path)
    if path.name not in BOXES:
        return [], [page for page in pages if page]
    banner, *blocks = [
        [w for w in pages[0] if left < (w.left + w.right) / 2 < right and top < w.y < bottom]
        for left, top, right, bottom in BOXES[path.name]
    ]
    return banner, blocks


def moved(path, seed):
    """One sheet with the blocks in columns of a seeded length; a sheet's are shuffled too."""
    choose, (banner, blocks) = random.Random(seed), _blocks(path)
    if banner:
        choose.shuffle(blocks)
    sheet = _at(banner, 20, 20) if banner else []
    top = max((word.y for word in sheet), default=0) + 25
    left, y, gutter = 20, top, choose.uniform(6, 25)
    for block in blocks:
        if y > top and choose.random() < 0.5:
            left, y = max(w.right for w in sheet if w.y >= top - 1) + gutter, top
        sheet += (placed := _at(block, left, y))
        y = max(word.y for word in placed) + choose.uniform(14, 30)
    return [sheet]


def scaled(path, seed):
    """The page and its type at other sizes and widths, with each word a little off its line."""
    choose = random.Random(seed)
    down, type_size = choose.uniform(0.6, 1.8), choose.uniform(0.85, 1.05)
    across = down * choose.uniform(0.85, 1.2)

    def resized(w):
        y = (w.y + choose.gauss(0, w.height / 40)) * down
        return Word(w.text, w.left * across, w.right * across, y, w.height * down * type_size)

    return [list(map(resized, page)) for page in pages_of(path)]


def _narrowed(block, share):
    """Take away a share of each white strip between the columns of a block."""
    heights = [word.y for word in block if AMOUNT.match(word.text)]
    body = [w for w in block if heights and min(heights) - 2 < w.y < max(heights) + 2]
    gaps, edge = [], None
    for word in sorted(body, key=lambda word: word.left):
        if edge is not None and word.left > edge + word.height / 2:
            gaps.append((edge, word.left))
        edge = max(edge or 0, word.right)

    def at(x):
        return x - sum(share * (min(max(x, start), end) - start) for start, end in gaps)

    # A header is squeezed with its column, and so touches the next.
    return [
        replace(w, left=at(w.left), right=at(w.right)) if w in body else _squeezed(w, at)
        for w in block
    ]


def _squeezed(word, at):
    left, right = at(word.left), at(word.right)
    return replace(word, left=left, right=max(right, left + (word.right - word.left) * 0.45))


def narrowed(path, seed):
    share, (banner, blocks) = random.Random(seed).uniform(0.2, 0.55), _blocks(path)
    blocks = [_narrowed(block, share) for block in blocks]
    return [[*banner, *(word for block in blocks for word in block)]] if banner else blocks


def _own_amounts(page):
    """Each first amount of a line, with the words of the label to its left."""
    for amount in (word for word in page if AMOUNT.match(word.text)):
        line = [w for w in page if abs(w.y - amount.y) < w.height / 4 and w.right <= amount.left]
        label = []
        for word in sorted(line, key=lambda word: -word.left):
            is_near = not label or label[0].left - word.right < word.height
            if not (is_near and re.search("[A-Za-z]{3}|^dan|^-/-", word.text)):
                break
            label.insert(0, word)
        if label:
            yield amount, label


def renamed(path, seed):
    """One line with another wording: a word more, or quite other words."""
    choose, pages = random.Random(seed), list(pages_of(path))
    at, (_, label) = choose.choice(
        [(at, line) for at, page in enumerate(pages) for line in _own_amounts(page)]
    )
    wording = " ".join(word.text for word in label)
    wording = choose.choice([f"{wording} Nasabah", "Pos Baru Lain", f"Saldo {wording}"])
    pages[at] = [word for word in pages[at] if word not in label]
    pages[at].append(
        replace(
            label[0], text=wording, right=max(label[-1].right, label[0].left + 1.5 * len(wording))
        )
    )
    return pages


def with_a_wrong_digit(path, seed):
    """One digit changed in the report's own assets, which its first page opens with."""
    choose, pages = random.Random(seed), list(pages_of(path))
    lines = list(_own_amounts(pages[0]))
    end = next(
        a
        for a, label in lines
        if re.fullmatch("(?i)(total|jumlah) (aset|aktiva)", " ".join(w.text for w in label))
    )
    amount = choose.choice(
        [a for a, _ in lines if a.y <= end.y and abs(a.right - end.right) < a.height]
    )
    # The last digit is within the rounding of a sum.
    place = choose.choice([found.start() for found in re.finditer(r"\d", amount.text)][:-1])
    digit = choose.choice(sorted(set("123456789") - {amount.text[place]}))
    text = amount.text[:place] + digit + amount.text[place + 1 :]
    pages[0] = [replace(word, text=text) if word is amount else word for word in pages[0]]
    return pages


def expected_rows(data):
    return list(csv.DictReader((data / "expected" / "reports.csv").read_text().splitlines()))


def figures_in(row):
    return {
        name: float(text) for name, text in row.items() if text and name[-4:] in ("_idr", "_pct")
    }
