"""A line of Markdown: its emphasis, formulas, citations and mentions."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import TYPE_CHECKING

from kcrv.model.errors import InputError
from kcrv.model.messages import say
from kcrv.model.prose import Math, Mention, Piece, Run, Source
from kcrv.reports.formulas import TYPST, translated

if TYPE_CHECKING:
    from markdown_it.token import Token

#: What a pilot can mention of kcrv's own. Of each one's keys, the first that a report has counts.
BUILT_IN = {
    "results": "submitted",
    "method": "analysis",
    "kcrv": "kcrv kcrvs outcome",
    "degrees": "unilateral degrees",
    "graph": "link equivalence spectrum outcome",
    "matrix": "matrix across",
}
KEY = r"[A-Za-z](?:[\w:-]*\w)?"
# Not the @ of an address.
_MARKS = re.compile(rf"(?<![\w.])@({KEY})|\[((?:[1-9][0-9]{{0,2}} ?[-–,] ?)*[1-9][0-9]{{0,2}})\]")


@dataclass
class Names:
    """What the texts of one report can refer to."""

    references: Sequence[str]
    figures: Collection[str]
    elsewhere: str
    keys: set[str] = field(default_factory=set)

    def define(self, key: str | None) -> str:
        """Gives the key that the report knows it by."""
        if key in self.keys or key in BUILT_IN:
            raise InputError(say("name-taken", key=key))
        if key:
            self.keys.add(key)
        return f"#{key}" if key else ""

    def mention(self, key: str) -> Mention:
        return Mention(BUILT_IN[key], self.elsewhere) if key in BUILT_IN else Mention(f"#{key}")

    def citation(self, number: int) -> Source:
        """A higher number would pass for one of the references that kcrv adds."""
        if not 0 < number <= len(self.references):
            raise InputError(say("no-such-reference", number=number, count=len(self.references)))
        return Source(self.references[number - 1])


def checked(latex: str) -> str:
    # The converter would drop the space after \% in a text.
    latex = re.sub(r"(\\[%&#_]) ", r"\1{} ", " ".join(latex.split()))
    if not translated(latex, TYPST):
        raise InputError(say("empty-formula"))
    return latex


def pieces_in(tokens: Sequence["Token"], names: Names) -> Iterator[Piece]:
    _refuse_missed_formulas(tokens)
    style, address = Run(""), ""
    for token in tokens:
        match token.type:
            case "em_open" | "em_close":
                style = replace(style, italic=token.nesting > 0)
            case "strong_open" | "strong_close":
                style = replace(style, bold=token.nesting > 0)
            case "text" if not address:
                yield from _with_marks(token.content, style, names)
            case "link_open":
                address = str(token.attrs["href"])
            case "link_close":  # on paper, only an address that is spelled out is of any use
                if token.markup != "autolink":
                    yield Run(f" ({address})")
                address = ""
            case _:
                yield _piece(token, style)


def _refuse_missed_formulas(tokens: Sequence["Token"]) -> None:
    """Set as text, they would lose their backslashes."""
    typed = "".join(each.markup or each.content for each in tokens if "text" in each.type)
    if "$$" in typed:
        raise InputError(say("formula-not-closed"))
    if re.search(r"\\\(|\\\[[^\]]*[=^_]", typed):
        raise InputError(say("formula-in-brackets"))
    if re.search(r"(?<!\\)\$[^$]*[\\^_=][^$]*(?<!\\)\$", typed):
        raise InputError(say("formula-with-spaces"))
    for formula, after in pairwise(tokens):
        if (
            formula.type == "math_inline"
            and formula.content[0].isdigit()
            and after.content[:1].isdigit()
        ):
            raise InputError(say("formula-or-price"))


def _piece(token: "Token", style: Run) -> Piece:
    match token.type:
        case "code_inline":
            return replace(style, text=token.content, code=True)
        case "softbreak" | "hardbreak":
            return replace(style, text=" ")
        case "math_inline" | "math_inline_double":
            return Math(checked(token.content))
        case "image":
            raise InputError(say("figure-in-text"))
    return replace(style, text=token.content)


def _with_marks(text: str, style: Run, names: Names) -> Iterator[Piece]:
    end = 0
    for found in _MARKS.finditer(text):
        yield replace(style, text=text[end : found.start()])
        if found[1]:
            yield names.mention(found[1])
        for each in re.findall("[0-9]+|[-–,]", found[2] or ""):  # [1, 2] becomes [1], [2]
            yield names.citation(int(each)) if each.isdigit() else Run(", " if each == "," else "–")
        end = found.end()
    yield replace(style, text=text[end:])
