"""A formula's LaTeX as MathML, and that in Typst's notation or in another.

A formula may be a user's. So only known constructs pass, and any other character is escaped.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from itertools import islice
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError, fromstring, tostring

from math_core import LatexError, LatexToMathML

from kcrv.model.errors import KcrvError

#: For each construct, a template. It takes the parts; and as `text` the construct's own signs,
#: which `typst` and `xml` have escaped.
Notation = Mapping[str, str]

TYPST: Notation = {
    "italic": "italic({text})",
    "upright": 'upright("{text}")',
    "number": "{text}",
    "decimal comma": 'class("normal", \\,)',
    "operator": r"\{text}",
    "less than": r"\<",
    "lone bracket": r"\{text}",
    "letter": "{typst}",
    "sign": "{typst}",
    "words": 'upright("{typst}")',
    "nothing": '""',
    "thin space": "#h(0.1667em)",
    "space": "#h(0.28em)",
    "quad": "#h(1em)",
    "wide space": "#h(2em)",
    "row": "{}",
    "parentheses": r"lr(\({}\))",
    "bars": r"lr(\|{}\|)",
    "brackets": r"lr(\{text[0]}{}\{text[1]})",
    "hat": "hat({})",
    "accent": 'accent({}, "{typst}")',
    "overline": "overline({})",
    "msqrt": "sqrt({})",
    "mroot": "root({1}, {0})",
    "mfrac": "frac({}, {})",
    "msub": "attach({}, br: {})",
    "msup": "attach({}, tr: {})",
    "msubsup": "attach({}, br: {}, tr: {})",
    "limit": "attach(limits({}), b: {})",
    "sum": "{text}{}",
    "sum from": "attach({text}, b: {}){}",
    "sum from to": "attach({text}, b: {}, t: {}){}",
}

_LONGEST, _DEEPEST = 1000, 40
_CONVERTER = LatexToMathML(macros={"dots": "…", "ldots": "…"}, fancy_error=False)
# The constructs that hold no others, by their MathML. The first that matches counts.
_SIMPLE = {
    "italic": "<mi>[A-Za-zΑ-ω…]</mi>",
    "upright": r'<(mi|mi mathvariant="normal"|mtext)>[A-Za-zΑ-ω*\xa0]+</\w+>',
    "number": r"<mn>[0-9][0-9.]*</mn>",
    "decimal comma": '<mo rspace="0">,</mo>',
    "operator": "<mo[^>]*>([−+±×⋅/=≠≤≥≪≫≈≡∼∝→,′∗]|&gt;)</mo>",
    "less than": "<mo[^>]*>&lt;</mo>",
    "lone bracket": '<mo stretchy="false"[^>]*>[()|]</mo>',
    "thin space": r'<mspace width="0\.16+7em" />|<mo lspace="0\.1667em" />',
    "space": r'<mspace width="0\.[0-9]+em" />',
    "quad": '<mspace width="1em" />',
    "wide space": '<mspace width="2em" />',
    "letter": r"<mi>[^\W\d_]</mi>",
    "sign": r"<m[io](?![^>]*style)[^>]*>([^<&]|&\w+;)</m[io]>",
    "words": r"<(mi|mn|mo|mtext)\b(?![^>]*style)[^>]*>[^<]+</\w+>",
}
_ACCENTS = {"¯": "\u0304", "˜": "\u0303", "˙": "\u0307", "¨": "\u0308", "\u20d7": "\u20d7"}
_OVERLINE = "\u0332"
_SUMS = ("∑", "∏", "∫")
_SUM_NAMES = {
    "mo": "sum",
    **dict.fromkeys(("munder", "msub"), "sum from"),
    **dict.fromkeys(("munderover", "msubsup"), "sum from to"),
}


class _Construct(NamedTuple):
    name: str
    parts: Sequence[Sequence[Element]] = ()
    text: str = ""


class FormulaError(KcrvError):
    def __init__(self, latex: str, cause: str) -> None:
        super().__init__(f"The formula {latex[:200]} {cause}")


def as_mathml(latex: str, is_displayed: bool = True) -> str:
    if len(latex) > _LONGEST:
        raise FormulaError(latex, f"has more than {_LONGEST} characters")
    if re.search(r"(?<!\\)%|\\\\", latex):  # the converter would pass over them
        raise FormulaError(latex, r"has a line break, or a % that is not written as \%")
    if re.search(r"\\(\w*command|[gex]?def|let|Declare\w+)\b", latex):  # it could grow without end
        raise FormulaError(latex, "defines a command")
    try:
        mathml = _CONVERTER.convert_with_local_state(latex, displaystyle=is_displayed)
    except LatexError as error:
        raise FormulaError(latex, f"cannot be read: {error}") from error
    # The site allows no inline style. These only add or take away a thin space.
    mathml = re.sub('<mspace style="margin-left[^"]*"/>', "", mathml)
    return re.sub('<mpadded style="padding-[^"]*">', "<mpadded>", mathml)


def translated(latex: str, notation: Notation) -> str:
    # XML has no name for the invisible sign between a function and its argument.
    mathml = as_mathml(latex).replace("&ApplyFunction;", "").replace("\ufe00", "")
    try:
        return _row(fromstring(mathml)[:], notation, _DEEPEST)
    except (LookupError, ParseError):
        cause = "has something that a report cannot set, such as a matrix, a box or a colour"
        raise FormulaError(latex, cause) from None


def _row(nodes: Sequence[Element], notation: Notation, depth: int) -> str:
    if not depth:
        raise LookupError
    written = ""
    following = iter(nodes)
    for node in following:
        name, parts, text = _construct(node, following)
        lacks_operand = node is nodes[-1] or (node is nodes[0] and text not in "−+±")
        if name in ("operator", "less than") and lacks_operand and text != "′":
            name = "sign"  # LibreOffice would mark the gap as an error
        rows = [_row(part, notation, depth - 1) for part in parts]
        if name != "row":  # a power may stand on nothing, or on a space
            both = zip(rows, parts, strict=True)
            rows = [row + notation["nothing"] * _is_blank(part) for row, part in both]
        codes = "".join(f"\\u{{{ord(each):x}}}" for each in text)
        written += notation[name].format(*rows, text=text, typst=codes, xml=escape(text, False))
    return written


def _construct(node: Element, following: Iterator[Element]) -> _Construct:
    if found := _sum(node, following) or _group(node) or _arrangement(node):
        return found
    mathml = tostring(node, encoding="unicode")
    matching = (name for name, pattern in _SIMPLE.items() if re.fullmatch(pattern, mathml))
    return _Construct(next(matching, "unknown"), text=node.text or "")


def _sum(node: Element, following: Iterator[Element]) -> _Construct | None:
    """Or a product, or an integral. Its last part is the node that follows."""
    sign, *limits = node[:] or [node]
    if sign.text not in _SUMS or node.tag not in _SUM_NAMES:
        return None
    parts = [*([each] for each in limits), list(islice(following, 1))]
    return _Construct(_SUM_NAMES[node.tag], parts, sign.text)


def _group(node: Element) -> _Construct | None:
    match node.tag, node.text, [child.text for child in node]:
        case "mrow", _, ["(", *_, ")"] if _grows(node):
            return _Construct("parentheses", [node[1:-1]])
        case "mrow", _, ["|", *_, "|"] if _grows(node):
            return _Construct("bars", [node[1:-1]])
        case "mrow", _, ["[" | "{" | "⟨" as left, *_, "]" | "}" | "⟩" as right] if _grows(node):
            return _Construct("brackets", [node[1:-1]], left + right)
        case "mrow" | "mpadded" | "mspace" | "mo", None, _ if _is_bare(node):
            return _Construct("row", [node[:]])
        case "mo", "\u2063", _:  # where \left. stands for no bracket
            return _Construct("row", [[]])
    return None


def _arrangement(node: Element) -> _Construct | None:
    children = [[child] for child in node]
    match node.tag, [child.text for child in node]:
        case "msqrt", _:
            return _Construct("msqrt", [node[:]])
        case "mfrac" | "mroot" | "msub" | "msup" | "msubsup", _ if _is_bare(node):
            return _Construct(node.tag, children)
        case "mover", [_, "ˆ"]:
            return _Construct("hat", children[:1])
        case "mover", [_, mark] if mark == _OVERLINE:
            return _Construct("overline", children[:1])
        case "mover", [_, mark] if mark in _ACCENTS:
            return _Construct("accent", children[:1], _ACCENTS[mark])
        case "munder", _ if _is_bare(node) and node[1].tag != "mo":
            return _Construct("limit", children)
    return None


def _grows(row: Element) -> bool:
    """Whether its ends are those of \\left and \\right."""
    ends = row[0], row[-1]
    return _is_bare(row) and all(end.tag == "mo" and "stretchy" not in end.attrib for end in ends)


def _is_blank(nodes: Sequence[Element]) -> bool:
    return not any(text.strip("\u2063") for node in nodes for text in node.itertext())


def _is_bare(node: Element) -> bool:
    return node.attrib.keys() <= {"displaystyle", "scriptlevel"}
