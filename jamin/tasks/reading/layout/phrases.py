"""Join a page's words into phrases, with each figure a phrase of its own."""

import re
from collections.abc import Iterator
from functools import lru_cache
from statistics import median

from jamin.tasks.reading.layout.figures import AMOUNT, FIGURE, GROUPED
from jamin.tasks.reading.layout.page import Text, by_left, by_y

# A print date, a page number or a browser's address line.
_STAMP = re.compile(
    r"(?i)tanggal cetak|dicetak|printed|\d:\d\d(:\d\d)?\b|https?://"
    r"|^(hal(aman)?|page)\b[.:]? ?\d|^hal:|^\d+ (dari|of) \d+$"
)
# A footnote's mark after a figure: "23,13*)".
_STARRED = re.compile(r"(?:(?<=\d\d)|(?<=\d[)%]))\*+\)?$")
_SPACED = re.compile(r"(?<![^\s.])([A-Za-z] ){2,}[A-Za-z](?!\S)")
_NUMBER = r"\(?\d{1,3}(?:[.,]\d{3})+\)?"
# In a narrow column, a figure runs into the next one or follows its label with no space.
_TOUCHING = re.compile(
    rf"{_NUMBER}(?={_NUMBER})|\(?\d{{1,3}}(?:[.,]\d{{3}}){{2,}}(?=\d+$)|{_NUMBER}(?<=\))(?=[(\d])"
    rf"|{_NUMBER}(?=\(\d)|\(?[\d.,]+%\)?(?=[(\d])|[^\d]{{3,}}[a-z)](?={_NUMBER}$)"
)


def split_touching(word: Text) -> Iterator[Text]:
    """Yield the pieces of a word, cut wherever one figure runs into the next."""
    while found := _TOUCHING.match(word.text):
        yield word.part(0, found.end())
        word = word.part(found.end(), len(word.text))
    yield word


def _runs(line: list[Text]) -> list[Text]:
    """The phrases of a chain of words, which are used up in making them."""
    if len(line) == 1 and len(line[0].text) <= 9:
        return line
    words = [line[0]]
    for word in line[1:]:
        before = words[-1]
        if word.left - before.right > 0.08 * word.height:
            words.append(word)
        elif word.text == before.text and word.left - before.left < (word.right - word.left) / 3:
            continue  # Bold type can be the same word printed twice.
        elif before.right - word.left > 0.15 * word.height or (
            AMOUNT.match(word.text) and len(before.text) > 3
        ):
            words.append(word)
        else:
            before.text, before.right = before.text + word.text, word.right
    runs: list[Text] = []
    last, was_amount = "", False
    for whole in words:
        for word in split_touching(whole) if len(whole.text) > 9 else (whole,):
            is_amount = bool(AMOUNT.match(word.text))
            # In a tight table, a figure is no further from its neighbour than a word is.
            if (
                not runs
                or (was_amount and word.text not in ("%", ")"))
                or (is_amount and last not in ("(", "Rp", "Rp."))
            ):
                runs.append(word)
            else:
                runs[-1].text, runs[-1].right = f"{runs[-1].text} {word.text}", word.right
            last, was_amount = word.text, is_amount
    return runs


@lru_cache(maxsize=4096)
def _is_stamp(text: str) -> bool:
    return bool(_STAMP.search(text))


@lru_cache(maxsize=4096)
def _closed_up(text: str) -> str:
    """A text whose digits or letters were set apart, as in "G i r o", without those spaces."""
    if AMOUNT.match(closed := text.replace(" ", "")):
        return closed
    return _SPACED.sub(lambda found: found[0].replace(" ", ""), text)


def _is_figure(text: str) -> bool:
    """Say whether a text is a figure, or is mostly digits and so may be a garbled one."""
    if FIGURE.match(text):
        return not re.fullmatch(r"\d\d?(\.\d\d?){2,}\.?|\d\d?(\.\d)?[.)]", text)
    is_long = len(text) > 4 and text[-1].isdigit() and bool(re.search(r"\d[.,]+\w{3}\b", text))
    return is_long and " " not in text and sum(map(str.isdigit, text)) * 2 > len(text)


def _chains(words: list[Text]) -> list[list[Text]]:
    """The runs of words that follow each other closely on one line.

    Each word looks only at its own neighbours, since tables side by side do not share their lines.
    """
    band = 0.3 * median([word.height for word in words])
    chains: list[list[Text]] = []
    # The chain that last had a word in each band of height.
    latest: dict[int, list[Text]] = {}
    for word in sorted(words, key=by_left):
        at, chain = int(word.y // band), None
        for near in (latest.get(at), latest.get(at - 1), latest.get(at + 1)):
            if near:
                last = near[-1]
                if word.left - last.right < 0.62 * max(word.height, last.height) and abs(
                    word.y - last.y
                ) < 0.36 * min(word.height, last.height):
                    chain = near
                    break
        if chain is None:
            chains.append(chain := [])
        chain.append(word)
        latest[at] = chain
    return chains


def _without_stamps(found: list[Text]) -> list[Text]:
    """Drop print dates, page numbers and web addresses.

    A stamp takes the rest of its line with it, unless that holds amounts.
    """
    for stamp in [text for text in found if _is_stamp(text.text)]:
        line = [text for text in found if abs(text.y - stamp.y) < 0.36 * stamp.height]
        dropped = [stamp] if any(GROUPED.match(text.text) for text in line) else line
        found = [text for text in found if text not in dropped]
    return found


def phrases(words: list[Text]) -> list[Text]:
    """Join a page's words into phrases from the top down, without print dates and page numbers."""
    for word in words:
        if "*" in word.text:
            word.text = _STARRED.sub("", word.text)
    found = [run for chain in _chains(words) for run in _runs(chain)] if words else []
    for run in found:
        if " " in run.text:
            run.text = _closed_up(run.text)
        run.is_figure = _is_figure(run.text)
    return with_numbers_whole(sorted(_without_stamps(found), key=by_y))


def with_numbers_whole(texts: list[Text]) -> list[Text]:
    """Join a long number that wraps inside its cell."""
    joined: set[Text] = set()
    for at, upper in enumerate(texts):
        if len(upper.text) < 9 or upper in joined or not AMOUNT.match(upper.text):
            continue
        is_whole = GROUPED.match(upper.text) and upper.text.count("(") == upper.text.count(")")
        for lower in texts[at + 1 : at + 40]:
            drop = (lower.y - upper.y) / upper.height
            if drop > 1.9:
                break
            if drop < 0.5 or (is_whole and lower.text[0] not in ".,"):
                continue
            if upper.overlaps(lower.left, lower.right) and GROUPED.match(upper.text + lower.text):
                upper.text += lower.text
                joined.add(lower)
                break
    return [text for text in texts if text not in joined] if joined else texts
