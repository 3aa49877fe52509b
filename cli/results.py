"""Printing a result, and saving its reports."""

from pathlib import Path

from cli import output
from kcrv import InputError, Result
from kcrv.model.messages import code_of
from kcrv.reports.content.summary import summary
from kcrv.reports.formats import Format
from kcrv.reports.renderers import text
from kcrv.reports.writing import save


def show(
    result: Result,
    title: str,
    as_json: bool,
    doe_unit: str | None = None,
    has_told_notes: bool = False,
) -> None:
    """A result repeats some of the reader's warnings, which the user may have seen already."""
    if as_json:
        output.write_utf8(result.to_json() + "\n")
    else:
        try:
            sections = summary(result, title, doe_unit or "")
        except InputError:  # a unit that does not fit must not cost the result
            show(result, title, as_json, has_told_notes=has_told_notes)
            raise
        output.write(text.render(sections) + "\n")
    for measurand in result.measurands:
        new = (w for w in measurand.warnings if not (has_told_notes and code_of(w) == "read-so"))
        output.warn(new, ": ".join(filter(None, (title, measurand.name))))


def named(path: Path, format: Format, stem: str) -> Path:
    """A path that is only an ending gets `stem` as its name."""
    is_bare = path.name.lower().lstrip(".") == format
    return path.with_name(f"{stem}.{format}") if is_bare else path


def save_report(asked: Path, format: Format, stem: str, content: bytes) -> None:
    file = named(asked, format, stem)
    if kept := save(file, content):
        output.note(f"{file} had been edited, so it is kept as {kept}.")
    if file != asked:
        output.note(f"Wrote {file}.")
