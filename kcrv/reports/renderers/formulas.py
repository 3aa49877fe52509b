"""A formula's LaTeX as Typst, MathML or Word's own mathematics, by Pandoc.

Only the methods' own formulas come here, never a user's text.
"""

import io
import re
import subprocess
import zipfile
from collections.abc import Iterable
from importlib.resources import files
from typing import Literal

from kcrv.model.errors import KcrvError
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
    command = [_pandoc(), "--from=markdown", f"--to={target}", "--mathml", "--wrap=none"]
    written = map(_for_word, formulas) if target == "docx" else formulas
    source = "\n\n".join(f"$${latex}$$" for latex in written).encode()
    done = subprocess.run(
        [*command, "--fail-if-warnings", "--output=-"], input=source, capture_output=True
    )
    if done.returncode:
        raise KcrvError(f"Pandoc could not set a formula: {done.stderr.decode(errors='replace')}")
    content = done.stdout
    if target == "docx":
        content = zipfile.ZipFile(io.BytesIO(content)).read("word/document.xml")
    return re.findall(_EACH[target], content.decode().replace("\r", ""))


def _for_word(latex: str) -> str:
    """LibreOffice needs its brackets in pairs, and sets only quoted text upright or apart."""
    latex = re.sub(r"(?<!\\right)\)", r"\\right)", re.sub(r"(?<!\\left)\(", r"\\left(", latex))
    latex = re.sub(r"\\(max|min|Pr)(?![a-z])", r"\\text{\1}", latex.replace("^*", r"^\text{*}"))
    return latex.replace(r"\operatorname", r"\text").replace(
        r"\qquad", "\\text{" + "\u00a0" * 8 + "}"
    )


def _pandoc() -> str:
    """The one that came with kcrv. pypandoc would prefer any newer one on the machine."""
    return str(files("pypandoc") / "files" / "pandoc")
