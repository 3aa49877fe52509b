"""A user's file -> a Comparison. Every cell gets a role, is named as unused, or is asked about."""

import gc
import re
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

from kcrv.model.comparison import Comparison, Measurement, faults_of
from kcrv.model.errors import Fault, InputError, LimitError, refuse
from kcrv.model.limits import Limits
from kcrv.model.options import parse_options
from kcrv.readers.advice import FLAGS, Advice
from kcrv.readers.assembly import assemble
from kcrv.readers.formats import grids_of
from kcrv.readers.options import ReadOptions
from kcrv.readers.reading import Reading

#: What to look for in a folder. A single file is known by its content, whatever its name.
SUFFIXES = (".csv", ".tsv", ".txt", ".json", ".xml", ".ncb", ".xlsx", ".xlsm", ".xls", ".ods")

_GARBLED = re.compile("[^\x00-\x7fà-åç-ÿµ°±²³ß]")

Source = Comparison | str | PathLike[str]


def as_comparison(source: Source) -> Comparison:
    return source if isinstance(source, Comparison) else read(source)


def read(source: str | PathLike[str] | bytes, **options: Any) -> Comparison:
    """Read a comparison from a file's path, or from its content.

    The options settle what a file leaves open: `input_k`, `decimal`, `date_order`, `encoding`,
    `sheet`, `columns`, `rows`, `blanks` and `participants`.

    >>> read(b"NMI;x / ml;U (k=2) / ul\\nPTB;5,60;340\\nNPL;5,59;440").rows[0].u
    0.17
    """
    limits, chosen = Limits(), parse_options(ReadOptions, "the reader", options)
    if isinstance(source, bytes):
        return parse(source, chosen, limits)
    return parse(load(Path(source), limits), chosen, limits, Path(source).name)


def load(path: Path, limits: Limits) -> bytes:
    try:
        limits.check("max_file_bytes", path.stat().st_size, "bytes in the file")
        with path.open("rb") as file:
            return file.read(limits.max_file_bytes + 1)  # a pipe has no size
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def parse(
    content: bytes, options: ReadOptions, limits: Limits, name: str = "", advice: Advice = FLAGS
) -> Comparison:
    return comparison_in(content, name, Reading(options, limits, advice))


def comparison_in(content: bytes, name: str, reading: Reading) -> Comparison:
    """Afterwards `reading` has the tables that were found, even if they were refused."""

    def check(rows: list[Measurement], title: str) -> Comparison:
        return Comparison(rows, reading.warnings, title, reading.steps, reading.inferred)

    with _without_collecting(), _blaming_the_encoding(reading):
        return assemble(grids_of(content, name, reading), reading, check)


def parse_own(content: bytes, lab: str, limits: Limits) -> tuple[list[Measurement], list[str]]:
    """One laboratory's results, which are no comparison yet; and what the reader has to say."""

    def check(rows: list[Measurement], title: str) -> list[Measurement]:
        refuse(faults_of(rows))
        return rows

    reading = Reading(ReadOptions(participants=(lab,)), limits, Advice())
    rows = assemble(grids_of(content, "", reading), reading, check, lab)
    return rows, [*reading.warnings, *filter(None, [reading.inferred])]


@contextmanager
def _without_collecting() -> Iterator[None]:
    """Searching the growing table for cycles, again and again, would take a third of the time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@contextmanager
def _blaming_the_encoding(reading: Reading) -> Iterator[None]:
    """Text in the wrong encoding shows as headers and units that nobody knows."""
    try:
        yield
    except InputError as error:
        encoding = reading.options.encoding or reading.guessed_encoding
        columns = [column for block in reading.blocks for column in block.columns]
        unknown = (c.meaning.aside if c.meaning.roles else c.header for c in columns)
        is_odd = any(map(_GARBLED.search, unknown)) or not columns
        if isinstance(error, LimitError) or not (encoding and is_odd and reading.is_text):
            raise
        cause = f"the text was read as {encoding}, which may be the wrong encoding"
        raise InputError(
            [*error.faults, Fault(f"{cause}; {reading.advice.encoding}", option="encoding")]
        ) from None
