"""A hook for MkDocs. Browsers set MathML themselves, so the site needs no script from elsewhere."""

import html
import re

from kcrv.reports.formulas import as_mathml

_FORMULA = re.compile(r'(?s)<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>')


def _converted(formula: re.Match[str]) -> str:
    tag, latex = formula.groups()
    mathml = as_mathml(html.unescape(latex), is_displayed=tag == "div")
    return f'<{tag} class="arithmatex">{mathml}</{tag}>'


def on_page_content(content: str, **_: object) -> str:
    return _FORMULA.sub(_converted, content)
