"""The BIPM's XML of a continuing comparison, in which each release is an edition."""

import re
from collections import Counter
from decimal import Decimal
from xml.etree.ElementTree import Element

from kcrv.model.errors import InputError
from kcrv.model.messages import code_of, in_context, say
from kcrv.model.published import Degree, Edition, Measurand, Publication
from kcrv.readers.formats.xml import dsi
from kcrv.readers.formats.xml.bipm import KC
from kcrv.readers.published import cells, doubts

_ROR = re.compile(r"(?:https://ror\.org/)?(0[a-hj-km-np-tv-z0-9]{6}[0-9]{2})")


def _text(element: Element | None, path: str, namespace: str = KC) -> str:
    steps = "/".join(namespace + step for step in path.split("/"))
    return "" if element is None else (element.findtext(steps) or "").strip()


def from_xml(root: Element) -> Publication:
    designation = _text(root, "generalInformation/comparisonCode")
    releases = root.findall(f"{KC}comparisonData/{KC}release")
    if not (designation and releases):
        raise InputError(say("published-other-xml"))
    found, years = Publication(), Counter[str]()
    for number, release in enumerate(releases, 1):
        try:
            year = cells.day_or_year(_text(release, "year"))
            years[year] += 1
            label = year if years[year] == 1 else f"{year}-{years[year]}"
            pilot = cells.line(_text(root, "generalInformation/pilot/acronym"))
            edition = Edition(cells.line(designation), label, year, pilot=pilot)
            _Release(edition, found).read(release)
        except cells.CellError as error:
            raise InputError(in_context(f"release {number}", error.args[0])) from None
        found.editions.append(edition)
    return found


class _Release:
    def __init__(self, edition: Edition, file: Publication) -> None:
        self._edition, self._file = edition, file

    def _note(self, note: str) -> None:
        if note not in self._edition.notes:
            self._edition.notes.append(note)

    def read(self, release: Element) -> None:
        edition = self._edition
        edition.doi = self._doi(_text(release, "doi"), edition.designation)
        measurand = edition.measurands[""] = self._reference(release.find(f"{KC}kcrv"))
        for group in release.findall(f"{KC}degreesOfEquivalence"):
            via = cells.line(_text(group, "linkedComparison/comparisonCode"))
            if via:
                self._doi(_text(group, "linkedComparison/doi"), via)
            for entry in group.findall(f"{KC}degreeOfEquivalence"):
                self._add_degree(entry, measurand, via)
        if not edition.degrees:
            self._note(say("published-no-degrees"))
        of_units = list(doubts.of_units(measurand, edition.degrees))
        edition.notes += [*doubts.doubts(edition), *of_units]
        caveats = tuple(note for note in of_units if code_of(note) == "published-small-reference")
        edition.degrees = [row._replace(caveats=caveats) for row in edition.degrees]

    def _doi(self, text: str, whose: str) -> str:
        try:
            return cells.doi(text)
        except cells.CellError:
            if text:
                self._note(say("published-broken-doi", whose=whose, text=text[:200]))
            else:
                self._note(say("published-no-doi", whose=whose))
            return ""

    def _unit(self, element: Element, whose: str) -> str:
        typed = element.findtext(f"{dsi.SI}unit") or ""
        unit = cells.line(dsi.unit_of("".join(typed.split())[:200]))
        if not unit:
            self._note(say("published-no-unit", whose=whose))
        elif typed != "".join(typed.split()):
            self._note(say("published-padded-unit", whose=whose, unit=unit))
        return unit

    def _reference(self, kcrv: Element | None) -> Measurand:
        typed = _text(kcrv, "value", dsi.SI)
        try:
            value = cells.number(typed)
        except cells.CellError:
            value = ""
        if kcrv is None or not value:
            self._note(say("published-no-reference", text=typed[:60]))
            return Measurand()
        size, k = _uncertainty(kcrv)
        if not size:
            self._note(say("published-reference-without-u"))
        elif float(k) != 1:
            self._note(say("published-expanded-reference", size=size, k=k))
            size = f"{Decimal(size) / Decimal(k):.12g}"
        return Measurand(value, size, self._unit(kcrv, "the reference value"))

    def _add_degree(self, entry: Element, measurand: Measurand, via: str) -> None:
        lab, result = cells.line(_text(entry, "laboratory/acronym")), entry.find(f"{KC}result")
        try:
            value = _text(result, "value", dsi.SI)
            size, k = _uncertainty(result)
            if result is None or not (lab and value and size):
                self._note(say("published-incomplete-degree", lab=lab or "?", value=value[:60]))
                return
            unit = self._unit(result, "a degree of equivalence")
            row = Degree("", lab, cells.number(value), size, "", "", k, unit, *measurand, via=via)
        except cells.CellError as error:
            raise cells.CellError(in_context(lab, error.args[0])) from None
        self._edition.degrees.append(row)
        self._add_institute(lab, entry)

    def _add_institute(self, lab: str, entry: Element) -> None:
        former = self._file.former_acronyms.setdefault(lab, [])
        for acronym in map(str.strip, _text(entry, "laboratory/pastAcronyms").split(",")):
            if acronym and acronym not in (lab, *former):
                former.append(cells.line(acronym))
        typed = _text(entry, "laboratory/ror")
        if ror := _ROR.fullmatch(typed):
            self._file.rors[lab] = ror[1]
        elif typed:
            self._note(say("published-broken-ror", lab=lab, text=typed[:200]))


def _uncertainty(element: Element | None) -> tuple[str, str]:
    """As it was published, and its coverage factor. It is empty if there is none."""
    for size, factor in dsi.FORMS:
        if typed := _text(element, size, dsi.SI):
            return cells.size(typed), cells.factor(
                _text(element, factor, dsi.SI) if factor else "1"
            )
    return "", ""
