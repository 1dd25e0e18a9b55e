import re
from itertools import permutations

from hypothesis import example, given, settings
from hypothesis import strategies as st
from rapidfuzz.distance import OSA

from jamin.tasks.record.identity import Registry
from jamin.tasks.record.twins import similar_names

LETTERS = st.sampled_from("aabcdeiklmnorstué1")


@st.composite
def banks(draw):
    """Each bank's name, after its prefix, and whether it has a code: one name with slips in it."""
    # Around the lengths at which another slip is allowed, and at which a name is long.
    length = draw(st.sampled_from([0, 5, 6, 7, 8, 12, 13, 14, 15, 22, 39, 40, 41, 50]))
    original = draw(st.text(LETTERS, min_size=length, max_size=length))
    found = []
    for _ in range(draw(st.integers(2, 8))):
        name = original
        for _ in range(draw(st.integers(0, 2))):
            at, letter = draw(st.integers(0, len(name))), draw(LETTERS)
            head, tail = name[:at], name[at:]
            slips = [letter + tail, tail[1:], letter + tail[1:], tail[:2][::-1] + tail[2:]]
            name = head + draw(st.sampled_from(slips))
        found.append((draw(st.sampled_from(["bank", "bpr"])) + name, draw(st.booleans())))
    return found


def by_trying_every_pair(named):
    own = [re.sub(r"^(bank|bprs|bpr)+", "", key) for key, _ in named]
    return {
        (str(min(a, b)), str(max(a, b)))
        for a, b in permutations(range(len(named)), 2)
        if not named[a][1]
        and OSA.distance(own[a], own[b]) <= min(len(own[a]) // 7, 2)
        and re.findall(r"\d", own[a]) == re.findall(r"\d", own[b])
    }


@settings(max_examples=150)
@given(banks())
@example([("bprrekaansentosaa", False), ("bprrekaunsentosa", True), ("bprrekaansentos", True)])
def test_like_names_are_those_that_trying_every_pair_finds(named):
    registry = Registry()
    for bank, (key, has_code) in enumerate(named):
        registry.by_name[key].add(str(bank))
        if has_code:
            registry.coded.add(str(bank))
    assert set(similar_names(registry).rows()) == by_trying_every_pair(named)
