"""Digital Calibration Certificates (https://ptb.de/dcc): the results that have an uncertainty."""

import re
from collections.abc import Iterator, Sequence
from functools import cache
from xml.etree.ElementTree import Element

from kcrv.model.errors import Fault, InputError
from kcrv.readers.formats.xml import dsi
from kcrv.readers.formats.xml.matching import Certificate, Value, matched
from kcrv.readers.grid import Grid, Stored, listed, shown
from kcrv.readers.reading import Reading
from kcrv.readers.values.numbers import CellError

DCC = "{https://ptb.de/dcc}"
_NO_RESULTS = {DCC + name for name in ("measurementMetaData", "influenceConditions", "usedMethods")}
_KNOWN_VERSIONS = re.compile(r"(?:2\.[4-9]|3\.[0-2])(?!\d).*")
_MOST_LISTED = 200
_SET_POINT = re.compile(r"reference ?value|nominal|set ?point|bezugswert|nennwert|sollwert", re.I)


def _names(element: Element) -> list[str]:
    contents = element.findall(f"{DCC}name/{DCC}content")
    ordered = sorted(contents, key=lambda each: each.get("lang", "en") != "en")
    return [name for each in ordered if (name := " ".join((each.text or "").split()))]


def _quantities(
    parent: Element, names: list[str], ref_types: list[str], is_result: bool
) -> Iterator[tuple[Element, Element, list[str], list[str]]]:
    """Each with the element that holds it."""
    for each in parent:
        if each.tag.startswith(DCC) and each.tag not in _NO_RESULTS and len(each):
            own = (_names(each) + names)[:20], (each.get("refType", "").split() + ref_types)[:20]
            if each.tag != f"{DCC}quantity":
                kept = own if is_result else ([], [])
                yield from _quantities(each, *kept, is_result or each.tag == f"{DCC}results")
            elif is_result:
                yield each, parent, *own


def _members(quantity: Element) -> list[Element]:
    return [
        member
        for each in quantity
        for member in (each if each.tag == f"{dsi.SI}hybrid" else [each])
        if member.tag.startswith(dsi.SI)
    ]


def _set_points(parent: Element) -> list[dsi.Real]:
    """The reference or nominal values of a list's rows."""
    for each in parent.findall(f"{DCC}quantity"):
        if _SET_POINT.search(" ".join([each.get("refType", ""), *_names(each)])):
            return next(map(dsi.set_points, _members(each)), [])
    return []


def _stated(quantity: Element, reading: Reading) -> Sequence[dsi.Real | str]:
    """Of an si:hybrid, the first member that has an uncertainty."""
    members = _members(quantity)
    if (first := next(filter(dsi.has_uncertainty, members), None)) is None:
        is_relative = quantity.find(f"{DCC}relativeUncertainty") is not None
        return ["its uncertainty is in no form that is read: relativeUncertainty"] * is_relative
    for name in dsi.distributions(first) - {"normal", "gaussian"}:
        sentence = "The certificate's distributions are not used: {}."
        reading.name(sentence, shown(name), changes_figures=True)
    try:
        return dsi.reals(first, reading.check_rows)
    except CellError as error:
        return [str(error)]


def certificate_of(root: Element, label: str, reading: Reading) -> Certificate:
    """With the values that the user has chosen. Without a `label`, its laboratory's name is one."""
    is_first, reading.is_certificate = not reading.is_certificate, True
    version = root.get("schemaVersion", "")
    if not _KNOWN_VERSIONS.fullmatch(version):
        reading.name("Only versions 2.4 to 3.2 of the schema are known, not {}.", shown(version))
    values: list[Value] = []
    points_in = cache(_set_points)
    for quantity, parent, names, ref_types in _quantities(root, [], [], False):
        found, points = _stated(quantity, reading), points_in(parent)
        for position, each in enumerate(found):
            point = points[position] if len(points) == len(found) else None
            values.append(Value(len(values) + 1, names, ref_types, each, point))
        reading.check_rows(len(values))
        if not found:
            sentence = "These quantities have no uncertainty, and are not read: {}."
            reading.name(sentence, shown(next(iter(names + ref_types), "unnamed")))
    if not values:
        raise InputError("the certificate has no result with an uncertainty")
    if is_first:
        reading.steps += _listing(version, values)
    issuer = root.find(f".//{DCC}calibrationLaboratory/{DCC}contact")
    label = label or next(iter(_names(issuer) if issuer is not None else ()), "")[:200]
    return Certificate(label or "Certificate", _chosen(values, reading))


def _listing(version: str, values: Sequence[Value]) -> Iterator[str]:
    yield f"Format: Digital Calibration Certificate {version[:20]}. Its values are numbered:"
    for each in values[:_MOST_LISTED]:
        found, kind = each.found, f" [{each.ref_types[0][:60]}]" if each.ref_types else ""
        if not isinstance(found, str):
            found = f"{found.value} {found.unit[:80]}, u = {found.u:.6g}"
        yield f"{each}{kind}: {found}"
    if len(values) > _MOST_LISTED:
        yield f"{len(values) - _MOST_LISTED} more follow."


def _chosen(values: list[Value], reading: Reading) -> list[Value]:
    """In the order in which they were asked for."""
    chosen = {} if reading.options.quantity else {each.number: each for each in values}
    for asked in reading.options.quantity:
        for wanted in re.split(r"[, ]+", asked) if re.fullmatch(r"\d[\d, ]*\d", asked) else [asked]:
            key = " ".join(wanted.casefold().split())
            found = [each for each in values if key == str(each.number)] or [
                each for each in values if key in map(str.casefold, each.names + each.ref_types)
            ]
            if not found:
                cause = f"the certificate has no value {shown(wanted)}; it has {_all(values)}"
                raise InputError(Fault(cause, option="quantity"))
            chosen |= {each.number: each for each in found}
    for each in chosen.values():
        if isinstance(each.found, str):
            remedy = f"; if you need only others, {reading.advice.quantity}" * (len(values) > 1)
            raise InputError(f"the value {shown(str(each))}: {each.found}{remedy}")
    return list(chosen.values())


def _all(values: Sequence[Value]) -> str:
    return listed([shown(str(each)) for each in values])


def _measurands(values: Sequence[Value], reading: Reading) -> Sequence[str]:
    """An institute's own names, in its own language, would not match those of the others."""
    if not reading.lab:
        return list(map(str, values))
    if not reading.expected:
        return [f"Value {n}" for n in range(1, len(values) + 1)] if values[1:] else [""]
    if len(values) != len(reading.expected):
        cause = (
            f"the protocol needs {len(reading.expected)} of the certificate's values, and it gives"
            f" {len(values)}: {_all(values)}; {reading.advice.quantity}"
        )
        raise InputError(Fault(cause, option="quantity"))
    for value, name in zip(values, reading.expected, strict=True):
        if name not in value.names and (own := set(value.names) & set(reading.expected)):
            cause = (
                f"the value {shown(str(value))} is of {shown(min(own))}, and not of {shown(name)}"
            )
            raise InputError(
                Fault(f"{cause}; {reading.advice.quantity}, in turn", option="quantity")
            )
        reading.name(
            "The certificate's values are taken in turn: {}.", f"{shown(str(value))} as {name}"
        )
    return reading.expected


def grid_of(certificates: Sequence[Certificate], reading: Reading) -> Grid:
    first = certificates[0]
    rows = [(0, ["lab", "measurand", "value", "u", "unit"])]
    names = _measurands(first.values, reading)
    for each in certificates:
        values = each.values if each is first else matched(first, each, reading)
        for name, (value, u, unit) in zip(names, (own.real for own in values), strict=True):
            rows.append((len(rows), [each.label, name, Stored(value), Stored(u), unit]))
    # A file called Reference.xml is a participant's, and no summary row.
    labels = (*reading.options.participants, *(each.label for each in certificates))
    reading.options = reading.options.model_copy(update={"participants": labels})
    reading.warn("The signatures of certificates are not checked.")
    return Grid(rows, keyed=True)
