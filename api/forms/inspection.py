"""All that the page for a new table needs of a file, found in one go and small enough to keep."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

from api.forms.table_grid import Grids
from kcrv import Comparison, Fault, InputError
from kcrv.readers import comparison_in, parse
from kcrv.readers.advice import Controls
from kcrv.readers.assembly import fits
from kcrv.readers.options import ReadOptions
from kcrv.readers.reading import Reading
from kcrv.readers.recipe import recipe_in
from kcrv.reports.content.summary import as_read
from kcrv.reports.structure import Block
from kcrv.statistics.slips import slips_in
from services.base.backend import Backend
from services.evaluations.comparisons import MEASURANDS_SHOWN
from services.evaluations.recipes import Remembered
from services.storage import inputs
from services.tables import Input

_MOST_FAULTS, _MOST_SLIPS = 1000, 100


@dataclass(frozen=True)
class Inspection:
    grids: Grids = field(default_factory=lambda: Grids([], []))
    sheets: list[str] = field(default_factory=list)
    is_certificate: bool = False
    faults: tuple[Fault, ...] = ()
    #: A recipe for this layout, which would read the file otherwise.
    offer: Remembered | None = None
    #: The rest is there only if the file was read.
    stored: Input | None = None
    title: str = ""
    inferred: str = ""
    warnings: list[str] = field(default_factory=list)
    results: list[Block] = field(default_factory=list)


def inspect(
    backend: Backend,
    content: bytes,
    filename: str,
    options: ReadOptions,
    remembered: Sequence[Remembered],
) -> Inspection:
    reading = Reading(options, backend.settings, Controls())
    try:
        table, faults = comparison_in(content, filename, reading), tuple[Fault, ...]()
    except InputError as error:
        table, faults = None, error.faults[:_MOST_FAULTS]
    fitting = (each for each in remembered if fits(reading.grids, recipe_in(each.recipe)))
    offer = next(fitting, None)
    if table and offer and _checksum(backend, content, filename, offer) == table.sha256:
        offer = None
    grids = Grids(reading.blocks, faults)
    found = Inspection(grids, reading.sheets, reading.is_certificate, faults, offer)
    if table is None:
        return found
    return replace(
        found,
        stored=inputs.frozen(table),
        title=table.title,
        inferred=table.inferred,
        warnings=[*table.warnings, *islice(slips_in(table), _MOST_SLIPS)],
        results=as_read(Comparison(table.rows), "", MEASURANDS_SHOWN).blocks,
    )


def _checksum(backend: Backend, content: bytes, filename: str, offer: Remembered) -> str | None:
    try:
        return parse(content, ReadOptions(recipe=offer.recipe), backend.settings, filename).sha256
    except InputError:
        return None
