"""In sentences: the reference value, the checks of many measurands, and who is discrepant."""

from collections.abc import Sequence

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


def expired(measurands: Sequence[MeasurandResult], most: int = 40) -> str:
    labels = dict.fromkeys(label_of(row) for m in measurands for row in m.unilateral if row.expired)
    if len(labels) > 1:
        return f"The results of {listed(labels, most)} have expired, and get no verdict."
    return f"The result of {listed(labels)} has expired, and gets no verdict." if labels else ""


def _none_discrepant(measurands: Sequence[MeasurandResult]) -> str:
    return "No current result is discrepant." if expired(measurands) else "No result is discrepant."


def discrepant(measurand: MeasurandResult, most: int = 40) -> str:
    apart = [label_of(row) for row in measurand.unilateral if row.fails]
    if not apart:
        return _none_discrepant([measurand])
    if len(apart) == 1:
        return f"The result of {apart[0]} is discrepant."
    return f"The results of {listed(apart, most)} are discrepant."


def remaining(measurands: Sequence[MeasurandResult]) -> str:
    """A participant may well take "discrepant" for "excluded"."""
    has_any = any(row.fails and row.included for m in measurands for row in m.unilateral)
    return "Being discrepant does not exclude a result from the reference value." * has_any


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
        whose = "namely " + "; ".join(
            f"{lab} at {_among(own, measurands, lab)}" for lab, own in where.items()
        )
    verb = "is" if count == 1 else "are"
    return f"Of the {total} degrees of equivalence, {count} {verb} discrepant, {whose}."
