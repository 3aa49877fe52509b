"""The method of analysis, from the descriptions that the methods give of themselves."""

from collections.abc import Iterable, Iterator, Sequence

from kcrv.methods import METHODS
from kcrv.methods.ccpr.descriptions import reduction
from kcrv.methods.description import Listing, Step, Use, as_decimal, step
from kcrv.model.details import Choice
from kcrv.model.prose import Text, joined, listed, rich
from kcrv.model.result import MeasurandResult
from kcrv.reports.content.front import paragraphs
from kcrv.reports.content.wording import capitalised, in_words
from kcrv.reports.kinds import View
from kcrv.reports.structure import Block, Formula, Paragraph, Section, Subject, Table

_TITLE = "Method of analysis"
_MOST_LISTED = 2000
_ROUNDING = (
    "A result is called discrepant if the coverage interval of its degree of equivalence excludes"
    " zero. Computed uncertainties are rounded to two significant digits, and values to match. More"
    " digits are given where rounding would hide whether a result is discrepant."
)


def sections(subject: Subject, views: Sequence[View]) -> Iterator[Section]:
    result, about = subject.result, subject.cover.about
    used: dict[str, list[MeasurandResult]] = {}
    for each in result.measurands:
        used.setdefault(each.method, []).append(each)
    opening: list[Block] = list(map(Paragraph, paragraphs(about.rationale if about else "")))
    told: set[Step] = set()
    if result.method not in used:
        chooser = METHODS[result.method].description
        opening.append(Paragraph(joined([chooser.why, *_choice(used)])))
        opening += _blocks(chooser.steps(_use(subject, result.method, result.measurands)), told)
    preamble = _blocks(_preamble(subject, views), told)
    if len(used) > 1:
        yield Section(_TITLE, [*opening, *preamble, Paragraph(_ROUNDING)], key="analysis")
    for name, own in used.items():
        method = METHODS[name].description
        why = Paragraph(method.why)
        steps = _blocks(method.steps(_use(subject, name, own)), told)
        if len(used) > 1:
            yield Section(capitalised(method.title), [why, *steps], level=2)
        else:
            blocks = [*opening, why, *preamble, *steps, Paragraph(_ROUNDING)]
            yield Section(_TITLE, blocks, key="analysis")


def _use(subject: Subject, method: str, results: Sequence[MeasurandResult]) -> Use:
    """A method that another has chosen heeds only its own options, and has its own defaults."""
    given, options = subject.result.options, {}
    for name, field in METHODS[method].options.model_fields.items():
        options[name] = field.default if given.get(name) is None else given[name]
    names = {each.name for each in results}
    rows = [row for row in subject.comparison.rows if row.measurand in names]
    return Use(options, results, [] if options["pilot"] else rows)


def _choice(used: dict[str, list[MeasurandResult]]) -> Iterator[Text]:
    for name, own in used.items():
        if len(used) == len(own) == 1:
            yield in_words(own[0].detail(Choice).message)
        else:
            which = listed((each.name for each in own), 12) if len(used) > 1 else "every measurand"
            yield f"For {which}, that leads to {METHODS[name].description.title}."


def _preamble(subject: Subject, views: Sequence[View]) -> Iterator[Step]:
    """What the results are."""
    result = subject.result
    real = {each.name for each in result.measurands if not each.is_complex}
    rows = [row for row in subject.comparison.rows if row.measurand in real]
    if len(result.measurands) > 1:
        yield step("Each measurand is evaluated by itself.")
    pilot = result.options.get("pilot")
    if pilot:
        yield from reduction(pilot, rows)
    if all(view.kind.explains_results for view in views):
        return
    if any(row.u_transfer for row in rows) and not pilot:
        yield step(
            "Laboratory $i$ has the result $x_i$ with the standard uncertainty $u_i$. That combines"
            " the standard uncertainty $u_{lab,i}$ that it submitted with the transfer uncertainty"
            " $u_{T,i}$:",
            r"u_i^2 = u_{\mathrm{lab},i}^2 + u_{\mathrm{T},i}^2",
        )
    elif not pilot:
        yield step("Laboratory $i$ has the result $x_i$ with the standard uncertainty $u_i$.")
    if not (result.options.get("correlation") or result.options.get("within_lab_correlation")):
        yield step("The results are taken as independent.")


def _table(listing: Listing) -> Table:
    caption = listing.caption
    if len(listing.rows) > _MOST_LISTED:
        text = "{caption} These are the first {count} lines; this report's JSON form has the rest."
        caption = rich(text, caption=caption, count=_MOST_LISTED)
    cells = [
        [cell if isinstance(cell, str) else as_decimal(cell) for cell in row]
        for row in listing.rows[:_MOST_LISTED]
    ]
    words = tuple(j for j, cell in enumerate(listing.rows[0]) if isinstance(cell, str))
    return Table(caption, list(listing.headers), cells, words, key=listing.key)


def _blocks(steps: Iterable[Step], told: set[Step]) -> list[Block]:
    """A step that has been told is not told again. Sentences with no formula between run on."""
    blocks: list[Block] = []
    for each in (each for each in steps if each not in told):
        told.add(each)
        last = blocks[-1] if blocks else None
        if isinstance(last, Paragraph) and len(str(last.text)) < 150:
            blocks[-1] = Paragraph(rich("{a} {b}", a=last.text, b=each.text))
        else:
            blocks.append(Paragraph(each.text))
        blocks += map(Formula, each.formulas)
        if each.listing:
            blocks.append(_table(each.listing))
    return blocks
