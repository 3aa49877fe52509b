"""A formula as Word's own mathematics, in a form that LibreOffice sets too."""

import re

from kcrv.reports.formulas import FormulaError, Notation, translated

_RUN = "<m:r><m:t>{xml}</m:t></m:r>"
# LibreOffice sets only normal text upright or apart, and takes no sign in it for a command.
_TEXT = '<m:r><m:rPr><m:nor/></m:rPr><m:t xml:space="preserve">{xml}</m:t></m:r>'
_BRACKETS = '<m:d><m:dPr><m:begChr m:val="%s"/><m:endChr m:val="%s"/></m:dPr><m:e>{}</m:e></m:d>'
_ACCENT = '<m:acc><m:accPr><m:chr m:val="%s"/></m:accPr><m:e>{}</m:e></m:acc>'
_SUM = '<m:nary><m:naryPr><m:chr m:val="{text}"/><m:limLoc m:val="undOvr"/>%s<m:e>{}</m:e></m:nary>'
_WORD: Notation = {
    **dict.fromkeys(("italic", "letter", "number", "decimal comma", "operator", "less than"), _RUN),
    **dict.fromkeys(("upright", "words", "sign", "lone bracket"), _TEXT),
    "nothing": _TEXT.format(xml="\u200b"),
    "thin space": _RUN.format(xml="\u2009"),
    "space": _TEXT.format(xml="\u00a0"),
    "quad": _TEXT.format(xml="\u00a0" * 4),
    "wide space": _TEXT.format(xml="\u00a0" * 8),
    "row": "{}",
    "parentheses": _BRACKETS % ("(", ")"),
    "bars": _BRACKETS % ("|", "|"),
    "brackets": _BRACKETS % ("{text[0]}", "{text[1]}"),
    "hat": _ACCENT % "\u0302",
    "accent": _ACCENT % "{text}",
    "overline": '<m:bar><m:barPr><m:pos m:val="top"/></m:barPr><m:e>{}</m:e></m:bar>',
    "msqrt": '<m:rad><m:radPr><m:degHide m:val="1"/></m:radPr><m:deg/><m:e>{}</m:e></m:rad>',
    "mroot": "<m:rad><m:deg>{1}</m:deg><m:e>{0}</m:e></m:rad>",
    "mfrac": "<m:f><m:num>{}</m:num><m:den>{}</m:den></m:f>",
    "msub": "<m:sSub><m:e>{}</m:e><m:sub>{}</m:sub></m:sSub>",
    "msup": "<m:sSup><m:e>{}</m:e><m:sup>{}</m:sup></m:sSup>",
    "msubsup": "<m:sSubSup><m:e>{}</m:e><m:sub>{}</m:sub><m:sup>{}</m:sup></m:sSubSup>",
    "limit": "<m:limLow><m:e>{}</m:e><m:lim>{}</m:lim></m:limLow>",
    "sum": _SUM % '<m:subHide m:val="1"/><m:supHide m:val="1"/></m:naryPr><m:sub/><m:sup/>',
    "sum from": _SUM % '<m:supHide m:val="1"/></m:naryPr><m:sub>{}</m:sub><m:sup/>',
    "sum from to": _SUM % "</m:naryPr><m:sub>{}</m:sub><m:sup>{}</m:sup>",
}


def as_omml(latex: str, is_displayed: bool = True) -> str:
    # LibreOffice takes a bare star for a product.
    latex = latex.replace("^*", r"^\text{*}")
    paired = re.sub(r"(?<!\\left)(\(|\\lvert)", r"\\left\1", latex)
    paired = re.sub(r"(?<!\\right)(\)|\\rvert)", r"\\right\1", paired)
    try:
        math = f"<m:oMath>{translated(paired, _WORD)}</m:oMath>"
    except FormulaError:  # not all its brackets are pairs, as in [0, 1), so they are set as text
        math = f"<m:oMath>{translated(latex, _WORD)}</m:oMath>"
    return f"<m:oMathPara>{math}</m:oMathPara>" if is_displayed else math
