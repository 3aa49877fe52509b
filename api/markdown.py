"""The manual's Markdown as HTML. Users' text never comes here."""

import re

from markdown_it import MarkdownIt
from mdit_py_plugins.anchors import anchors_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin

from kcrv.reports.renderers.formulas import as_mathml


def as_html(markdown: str) -> str:
    """What may be wider than a phone scrolls, by keyboard too."""
    parser = MarkdownIt().enable("table").use(anchors_plugin, max_level=6)
    parser.use(dollarmath_plugin, renderer=lambda latex, how: as_mathml(latex, how["display_mode"]))
    html = re.sub('<code class="[^"]*">', "<code>", parser.render(markdown))  # we colour no code
    wide = r'(?s)<table.*?</table>|<pre.*?</pre>|<math display="block".*?</math>'
    return re.sub(wide, r'<div class="scroll" tabindex="0">\g<0></div>', html)
