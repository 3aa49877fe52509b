"""A correction may not make a complex result more certain, in any direction."""

import pytest

from kcrv.model.limits import Limits
from kcrv.readers import parse_own
from services.workflow.corrections import lowered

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
