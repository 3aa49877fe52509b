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
    references, degrees = list[list[str]](), list[list[str]]()
    for name in old | new:
        both = old.get(name), new.get(name)
        scale = notation_for([new.get(name) or old[name]]).values
        was, now = (_reference(each, scale) for each in both)
        references += [[name, was, now]] * (was != now)
        earlier, later = (dict(_degrees(each, scale)) for each in both)
        degrees += (
            [name, lab, earlier.get(lab, "none"), later.get(lab, "none")]
            for lab in earlier | later
            if earlier.get(lab) != later.get(lab)
        )
    found: list[tuple[Text, list[str], list[list[str]]]] = [
        ("Reference values that differ, with their expanded uncertainties.", [], references),
        (rich("Degrees of equivalence that differ, as $D_i$ ± $U_i$."), ["Laboratory"], degrees),
    ]
    first = int(len(old | new) == 1)
    return [
        Table(
            rich("{said} These are the first {n}.", said=caption, n=_MOST_ROWS)
            if len(rows) > _MOST_ROWS
            else caption,
            [*["Measurand"][first:], *more, *names],
            [row[first:] for row in rows[:_MOST_ROWS]],
            tuple(range(len(rows[0]) - first - 2)),
        )
        for caption, more, rows in found
        if rows
    ]


def _reference(measurand: MeasurandResult | None, scale: Scale) -> str:
    if not (measurand and (reference := measurand.reference)):
        return "none"
    if reference.ellipse:
        major = scale.stated_size(reference.ellipse.major)
        return f"{scale.complex(reference).replace('-', '−')}, within {major}"
    figures = (
        f"({scale.value(reference.exact_value, reference.U)} ± {scale.uncertainty(reference.U)})"
    )
    return (f"{scale.nominal} + " * bool(scale.offset) + scale.amount(figures)).replace("-", "−")


def _degrees(measurand: MeasurandResult | None, scale: Scale) -> Iterator[tuple[str, str]]:
    for row in measurand.unilateral if measurand else ():
        figures = " ± ".join(scale.degree(row.d, row.U)).replace("-", "−")
        remarks = ", excluded" * (not row.included) + ", discrepant" * row.fails
        yield label_of(row), scale.amount(f"({figures})") + remarks
