"""A hook for MkDocs. Browsers set MathML themselves, so the site needs no script from elsewhere."""

import html
import re

from kcrv.reports.renderers import pandoc

_FORMULA = re.compile(r'(?s)<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>')


def on_page_content(content: str, **_: object) -> str:
    if not (found := _FORMULA.findall(content)):
        return content
    marks = {"span": "$", "div": "$$"}
    source = "\n\n".join(
        html.unescape(latex.strip()).join([marks[tag]] * 2) for tag, latex in found
    )
    converted = pandoc.converted(source, "markdown", "html").decode()
    each = iter(re.findall(r"(?s)<math .*?</math>", converted))
    return _FORMULA.sub(
        lambda old: f'<{old[1]} class="arithmatex">{next(each)}</{old[1]}>', content
    )
