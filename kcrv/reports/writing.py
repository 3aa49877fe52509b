"""Writing a report to a file, from Python."""

import datetime
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from itertools import count
from os import PathLike
from pathlib import Path
from typing import Any

from kcrv.model.errors import Fault, InputError
from kcrv.model.messages import say
from kcrv.model.result import Result
from kcrv.readers import Source, as_comparison
from kcrv.reports import formats
from kcrv.reports.about import About
from kcrv.reports.about_file import as_about
from kcrv.reports.structure import Cover, Subject


def checked_about(given: Mapping[str, Any] | str | PathLike[str] | None) -> About:
    """With every fault of its sections and figures, also for a format that shows none."""
    from kcrv.reports import own_sections  # the command starts faster without it

    about = as_about(given)
    own_sections.with_figures(about)
    return about


def cover_for(designation: str, about: About | None, doe_unit: str = "") -> Cover:
    """A report is a Draft A of today, unless `about` says otherwise."""
    about = about or About()
    today = datetime.datetime.now().astimezone().date().isoformat()
    dated = about.model_copy(update={"date": about.date or today, "draft": about.draft or "A"})
    return Cover(designation, about=dated, doe_unit=doe_unit)


def save(path: Path, content: bytes) -> Path | None:
    """A Word file in which somebody has gone on writing is kept, and this gives its new name."""
    kept = None
    try:
        if _is_edited(path):
            names = (path.with_stem(f"{path.stem}-edited-{n}") for n in count(1))
            kept = path.rename(next(name for name in names if not name.exists()))
        path.write_bytes(content)
    except OSError as error:
        raise InputError(say("cannot-write", path=path, cause=error.strerror)) from None
    return kept


def _is_edited(path: Path) -> bool:
    """Word and LibreOffice add their own name to a file that they save, and kcrv adds none."""
    if path.suffix.lower() != ".docx" or not path.is_file():
        return False
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        return "docProps/app.xml" in archive.namelist()
    return False


def write_report(
    path: str | PathLike[str],
    comparison: Source,
    result: Result,
    about: Mapping[str, Any] | str | PathLike[str] | None = None,
    *,
    doe_unit: str = "",
    figure: str | None = None,
    measurand: str | None = None,
) -> None:
    """Write the report of an evaluation, in the format of the path's ending.

    The endings are pdf, docx, html, xlsx, csv, json for a bundle, and svg or png for one `figure`
    of one `measurand`. `comparison` is the table that `result` came from. `about` is the front
    matter and your own sections, as a mapping or as the path of a TOML file. `doe_unit` shows the
    degrees of equivalence with another prefix, such as "µg", or relative, such as "%" or "1e-6".
    """
    if not isinstance(path, str | PathLike):
        raise InputError(say("not-a-path", kind=type(path).__name__))
    if not isinstance(result, Result):
        raise InputError(say("not-a-result", kind=type(result).__name__))
    if not isinstance(doe_unit, str):
        raise InputError(Fault(say("doe-unit-not-text"), option="doe_unit"))
    file, table, given = Path(path), as_comparison(comparison), checked_about(about)
    format = formats.format_of(file.name, formats.MEDIA_TYPES)
    if table.sha256 != result.provenance.input_sha256:
        raise InputError(say("result-of-another-table"))
    cover = cover_for(given.designation or table.title or file.stem, given, doe_unit)
    save(file, formats.render(Subject(cover, table, result), format, figure, measurand))
