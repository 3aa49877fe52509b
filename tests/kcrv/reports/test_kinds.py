"""A new kind of result needs one class, and one line in the table of kinds."""

from dataclasses import replace

import pytest

import kcrv
from kcrv.model.details import Record
from kcrv.reports import kinds
from kcrv.reports.formats import render
from kcrv.reports.kinds.artefacts import ArtefactsKind
from kcrv.reports.kinds.part import Heading, Scope
from kcrv.reports.structure import Cover, Subject
from tests.support.printed import sections_of, table_of, text_of

ONE = b"lab,artefact,value,u\nA,P,1.0,0.1\nB,P,1.1,0.1\nA,Q,2.0,0.1\nB,Q,2.2,0.1"
TWO = b"measurand,lab,value,u\na,A,1.0,0.1\na,B,1.1,0.1\nb,A,2.0,0.1\nb,B,2.2,0.1"


class Wear(Record):
    wear: float


class WearKind(ArtefactsKind):
    scope = Scope("Consistency after wear", "The worn artefacts")

    def applies(self):
        return self.measurand.has(Wear)

    def remarks(self):
        yield f"The wear is {self.measurand.detail(Wear).wear}."

    def cells(self, scale):
        return super().cells(scale) | {Heading("Wear"): str(self.measurand.detail(Wear).wear)}


@pytest.fixture(autouse=True)
def with_the_new_kind(monkeypatch):
    monkeypatch.setattr(kinds, "PARTS", (WearKind, *kinds.PARTS))


def worn(source):
    comparison = kcrv.read(source)
    result = kcrv.evaluate(comparison, "least-squares")
    measurands = [replace(m, details=m.details | {"wear": 0.25}) for m in result.measurands]
    return comparison, replace(result, measurands=measurands)


def test_a_new_kind_reaches_the_terminal_the_report_and_the_flat_tables():
    comparison, result = worn(ONE)
    assert "Consistency after wear" in result.summary()
    assert "The wear is 0.25." in text_of(sections_of(comparison, result))
    assert b"The worn artefacts" in render(Subject(Cover("K"), comparison, result), "csv")


def test_it_has_its_column_among_many_measurands():
    lines = table_of(sections_of(*worn(TWO)), "The reference values x_ref")
    assert [line["Wear"] for line in lines] == ["0.25", "0.25"]


def test_it_takes_the_place_of_the_kind_that_it_is_a_case_of():
    _, result = worn(ONE)
    assert result.summary().count("Artefact P") == 1
