"""The outcome in brief, for the last paragraph of the abstract."""

from collections.abc import Iterator, Sequence

from kcrv.methods import METHODS
from kcrv.model.prose import Text, joined, listed
from kcrv.model.result import MeasurandResult, label_of
from kcrv.reports.content import verdicts
from kcrv.reports.kinds import View
from kcrv.reports.structure import Subject


def outcome(subject: Subject, views: Sequence[View]) -> Text:
    measurands = subject.result.measurands
    labs = {row.lab for row in subject.comparison.rows}
    labs |= {row.lab for each in measurands for row in each.unilateral}
    methods = list(dict.fromkeys(METHODS[each.method].description.title for each in measurands))
    opening = f"This report evaluates the results of {len(labs)} laboratories"
    if len(views) == 1:
        sentences = [f"{opening}.", *_of_one(views[0], methods[0])]
    else:
        sentences = [
            f"{opening} for {len(views)} measurands.",
            views[0].kind.many_in_abstract(methods),
            _exclusions(views, measurands),
            verdicts.of_many(views, subject.result.pooled),
        ]
    return joined([*sentences, _discrepant(measurands)])


def _exclusions(views: Sequence[View], measurands: Sequence[MeasurandResult]) -> str:
    rows = (row for v in views for row in v.measurand.unilateral if v.kind.is_excluded(row))
    whose = [_where(lab, measurands) for lab in dict.fromkeys(row.lab for row in rows)]
    return f"They exclude the results of {listed(whose, 10)}." if whose else ""


def _where(lab: str, measurands: Sequence[MeasurandResult]) -> str:
    """The laboratory, with the measurands for which it is excluded unless those are all."""
    rows = [(each.name, row) for each in measurands for row in each.unilateral if row.lab == lab]
    names = list(dict.fromkeys(name for name, row in rows if not row.included))
    if all(not row.included for _, row in rows):
        return lab
    return f"{lab} (for {listed(names) if len(names) < 4 else f'{len(names)} measurands'})"


def _of_one(view: View, method: str) -> Iterator[Text]:
    measurand, kind = view.measurand, view.kind
    value = verdicts.reference_in_words(kind.reference, kind.scale) if measurand.reference else ""
    yield kind.in_abstract(method, value)
    if measurand.tau:
        yield f"It allows for a dark uncertainty of {verdicts.amount(measurand.tau, kind.scale)}."
    if excluded := [label_of(row) for row in measurand.unilateral if kind.is_excluded(row)]:
        noun = "results" if len(excluded) > 1 else "result"
        yield f"It excludes the {noun} of {listed(excluded, 10)}."
    yield kind.test_in_brief()
    for part in view.parts:
        if part.is_in_abstract:
            yield from part.remarks()


def _discrepant(measurands: Sequence[MeasurandResult]) -> str:
    rows = [row for each in measurands for row in each.unilateral]
    current = [row for row in rows if not row.expired]
    if not current:
        return ""
    if not any(row.fails for row in current):
        which = "All" if len(current) == len(rows) else "All current"
        return f"{which} degrees of equivalence agree with zero within their coverage intervals."
    if len(measurands) == 1:
        return verdicts.discrepant(measurands[0], most=10)
    return verdicts.discrepant_among(measurands, most=5)
