"""An edition's reference values and degrees of equivalence, as JSON and as CSV."""

import csv
import io
from collections.abc import Iterator, Mapping
from decimal import Decimal
from functools import partial

from pydantic import Field
from sqlalchemy import select
from sqlalchemy.orm import Session

from kcrv import Reference
from kcrv.model.published import Judged
from kcrv.model.result import Coverage
from kcrv.reports.renderers.csv import inert
from kcrv.reports.rounding import with_unit
from kcrv.reports.structure import Cover
from services.base.backend import Backend
from services.base.isolation import isolated_if
from services.base.messages import ForPages, Record
from services.public_record import rows
from services.public_record.files import Kept
from services.public_record.finding import Found, find
from services.record.acronyms import Directory
from services.tables import EditionMeasurand

#: More than so many would hold up the other requests of a web process.
_MANY_DEGREES = 20_000
_OF_A_MEASURAND = ("measurand", "unit", "reference_value", "reference_imag", "reference_U")
# A CSV file has these columns only if a row needs them.
_OCCASIONAL = ("via", "caveats", "published_reference")


class Row(Record):
    lab: str
    D: float = Field(description="Of a complex result, the magnitude of its difference.")
    U: float
    U_neg: float = Field(description="From D down to the lower end of its coverage interval.")
    U_pos: float = Field(description="From D up to the upper end.")
    included: bool = Field(description="Whether it is known to count in the reference value.")
    discrepant: bool = Field(description="Whether its interval leaves out zero. See its caveats.")
    x_ref: float | None = Field(description="A mixture's own reference value.")
    via: str = Field(description="The linked comparison that it comes from, if any.")
    caveats: list[str]
    published_reference: str = Field(
        "", description="Of an imported one: the reference value with its own digits and unit."
    )
    #: What a CSV file has in place of some of these.
    cells: ForPages[Mapping[str, object]] = Field({})


class MeasurandTable(Record):
    measurand: str
    unit: str
    reference: Reference | None = Field(
        description=(
            "An imported one has U = 2u. It is null if it lacks u, or has another unit than D."
        )
    )
    coverage: Coverage | None
    degrees: list[Row]


class EquivalenceTables(Record):
    """Unrounded. Those of a key comparison show only signatories of the CIPM MRA."""

    designation: str
    edition: str
    is_current: bool
    measurands: list[MeasurandTable]


def kept(backend: Backend, comparison: str, label: str, as_csv: bool) -> tuple[str, Kept]:
    """And the name for its file."""
    with backend.database.read() as session:
        found = find(session, comparison, label)
    entry, edition = found.entry, found.edition
    is_large = edition.degree_count > _MANY_DEGREES
    make = partial(isolated_if, is_large, _text, backend, entry.id, edition.label, as_csv)
    name = found.file_name(Cover(entry.designation).file_stem)
    return name, Kept(backend, f"tables {edition.id} {as_csv}", found.version, make)


def _text(backend: Backend, entry_id: str, label: str, as_csv: bool) -> bytes:
    with backend.database.read() as session:
        found = find(session, entry_id, label)
        measurands = list(_tables(session, found))
    tables = EquivalenceTables.of(
        found.edition, designation=found.entry.designation, edition=label, measurands=measurands
    )
    return _as_csv(tables) if as_csv else tables.model_dump_json().encode()


def _tables(session: Session, found: Found) -> Iterator[MeasurandTable]:
    hidden = Directory(session).hidden_in(found.entry.kind)
    query = select(EditionMeasurand).filter_by(edition_id=found.edition.id)
    for each in session.scalars(query.order_by(EditionMeasurand.position)).all():
        degrees = rows.shown(rows.degrees_of(session, found, each), hidden)
        if evaluated := rows.evaluated_of(each):
            own = [_row(row, evaluated.has_own_references) for row in degrees]
            yield MeasurandTable.of(evaluated, measurand=each.name, unit=each.unit, degrees=own)
        else:
            yield from _imported(each, degrees)


def _imported(common: EditionMeasurand, degrees: list[Judged]) -> Iterator[MeasurandTable]:
    """A table has one unit and one coverage factor, so a measurand may need several."""
    groups: dict[tuple[str, float], list[Row]] = {} if degrees else {(common.unit, 2): []}
    for row in degrees:
        groups.setdefault((row.degree.unit, float(row.degree.k)), []).append(
            _as_published(row, common)
        )
    for (unit, k), own in groups.items():
        reference = None
        if common.reference and common.u_reference and common.unit == unit:
            value, u = float(common.reference), float(common.u_reference)
            reference = Reference(
                value=value, u=u, U=2 * u, interval=(value - 2 * u, value + 2 * u)
            )
        yield MeasurandTable(
            measurand=common.name, unit=unit, reference=reference, coverage=Coverage(k), degrees=own
        )


def _row(row: Judged, has_own_reference: bool) -> Row:
    own = row.degree
    return Row(
        lab=own.lab,
        D=float(own.d),
        U=float(own.expanded),
        U_neg=float(own.below or own.expanded),
        U_pos=float(own.above or own.expanded),
        included=bool(own.in_kcrv),
        discrepant=row.verdict.discrepant,
        x_ref=float(own.reference) if has_own_reference and own.reference else None,
        via=own.via,
        caveats=list(own.caveats),
    )


def _as_published(row: Judged, common: EditionMeasurand) -> Row:
    own = row.degree
    sizes = own.d, own.expanded, own.below or own.expanded, own.above or own.expanded
    digits = dict(zip(("D", "U", "U_neg", "U_pos"), map(Decimal, sizes), strict=True))
    reference = own.reference and with_unit(own.reference, own.reference_unit)
    more = {"published_reference": reference, "cells": digits | {"included": own.in_kcrv}}
    has_own_reference = not common.reference and own.reference_unit == own.unit
    return _row(row, has_own_reference).model_copy(update=more)


def _as_csv(found: EquivalenceTables) -> bytes:
    writer = csv.writer(out := io.StringIO(), quoting=csv.QUOTE_NONNUMERIC)
    every = [row for each in found.measurands for row in each.degrees]
    unused = [name for name in _OCCASIONAL if not any(getattr(row, name) for row in every)]
    names = [name for name in Row.model_fields if name not in (*unused, "cells")]
    writer.writerow(["designation", *_OF_A_MEASURAND, "k", "probability", *names])
    for each in found.measurands:
        reference = (r.value, r.value_imag, r.U) if (r := each.reference) else ("", "", "")
        used = each.coverage or Coverage()
        start = found.designation, each.measurand, each.unit, *reference, used.k, used.probability
        for row in each.degrees:
            cells = {**dict(row), "caveats": "\n".join(row.caveats), **row.cells}
            writer.writerow(map(inert, (*start, *(cells[name] for name in names))))
    return out.getvalue().encode("utf-8-sig")
