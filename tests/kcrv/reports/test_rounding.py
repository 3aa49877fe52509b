import pytest

from kcrv.reports import rounding


@pytest.mark.parametrize(
    ("value", "u", "expected"),
    [
        (10.05762, 0.027, ("10.058", "0.027")),  # GUM 7.2.6
        (1.23456, 0.0996, ("1.23", "0.10")),
        (-0.0004, 0.31, ("0.00", "0.31")),
        (7060.6, 123.0, ("7060", "120")),
        (1000.000123, 2e-6, ("1000.0001230", "0.0000020")),
        (6.02214e23, 1.8e17, ("602214.00e18", "0.18e18")),
    ],
)
def test_two_significant_digits_and_the_value_to_match(value, u, expected):
    assert (rounding.to_match(value, u), rounding.uncertainty(u)) == expected


def test_an_exact_value_keeps_its_digits():
    assert rounding.to_match(1000.000123, 0) == "1000.000123"
