"""Numbers as people type them into a form."""

import re

from kcrv import InputError
from services.base.errors import say

_WITH_COMMA = re.compile(r"[-+]?[0-9]*,[0-9]+(?:[eE][-+]?[0-9]+)?")
_MAY_BE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}")
_IN_GROUPS = re.compile(r"[-+]?[0-9]{1,3}(?:\s[0-9]{3})+|[-+]?[0-9]{1,3}(?:,[0-9]{3}){2,}")


def plain(text: str, control: str) -> str:
    """Any other text stays as it is.

    >>> [plain(each, "k") for each in ("0,7", "−0.5", "100 000", "1,000,000", "PTB, NPL")]
    ['0.7', '-0.5', '100000', '1000000', 'PTB, NPL']
    """
    number = re.sub(r"^−(?=[0-9.,])", "-", text)
    if _MAY_BE_THOUSANDS.fullmatch(number):
        small, large = number.replace(",", "."), number.replace(",", "")
        raise InputError(say("ambiguous-comma", small=small, large=large), option=control)
    if _IN_GROUPS.fullmatch(number):
        return re.sub(r"[\s,]", "", number)
    return number.replace(",", ".") if _WITH_COMMA.fullmatch(number) else number
