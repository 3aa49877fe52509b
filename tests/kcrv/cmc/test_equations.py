import math
import random

import pytest
from pytest import approx

from kcrv.cmc.amounts import Amount
from kcrv.cmc.equations import equation_in

AT_100_MM = math.hypot(20, 20)


@pytest.mark.parametrize(
    ("form", "nanometres"),
    [
        ("Q[20, 0.2 L], L in mm", AT_100_MM),
        ("Q[20,0.2L]; where L is the length in millimetres", AT_100_MM),
        ("U = Q[20; 0,2 L] nm, L/mm", AT_100_MM),
        ("Q[0,02, 0,2 L] µm with L in m", AT_100_MM),
        ("Q[20, 0.2 L], L in mm and U in nm", AT_100_MM),
        ("Q[20, 0.2 L]; L in mm. U in nm.", AT_100_MM),
        ("Q(20, 200 L/m)", AT_100_MM),
        ("Q[0.02, 0.0002 d], U in µm, d in mm", AT_100_MM),
        ("Q[20 nm, 0.2E-06 L]", AT_100_MM),
        ("Q[0.02 µm, 2 × 10⁻⁷ · L]", AT_100_MM),
        ("Q[20 nm, 0.2x10<sup>-6</sup><i>L</i>]", AT_100_MM),
        ("Q[20 nm, 0.2 ppm L]", AT_100_MM),
        ("Q[20 nm, 0.2 nm L], L in mm", AT_100_MM),
        ("Q[12, 16, 0.2 L], L in mm", AT_100_MM),
        ("20 + 0.2 L, L in mm", 40),
        ("(0.02 + 2e-1 L) µm, L in m", 40),
        ("2E+1 nm + 10^-7 L", 30),
        ("Q[30, 0.4 L] + Q[3, 0.04 L] + 1, L in mm", 56),
        ("Q[30, 0.4 L] nm + 0.005 µm, L in mm", 55),
    ],
)
def test_an_equation_as_people_write_it(form, nanometres):
    equation = equation_in(form)
    assert equation.at(Amount(0.1, "m"), "nm") == approx(nanometres)
    assert equation.words == ""


@pytest.mark.parametrize(
    "form",
    [
        "__import__('os').system('true')",
        "20 - 0.2 L",
        "Q[20, 0.2 L²]",
        "Q[20, 0.2 L^2]",
        "Q[20, 0.2 L] / 2",
        "2 Q[20, 0.2 L]",
        "Q[20, 0.2 L",
        "Q[20, 0.2 L, 3 f]",
        "Q[10 µV, 2e-6 V]",
        "Q[20 nm, 0.2 L], L in mm",
        "Q[20, 0.2 nm L], L in mm",
        "Q[1,5,2L]",
        "1,500 + 2 L",
        "20 + 0.2 L nm",
        "20 + 1e999 L",
        "sqrt(400 + 0.04 L)",
        "the table CH_Scatt",
        "(" * 500 + "1" + ")" * 500,
        "",
    ],
)
def test_any_other_form_is_not_read(form):
    assert equation_in(form) is None


def test_words_after_it_are_kept():
    assert equation_in("Q[20, 0.2 L], L in mm, twice for ceramic").words == "twice for ceramic"


def test_no_text_does_more_than_go_unread():
    chance = random.Random(0)
    pieces = [*"Q[](),;+-./^ Lx0125e×", "nm", "mm", "%", " in ", "10^", "1e99", "µV/V", "U"]
    read = 0
    for _ in range(20_000):
        equation = equation_in("".join(chance.choices(pieces, k=chance.randint(1, 9))))
        for reading in equation.readings("mm") if equation else ():
            read += 1
            size = reading.at(Amount(3, "mm"), "nm")
            assert size is None or 0 <= size < math.inf
    assert read > 100
