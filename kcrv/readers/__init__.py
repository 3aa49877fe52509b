"""A user's file -> a Comparison. Every cell gets a role, is named as unused, or is asked about."""

import gc
import hashlib
import logging
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from operator import attrgetter
from os import PathLike
from pathlib import Path
from typing import Any

from kcrv.model.checks import faults_of
from kcrv.model.comparison import Comparison
from kcrv.model.errors import Fault, InputError, LimitError, refuse
from kcrv.model.limits import Limits
from kcrv.model.measurement import Measurement, by_measurand
from kcrv.model.options import parse_options
from kcrv.model.origin import Origin
from kcrv.readers.advice import FLAGS, KEYWORDS, Advice
from kcrv.readers.assembly import assemble
from kcrv.readers.formats import grids_of
from kcrv.readers.formats.objects import object_grid
from kcrv.readers.grid import Grid
from kcrv.readers.options import ReadOptions
from kcrv.readers.reading import Reading
from kcrv.readers.recipe import as_document, wrong

#: What to look for in a folder. A single file is known by its content, whatever its name.
SUFFIXES = (
    ".csv",
    ".tsv",
    ".txt",
    ".json",
    ".xml",
    ".ncb",
    ".xlsx",
    ".xlsm",
    ".xls",
    ".ods",
    ".zip",
)

_LONELY = (
    "Only one result is included for {}. That needs a reference value from outside; every other"
    " method needs at least two included results."
)
_MANY_OBJECTS = 50_000
_GARBLED = re.compile("[^\x00-\x7fà-åç-ÿµ°±²³ß]")

#: A comparison, or anything that `read` takes. A data frame's type is its own library's.
Source = Comparison | str | PathLike[str] | bytes | Any


def as_comparison(source: Source) -> Comparison:
    """What the reader passed over would be lost with the comparison, so it is logged."""
    if isinstance(source, Comparison):
        return source
    comparison = read(source)
    for text in comparison.warnings:
        logging.getLogger("kcrv").warning(text)
    return comparison


def read(source: Source, **options: Any) -> Comparison:
    """Read a comparison from a file, or from a table in Python.

    A file is given by its path or its content, or is open. A table is a pandas or Polars frame, a
    mapping of headers to columns, or a list of `Measurement`s. NaN and None are empty cells.

    The options settle what the source leaves open: `unit`, `input_k`, `decimal`, `date_order`,
    `encoding`, `sheet`, `columns`, `rows`, `tables`, `cells`, `blanks`, `asymmetry`,
    `participants` and `quantity`. Give `columns`, `rows`, `tables` and `cells` as lists of such
    texts as `"value=Mass"`, or as mappings such as `{"value": "Mass"}`. With a `recipe`, nothing is
    guessed. Give it as the path of its file, or as the `recipe` of a comparison that was read.

    >>> from kcrv import read
    >>> read(b"NMI;x / ml;U (k=2) / ul\\nPTB;5,60;340\\nNPL;5,59;440").rows[0].u
    0.17
    >>> read({"lab": ["PTB", "NPL"], "value": [5.6, 5.59], "U": [0.34, 0.44], "k": 2}).rows[0].u
    0.17
    """
    return read_for(KEYWORDS, source, options)


def read_for(advice: Advice, source: Source, options: Mapping[str, Any]) -> Comparison:
    limits, recipe = Limits(), options.get("recipe")
    if isinstance(recipe, PathLike) or (
        isinstance(recipe, str) and not recipe.lstrip().startswith("{")
    ):
        options = {**options, "recipe": load_recipe(Path(recipe))}
    chosen = parse_options(ReadOptions, "the reader", options)
    if isinstance(source, str) and "\n" in source:
        raise InputError("this text is no path; to read it as a table, give io.StringIO(text)")
    if isinstance(source, str | PathLike):
        return parse(load(Path(source), limits), chosen, limits, Path(source).name, advice)
    if isinstance(source, bytes | bytearray):
        return parse(bytes(source), chosen, limits, advice=advice)
    if callable(getattr(source, "read", None)):
        return _of_file(source, chosen, limits, advice)
    source = list(source) if isinstance(source, Iterator) else source
    rows = source.rows if isinstance(source, Comparison) else source
    if isinstance(rows, list | tuple) and any(isinstance(row, Measurement) for row in rows):
        return _of_measurements(rows, chosen)
    reading = Reading(chosen, limits, advice)
    return _assembled(lambda: [object_grid(source, reading)], reading)


def _of_file(file: Any, options: ReadOptions, limits: Limits, advice: Advice) -> Comparison:
    try:
        content = file.read(limits.max_file_bytes + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read the file: {error}") from None
    if isinstance(content, str):
        content, options = (
            content.encode(errors="replace"),
            options.model_copy(update={"encoding": None}),
        )
    return parse(content, options, limits, Path(str(getattr(file, "name", ""))).name, advice)


def _of_measurements(rows: Sequence[Measurement], options: ReadOptions) -> Comparison:
    cause = "it is for reading a table, and these results have been read"
    refuse(Fault(cause, option=name) for name in sorted(options.model_fields_set - {"unit"}))
    given = Comparison(rows)
    if not options.unit:
        return given
    return Comparison(replace(row, unit=row.unit or options.unit) for row in given.rows)


def load(path: Path, limits: Limits) -> bytes:
    if path.is_dir():
        raise InputError(f"{path} is a folder; name one table, or a ZIP file of certificates")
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
    reading.file_sha256 = hashlib.sha256(content).hexdigest()
    return _assembled(lambda: grids_of(content, name, reading), reading, name, content)


def load_recipe(path: Path) -> str:
    return recipe_text(load(path, Limits()))


def recipe_text(content: bytes) -> str:
    try:
        return content.decode("utf-8-sig") or " "
    except UnicodeDecodeError:
        raise InputError(wrong("", "it is no text in UTF-8")) from None


def _assembled(
    grids: Callable[[], list[Grid]], reading: Reading, name: str = "", content: bytes = b""
) -> Comparison:
    def check(rows: list[Measurement], title: str) -> Comparison:
        for measurand, own in by_measurand(rows).items():
            if len(own) == 1 or sum(map(attrgetter("include"), own)) == 1:
                reading.name(_LONELY, measurand or "the table")
        rows = _with_notes(rows, reading.notes)
        recipe, corrected = as_document(reading.recipe), tuple(reading.corrected)
        origin = Origin(name, content, recipe, reading.inferences, corrected)
        return Comparison(rows, reading.warnings, title, reading.steps, reading.inferred, origin)

    with _without_collecting(), _blaming_the_encoding(reading):
        return assemble(grids(), reading, check)


def _with_notes(rows: list[Measurement], notes: list[str]) -> list[Measurement]:
    """In the rows they go wherever the figures go: into a database, a bundle or a larger table."""
    if not notes:
        return rows
    firsts = {id(own[0]) for own in by_measurand(rows).values()}
    return [replace(row, notes=notes) if id(row) in firsts else row for row in rows]


def parse_own(
    content: bytes, lab: str, limits: Limits, quantity: str = "", expected: Sequence[str] = ()
) -> tuple[list[Measurement], Reading]:
    """One laboratory's results, which are no comparison yet; and how they were read.

    Of a certificate, the values that `quantity` chooses are of the `expected` measurands in turn.
    """
    limits.check("max_file_bytes", len(content), "bytes in the file")

    def check(rows: list[Measurement], title: str) -> list[Measurement]:
        refuse(faults_of(rows))
        cause = "a result that is submitted to a comparison cannot have expired"
        refuse(row.fault("expired", cause) for row in rows if row.expired)
        return _with_notes(rows, [f"{lab}: {note}" for note in reading.notes])

    options = ReadOptions(participants=(lab,), quantity=(quantity,) if quantity else ())
    reading = Reading(options, limits, Advice(), lab=lab, expected=expected)
    rows = assemble(grids_of(content, "", reading), reading, check)
    return rows, reading


@contextmanager
def _without_collecting() -> Iterator[None]:
    """Searching the growing table for cycles, again and again, would take a third of the time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            # These two move a large table to the oldest generation without searching it.
            if gc.get_count()[0] > _MANY_OBJECTS and not gc.get_freeze_count():
                gc.freeze()
                gc.unfreeze()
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
        if reading.options.encoding and {"lab", "value"} <= {c.role for c in columns}:
            is_odd = False  # the user has named it, and the headers bear that out
        if isinstance(error, LimitError) or not (encoding and is_odd and reading.is_text):
            raise
        cause = f"the text was read as {encoding}, which may be the wrong encoding"
        raise InputError(
            [*error.faults, Fault(f"{cause}; {reading.advice.encoding}", option="encoding")]
        ) from None
