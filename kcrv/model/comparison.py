"""The input: the results that laboratories reported."""

import hashlib
import json
import re
from collections.abc import Iterable
from copy import deepcopy
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

from kcrv.model import presenter
from kcrv.model.checks import as_rows, faults_of, too_few
from kcrv.model.errors import refuse
from kcrv.model.limits import Limits
from kcrv.model.measurement import (
    MEASURAND_HEADER,
    OF_THE_READING,
    Measurement,
    by_measurand,
    of_measurand,
    records_of,
    records_without,
)
from kcrv.model.origin import Origin


@dataclass(frozen=True, init=False)
class Comparison:
    """A checked table of results. `warnings` says what its reader passed over.

    >>> from kcrv import Comparison, Measurement
    >>> Comparison([Measurement("PTB", 1.0, 0.1), Measurement("NPL", 1.1, 0.0)])
    Traceback (most recent call last):
    kcrv.model.errors.InputError: column 'u': the uncertainty of 'NPL' must be above zero, not 0
    """

    rows: tuple[Measurement, ...]
    warnings: tuple[str, ...] = field(compare=False)
    title: str = field(compare=False)
    #: How its file was read.
    steps: tuple[str, ...] = field(compare=False)
    #: What its reader converted or inferred, in one line.
    inferred: str = field(compare=False)
    #: The file that it was read from, with its recipe.
    origin: Origin | None = field(compare=False, repr=False)

    def __init__(
        self,
        rows: Iterable[Measurement],
        warnings: Iterable[str] = (),
        title: str = "",
        steps: Iterable[str] = (),
        inferred: str = "",
        origin: Origin | None = None,
    ) -> None:
        object.__setattr__(self, "origin", origin)
        object.__setattr__(self, "inferred", inferred)
        object.__setattr__(self, "steps", tuple(steps))
        object.__setattr__(self, "title", title)
        object.__setattr__(self, "rows", as_rows(rows))
        object.__setattr__(self, "warnings", tuple(warnings))
        lonely = (f for name, rows in self.measurands.items() for f in too_few(name, rows, 1))
        refuse([*faults_of(self.rows, self.measurands), *lonely])

    def __repr__(self) -> str:
        labs, count = len({row.lab for row in self.rows}), len(self.measurands)
        size = f"{len(self.rows)} results from {labs} laboratories"
        if count > 1:
            size += f", {count} measurands"
        return "\n  ".join([f"<kcrv.Comparison of {size}", *self.warnings[:5]]) + ">"

    def _repr_html_(self) -> str:
        return presenter.load().as_html(self)

    @property
    def recipe(self) -> dict[str, Any] | None:
        """How its file was read, as JSON data. `read` takes it for another file of that layout.

        >>> from kcrv import read
        >>> recipe = read(b"Who,x,U\\nPTB,5.6,0.4\\nNPL,5.5,0.6", input_k=2).recipe
        >>> read(b"Who,x,U\\nLNE,5.7,0.8\\nVSL,5.9,0.2", recipe=recipe).rows[0].u
        0.4
        """
        return deepcopy(self.origin.recipe) if self.origin else None

    @cached_property
    def measurands(self) -> dict[str, list[Measurement]]:
        """The rows of each measurand, in input order."""
        return by_measurand(self.rows)

    @cached_property
    def axis(self) -> str:
        """What its file calls the measurands, such as Wavelength; without any unit."""
        headers = (row.typed.get(MEASURAND_HEADER) for row in self.rows if row.typed)
        header = next(filter(None, headers), "Measurand")
        name = re.split(r"\s*[/(\[,]|\s+in\s|_(?=.?m$)", header)[0].strip() or header
        return name.capitalize() if name.isascii() and name.islower() and name[2:] else name

    @cached_property
    def years(self) -> list[int]:
        """Those that the rows' dates name, in order. Without a drift, a date may be any text."""
        dates = " ".join({row.date for row in self.rows})
        return sorted(set(map(int, re.findall(r"(?<![0-9])(?:19|20|21)[0-9]{2}(?![0-9])", dates))))

    def records(self, *, places: bool = False) -> list[dict[str, Any]]:
        """The rows as a list of dictionaries, in the form of the JSON input.

        A field that has its default value is left out. If `places` is true, each row also says
        where it stood in its file, how its numbers were typed there, and what was made of them.
        """
        return records_of(self.rows, places=places)

    @classmethod
    def from_records(cls, records: Iterable[dict[str, Any]], warnings: Iterable[str] = ()) -> Self:
        return cls((Measurement(**record) for record in records), warnings)

    @cached_property
    def sha256(self) -> str:
        """Of the data that the figures follow from, so the same whatever file they came from."""
        # A table with a Type B part keeps the checksum that it had before any method used that.
        records = records_without(self.rows, (*OF_THE_READING, "expired", "u_b", "reason"))
        return hashlib.sha256(json.dumps(records, separators=(",", ":")).encode()).hexdigest()


def unchecked(
    records: Iterable[dict[str, Any]], warnings: Iterable[str] = (), origin: Origin | None = None
) -> Comparison:
    """Rows that have been checked before: a stored comparison, or an excerpt of one."""
    comparison = object.__new__(Comparison)
    rows = tuple(Measurement(**record) for record in records)
    vars(comparison).update(rows=rows, warnings=tuple(warnings), title="", steps=(), inferred="")
    vars(comparison).update(origin=origin)
    return comparison


def check_size(comparison: Comparison, limits: Limits) -> None:
    limits.check("max_rows", len(comparison.rows), "rows")
    limits.check("max_measurands", len(comparison.measurands), "measurands")
    for name, rows in comparison.measurands.items():
        limits.check(
            "max_labs", len({row.lab for row in rows}), f"laboratories{of_measurand(name)}"
        )
