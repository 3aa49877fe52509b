"""A published comparison's degrees of equivalence, alone and with those linked to it."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass, replace

from pydantic import Field
from sqlalchemy import select
from sqlalchemy.orm import Session

from kcrv import MeasurandResult, Reference
from kcrv.model.result import Coverage, Unilateral, label_of
from kcrv.reports.formats import render_figure
from kcrv.reports.linked import Member, cipm_within, graph, meaning_of_bars, table
from kcrv.reports.renderers.csv import inert
from kcrv.reports.structure import Table
from kcrv.statistics.coverage import coverages_of
from services import access
from services.base.backend import Backend
from services.base.errors import NotFoundError
from services.base.isolation import isolated_if
from services.base.messages import Record
from services.public_record.reports import cipm_of, linked
from services.storage.result_documents import Document
from services.tables import Evaluation, Institute, KeyComparison


class Row(Record):
    lab: str
    D: float = Field(description="Of a complex result, the magnitude of its difference.")
    U: float
    U_neg: float = Field(description="From D down to the lower end of its coverage interval.")
    U_pos: float = Field(description="From D up to the upper end.")
    included: bool = Field(description="Whether it counts in the reference value.")
    discrepant: bool
    x_ref: float | None = Field(description="A mixture's own reference value.")


class MeasurandTable(Record):
    measurand: str
    unit: str
    reference: Reference | None
    coverage: Coverage | None
    degrees: list[Row]


class EquivalenceTables(Record):
    """Unrounded. Those of a key comparison show only signatories of the CIPM MRA."""

    designation: str
    measurands: list[MeasurandTable]


@dataclass(frozen=True)
class Family:
    """One measurand of a CIPM comparison and of all the final reports that are linked to it."""

    #: The measurands of the comparison that was asked for.
    names: list[str]
    chosen: str
    members: list[Member]
    #: The laboratories that are left out, since they have not signed the CIPM MRA.
    left_out: list[str]

    @property
    def tables(self) -> list[Table]:
        return [table(each, self.members) for each in self.members if each.result.unilateral]

    @property
    def bars(self) -> str:
        return meaning_of_bars(self.members)


def _document(session: Session, comparison_id: str) -> tuple[KeyComparison, str, Document]:
    stored, final = access.final_report(session, comparison_id)
    return (
        stored,
        final.evaluation_id,
        Document(session, session.get_one(Evaluation, final.evaluation_id)),
    )


def _outsiders(session: Session) -> set[str]:
    return set(session.scalars(select(Institute.acronym).where(Institute.is_signatory.is_(False))))


def _shown(
    stored: KeyComparison, rows: Sequence[Unilateral], outsiders: set[str]
) -> list[Unilateral]:
    return [row for row in rows if stored.kind == "S" or row.lab not in outsiders]


def _member(
    session: Session, stored: KeyComparison, document: Document, name: str
) -> Member | None:
    if name not in document.names:
        return None
    result = document.without_pairs(session, [document.names.index(name)])
    (found,) = result.measurands
    return Member(
        stored.designation, found, coverages_of(found, result.options).unilateral, stored.id
    )


def family(backend: Backend, comparison_id: str, measurand: str | None) -> Family:
    """An unknown measurand stands for the first."""
    with backend.database.read() as session:
        stored, evaluation_id, document = _document(session, comparison_id)
        name = measurand if measurand in document.names and measurand else document.names[0]
        root = cipm_of(session, stored) or stored
        documents = {stored.id: document}
        if root is not stored:
            _, evaluation_id, documents[root.id] = _document(session, root.id)
        others = [e for e in linked(session, evaluation_id) if e.kind != "S" or e is stored]
        outsiders, members, left_out = _outsiders(session), [], dict[str, None]()
        for each in (root, *others):
            own = documents.get(each.id) or _document(session, each.id)[2]
            if found := _member(session, each, own, name):
                # One that is linked to a table of its pilot's holds that comparison itself.
                hidden = [cipm_within(found)] if each is root and found.result.link else []
                for member in (*hidden, found):
                    rows = _shown(each, member.result.unilateral, outsiders)
                    left_out |= {r.lab: None for r in member.result.unilateral if r not in rows}
                    members.append(replace(member, result=replace(member.result, unilateral=rows)))
    return Family(document.names, name, members, list(left_out))


def figure(backend: Backend, comparison_id: str, measurand: str | None) -> bytes:
    members = family(backend, comparison_id, measurand).members
    if not any(each.result.unilateral for each in members):
        raise NotFoundError("figure, as there are no degrees of equivalence")
    return render_figure(graph(members), "svg")


def tables(backend: Backend, comparison_id: str, as_csv: bool) -> bytes:
    with backend.database.read() as session:
        _, _, document = _document(session, comparison_id)
    return isolated_if(document.takes_long, _tables, backend, comparison_id, as_csv)


def _tables(backend: Backend, comparison_id: str, as_csv: bool) -> bytes:
    with backend.database.read() as session:
        stored, _, document = _document(session, comparison_id)
        result = document.without_pairs(session)
        outsiders = _outsiders(session)

    def of(each: MeasurandResult) -> MeasurandTable:
        return MeasurandTable(
            measurand=each.name,
            unit=each.unit,
            reference=each.reference,
            coverage=coverages_of(each, result.options).unilateral,
            degrees=list(map(_row, _shown(stored, each.unilateral, outsiders))),
        )

    found = EquivalenceTables(
        designation=stored.designation, measurands=list(map(of, result.measurands))
    )
    return _as_csv(found) if as_csv else found.model_dump_json().encode()


def _row(row: Unilateral) -> Row:
    low, high = row.interval
    sides = {"U_neg": row.d - low, "U_pos": high - row.d}
    if (low, high) == (row.d - row.U, row.d + row.U):
        sides = dict.fromkeys(sides, row.U)  # with no trace of the subtraction's rounding
    flags = {"included": row.included, "discrepant": row.discrepant}
    return Row(lab=label_of(row), D=row.d, U=row.U, **sides, **flags, x_ref=row.x_ref)


def _as_csv(found: EquivalenceTables) -> bytes:
    writer = csv.writer(out := io.StringIO(), quoting=csv.QUOTE_NONNUMERIC)
    own = [
        "measurand",
        "unit",
        "reference_value",
        "reference_imag",
        "reference_U",
        "k",
        "probability",
    ]
    writer.writerow(["designation", *own, *Row.model_fields])
    for each in found.measurands:
        reference = (r.value, r.value_imag, r.U) if (r := each.reference) else ("", "", "")
        used = each.coverage or Coverage()
        start = found.designation, each.measurand, each.unit, *reference, used.k, used.probability
        writer.writerows(map(inert, (*start, *dict(row).values())) for row in each.degrees)
    return out.getvalue().encode("utf-8-sig")
