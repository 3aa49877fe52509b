"""CMC claims, from a table or from the KCDB's JSON."""

import logging
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from kcrv.model.cmc import Cmc
from kcrv.model.errors import Fault, InputError
from kcrv.model.limits import Limits
from kcrv.readers import load
from kcrv.readers.advice import Advice
from kcrv.readers.claims import kcdb, table
from kcrv.readers.formats import grids_of
from kcrv.readers.formats.objects import object_grid
from kcrv.readers.options import ReadOptions
from kcrv.readers.reading import Reading


class CmcFile(NamedTuple):
    #: Each after the number of its row or its record.
    cmcs: list[tuple[int, Cmc]]
    #: What the file has that was passed over, or may lack.
    notes: list[str]


def read_claims(source: Any, lab: str | None = None) -> list[dict[str, Any]]:
    """From a path, a file's content, a frame or records. `lab` stands in for a missing column.

    >>> read_claims(b"lab;U_rel / %;k\\nPTB;0,25;2")
    [{'lab': 'PTB', 'U_rel': 0.25, 'unit': '%'}]
    """
    if isinstance(source, list | tuple) and not source:
        return []
    limits = Limits()
    name = Path(source).name if isinstance(source, str | PathLike) else None
    try:
        found = read_cmcs(load(Path(source), limits) if name else source, name or "", lab, limits)
    except InputError as error:
        faults = (Fault(f.message, f.row, f.column, "cmc", file=name) for f in error.faults)
        raise type(error)(faults) from None
    own = (f"{each.cmc_id}: {note}" for _, each in found.cmcs for note in each.notes)
    for note in (*found.notes, *own):
        logging.getLogger("kcrv").warning(note)
    return [each.claim.model_dump(exclude_defaults=True) for _, each in found.cmcs]


def read_cmcs(content: Any, name: str, lab: str | None, limits: Limits) -> CmcFile:
    reading = Reading(ReadOptions(), limits, Advice())
    if (document := kcdb.document_in(content, reading)) is not None:
        return CmcFile(kcdb.cmcs_in(document, lab, reading), reading.warnings)
    if isinstance(content, bytes):
        grids = grids_of(content, name, reading)
    else:
        grids = [object_grid(content, reading)]
    if len(grids := [each for each in grids if each.rows]) != 1:
        raise InputError("the claims must be one table, on one sheet")
    return CmcFile(table.cmcs_in(grids[0], lab), reading.warnings)
