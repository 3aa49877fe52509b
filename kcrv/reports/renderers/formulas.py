"""A formula's LaTeX as MathML, and that in Typst's notation or in another."""

import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from xml.etree.ElementTree import Element, fromstring, tostring

from math_core import LatexError, LatexToMathML

from kcrv.model.errors import KcrvError

#: For each construct, a template that takes its text or its parts.
Notation = Mapping[str, str]

TYPST: Notation = {
    "italic": "italic({text})",
    "upright": 'upright("{text}")',
    "number": "{text}",
    "operator": r"\{text}",
    "less than": r"\<",
    "lone bracket": r"\{text}",
    "thin space": "#h(0.1667em)",
    "wide space": "#h(2em)",
    "row": "{}",
    "parentheses": r"lr(\({}\))",
    "bars": r"lr(\|{}\|)",
    "hat": "hat({})",
    "msqrt": "sqrt({})",
    "mfrac": "frac({}, {})",
    "msub": "attach({}, br: {})",
    "msup": "attach({}, tr: {})",
    "msubsup": "attach({}, br: {}, tr: {})",
    "sum": "∑{}",
    "munder": "attach(∑, b: {}){}",
    "munderover": "attach(∑, b: {}, t: {}){}",
}

_CONVERTER = LatexToMathML(macros={"dots": "…", "ldots": "…"}, fancy_error=False)
# The constructs that hold no others, by their MathML. The first that matches counts.
_SIMPLE = {
    "italic": "<mi>[A-Za-zΑ-ω…]</mi>",
    "upright": r'<(mi|mi mathvariant="normal"|mtext)>[A-Za-zΑ-ω*\xa0]+</\w+>',
    "number": r"<mn>[\d.]+</mn>",
    "operator": "<mo[^>]*>([−+±×/=≠≤≥∼∝,′∗]|&gt;)</mo>",
    "less than": "<mo[^>]*>&lt;</mo>",
    "lone bracket": '<mo stretchy="false"[^>]*>[()|]</mo>',
    "thin space": r'<mspace width="0\.16+7em" />|<mo lspace="0\.1667em" />',
    "wide space": '<mspace width="2em" />',
}


def as_mathml(latex: str, is_displayed: bool = True) -> str:
    if re.search(r"(?<!\\)%|\\\\", latex):  # the converter would pass over them
        raise KcrvError(f"The formula {latex} has a comment or a line break")
    try:
        mathml = _CONVERTER.convert_with_local_state(latex, displaystyle=is_displayed)
    except LatexError as error:
        raise KcrvError(f"The formula {latex} cannot be read: {error}") from error
    # The site allows no inline style. These only put a thin space beside brackets.
    return re.sub('<mpadded style="padding-[^"]*">', "<mpadded>", mathml)


def translated(latex: str, notation: Notation) -> str:
    """Only what our formulas need is known. Anything else is an error."""
    # XML has no name for the invisible sign between a function and its argument.
    return _row(fromstring(as_mathml(latex).replace("&ApplyFunction;", "")), notation)


def _row(nodes: Iterable[Element], notation: Notation) -> str:
    written = ""
    following = iter(nodes)
    for node in following:
        construct, parts = _construct(node, following)
        if construct not in notation:
            raise KcrvError(f"A formula cannot be set with {tostring(node, encoding='unicode')}")
        rows = [_row(part, notation) for part in parts]
        written += notation[construct].format(*rows, text=node.text)
    return written


def _construct(node: Element, following: Iterator[Element]) -> tuple[str, list[list[Element]]]:
    """Its name, and the nodes of each of its parts. A sum's last part is the node that follows."""
    children = [[child] for child in node]
    match node.tag, node.text, [child.text for child in node]:
        case "mrow", _, ["(", *_, ")"] if "stretchy" not in node[0].attrib:
            return "parentheses", [node[1:-1]]
        case "mrow", _, ["|", *_, "|"] if "stretchy" not in node[0].attrib:
            return "bars", [node[1:-1]]
        case "mrow" | "mpadded" | "mspace" | "mo", None, _ if not node.attrib:
            return "row", [node[:]]
        case "msqrt", _, _:
            return "msqrt", [node[:]]
        case "mfrac" | "msub" | "msup" | "msubsup", _, _ if "linethickness" not in node.attrib:
            return node.tag, children
        case "mover", _, [_, "ˆ"]:
            return "hat", children[:1]
        case "mo", "∑", _:
            return "sum", [list(islice(following, 1))]
        case "munder" | "munderover", _, ["∑", *_]:
            return node.tag, [*children[1:], list(islice(following, 1))]
    mathml = tostring(node, encoding="unicode")
    for name, pattern in _SIMPLE.items():
        if re.fullmatch(pattern, mathml):
            return name, []
    return "unknown", []
