"""Find a table's columns, and which header stands over each."""

import re
from dataclasses import dataclass, field, replace
from itertools import pairwise

from jamin.tasks.reading.ojk.headings import heading
from jamin.tasks.reading.pdf.phrases import split_where
from jamin.tasks.reading.pdf.text import Text

LAYERS = ("scope", "when", "quality", "is_code")
_NOTE = re.compile(r"(?i)\(?((tidak |belum )?di ?audit|(un)?audited|disajikan kembali|%)\)?$")
_ONE_WORD = r"(L|DPK|KL|D|M|Jumlah|Total|Individual|Konsolidasian|Consolidated)"
# Headers of narrow columns run into each other.
_NEXT_HEADER = re.compile(
    rf"(?i)laporan posisi$|(19|20)\d\d (?!dan|and)\w|{_ONE_WORD} {_ONE_WORD}$"
)


@dataclass
class Column:
    span: Text
    # The header's text for each thing that it says.
    says: dict[str, str] = field(default_factory=dict)


def spans(figures: list[Text]) -> list[Text]:
    """Figures of one column overlap, however they are aligned."""
    found: list[Text] = []
    for figure in sorted(figures, key=lambda text: text.left):
        if found and figure.left < found[-1].right:
            found[-1].right = max(found[-1].right, figure.right)
        else:
            found.append(replace(figure))
    return found


def _whole_headers(rows: list[list[Text]]) -> list[Text]:
    """A header that says nothing yet goes on in the line below it."""
    found: list[Text] = []
    for row in rows:
        for text in (part for phrase in row for part in split_where(phrase, _NEXT_HEADER)):
            if _NOTE.match(text.text):
                continue
            for above in reversed(found):
                if above.y < text.y - 1 and above.overlaps(text) and not heading(above.text):
                    longer = f"{above.text} {text.text}"
                    if heading(longer) or not heading(text.text):
                        above.text, above.y = longer, text.y
                        break
            else:
                found.append(text)
    return sorted((text for text in found if heading(text.text)), key=lambda text: text.left)


def _covering(layer: list[Text], leaves: list[Text]) -> list[Text]:
    """The header over each leaf. One that spans several is centred on them, or at their left."""
    share, rest = divmod(len(leaves), len(layer))
    if not rest and all(
        (at == 0 or leaves[at * share - 1].middle < text.middle)
        and (at == len(layer) - 1 or text.middle < leaves[(at + 1) * share].middle)
        for at, text in enumerate(layer)
    ):
        return [layer[at // share] for at in range(len(leaves))]
    if all(any(abs(text.left - leaf.left) < 1 for leaf in leaves) for text in layer):
        return [[layer[0], *(t for t in layer if t.left < leaf.left + 1)][-1] for leaf in leaves]
    return [min(layer, key=lambda text: abs(text.middle - leaf.middle)) for leaf in leaves]


def headed_columns(rows: list[list[Text]]) -> list[Column]:
    headers = _whole_headers(rows)
    layers = {}
    for name in LAYERS:
        saying = [text for text in headers if name in heading(text.text)]
        layer = [t for t in saying if not any(o.y > t.y + 1 and o.overlaps(t) for o in saying)]
        if layer:
            layers[name] = layer
    codes = [Column(text, {"is_code": text.text}) for text in layers.pop("is_code", [])]
    if not layers:
        return []
    leaves = max(layers.values(), key=lambda layer: (len(layer), layer[0].y))
    columns = [Column(leaf) for leaf in leaves]
    for name, layer in layers.items():
        for column, text in zip(columns, _covering(layer, leaves), strict=True):
            column.says[name] = text.text
    return sorted(codes + columns, key=lambda column: column.span.left)


def _distance(figures: Text, header: Text) -> float:
    """Figures are set to the right, so they seldom end before their header starts."""
    if figures.right <= header.left:
        return 3 * (header.left - figures.right) + header.height
    return max(figures.left - header.right, 0) + abs(figures.middle - header.middle) / 100


def places(found: list[Text], columns: list[Column], may_be_shifted: bool) -> list[int | None]:
    """The column of each span of figures; none for one that no header claims."""
    nearest = [
        min((_distance(span, column.span), at) for at, column in enumerate(columns))
        for span in found
    ]
    # Short figures in a wide column stand far from a centred header.
    pitch = min((b.span.middle - a.span.middle for a, b in pairwise(columns)), default=0)
    reach = max(12 * columns[0].span.height, pitch / 2)
    is_near = all(
        _distance(span, column.span) < reach for span, column in zip(found, columns, strict=False)
    )
    if len(found) == len(columns) and (may_be_shifted or is_near):
        return list(range(len(found)))
    return [
        at if far == min(f for f, a in nearest if a == at) and far < reach else None
        for far, at in nearest
    ]
