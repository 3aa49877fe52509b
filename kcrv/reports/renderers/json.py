"""The bundle that `kcrv reproduce` takes."""

from kcrv.evaluation.bundle import bundle
from kcrv.reports.structure import Subject


def render(subject: Subject) -> bytes:
    return bundle(subject.comparison, subject.result)
