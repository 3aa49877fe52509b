"""The method of analysis, from the descriptions that the methods give of themselves."""

from collections.abc import Iterable, Iterator
from typing import Any

from kcrv.methods import METHODS
from kcrv.methods.ccpr.descriptions import reduction
from kcrv.methods.description import Step, Use, step
from kcrv.model.prose import Text, joined, listed, rich
from kcrv.model.result import MeasurandResult
from kcrv.reports.content.front import paragraphs
from kcrv.reports.content.wording import in_words
from kcrv.reports.structure import Block, Formula, Paragraph, Section, Subject

_TITLE = "Method of analysis"
_ROUNDING = (
    "A result is called discrepant if the coverage interval of its degree of equivalence excludes"
    " zero. Computed uncertainties are rounded to two significant digits, and values to match. More"
    " digits are given where rounding would hide whether a result is discrepant."
)


def sections(subject: Subject) -> Iterator[Section]:
    result, about = subject.result, subject.cover.about
    used: dict[str, list[MeasurandResult]] = {}
    for each in result.measurands:
        used.setdefault(each.method, []).append(each)
    opening: list[Block] = list(map(Paragraph, paragraphs(about.rationale if about else "")))
    if result.method not in used:
        opening.append(Paragraph(joined([METHODS[result.method].description.why, *_choice(used)])))
    told: set[Step] = set()
    preamble = _blocks(_preamble(subject), told)
    parts = {
        name: [
            Paragraph(METHODS[name].description.why),
            *(preamble if len(used) == 1 else ()),
            *_blocks(METHODS[name].description.steps(Use(_options(subject, name), own)), told),
        ]
        for name, own in used.items()
    }
    if len(used) == 1:
        (own,) = parts.values()
        yield Section(_TITLE, [*opening, *own, Paragraph(_ROUNDING)], key="analysis")
        return
    yield Section(_TITLE, [*opening, *preamble, Paragraph(_ROUNDING)], key="analysis")
    for name, blocks in parts.items():
        title = METHODS[name].description.title
        yield Section(title[0].upper() + title[1:], blocks, level=2)


def _options(subject: Subject, method: str) -> dict[str, Any]:
    """With the defaults of a method that another has chosen, and of options that are new."""
    defaults = {name: each.default for name, each in METHODS[method].options.model_fields.items()}
    return defaults | {k: v for k, v in subject.result.options.items() if v is not None}


def _choice(used: dict[str, list[MeasurandResult]]) -> Iterator[Text]:
    for name, own in used.items():
        if len(used) == len(own) == 1:
            yield in_words(own[0].details.get("reason", ""))
        else:
            which = listed((each.name for each in own), 12) if len(used) > 1 else "every measurand"
            yield f"For {which}, that leads to {METHODS[name].description.title}."


def _preamble(subject: Subject) -> Iterator[Step]:
    rows, result = subject.comparison.rows, subject.result
    if pilot := result.options.get("pilot"):
        yield from reduction(pilot, any(row.u_rel_scale is not None for row in rows))
    elif all(each.is_complex for each in result.measurands):
        added = "A transfer uncertainty adds to the variance of both parts of a result."
        yield from [step(added)] * any(row.u_transfer for row in rows)
    elif not result.measurands[0].link:
        transfer = ", which includes its transfer uncertainty" * any(row.u_transfer for row in rows)
        each = " Each measurand is evaluated by itself." * (len(result.measurands) > 1)
        yield step(
            "Laboratory $i$ has the result $x_i$ with the standard uncertainty"
            f" $u_i${transfer}.{each}"
        )
    stated = result.options.get("correlation")
    if stated and isinstance(stated, dict) and not result.measurands[0].link:
        pairs = (f"{r:g} for {pair.replace(',', ' and ', 1)}" for pair, r in stated.items())
        yield step(
            "The correlations of the results are {all}.", all="; ".join(pairs).replace("-0.", "−0.")
        )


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
    return blocks
