"""Pandoc as an independent reader of mathematics, in LaTeX and in what kcrv makes of it."""

import io
import re
import subprocess
import unicodedata
from importlib.resources import files
from xml.etree.ElementTree import fromstring

import docx

from kcrv.reports.renderers.docx import markup

# Signs that look alike, and those that have no look.
_SAME = str.maketrans({"∗": "*", "∣": "|", "ˆ": "^", "\u0302": "^", "\u2061": None})


def _pandoc(source, reader):
    program = files("pypandoc") / "files" / "pandoc"
    command = [program, f"--from={reader}", "--to=html", "--mathml", "--fail-if-warnings"]
    return subprocess.run(command, input=source, stdout=subprocess.PIPE, check=True).stdout.decode()


def _outline(node):
    """Its structure and its characters, with upright letters in quotes. Spaces are left out."""
    tag = node.tag.rpartition("}")[2]
    if tag == "annotation":
        return ""
    if not len(node):
        text = "".join((node.text or "").translate(_SAME).split())
        if len(text) == 1 and re.match("MATHEMATICAL ITALIC|PLANCK", unicodedata.name(text)):
            return chr(int(unicodedata.decomposition(text).removeprefix("<font> "), 16))
        if tag == "mi" and len(text) == 1 and node.get("mathvariant") != "normal":
            return re.sub("[Α-Ω]", r"'\g<0>'", text)  # as TeX sets a Greek capital
        return re.sub(r"[^\W\d]", r"'\g<0>'", text)
    parts = list(map(_outline, node))
    if tag in ("math", "semantics", "mrow", "mstyle", "mpadded"):
        return "".join(parts)
    if tag == "msqrt":
        return f"msqrt[{''.join(parts)}]"
    base, *others = parts
    if base in (
        "∑",
        "∏",
    ):  # its limits may stand beside it, and Word has a place for those it lacks
        limits = ["", *others] if tag in ("mover", "msup") else [*others, ""]
        return f"{base}[{limits[0]}; {limits[1]}]" if any(limits) else base
    if tag in ("msub", "msup", "msubsup") and base.endswith((")", "|")):
        # A power of a bracket may stand on the pair, or on its closing half.
        return f"{base}{tag}[{'; '.join(others)}]"
    return f"{tag}[{'; '.join(parts)}]"


def outlines_in(html):
    html = html.replace("&ApplyFunction;", "")
    return [_outline(fromstring(each)) for each in re.findall(r"(?s)<math.*?</math>", html)]


def read_latex(formulas):
    return outlines_in(_pandoc("\n\n".join(f"$${each}$$" for each in formulas).encode(), "latex"))


def read_typst(formulas):
    return outlines_in(_pandoc("\n\n".join(f"$ {each} $" for each in formulas).encode(), "typst"))


def read_omml(formulas):
    document = docx.Document()
    for each in formulas:
        document.element.body.sectPr.addprevious(markup.element(f"<w:p>{each}</w:p>"))
    document.save(file := io.BytesIO())
    return outlines_in(_pandoc(file.getvalue(), "docx"))
