"""A formula as Word's own mathematics, in a form that LibreOffice sets too."""

import re

from kcrv.reports.renderers.formulas import Notation, translated

_RUN = "<m:r><m:t>{text}</m:t></m:r>"
# LibreOffice sets only normal text upright or apart.
_TEXT = "<m:r><m:rPr><m:nor/></m:rPr><m:t>{text}</m:t></m:r>"
_BRACKETS = '<m:d><m:dPr><m:begChr m:val="%s"/><m:endChr m:val="%s"/></m:dPr><m:e>{}</m:e></m:d>'
_SUM = '<m:nary><m:naryPr><m:chr m:val="∑"/><m:limLoc m:val="undOvr"/>%s<m:e>{}</m:e></m:nary>'
_WORD: Notation = {
    "italic": _RUN,
    "upright": _TEXT,
    "number": _RUN,
    "operator": _RUN,
    "less than": _RUN.format(text="&lt;"),
    "thin space": _RUN.format(text="\u2009"),
    "wide space": _TEXT.format(text="\u00a0" * 8),
    "row": "{}",
    "parentheses": _BRACKETS % ("(", ")"),
    "bars": _BRACKETS % ("|", "|"),
    "hat": '<m:acc><m:accPr><m:chr m:val="\u0302"/></m:accPr><m:e>{}</m:e></m:acc>',
    "msqrt": '<m:rad><m:radPr><m:degHide m:val="1"/></m:radPr><m:deg/><m:e>{}</m:e></m:rad>',
    "mfrac": "<m:f><m:num>{}</m:num><m:den>{}</m:den></m:f>",
    "msub": "<m:sSub><m:e>{}</m:e><m:sub>{}</m:sub></m:sSub>",
    "msup": "<m:sSup><m:e>{}</m:e><m:sup>{}</m:sup></m:sSup>",
    "msubsup": "<m:sSubSup><m:e>{}</m:e><m:sub>{}</m:sub><m:sup>{}</m:sup></m:sSubSup>",
    "sum": _SUM % '<m:subHide m:val="1"/><m:supHide m:val="1"/></m:naryPr><m:sub/><m:sup/>',
    "munder": _SUM % '<m:supHide m:val="1"/></m:naryPr><m:sub>{}</m:sub><m:sup/>',
    "munderover": _SUM % "</m:naryPr><m:sub>{}</m:sub><m:sup>{}</m:sup>",
}


def as_omml(latex: str) -> str:
    # LibreOffice needs its brackets in pairs, and takes a bare star for a product.
    latex = re.sub(r"(?<!\\left)(\(|\\lvert)", r"\\left\1", latex)
    latex = re.sub(r"(?<!\\right)(\)|\\rvert)", r"\\right\1", latex)
    math = translated(latex.replace("^*", r"^\text{*}"), _WORD)
    return f"<m:oMathPara><m:oMath>{math}</m:oMath></m:oMathPara>"
