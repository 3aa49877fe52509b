"""Finding words in the manual, a section at a time."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

from api import manual
from api.markdown import sections_of

_MOST_WORDS, _MOST_FOUND = 10, 30
_BEFORE, _AFTER = 80, 200
# A word in a heading counts as much as so many in the text.
_HEADING = 10


@dataclass(frozen=True)
class Found:
    page: str
    anchor: str
    title: str
    text: str


@cache
def _sections() -> list[Found]:
    def of_page(page: str) -> Iterator[Found]:
        title = manual.title_of(page)
        for anchor, heading, text in sections_of(manual.body_of(page)):
            yield Found(page, anchor, f"{title}: {heading}" if heading else title, text)

    pages = sorted(page for page in manual.files() if page.endswith(".md"))
    return [section for page in pages for section in of_page(page)]


def _stem(word: str) -> str:
    """So that "excluding" finds "excluded", and "lamps" a lamp."""
    return re.sub(r"(?<=\w{4})(?:ing|ed|es|e|s)$", "", word)


def search(query: str) -> list[Found]:
    """The sections that have all its words, the likeliest first, each as an excerpt."""
    words = re.findall(r"\w+", query[:200].lower())[:_MOST_WORDS]
    patterns = [re.compile(rf"\b{re.escape(_stem(word))}", re.IGNORECASE) for word in words]
    ranked = []
    for each in _sections() if patterns else ():
        counts = [
            _HEADING * bool(word.search(each.title)) + min(_HEADING, len(word.findall(each.text)))
            for word in patterns
        ]
        if all(counts):
            ranked.append((sum(counts), each))
    ranked.sort(key=lambda scored: -scored[0])
    return [_excerpt(each, patterns[0]) for _, each in ranked[:_MOST_FOUND]]


def _excerpt(section: Found, word: re.Pattern[str]) -> Found:
    first = word.search(section.text)
    start = section.text.rfind(" ", 0, max(0, first.start() - _BEFORE)) + 1 if first else 0
    end = section.text.find(" ", start + _BEFORE + _AFTER)
    text = section.text[start:] if end < 0 else f"{section.text[start:end]} …"
    return Found(section.page, section.anchor, section.title, f"… {text}" if start else text)
