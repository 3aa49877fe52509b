"""What is new in an edition of a continuing comparison."""

from collections.abc import Iterable, Iterator, Sequence

from kcrv.model.prose import Text, rich
from kcrv.model.result import MeasurandResult
from kcrv.reports import rounding
from kcrv.reports.notation import Scale, notation_for
from kcrv.reports.structure import Block, Paragraph, Section, Since, Table

_MOST_ROWS = 300
_EXPIRED = (
    "A result that is marked as expired has no degree of equivalence in this edition. It is listed"
    " for its part in the reference value."
)


def sections(since: Since | None, measurands: Sequence[MeasurandResult]) -> Iterator[Section]:
    if since is None:
        return
    blocks: list[Block] = list(map(Paragraph, since.news))
    if any(row.expired for each in measurands for row in each.unilateral):
        blocks.append(Paragraph(_EXPIRED))
    references, degrees = list[list[str]](), list[list[str]]()
    for each in measurands:
        scale, place = notation_for([each]).values, [each.name] if len(measurands) > 1 else []
        references += ([*place, *row] for row in _references(since, each, scale))
        degrees += ([*place, *row] for row in _degrees(since, each, scale))
    first: list[Text] = ["Measurand"] if len(measurands) > 1 else []
    both = f"Edition {since.edition}", "This edition"
    of_references = "Reference values that have changed, with their standard uncertainties."
    of_degrees = rich("Degrees of equivalence that have changed, as $D_i$ ± $U_i$.")
    blocks += _table(of_references, [*first, *both], references, "references")
    blocks += _table(of_degrees, [*first, "Laboratory", *both], degrees, "degrees")
    if not (references or degrees or since.degrees is None):
        blocks.append(Paragraph("No figure has changed in the digits that are printed."))
    yield Section(f"What is new since the edition {since.edition}", blocks)


def _table(caption: Text, headers: list[Text], rows: list[list[str]], what: str) -> Iterator[Block]:
    if len(rows) > _MOST_ROWS:
        caption = rich("{said} These are the first {n}.", said=caption, n=_MOST_ROWS)
    if rows:
        which = "reference values" if what == "references" else "degrees of equivalence"
        yield Paragraph(rich(f"@new-{what}@ gives the {which} that have changed."))
        words = tuple(range(len(headers)))
        yield Table(caption, headers, rows[:_MOST_ROWS], words, key=f"new-{what}")


def _level(scale: Scale, value: float, u: float | None, size: float) -> str:
    stated = scale.stated(value, u or size)
    return rounding.typeset(f"{stated}, u = {scale.stated_size(u)}" if u else stated)


def _references(since: Since, measurand: MeasurandResult, scale: Scale) -> Iterator[list[str]]:
    if new := measurand.reference:
        now = _level(scale, new.value, new.u, new.U)
        earlier = (each for each in since.references if each[0] == measurand.name)
        was = next((_level(scale, value, u, new.U) for _, value, u in earlier), "none")
        if was != now:
            yield [was, now]


def _by_lab(degrees: Iterable[tuple[str, float, float]], scale: Scale) -> dict[str, str]:
    found: dict[str, list[str]] = {}
    for lab, d, expanded in degrees:
        figures = " ± ".join(scale.degree(d, expanded))
        found.setdefault(lab, []).append(rounding.typeset(scale.amount(f"({figures})")))
    return {lab: "; ".join(own) for lab, own in found.items()}


def _degrees(since: Since, measurand: MeasurandResult, scale: Scale) -> Iterator[list[str]]:
    if since.degrees is None:
        return
    was = _by_lab((each[1:] for each in since.degrees if each[0] == measurand.name), scale)
    now = _by_lab(((r.lab, r.d, r.U) for r in measurand.unilateral if not r.expired), scale)
    for lab in was | now:
        if was.get(lab) != now.get(lab):
            yield [lab, was.get(lab, "none"), now.get(lab, "none")]
