import pytest

# What the papers print, or what follows from their tables.
SHOWN = [
    "69 of 75", "10,932.2", "14,075.8", "0.31", "0.47", "0.62", "0.07767", "9.2", "121.7",
    "76 of 76", "1.86", "75 of 76", "74 of 76", "0.0933", "0.0929", "12,724,465", "51.5", "0.202",
    "99.9% loss at LGD 100%", "99.9% loss at LGD 30%", "cannot be reproduced",
    "0.223", "14.75", "7.21", "0.298", "0.105", "54, 38, 56", "30.96757",
]  # fmt: skip


def test_every_figure_of_the_four_papers_is_shown(jamin):
    out = jamin("replicate").out
    assert [figure for figure in SHOWN if figure not in out] == []
    assert "FAILS" not in out


@pytest.mark.parametrize(
    "toml",
    [
        "score.ratios.car_pct.thresholds = [23.0, 17.74, 15.69, 13.34]",
        "book_value.spread_above = [2.0, 2.6, 3.2]",
    ],
)
def test_an_altered_threshold_fails(jamin, toml):
    jamin.write("jamin.toml", toml)
    assert "FAILS" in jamin("replicate", status=1).out
