"""The ends that a pilot sets for the axis of the graph of equivalence."""

import re
from typing import NamedTuple

from kcrv.model.messages import say

_NUMBER = r"[-+]?[0-9]{1,12}(?:\.[0-9]{1,15})?(?:[eE][-+]?[0-9]{1,2})?"
_AXIS = re.compile(rf"({_NUMBER}) *(\S*?) +to +({_NUMBER})(?![0-9.,]| +[0-9]{{3}}) *(.*)")


class Ends(NamedTuple):
    low: float
    high: float
    #: Empty if it is that of the graph.
    unit: str


def parsed_axis(text: str) -> Ends | None:
    """
    >>> parsed_axis("−50 to 50 µg"), parsed_axis("-0.5 % to 1 %")
    (Ends(low=-50.0, high=50.0, unit='µg'), Ends(low=-0.5, high=1.0, unit='%'))
    """
    if not text:
        return None
    found = _AXIS.fullmatch(text.replace("−", "-"))
    if not found or found[2] not in ("", found[4]) or not float(found[1]) < 0 < float(found[3]):
        raise ValueError(say("bad-axis"))
    return Ends(float(found[1]), float(found[3]), found[4])
