"""What differs between the results of two drafts, to the digits that a report prints."""

from collections.abc import Iterator

from kcrv.model.prose import Text, rich
from kcrv.model.result import MeasurandResult, Result, label_of
from kcrv.reports.notation import Scale, notation_for
from kcrv.reports.structure import Table

_MOST_ROWS = 300


def changed_figures(before: Result, after: Result, names: tuple[str, str]) -> list[Table]:
    """A table of the reference values that differ, and one of the degrees of equivalence."""
    old, new = ({each.name: each for each in r.measurands} for r in (before, after))
    are_several = len(old | new) > 1
    references, degrees = [], []
    for name in old | new:
        both = old.get(name), new.get(name)
        scale = notation_for([new.get(name) or old[name]]).values
        place = [name] if are_several else []
        was, now = (_reference(each, scale) for each in both)
        if was != now:
            references.append([*place, was, now])
        earlier, later = (dict(_degrees(each, scale)) for each in both)
        for lab in earlier | later:
            if earlier.get(lab) != later.get(lab):
                degrees.append([*place, lab, earlier.get(lab, "none"), later.get(lab, "none")])
    first = ["Measurand"] if are_several else []
    of_references = "Reference values that differ, with their expanded uncertainties."
    of_degrees = rich("Degrees of equivalence that differ, as $D_i$ ± $U_i$.")
    tables = [
        _table(of_references, [*first, *names], references),
        _table(of_degrees, [*first, "Laboratory", *names], degrees),
    ]
    return [table for table in tables if table.rows]


def _table(caption: Text, headers: list[Text], rows: list[list[str]]) -> Table:
    if len(rows) > _MOST_ROWS:
        caption = rich("{said} These are the first {n}.", said=caption, n=_MOST_ROWS)
    return Table(caption, headers, rows[:_MOST_ROWS], tuple(range(len(headers) - 2)))


def _reference(measurand: MeasurandResult | None, scale: Scale) -> str:
    if not (measurand and (reference := measurand.reference)):
        return "none"
    if reference.ellipse:
        major = scale.stated_size(reference.ellipse.major)
        return f"{scale.complex(reference).replace('-', '−')}, within {major}"
    value = scale.value(reference.exact_value, reference.U)
    figures = scale.amount(f"({value} ± {scale.uncertainty(reference.U)})")
    return (f"{scale.nominal} + {figures}" if scale.offset else figures).replace("-", "−")


def _degrees(measurand: MeasurandResult | None, scale: Scale) -> Iterator[tuple[str, str]]:
    for row in measurand.unilateral if measurand else ():
        figures = " ± ".join(scale.degree(row.d, row.U)).replace("-", "−")
        remarks = ", excluded" * (not row.included) + ", discrepant" * row.fails
        yield label_of(row), scale.amount(f"({figures})") + remarks
