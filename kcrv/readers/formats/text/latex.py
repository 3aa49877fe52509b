"""A LaTeX tabular -> the same lines, with tabs between the cells."""

import re

from kcrv.readers.values.remarks import RAISED

_SYMBOLS = {
    "pm": "±",
    "times": "×",
    "mu": "µ",
    "micro": "µ",
    "nu": "ν",
    "Omega": "Ω",
    "circ": "°",
    "Delta": "Δ",
    "delta": "δ",
    "lambda": "λ",
    "infty": "∞",
    "cdot": "·",
    "dagger": "†",
    "ast": "*",
    "sigma": "σ",
    "%": "%",
    "&": "&",
    "_": "_",
    "#": "#",
}
_DRESSING = re.compile(
    r"\\(?:text(?:bf|it|rm)?|math(?:rm|bf|it)|emph|mbox|caption|footnotesize|small|centering"
    r"|num|si|unit|rm|bf)\b"
)
_STRUCTURE = re.compile(
    r"\\(?:begin|end|label|c(?:mid)?(?:line|rule))(?:\(\w+\))?\{.*|\\(?:hline|(?:top|mid|bottom)rule)"
    r"|\\\\(?:\[\w+\])?|(?<!\\)%.*"
)


def as_tabs(text: str) -> str:
    """Text that is no tabular stays as it is. A command that we do not know stays in its cell."""
    if not re.search(r"&.*\\\\\s*(?:\\hline|\\\w+rule|%.*)?\s*$", text[:500_000], re.MULTILINE):
        return text
    return "\n".join(_line(line[:10_000]) + line[10_000:] for line in text.split("\n"))


def _line(line: str) -> str:
    cells = re.split(r"(?<!\\)&", _STRUCTURE.sub("", line.replace("\t", " ")))
    return "\t".join(map(_cell, cells))


def _cell(cell: str) -> str:
    span = re.match(r"\s*\\multicolumn\{([0-9]{1,2})\}\{[^}]*\}", cell)
    text = _DRESSING.sub("", cell[span.end() :] if span else cell).replace("{,}", ",")
    text = re.sub(r"\\([A-Za-z]+ ?|[%&_#])", lambda m: _SYMBOLS.get(m[1].strip(), m[0]), text)
    text = re.sub(r"(?:\^|\\textsuperscript)(?:\{([^{}]*)\}|(.))", _raised, text)
    text = re.sub(r"\\[,;: ]|~", " ", re.sub(r"[{}$]", "", text)).replace("--", "–")
    return text.strip() + "\t" * (int(span[1]) - 1 if span else 0)


def _raised(found: re.Match[str]) -> str:
    return "".join(RAISED.get(c, c) for c in found[1] or found[2] or "")
