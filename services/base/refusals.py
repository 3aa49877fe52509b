"""A method's refusal for the site's user, who has no flags and knows methods by their titles."""

import re

from kcrv import InputError
from kcrv.methods import METHODS

_REMEDIES = {
    "use --no-bilateral": "leave out the degrees of equivalence between laboratories",
    "use fewer --trials": "use fewer Monte Carlo trials",
    "name those that link with --linking": "choose the linking laboratories",
    "only with --pilot": "only if the pilot is named",
}
_OF_THE_COMMAND = re.compile(r"; [^;\n]*(?:--\w|invariants=|`kcrv)[^;\n]*")
_METHOD = re.compile(rf"\b(?:{'|'.join(name for name in METHODS if '-' in name)})\b")


def in_words(message: str) -> str:
    """
    >>> in_words("procedure-a needs one result each; --pilot reduces lamps and rounds to one")
    'the weighted mean (Procedure A) needs one result each'
    >>> in_words("too many sampled values; use fewer --trials")
    'too many sampled values; use fewer Monte Carlo trials'
    """
    for flag, words in _REMEDIES.items():
        message = message.replace(flag, words)
    message = _OF_THE_COMMAND.sub("", message)
    return _METHOD.sub(lambda found: METHODS[found[0]].description.title, message)


def cannot_evaluate(method: str, error: InputError) -> str:
    causes = "; ".join(dict.fromkeys(in_words(each.message) for each in error.faults[:5]))
    return f"{METHODS[method].description.title} could not evaluate the results: {causes}"
