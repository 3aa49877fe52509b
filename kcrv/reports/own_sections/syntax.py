"""The Markdown that a report takes: CommonMark without HTML, and with tables and formulas."""

import re
from functools import cache

from markdown_it import MarkdownIt
from markdown_it.rules_block import StateBlock
from markdown_it.rules_inline import StateInline
from markdown_it.tree import SyntaxTreeNode
from mdit_py_plugins.dollarmath import dollarmath_plugin

from kcrv.reports.own_sections.inline import KEY

#: What gives a heading, a caption or a formula its name.
LABEL = re.compile(rf"\{{#({KEY})\}}$")
_DISPLAYED = re.compile(rf"\$\$(.*?)\$\$([.,;]?)\s*(?:\{{#({KEY})\}})?\s*", re.DOTALL)
_TIMES = re.compile(r"(?<=[^\W_]|\))\*+(?=[^\W_])|(?<=\))\*(?=\()")
_MOST_LINES_OF_A_FORMULA = 30


def _displayed_formula(state: StateBlock, start: int, end: int, is_probe: bool) -> bool:
    """Unlike the plugin's own rule, this one may follow a sentence at once, and takes a label."""
    text = ""
    for line in range(start, min(end, start + _MOST_LINES_OF_A_FORMULA)):
        text += state.src[state.bMarks[line] + state.tShift[line] : state.eMarks[line]] + "\n"
        if not text.startswith("$$") or text.count("$$") > 1:
            break
    if text.count("$$") != 2 or not (found := _DISPLAYED.fullmatch(text)):
        return False
    if not is_probe:
        token = state.push("formula", "", 0)
        token.content, token.info = found[1] + found[2], found[3] or ""
        token.map, state.line = [start, line + 1], line + 1
    return True


def _times(state: StateInline, is_probe: bool) -> bool:
    """The stars of 1.2*10 and 3.4*10 are no emphasis, which would make 1.210 of the first."""
    found = _TIMES.match(state.src, state.pos)
    if found and not is_probe:
        state.pending += found[0]
    state.pos += len(found[0]) if found else 0
    return bool(found)


@cache
def _parser() -> MarkdownIt:
    parser = MarkdownIt("commonmark", {"html": False, "maxNesting": 100}).enable("table")
    parser.use(dollarmath_plugin, allow_space=False, double_inline=True)
    parser.block.ruler.at("math_block", _displayed_formula, {"alt": ["paragraph", "blockquote"]})
    parser.inline.ruler.before("emphasis", "times", _times)
    # "[1]: …" would vanish as a link's definition, and text from Word often has an indent.
    # Without `text_join`, a \@ can be told from an @.
    return parser.disable(["reference", "code", "text_join"])


def parsed(text: str) -> SyntaxTreeNode:
    return SyntaxTreeNode(_parser().parse(text))
