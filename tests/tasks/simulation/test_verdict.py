import pytest

from jamin.tasks.simulation.verdict import verdict_of


@pytest.mark.parametrize(
    ("chance", "error", "is_covered", "expected"),
    [
        (0.0002, 0.00001, True, "Yes"),
        (0.0002, 0.00001, False, "Cannot tell"),
        (0.0009, 0.0, True, "Too close to call"),
        (0.0014, 0.0, True, "Too close to call"),
        (0.002, 0.0005, True, "Too close to call"),
        (0.0005, 0.0002, True, "Too close to call"),
        (0.002, 0.0001, True, "No"),
        (0.002, 0.0001, False, "No"),
    ],
)
def test_only_a_clear_margin_decides(chance, error, is_covered, expected):
    assert verdict_of(chance, error, 0.001, is_covered) == expected
