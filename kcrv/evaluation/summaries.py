"""Many evaluations at a glance: a row for each measurand, and how far each has moved."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal

from kcrv.evaluation.known_results import KnownMeasurand
from kcrv.model.measurand import tags_of
from kcrv.model.result import tagged
from kcrv.readers.values import units


@dataclass(frozen=True, slots=True)
class Summary:
    """One measurand of an entry in a batch; or the entry, if it has no result."""

    position: int
    name: str
    evaluation_id: str | None
    status: str
    error: str | None = None
    measurand: str = ""
    method: str = ""
    unit: str = ""
    #: The reference value. A complex one has its imaginary part too.
    value: float | None = None
    value_imag: float | None = None
    #: The value as text, where it has more digits than a double can hold.
    value_digits: str = ""
    u: float | None = None
    U: float | None = None
    #: The check of consistency. Of a link, it is that of the linking laboratories.
    chi2: float | None = None
    dof: int | None = None
    p: float | None = None
    consistent: bool | None = None
    discrepant: list[str] = field(default_factory=list)
    #: The results that have no part in the reference value. A link names none.
    excluded: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True, slots=True)
class Baseline:
    """What a measurand is compared with: its published figures, or those of another batch."""

    measurand: str
    unit: str = ""
    value: Decimal | None = None
    u: float | None = None
    #: Whether each result is discrepant, by its label in an evaluation.
    verdicts: Mapping[str, bool] = field(default_factory=dict)
    #: The published label, where that is another.
    printed: Mapping[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    #: Why it has no figures, if that is so.
    skipped: str | None = None


@dataclass(frozen=True, slots=True)
class Shift:
    """Between two batches, `designation` names the table and `published` is the other's value."""

    designation: str
    edition: str
    measurand: str
    published: float | None = None
    value: float | None = None
    u: float | None = None
    #: (`value` − `published`) over `u_published`.
    shift: float | None = None
    #: The labels whose verdict changes.
    changed: list[str] = field(default_factory=list)
    #: Null, or why it could not be evaluated.
    skipped: str | None = None
    u_published: float | None = None
    unit: str = ""
    #: Those of `changed` that are discrepant now.
    now_discrepant: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    evaluation_id: str | None = None


def exact_value(summary: Summary) -> Decimal | None:
    return None if summary.value is None else Decimal(summary.value_digits or repr(summary.value))


def published_baseline(known: KnownMeasurand) -> Baseline:
    """Where a caveat leaves a verdict open, there is none to change."""
    rows = [each.row for each in known.results]
    verdicts, printed = {}, {}
    for each, tags in zip(known.results, tags_of(rows), strict=True):
        if each.judged and each.judged.degree.has_verdict:
            label = tagged(each.row.lab, tags.values())
            verdicts[label] = each.judged.verdict.discrepant
            if each.judged.degree.lab != label:
                printed[label] = each.judged.degree.lab
    unit = next((row.unit for row in rows), "")
    return Baseline(
        known.name, unit, known.reference, known.u_reference, verdicts, printed, known.notes
    )


def shift_of(
    designation: str, edition: str, before: Baseline, after: Summary, verdicts: Mapping[str, bool]
) -> Shift:
    """The figures are in the unit of the new evaluation."""
    factor = units.factor_between(before.unit, after.unit) if before.unit != after.unit else None
    earlier, u = before.value, before.u
    if factor and earlier is not None:
        earlier = units.times(earlier, factor)
        u = u and float(units.times(Decimal(repr(u)), factor))
    elif before.unit != after.unit:
        earlier, u = None, None
    value, shift = exact_value(after), None
    if value is not None and earlier is not None and u and after.value_imag is None:
        shift = float(value - earlier) / u
    changed = [lab for lab, was in before.verdicts.items() if verdicts.get(lab, was) != was]
    return Shift(
        designation,
        edition,
        after.measurand,
        published=None if earlier is None else float(earlier),
        value=after.value,
        u=after.u,
        shift=shift,
        changed=[before.printed.get(lab, lab) for lab in changed],
        u_published=u,
        unit=after.unit,
        now_discrepant=[before.printed.get(lab, lab) for lab in changed if verdicts[lab]],
        warnings=[*before.warnings, *after.warnings],
        evaluation_id=after.evaluation_id,
    )


def largest_first(shifts: Iterable[Shift]) -> list[Shift]:
    """Those without a shift come next, and the skipped ones last."""
    return sorted(shifts, key=lambda e: (bool(e.skipped), e.shift is None, -abs(e.shift or 0)))
