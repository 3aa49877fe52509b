"""All that the page for a new table needs of a file, found in one go and small enough to keep."""

from dataclasses import dataclass, field
from itertools import islice

from api.forms.table_grid import Grids
from kcrv import Comparison, Fault, InputError
from kcrv.readers import comparison_in
from kcrv.readers.advice import Controls
from kcrv.readers.options import ReadOptions
from kcrv.readers.reading import Reading
from kcrv.reports.content.summary import as_read
from kcrv.reports.structure import Block
from kcrv.statistics.slips import slips_in
from services.base.backend import Backend
from services.evaluations.comparisons import MEASURANDS_SHOWN
from services.storage import inputs
from services.tables import Input

_MOST_FAULTS, _MOST_SLIPS = 1000, 100


@dataclass(frozen=True)
class Inspection:
    grids: Grids = field(default_factory=lambda: Grids([], []))
    sheets: list[str] = field(default_factory=list)
    is_certificate: bool = False
    faults: tuple[Fault, ...] = ()
    #: The rest is there only if the file was read.
    stored: Input | None = None
    title: str = ""
    inferred: str = ""
    warnings: list[str] = field(default_factory=list)
    results: list[Block] = field(default_factory=list)


def inspect(backend: Backend, content: bytes, filename: str, options: ReadOptions) -> Inspection:
    reading = Reading(options, backend.settings, Controls())
    try:
        table = comparison_in(content, filename, reading)
    except InputError as error:
        faults = error.faults[:_MOST_FAULTS]
        return Inspection(
            Grids(reading.blocks, faults), reading.sheets, reading.is_certificate, faults
        )
    return Inspection(
        Grids(reading.blocks, ()),
        reading.sheets,
        reading.is_certificate,
        stored=inputs.frozen(table),
        title=table.title,
        inferred=table.inferred,
        warnings=[*table.warnings, *islice(slips_in(table), _MOST_SLIPS)],
        results=as_read(Comparison(table.rows), "", MEASURANDS_SHOWN).blocks,
    )
