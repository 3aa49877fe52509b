"""A correction may not make a complex result more certain, in any direction."""

import pytest

from kcrv.model.limits import Limits
from kcrv.readers import parse_own
from services.workflow.corrections import changes, lowered

PLAIN, RELATIVE = "Re,Im,u(Re),u(Im),r", "Re,Im,u(Re),u_rel(Im) / %,r"


@pytest.mark.parametrize(
    ("header", "after", "is_lowered"),
    [
        (PLAIN, "1,2,1,1,-0.9", True),
        (PLAIN, "1,2,1,1,0", True),
        (PLAIN, "1,2,1,0.9,0.9", True),
        (PLAIN, "1,2,1.5,1.5,0", False),
        (PLAIN, "3,4,1.1,1,0.9", False),
        (RELATIVE, "1,1.9,1,1,0.9", False),
        (RELATIVE, "1,4,1,0.5,0.9", True),
    ],
)
def test_lowered(header, after, is_lowered):
    was, now = (
        parse_own(f"{header}\n{row}".encode(), "NPL", Limits())[0] for row in ("1,2,1,1,0.9", after)
    )
    assert bool(list(lowered(was, now, "NPL"))) == is_lowered


def test_a_correction_of_the_seventeenth_digit_is_a_change():
    before, after = (
        parse_own(f"value,u\n1100000000007850.{end},0.1".encode(), "NPL", Limits())[0]
        for end in ("10", "14")
    )
    (change,) = changes(before, after)
    assert (change.was, change.now) == ("1100000000007850.1", "1100000000007850.14")
