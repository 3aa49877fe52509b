"""A formula's LaTeX as Typst, MathML or Word's own mathematics, by Pandoc."""

import io
import re
import zipfile
from collections.abc import Iterable
from typing import Literal

from kcrv.reports.renderers import pandoc
from kcrv.reports.structure import Formula, Section

Target = Literal["typst", "html", "docx"]

_EACH: dict[Target, str] = {
    "typst": r"(?m)^\$ (.*) \$$",
    "html": r"(?s)<math .*?</math>",
    "docx": r"(?s)<m:oMathPara>.*?</m:oMathPara>",
}
_known: dict[tuple[Target, str], str] = {}


def formulas_in(sections: Iterable[Section], target: Target) -> dict[str, str]:
    """By their LaTeX. Pandoc runs once for all that this process has not converted yet."""
    wanted = {b.latex for each in sections for b in each.blocks if isinstance(b, Formula)}
    if new := [latex for latex in wanted if (target, latex) not in _known]:
        for latex, converted in zip(new, _convert(new, target), strict=True):
            _known[target, latex] = re.sub(r"(?s)<annotation .*</annotation>", "", converted)
    return {latex: _known[target, latex] for latex in wanted}


def _convert(formulas: list[str], target: Target) -> list[str]:
    written = map(_for_word, formulas) if target == "docx" else formulas
    content = pandoc.converted("\n\n".join(f"$${each}$$" for each in written), "markdown", target)
    if target == "docx":
        content = zipfile.ZipFile(io.BytesIO(content)).read("word/document.xml")
    return re.findall(_EACH[target], content.decode().replace("\r", ""))


def _for_word(latex: str) -> str:
    """LibreOffice needs its brackets in pairs, and sets only quoted text upright or apart."""
    latex = re.sub(r"(?<!\\right)\)", r"\\right)", re.sub(r"(?<!\\left)\(", r"\\left(", latex))
    latex = re.sub(r"\\(max|min|Pr)(?![a-z])", r"\\text{\1}", latex.replace("^*", r"^\text{*}"))
    return latex.replace(r"\mathrm", r"\text").replace(r"\qquad", "\\text{" + "\u00a0" * 8 + "}")
