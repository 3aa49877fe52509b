"""Digital Calibration Certificates (https://ptb.de/dcc): the results that have an uncertainty."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple
from xml.etree.ElementTree import Element

from kcrv.model.errors import Fault, InputError
from kcrv.readers.formats.xml import dsi
from kcrv.readers.grid import Grid, Stored, listed, shown
from kcrv.readers.reading import Reading
from kcrv.readers.values.numbers import CellError

DCC = "{https://ptb.de/dcc}"
_NO_RESULTS = {DCC + name for name in ("measurementMetaData", "influenceConditions", "usedMethods")}
_KNOWN_VERSIONS = re.compile(r"(?:2\.[4-9]|3\.[0-2])(?!\d).*")
_MOST_LISTED = 200


class Value(NamedTuple):
    """It is counted from 1, in the order of the document."""

    number: int
    #: Its own in each language, English first; then those of its lists and its result.
    names: list[str]
    ref_types: list[str]
    #: Or why it cannot be read, which matters only if it is chosen.
    found: dsi.Real | str

    @property
    def name(self) -> str:
        return next(iter(self.names + self.ref_types), "")[:120]

    def __str__(self) -> str:
        return f"{self.number}: {self.name}" if self.name else f"Value {self.number}"


class Certificate(NamedTuple):
    label: str
    values: list[Value]


def _names(element: Element) -> list[str]:
    contents = element.findall(f"{DCC}name/{DCC}content")
    ordered = sorted(contents, key=lambda each: each.get("lang", "en") != "en")
    return [name for each in ordered if (name := " ".join((each.text or "").split()))]


def _quantities(
    parent: Element, names: list[str], ref_types: list[str], is_result: bool
) -> Iterator[tuple[Element, list[str], list[str]]]:
    for each in parent:
        if each.tag.startswith(DCC) and each.tag not in _NO_RESULTS and len(each):
            own = (_names(each) + names)[:20], (each.get("refType", "").split() + ref_types)[:20]
            if each.tag != f"{DCC}quantity":
                kept = own if is_result else ([], [])
                yield from _quantities(each, *kept, is_result or each.tag == f"{DCC}results")
            elif is_result:
                yield each, *own


def _stated(quantity: Element, reading: Reading) -> Sequence[dsi.Real | str]:
    """Of an si:hybrid, the first member that has an uncertainty."""
    members = [
        member
        for each in quantity
        for member in (each if each.tag == f"{dsi.SI}hybrid" else [each])
        if member.tag.startswith(dsi.SI)
    ]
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
    for quantity, names, ref_types in _quantities(root, [], [], False):
        own = enumerate(found := _stated(quantity, reading), len(values) + 1)
        values += (Value(number, names, ref_types, each) for number, each in own)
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
    """Measurands match by position."""
    first = certificates[0]
    rows, names = (
        [(0, ["lab", "measurand", "value", "u", "unit"])],
        _measurands(first.values, reading),
    )
    for label, values in certificates:
        if len(values) != len(names):
            cause = (
                f"{shown(first.label)} has {len(names)} values and {shown(label)} has"
                f" {len(values)}, but they are matched by position; {reading.advice.quantity}"
            )
            raise InputError(Fault(cause, option="quantity"))
        for name, value, model in zip(names, values, first.values, strict=True):
            assert isinstance(value.found, dsi.Real)
            figures = (Stored(each) for each in (value.found.value, value.found.u))
            rows.append((len(rows), [label, name, *figures, value.found.unit]))
            if not _is_alike(value, model):
                _require_order(label, value, first, reading)
                sentence = "These are matched by position, although their names differ: {}."
                pair = f"{shown(value.name)} of {label[:60]} with {shown(name)}"
                reading.name(sentence, pair, changes_figures=True)
    if certificates[1:] and any(_is_alike(*pair) for pair in pairwise(first.values)):
        reading.warn(
            "Some values have the same name, and are matched only by their position. Check that"
            " every certificate has the same set points, in the same order.",
            changes_figures=True,
        )
    # A file called Reference.xml is a participant's, and no summary row.
    labels = (*reading.options.participants, *(each.label for each in certificates))
    reading.options = reading.options.model_copy(update={"participants": labels})
    reading.warn("The signatures of certificates are not checked.")
    return Grid(rows, keyed=True)


def _require_order(label: str, value: Value, first: Certificate, reading: Reading) -> None:
    if other := next((each for each in first.values if _is_alike(value, each)), None):
        cause = (
            f"the certificates are in different orders: value {value.number} of {shown(label)} is"
            f" named as value {other.number} of {shown(first.label)}; {reading.advice.quantity},"
            " by their names"
        )
        raise InputError(Fault(cause, option="quantity"))


def _is_alike(one: Value, other: Value) -> bool:
    """By the names of its lists and its result too. One certificate may have more languages."""
    if one.ref_types and other.ref_types and one.ref_types[0] != other.ref_types[0]:
        return False
    own, theirs = set(one.names), set(other.names)
    return own <= theirs or own >= theirs
