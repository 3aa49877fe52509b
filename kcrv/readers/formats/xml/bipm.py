"""The XML files of the BIPM's comparisons of radionuclides, BIPM.RI(II)-K1."""

from xml.etree.ElementTree import Element

from kcrv.model.errors import Fault, InputError
from kcrv.readers.formats.xml import dsi
from kcrv.readers.grid import Grid, Stored, shown
from kcrv.readers.reading import Reading
from kcrv.readers.values import units
from kcrv.readers.values.numbers import CellError

KC = "{KC_Schema}"


def bipm_grid(root: Element, reading: Reading) -> Grid:
    reading.steps.append("Format: XML of BIPM.RI(II)-K1. The results are those of the BIPM's SIR.")
    rows, averaged = [(0, ["lab", "value", "u", "unit", "include", "expired"])], {}
    for number, submission in enumerate(root.iterfind(f"*/{KC}submission"), 1):
        reading.check_rows(number)
        label = f"{_text(submission, 'laboratory/acronym')} {_text(submission, 'year')}".strip()
        try:
            if results := _results(submission, label[:60], reading):
                rows.append((number, _row(submission, label, results)))
                averaged[number] = len(results)
        except CellError as error:
            raise InputError(Fault(f"the submission {shown(label)}: {error}", row=number)) from None
    _name_own_figure(root, reading)
    title = _text(root, "generalInformation/comparisonCode")
    return Grid(rows, title=title, keyed=True, averaged=averaged)


def _text(element: Element, path: str) -> str:
    return " ".join(element.findtext("/".join(KC + step for step in path.split("/")), "").split())


def _flag(submission: Element, name: str) -> bool:
    text = _text(submission, name).lower()
    if text not in ("true", "1", "false", "0", ""):
        raise CellError(f"its {name} is {shown(text)}, and neither true nor false")
    return text in ("true", "1")


def _results(submission: Element, label: str, reading: Reading) -> list[dsi.Real]:
    def name(sentence: str) -> None:
        reading.name(sentence, label, changes_figures=True)

    if not _flag(submission, "inKCRV") and not _flag(submission, "doeValid"):
        name("Neither in the KCRV nor valid, and so not read: {}.")
        return []
    parts = (each for each in submission if each.tag != f"{KC}laboratoryMeasurements")
    results = [dsi.real(each) for part in parts for each in part.iter(f"{KC}sirResult")]
    if not results:
        name("No result of the SIR is given for {}.")
    elif len(results) > 1:
        name("Several results, and their uncertainties, are averaged for {}.")
    return results


def _row(submission: Element, label: str, results: list[dsi.Real]) -> list[str]:
    mean = _mean(results)
    figures = (Stored(f"{each:f}") for each in (mean.value, mean.u))
    has_expired = bool(_text(submission, "doeValid")) and not _flag(submission, "doeValid")
    flags = ("yes" if each else "no" for each in (_flag(submission, "inKCRV"), has_expired))
    return [label, *figures, mean.unit, *flags]


def _mean(results: list[dsi.Real]) -> dsi.Real:
    unit, scaled = results[0].unit, []
    for each in results:
        if (factor := units.factor_between(each.unit, unit)) is None:
            raise CellError(f"its results are in {shown(unit)} and in {shown(each.unit)}")
        scaled.append((units.times(each.value, factor), units.times(each.u, factor)))
    value, u = (sum(column[1:], column[0]) / len(results) for column in zip(*scaled, strict=True))
    return dsi.Real(value, u, unit)


def _name_own_figure(root: Element, reading: Reading) -> None:
    """Not every published value follows from the results that the file holds today."""
    releases = [
        each for each in root.iterfind(f"*/{KC}release") if each.find(f"{KC}kcrv") is not None
    ]
    for release in releases[-1:]:
        try:
            value, u, unit = dsi.real(release.findall(f"{KC}kcrv")[0])
        except CellError as error:
            reading.warn(f"The file's own reference value cannot be shown: {error}.")
            return
        reading.warn(
            f"The file's own reference value, of {_text(release, 'year')[:20]}, is"
            f" {f'{value} {unit[:40]}'.strip()}, with u = {u}."
        )
