from fractions import Fraction

import pytest

from thiele.wording.figures import money, percent, service_sentence


@pytest.mark.parametrize(
    ("amount", "text"),
    [
        (1_000_000, "1,000,000"),
        (0, "0"),
        (1200.0, "1,200"),
        ("2469/2", "1,234.50"),
        ("7/3", "2.33"),
        ("1999999/2000", "1,000.00"),
        ("1/20", "0.05"),
        ("1/250", "0.004"),
        (1.4e-9, "0.0000000014"),
        (2**53 + 1, "9,007,199,254,740,993"),
    ],
)
def test_money_is_whole_or_has_two_decimals_and_never_vanishes(amount, text):
    assert money(amount, "EUR") == f"{text} EUR"


def test_a_share_is_not_rounded_to_all_or_nothing():
    shares = (0, Fraction(1, 1000), Fraction(2, 3), Fraction(999, 1000), 1, 45)
    assert list(map(percent, shares)) == ["0%", "under 1%", "67%", "99%", "100%", "4,500%"]


def test_distances_have_three_digits_and_bounds_are_rounded_up():
    service = {"unit": "km", "mean": 3.14159, "p90": 12.3001, "worst": 1234.2, "covered": None}
    assert service_sentence(service) == (
        "A client's cost is 3.14 km on average. "
        "For nine in ten it is 12.4 km or less, and at worst 1,235 km."
    )
