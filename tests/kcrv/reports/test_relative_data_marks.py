"""The marks of the Relative Data are those that its caption names."""

from itertools import product

import pytest
from matplotlib.figure import Figure

from kcrv import RelativeDatum
from kcrv.reports.drawing import spectra


@pytest.mark.parametrize(
    ("own", "pilots", "marks"),
    [
        ("12", "1", {"11": ("o", False), "21": ("^", False)}),
        ("1", "12", {"11": ("o", False), "12": ("o", True)}),
        (
            "21",
            "21",
            {"11": ("o", False), "12": ("o", True), "21": ("^", False), "22": ("^", True)},
        ),
    ],
)
def test_the_shape_is_the_owners_round_and_the_fill_the_pilots(own, pilots, marks):
    data = [RelativeDatum("1 nm", "A", "L", a, b, int(a + b)) for a, b in product(own, pilots)]
    canvas = Figure()
    spectra.relative(data, "Wavelength", ["A"], canvas)
    lines = (line for line in canvas.axes[0].lines if line.get_marker() in ("o", "^"))
    drawn = {
        f"{line.get_ydata()[0]:g}": (line.get_marker(), line.get_markerfacecolor() == "white")
        for line in lines
    }
    assert drawn == marks
