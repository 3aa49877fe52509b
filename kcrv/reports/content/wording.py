"""The program's messages in a report's words: no names of methods, options or columns."""

import re

from kcrv.methods import METHODS
from kcrv.model.prose import Rich, Run, Text, pieces_of, rich
from kcrv.reports.rounding import typeset

_NAMES = "|".join(sorted(map(re.escape, METHODS), key=len, reverse=True))
_METHOD = re.compile(
    rf"(?:^|(?<=: )|(?<=\. )|(?<=So )|(?<=; ))({_NAMES})(?= (?:does|takes|ignores|is used|has no))"
)
_REWORDED = {
    re.compile(pattern): words
    for pattern, words in {
        r" Another seed may change it; use more trials\.": "",
        r"; widen it with mu_scale\.": ".",
        r" in the column dof\.": ".",
        r" \((?:dof|doe|within_lab_correlation|include, exclude)\)": "",
        r"; procedure-b uses them\.": ".",
        r" least-squares gives each its own value\.": "",
        r"does not use the column artefact, and takes": "takes",
        r"Without drift=linear, least-squares": "The fit",
        r"ignores the date column": "does not use the dates",
        r"have no u_rel_repro, which": "have no stated reproducibility, which",
        r": see the Monte Carlo standard errors": "",
        r"R-hat": "potential scale reduction",
    }.items()
}
# The report says these in its own sentences.
_TOLD = re.compile(r"(?:CIPM comparison: )?The (?:consistency check|extended χ² test)[^:]* fails")
_FOR_PROGRAMMERS = re.compile(
    r"\boptions?\b|\bcolumns?\b|\bdof\b|\b(?:u_rel|within_lab)_\w+|student-t|\bkcrv\b"
)
_SYMBOL = re.compile(r"(χ²|τ|(?<![\w'’-])[puU](?= [=<≥]| is | smaller))")


def is_told(warning: str, among_many: bool = False) -> bool:
    """The table of many linked measurands has only the link's own check."""
    return bool(_TOLD.match(warning)) and not (among_many and warning.startswith("CIPM"))


def _reworded(text: str) -> str:
    for pattern, words in _REWORDED.items():
        text = pattern.sub(words, text)
    text = _METHOD.sub(lambda found: METHODS[found[1]].description.title, text)
    return text[:1].upper() + text[1:] if re.match(r"[a-z]+ ", text) else text


def is_for_programmers(warning: str) -> bool:
    """It is about the program's input and not the comparison, so it belongs in the appendix."""
    return bool(_FOR_PROGRAMMERS.search(_reworded(warning)))


def in_words(message: str) -> Text:
    """
    >>> print(in_words("mean does not use the degrees of freedom in the column dof."))
    The arithmetic mean does not use the degrees of freedom.
    """
    text = re.sub(r"(?<=[=<] )-?[\d.]+(?:e[-+]\d+)?", lambda m: typeset(m[0]), _reworded(message))
    return Rich(
        tuple(
            piece
            for n, part in enumerate(_SYMBOL.split(text))
            for piece in (pieces_of(rich(f"${part.replace('²', '^2')}$")) if n % 2 else [Run(part)])
        )
    )


def title_of(label: str) -> str:
    """Of an evaluation that is labelled by its method, as in `2: procedure-a`."""
    number, _, name = label.rpartition(": ")
    if name not in METHODS:
        return label
    title = METHODS[name].description.title.removeprefix("the ")
    return ": ".join(filter(None, (number, title[0].upper() + title[1:])))
