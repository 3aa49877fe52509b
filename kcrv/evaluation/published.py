"""A published edition as the result that a link rests on."""

import hashlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal

from kcrv.methods.linking import figures
from kcrv.methods.linking.figures import as_reference
from kcrv.model.details import Figures, details_of
from kcrv.model.digits import digits_to_keep
from kcrv.model.errors import InputError, nearest
from kcrv.model.measurement import Measurement
from kcrv.model.messages import say
from kcrv.model.published import PUBLISHED, Degree, Edition, key_of
from kcrv.model.result import Coverage, Coverages, MeasurandResult, Provenance, Result, Unilateral
from kcrv.readers.values import units


def chosen_edition(editions: Sequence[Edition], designation: str = "", label: str = "") -> Edition:
    """By default the latest, of the only comparison that there is."""
    names = {key_of(each.designation): each.designation for each in editions}
    if designation and key_of(designation) not in names:
        near = nearest(designation, names.values())
        raise InputError(say("unknown-designation", designation=designation, near=near))
    if not designation and len(names) > 1:
        raise InputError(say("several-designations", designations=list(names.values())))
    key = key_of(designation) if designation else next(iter(names))
    own = {each.label: each for each in editions if key_of(each.designation) == key}
    if label and label not in own:
        raise InputError(say("unknown-edition", label=label, labels=list(own)))
    if not label and len(own) > 1 and not all(each.published for each in own.values()):
        raise InputError(say("undated-editions", labels=list(own)))
    return own[label] if label else sorted(own.values(), key=lambda each: each.published)[-1]


def as_result(edition: Edition, submitted: Sequence[Measurement] = ()) -> Result:
    """The BIPM's files give the laboratories' uncertainties only with their `submitted` results."""
    source = (
        f"{edition.designation}, edition {edition.label}" if edition.label else edition.designation
    )
    groups = edition.by_measurand().items()
    measurands = [_measurand(name, rows, submitted) for name, rows in groups]
    printed = repr([(row.measurand, *row.figures) for row in edition.degrees])
    provenance = Provenance.of(hashlib.sha256(printed.encode()).hexdigest())
    return Result(
        method=PUBLISHED, options={"source": source}, provenance=provenance, measurands=measurands
    )


def _measurand(name: str, every: list[Degree], submitted: Sequence[Measurement]) -> MeasurandResult:
    """One that no link can rest on has no results, and is refused only if it is linked to."""
    given = [row for row in every if not row.via]
    empty = MeasurandResult(
        name=name,
        unit=given[0].reference_unit if given else "",
        method=PUBLISHED,
        reference=None,
        consistency=None,
        unilateral=[],
        bilateral=[],
    )
    is_complete = all(row.u_reference and factor_of(row) for row in given)
    # An empty cell among given reference values is a gap, and not a reference value of zero.
    is_uniform = len({(row.reference_unit, bool(row.reference)) for row in given}) == 1
    if not (is_complete and is_uniform):
        return empty
    rows = [row if row.u else row._replace(u=submitted_u(row, submitted)) for row in given]
    factors = {float(row.k) for row in rows}
    found = replace(
        empty,
        unilateral=list(_unilateral(rows)),
        coverage=Coverages(None, Coverage(factors.pop() if len(factors) == 1 else None), None),
        warnings=list(_notes(every, has_taken_u=rows != given)),
    )
    if len({(row.reference, row.u_reference) for row in rows}) > 1:
        own = zip(found.unilateral, rows, strict=True)
        unilateral = [
            replace(row, x_ref=row.x - row.d, u_ref=float(e.u_reference)) for row, e in own
        ]
        return replace(found, unilateral=unilateral)
    first = rows[0]
    record = Figures(list(map(_covariance, rows)), is_about_zero=not first.reference)
    reference = as_reference(Decimal(first.reference or 0), float(first.u_reference))
    return replace(found, reference=reference, details=details_of(record))


def _notes(rows: list[Degree], has_taken_u: bool) -> Iterator[str]:
    if has_taken_u:
        yield say("published-u-from-results")
    if vias := list(dict.fromkeys(row.via for row in rows if row.via)):
        yield say("published-linked-rows", designations=vias)
    whose: dict[str, list[str]] = {}
    for row in (row for row in rows if not row.via):
        for text in row.caveats:
            whose.setdefault(text, []).append(row.lab)
    yield from (say("published-caveat", labs=labs, text=text) for text, labs in whose.items())


def factor_of(row: Degree) -> Decimal:
    """From the unit of D and U to the reference value's. It is zero if there is no way."""
    unit, target = row.unit, row.reference_unit
    if unit == target:
        return Decimal(1)
    power, factor = units.relative_power(unit), units.factor_between(unit, target)
    # A per cent of a mass fraction, or of a bare number, is relative. One of a deviation is not.
    is_deviation = target not in ("", "1") and not units.is_composition(target)
    if factor and (power is None or is_deviation or units.is_composition(unit)):
        return units.times(Decimal(1), factor)
    if power is None or not units.may_be_share_of(unit, target or unit):
        return Decimal(0)
    return abs(Decimal(row.reference or 0)).scaleb(power)


def _rounding(figure: str) -> Decimal:
    """Half its last digit."""
    return Decimal("0.5").scaleb(int(Decimal(figure).as_tuple().exponent))


def submissions_of(row: Degree, submitted: Sequence[Measurement]) -> list[Measurement]:
    """Its laboratory's results, which are labelled as in PTB 2005."""
    return [each for each in submitted if each.lab.rpartition(" ")[0] in (row.lab, row.institute)]


def giving_its_d(row: Degree, submitted: Sequence[Measurement]) -> Iterator[Measurement]:
    if not row.reference:
        return
    value = Decimal(row.reference) + Decimal(row.d) * factor_of(row)
    within = _rounding(row.reference) + _rounding(row.d) * factor_of(row)
    for each in submissions_of(row, submitted):
        factor = units.factor_between(each.unit, row.reference_unit)
        if factor and abs(units.times(each.exact_value, factor) - value) <= within:
            yield each


def submitted_u(row: Degree, submitted: Sequence[Measurement]) -> str:
    """That of its laboratory's result which gives this D, if only one does."""
    sizes = set()
    for each in giving_its_d(row, submitted):
        if factor := units.factor_between(each.unit, row.reference_unit):
            sizes.add(units.times(Decimal(repr(each.u)), factor).normalize())
    return f"{sizes.pop():f}" if len(sizes) == 1 else ""


def _covariance(row: Degree) -> float | None:
    """None without a u, or if no correlation gives its U, whatever rounding has done."""
    if not (row.u and float(row.u)):
        return None
    scale = factor_of(row) / Decimal(row.k)
    u_x, u_ref, u_d = Decimal(row.u), Decimal(row.u_reference), Decimal(row.expanded) * scale
    slack = _rounding(row.u) + _rounding(row.u_reference) + _rounding(row.expanded) * scale
    # The same as |c| ≤ u(x)·u(x_ref).
    if not abs(u_x - u_ref) - slack <= u_d <= u_x + u_ref + slack:
        return None
    return figures.covariance(float(u_x), float(u_ref), float(u_d))


def _unilateral(rows: list[Degree]) -> Iterator[Unilateral]:
    labs = [row.institute or row.lab for row in rows]
    counts, years = Counter(labs), Counter(zip(labs, (row.year for row in rows), strict=True))
    seen = Counter[str]()
    for lab, row in zip(labs, rows, strict=True):
        seen[lab] += 1
        sizes = row.d, row.expanded, row.below or row.expanded, row.above or row.expanded
        d, expanded, below, above = (float(Decimal(each) * factor_of(row)) for each in sizes)
        value, u = Decimal(row.reference or 0) + Decimal(row.d) * factor_of(row), float(row.u or 0)
        yield Unilateral(
            lab=lab,
            included=row.in_kcrv is not False,
            x=float(value),
            u_x=u,
            weight=None,
            d=d,
            u=expanded / float(row.k),
            U=expanded,
            interval=(d - below, d + above),
            En=None,
            discrepant=d > below or -d > above,
            date=row.year if counts[lab] > 1 else "",
            number=str(seen[lab]) if years[lab, row.year] > 1 else "",
            u_lab=u,
            x_digits=digits_to_keep(value, u or expanded),
        )
