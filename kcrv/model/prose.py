"""Sentences with symbols, citations and cross-references in them, for reports.

Only our own templates are ever parsed. What is put into one stays text, whoever wrote it.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

_MARKUP = re.compile(r"\$([^$]+)\$|\{(\w+)\}|@([\w-]+)@")
_SYMBOL = re.compile(r"([_^])(\{[^}]*\}|[^\W_]+|−\d+|\*)|([^\W\d_]+)|(.)")
_INDICES = re.compile("[ijlr]{1,2}")
_RAISED = str.maketrans("0123456789−", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")


@dataclass(frozen=True)
class Run:
    text: str
    italic: bool = False
    script: Literal["", "sub", "sup"] = ""
    bold: bool = False
    code: bool = False

    def __str__(self) -> str:
        if self.script == "sup":
            return self.text.translate(_RAISED)
        return ("_" if self.script else "") + self.text


@dataclass(frozen=True)
class Math:
    """A formula within a line."""

    latex: str

    def __str__(self) -> str:
        return self.latex


@dataclass(frozen=True)
class Mention:
    """Of the section, table, figure or formula with this key, or with the first of several."""

    key: str
    #: Such as Table 2, once the report has been numbered. Until then, what to say if it has none.
    label: str = ""

    def __str__(self) -> str:
        return self.label


@dataclass(frozen=True)
class Source:
    """An entry in the list of references. In a sentence it is a citation."""

    text: str
    doi: str = ""


Piece = Run | Math | Mention | Source


@dataclass(frozen=True)
class Rich:
    pieces: tuple[Piece, ...]

    def __str__(self) -> str:
        shown, is_lowered = [], False
        for each in self.pieces:
            continues = is_lowered
            is_lowered = isinstance(each, Run) and each.script == "sub"
            if not isinstance(each, Source):
                shown.append(str(each)[continues and is_lowered :])  # x_ref,i has one underscore
            elif shown:  # plain text has no citations, nor the space or comma before one
                shown[-1] = shown[-1].rstrip(", ")
        return "".join(shown)


Text = str | Rich


def pieces_of(text: Text | Source) -> tuple[Piece, ...]:
    if isinstance(text, Rich):
        return text.pieces
    return (text,) if isinstance(text, Source) else (Run(text),)


def rich(template: str, **values: Text | Source | int) -> Rich:
    """`$x_ref$` is a symbol, `@key@` a mention, and `{name}` one of the values.

    >>> str(rich("$u^2(D_i)$ of {lab}", lab="$PTB$"))
    'u²(D_i) of $PTB$'
    """
    pieces, end = list[Piece](), 0
    for found in _MARKUP.finditer(template):
        pieces.append(Run(template[end : found.start()]))
        symbols, name, key = found.groups()
        if name:
            value = values[name]
            pieces += pieces_of(str(value) if isinstance(value, int) else value)
        else:
            pieces += _runs(symbols) if symbols else [Mention(key)]
        end = found.end()
    return Rich(tuple(each for each in (*pieces, Run(template[end:])) if each != Run("")))


def _runs(symbols: str) -> Iterator[Run]:
    """A quantity and a running index are italic; a word, a number and a sign are upright."""
    for mark, script, letters, other in _SYMBOL.findall(symbols):
        if mark:
            for text in re.split("(,)", script.strip("{}")):
                yield Run(text, bool(_INDICES.fullmatch(text)), "sub" if mark == "_" else "sup")
        else:
            yield Run(letters or other, italic=len(letters) == 1)


def joined(texts: Iterable[Text], separator: str = " ") -> Rich:
    pieces: list[Piece] = []
    for text in filter(None, texts):
        if pieces and separator:
            pieces.append(Run(separator))
        pieces += pieces_of(text)
    return Rich(tuple(pieces))


def listed(names: Iterable[str], most: int = 40) -> str:
    """
    >>> listed("ABC"), listed("AB"), listed("ABCDE", most=2)
    ('A, B and C', 'A and B', 'A, B and 3 more')
    """
    every = list(names)
    *first, last = [*every[:most], f"{len(every) - most} more"] if len(every) > most + 1 else every
    return f"{', '.join(first)} and {last}" if first else last
