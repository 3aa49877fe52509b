"""How a header or a note states a coverage factor or a level of confidence."""

import re

from kcrv.readers.patterns import lazy

_FACTOR = r"([0-9]{1,2}(?:[.,][0-9]{1,9})?)"
COVERAGE_FACTOR = lazy(
    rf"(?<![^\W_])(?:(?:coverage factor,? (?:of )?)?k\s*[=≈:]\s*{_FACTOR}"
    rf"|coverage factor\W*(?:k\W*)?(?:of |is |was )?{_FACTOR}"
    # Not the K2 of a comparison or of a cylinder.
    r"|(?:(?<![-.])(?-i:k)|(?<=u[ _(-])k)([123])(?!\w)|(?-i:(?<=U_)k)([123])(?=_)"
    rf"|([123])[ -]?(?:σ|sigma))(?![0-9])",
    re.IGNORECASE,
)
CONFIDENCE = lazy(
    r"(?:p\s*=\s*0[.,](9)5|(?:p\s*=\s*)?(?<![0-9.,])(?:(9)[059]|68)(?:[.,][0-9]+)?\s*%)"
    r"(?:\s*(?:c\.?[il]\b\.?|(?:level of )?confidence(?: level| interval)?|coverage(?! f)))?",
    re.IGNORECASE,
)


def without_coverage(text: str) -> tuple[str, str | None, frozenset[str]]:
    """The rest of the text, the coverage factor, and whether it says expanded or standard."""
    k, traits = None, frozenset[str]()
    if found := COVERAGE_FACTOR.search(text):
        k, text = next(filter(None, found.groups())).replace(",", "."), _without(text, found)
    if found := CONFIDENCE.search(text):
        traits = frozenset({"expanded" if any(found.groups()) else "standard"})
        text = _without(text, found)
    if found := re.search(r"(?<=[uU] =|.[uU]=) ?(k|[23]) ?[·*×]? ?u(?:_?c)?(?:\(\w+\))?", text):
        k, text = k or found[1].strip("k") or None, _without(text, found).replace("=", "", 1)
    if found := re.match(r"([23]) ?[·*×]? ?u(?![a-bd-z])", text):
        k, text = k or found[1], f"U{text[found.end() :]}"
    return text, k, traits


def _without(text: str, found: re.Match[str]) -> str:
    """And without the comma or the brackets that held it."""
    text = f"{text[: found.start()]} {text[found.end() :]}"
    for pattern, kept in (
        (r"([(\[])[\s,;]+", r"\1"),
        (r"[\s,;]+([)\]]|$)", r"\1"),
        (r"\(\)|\[\]|,\s*(?=[,/(])", " "),
        (r"\s+", " "),
    ):
        text = re.sub(pattern, kept, text)
    return text.strip(" _,")
