"""The TOML file of what the pilot adds to a report: reading it, and a form to fill in."""

import json
import re
import tomllib
from collections.abc import Iterable, Mapping
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from kcrv.model.errors import InputError
from kcrv.model.messages import say
from kcrv.model.options import parse_options
from kcrv.reports.about import MOST_FIGURE_BYTES, PLACES, About

_MOST_BYTES = 1_000_000


def as_about(given: About | Mapping[str, Any] | str | PathLike[str] | None) -> About:
    """From its fields, or from the path of its file."""
    if given is None or isinstance(given, About):
        return given or About()
    if isinstance(given, str | PathLike):
        given = _load(Path(given))
    if not isinstance(given, Mapping):
        raise InputError(say("bad-about", kind=type(given).__name__))
    return parse_options(About, "the front matter", given)


def _load(path: Path) -> dict[str, Any]:
    """With the files that it names. A mapping may be a stranger's, so only a file can name any."""
    try:
        text = _content(path, _MOST_BYTES).decode("utf-8-sig")
        given = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, UnicodeDecodeError, RecursionError) as error:
        hint = say("use-single-quotes") if "'\\'" in str(error) else ""
        raise InputError(say("not-toml", name=path.name, cause=f"{error}{hint}")) from None
    _refuse_lost_commands(text, given)
    for place in PLACES:
        if isinstance(name := given.get(place), str) and re.fullmatch(r"\s*.+\.md\s*", name):
            name = name.strip()
            try:
                given[place] = _content(_beside(path, name), _MOST_BYTES).decode("utf-8-sig")
            except UnicodeDecodeError:
                raise InputError(say("not-utf-8", name=name), option=place) from None
    names = given.get("figures", [])
    if not (isinstance(names, list) and all(isinstance(each, str) for each in names)):
        raise InputError(say("figures-not-a-list"), option="figures")
    files = {Path(name).name: _beside(path, name) for name in names}
    if len(files) < len(set(names)):
        raise InputError(say("figures-of-one-name"), option="figures")
    return given | {"figures": {n: _content(file, MOST_FIGURE_BYTES) for n, file in files.items()}}


def _refuse_lost_commands(toml: str, given: Mapping[str, Any]) -> None:
    r"""In double quotes, TOML makes a tab of the start of \times, and a new line of that of \nu."""
    own = " ".join(str(given.get(place, "")) for place in PLACES)
    for formula in re.finditer(r"(?s)\$\$.*?\$\$|\$[^$\n]+\$", toml):
        for command in re.findall(r"(?<!\\)\\[bfnrt][a-z]+", formula[0]):
            if command not in own and "$" in own and command[2:] in own:
                line = toml.count("\n", 0, formula.start()) + 1
                cause = say("command-lost", command=command, remedy=say("use-single-quotes"))
                raise InputError(say("on-line", line=line, cause=cause), option="about")


def _beside(path: Path, name: str) -> Path:
    """So that a file which a colleague sent cannot bring another of yours into the report."""
    folder = path.absolute().parent
    if "\x00" in name or not (folder / name).resolve().is_relative_to(folder.resolve()):
        raise InputError(say("outside-the-folder", name=name, file=path.name))
    return path.parent / name


def _content(path: Path, most_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(most_bytes + 1)
    except OSError as error:
        raise InputError(say("cannot-read", path=path, cause=error.strerror)) from None
    if len(content) > most_bytes:
        raise InputError(say("about-too-large", name=path.name, limit=most_bytes))
    return content


def template(designation: str, labs: Iterable[str]) -> str:
    """A file to fill in."""
    quoted = partial(json.dumps, ensure_ascii=False)
    participants = "".join(
        f'    {{ laboratory = {quoted(lab)}, institute = "", country = "" }},\n' for lab in labs
    )
    return f'''\
# The front matter of a report, for --about. Whatever you leave empty is left out.

designation = {quoted(designation)}
title = ""
# A, A-2, B or Final. Any draft is marked as confidential on every page.
draft = "A"
# Today, unless you give one.
date = ""
authors = [
    {{ name = "", institute = "" }},
]

# What the comparison was for. The report adds the outcome in figures.
abstract = """
"""

participants = [
{participants}]

# An empty line starts a new paragraph.
artefact = """
"""
measurand = """
"""

# Each key heads a column, so add any that you need.
schedule = [
    {{ laboratory = "", from = "", to = "" }},
]

# Why the participants chose this method. The report adds what the method suits.
# For a link, name the CIPM comparison here, and say where the correlations come from.
rationale = """
"""

# Why any results are excluded from the reference value.
exclusions = """
"""

# Your own, such as the protocol. They come first in the list, so you can cite them as [1], [2], ...
references = []

# Sections of your own, in Markdown: the text itself, or the name of a file that ends in .md.
# Three single quotes keep the backslashes of a formula.
introduction = \'\'\'
\'\'\'
# These stand before the results: the artefact's stability, or the participants' methods.
measurements = \'\'\'
\'\'\'
conclusions = \'\'\'
\'\'\'
appendices = \'\'\'
\'\'\'
# The PNG and JPEG files that those sections show, in this file's folder or below it.
figures = []

# The ends of the axis in the graph of equivalence, such as "-50 to 50 µg".
axis = ""
# Whether an appendix has the matrix of pairs.
matrix = true
'''
