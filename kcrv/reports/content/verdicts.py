"""In sentences: the reference value, the checks of many measurands, and who is discrepant."""

from collections.abc import Iterator, Sequence

from kcrv.model.prose import Text, listed, rich
from kcrv.model.result import MeasurandResult, Pooled, Reference, label_of
from kcrv.reports.kinds import View, checks
from kcrv.reports.notation import Scale
from kcrv.reports.rounding import unbroken


def amount(size: float | None, scale: Scale) -> str:
    return unbroken(scale.stated_size(size))


def reference_in_words(reference: Reference, scale: Scale) -> str:
    if reference.ellipse:
        return (
            f"{unbroken(scale.complex(reference))}, with standard uncertainties of"
            f" {amount(reference.u, scale)} in its real part and {amount(reference.u_imag, scale)}"
            " in its imaginary part"
        )
    value = unbroken(scale.stated(reference.exact_value, reference.u or reference.U))
    if reference.u is None:
        return f"{value}, with an expanded uncertainty of {amount(reference.U, scale)}"
    return f"{value}, with a standard uncertainty of {amount(reference.u, scale)}"


def of_many(views: Sequence[View], pooled: Pooled | None) -> Text:
    tests = {view.kind: test for view in views if (test := view.kind.test())}
    if not tests:
        return ""
    first = next(iter(tests))
    who, name = first.tested(among=tests), first.test_name
    if all(kind.measurand.tau is not None for kind in tests):
        name += " without the dark uncertainty"
    text = f"{who} pass the {name} for all {len(tests)} measurands."
    if failed := [kind.measurand.name for kind, test in tests.items() if not checks.passes(test)]:
        which = f": {listed(failed)}" if len(failed) <= 6 else ""
        text = f"{who} fail the {name} for {len(failed)} of the {len(tests)} measurands{which}."
    if pooled:
        return rich("{text} Together they {b}.", text=text, b=checks.sampled("pooled", pooled))
    return text


def caveats(measurands: Sequence[MeasurandResult]) -> Iterator[str]:
    """What follows the names of the discrepant results."""
    rows = [row for each in measurands for row in each.unilateral]
    # A participant may well take "discrepant" for "excluded".
    if any(row.fails and row.included for row in rows):
        yield "Being discrepant does not exclude a result from the reference value."
    expired = dict.fromkeys(label_of(row) for row in rows if row.expired)
    if len(expired) > 1:
        yield f"The results of {listed(expired)} have expired, and get no verdict."
    elif expired:
        yield f"The result of {listed(expired)} has expired, and gets no verdict."


def _none_discrepant(measurands: Sequence[MeasurandResult]) -> str:
    has_expired = any(row.expired for each in measurands for row in each.unilateral)
    return "No current result is discrepant." if has_expired else "No result is discrepant."


def discrepant(measurand: MeasurandResult, most: int = 40) -> str:
    apart = [label_of(row) for row in measurand.unilateral if row.fails]
    if not apart:
        return _none_discrepant([measurand])
    if len(apart) == 1:
        return f"The result of {apart[0]} is discrepant."
    return f"The results of {listed(apart, most)} are discrepant."


def _among(names: list[str], measurands: Sequence[MeasurandResult], lab: str) -> str:
    measured = (m.name for m in measurands if lab in map(label_of, m.unilateral))
    others = [name for name in measured if name not in names]
    if len(names) <= max(5, 2 * len(others)):
        return listed(names)
    return "all its measurands" + (f" except {listed(others)}" if others else "")


def discrepant_among(measurands: Sequence[MeasurandResult], most: int) -> str:
    """With the measurands, if there are at most so many."""
    where: dict[str, list[str]] = {}
    for each in measurands:
        for row in (row for row in each.unilateral if row.fails):
            where.setdefault(label_of(row), []).append(each.name)
    count = sum(map(len, where.values()))
    total = sum(not row.expired for each in measurands for row in each.unilateral)
    if not count:
        return _none_discrepant(measurands)
    whose = "from " + listed(where, max(10, most))
    if count <= most:
        places = (f"{lab} at {_among(own, measurands, lab)}" for lab, own in where.items())
        whose = "namely " + "; ".join(places)
    verb = "is" if count == 1 else "are"
    return f"Of the {total} degrees of equivalence, {count} {verb} discrepant, {whose}."
