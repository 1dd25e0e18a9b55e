import pytest
from hypothesis import given
from hypothesis import strategies as st

from jamin.tasks.billing.terbilang import rupiah_in_words

DIGITS = ["nol", "satu", "dua", "tiga", "empat", "lima", "enam", "tujuh", "delapan", "sembilan"]
SCALES = {"ribu": 10**3, "juta": 10**6, "miliar": 10**9, "triliun": 10**12, "kuadriliun": 10**15}


def read_back(words):
    total = group = last = 0
    for word in words.replace("sembilan", "9").replace("se", "satu ").split()[:-1]:
        if word in SCALES:
            total, group, last = total + (group + last) * SCALES[word], 0, 0
        elif word in ("puluh", "ratus", "belas"):
            group, last = (
                group + {"puluh": 10 * last, "ratus": 100 * last, "belas": 10 + last}[word],
                0,
            )
        else:
            last = 9 if word == "9" else DIGITS.index(word)
    return total + group + last


@pytest.mark.parametrize(
    ("amount", "words"),
    [
        (0, "nol"),
        (1_001_000, "satu juta seribu"),
        (101_000, "seratus satu ribu"),
        (9_955_000_011, "sembilan miliar sembilan ratus lima puluh lima juta sebelas"),
    ],
)
def test_amounts_are_written_as_on_a_receipt(amount, words):
    assert rupiah_in_words(amount) == f"{words} rupiah"


@given(st.integers(0, 10**17))
def test_the_words_read_back_as_the_amount(amount):
    assert read_back(rupiah_in_words(amount)) == amount
