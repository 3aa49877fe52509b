"""The manual's Markdown as HTML. Users' text never comes here."""

import re

from markdown_it import MarkdownIt
from mdit_py_plugins.anchors import anchors_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin

from kcrv.reports.formulas import as_mathml


def _parser() -> MarkdownIt:
    return MarkdownIt().enable("table").use(anchors_plugin, max_level=6)


def sections_of(markdown: str) -> list[tuple[str, str, str]]:
    """Each one's anchor, its heading and its plain text. The first has only text."""
    found, is_heading = [["", "", ""]], False
    for token in _parser().parse(markdown):
        if token.type == "heading_open":
            found.append([str(token.attrGet("id")), "", ""])
        if token.type == "inline":
            words = (" " if "break" in each.type else each.content for each in token.children or ())
            found[-1][1 if is_heading else 2] += f"{''.join(words)} "
        is_heading = token.type == "heading_open"
    return [(anchor, heading.strip(), text.strip()) for anchor, heading, text in found]


def as_html(markdown: str) -> str:
    """What may be wider than a phone scrolls, by keyboard too."""
    parser = _parser()
    parser.use(dollarmath_plugin, renderer=lambda latex, how: as_mathml(latex, how["display_mode"]))
    html = re.sub('<code class="[^"]*">', "<code>", parser.render(markdown))  # we colour no code
    wide = r'(?s)<table.*?</table>|<pre.*?</pre>|<math display="block".*?</math>'
    return re.sub(wide, r'<div class="scroll" tabindex="0">\g<0></div>', html)
