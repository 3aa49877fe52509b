"""Why results are excluded: as the options say, or else as the table does."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from kcrv.model.errors import Fault
from kcrv.model.measurement import Measurement
from kcrv.model.messages import say
from kcrv.model.options import Options
from kcrv.model.result import MeasurandResult


def faults(rows: Sequence[Measurement], options: Options) -> Iterator[Fault]:
    if options.reasons:
        excluded = {*options.exclude, *(row.measurer for row in rows if not row.include)}
        for lab in options.reasons:
            if lab not in excluded:
                yield Fault(say("reason-without-exclusion", lab=lab), option="reasons")


def explained(
    result: MeasurandResult, rows: Sequence[Measurement], options: Options
) -> MeasurandResult:
    """`rows` are the measurand's in the table, of which a method may have made one of several."""
    if not (options.reasons or any(row.reason for row in rows)):
        return result
    degrees = list(result.unilateral)
    for lab in dict.fromkeys(each.lab for each in degrees):
        own = [row for row in rows if row.measurer == lab]
        places = [n for n, each in enumerate(degrees) if each.lab == lab]
        sources = [[row] for row in own] if len(own) == len(places) else [own] * len(places)
        for place, source in zip(places, sources, strict=True):
            if not degrees[place].included:
                degrees[place] = replace(degrees[place], reason=_reason(lab, source, options))
    return replace(result, unilateral=degrees)


def _reason(lab: str, rows: Sequence[Measurement], options: Options) -> str:
    excluded = [row for row in rows if lab in options.exclude or not row.include]
    if not excluded and lab not in options.exclude:
        return ""  # the method has left it out
    stated = dict.fromkeys(row.reason for row in excluded if row.reason)
    return options.reasons.get(lab) or "; ".join(stated)
