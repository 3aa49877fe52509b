"""The table of a continuing comparison's next edition: the published results, and the new ones.

The rules are our own, modelled on the BIPM's comparisons of radionuclides.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

from dateutil.relativedelta import relativedelta

from kcrv import Measurement
from kcrv.evaluation.known_results import Known, KnownMeasurand
from kcrv.model.prose import listed
from kcrv.readers.converting import converted
from kcrv.readers.values.units import factor_between
from kcrv.reports.structure import Since
from services.base.errors import ConflictError, say
from services.workflow.series import ListedResult, Outline, Series, Standing

Key = tuple[str, str, str]
# With more, a cover would grow too large to keep in the dossier.
_MOST_FIGURES = 300


@dataclass(frozen=True)
class Current:
    """The current edition. There is none before the first."""

    label: str = ""
    #: When the last imported one was published: a date, or only a year.
    imported_at: str = ""
    measurands: Sequence[KnownMeasurand] = ()
    is_withdrawn: bool = False
    #: The labels of all the editions that were imported.
    imported: Sequence[str] = ()
    #: Today's acronym for each former one.
    successors: Mapping[str, str] = field(default_factory=dict)


@dataclass
class _Line:
    """One result for one measurand."""

    #: As it was published, or sent.
    known: Known
    is_new: bool
    standing: Standing
    #: Whether it counts when the reference value is computed.
    is_to_count: bool = False
    counts: bool = False
    has_degree: bool = False

    @property
    def row(self) -> Measurement:
        return self.known.row

    @property
    def order(self) -> tuple[date, bool, int, str]:
        return last_day(self.row.date), self.is_new, len(self.row.round), self.row.round

    @property
    def stays(self) -> bool:
        """One that has no part in anything stays behind, in the editions that had it."""
        return self.counts or self.is_to_count or self.has_degree


def key_of(row: Measurement) -> Key:
    return row.lab, row.date, row.round


def last_day(text: str) -> date:
    """Of a year, a month or a day. A result with no date comes before all others."""
    if not text:
        return date.min
    first = date.fromisoformat(f"{text[:10]}-01-01"[:10])
    length = {4: relativedelta(years=1, days=-1), 7: relativedelta(months=1, days=-1)}
    last: date = first + length.get(len(text), relativedelta())
    return last


class NextEdition:
    def __init__(
        self,
        series: Series,
        current: Current,
        new: Sequence[Measurement],
        participants: Sequence[str],
        today: date,
    ) -> None:
        self._series, self._current, self._today = series, current, today
        formerly = {
            current.successors[lab]: lab for lab in participants if lab in current.successors
        }
        self._labels = formerly | {lab: lab for lab in participants}
        renamed = (e.model_copy(update={"lab": self._label(e.lab)}) for e in series.standings)
        self._choices = {each.key: each for each in renamed}
        self._units: dict[str, str] = {}
        self._taken: dict[str, set[Key]] = {}
        self._lines = [
            self._line(each, measurand.name, is_new=False)
            for measurand in current.measurands
            for each in measurand.results
        ]
        self._lines += (self._line(Known(r, r.lab, r.date), r.measurand, is_new=True) for r in new)
        own: dict[tuple[str, str], list[_Line]] = {}
        for line in self._lines:
            own.setdefault((line.row.measurand, line.row.lab), []).append(line)
        for lines in own.values():
            self._settle(sorted(lines, key=lambda each: each.order))

    def _label(self, acronym: str) -> str:
        """An institute's results belong together, whatever it was called."""
        today = self._current.successors.get(acronym, acronym)
        return self._labels.get(today, today)

    def _line(self, known: Known, measurand: str, is_new: bool) -> _Line:
        """With a key of its own, and in its measurand's first unit."""
        row = replace(known.row, lab=self._label(known.institute), date=known.date)
        taken = self._taken.setdefault(measurand, set())
        row = replace(row, measurand=measurand, round=free_round(row, taken))
        taken.add(key_of(row))
        unit = self._units[measurand] = self._units.get(measurand) or row.unit
        if row.unit != unit and (factor := factor_between(row.unit or unit, unit)):
            row = converted(row, unit, factor)
        usual = Standing(lab=row.lab, date=row.date, round=row.round)
        if is_new:
            usual.was_sent, usual.in_reference = True, True
        else:
            row = replace(row, row=None, sheet=None, notes=())
            if row.expired and self._current.label in self._current.imported:
                usual.has_degree = False
        return _Line(known._replace(row=row), is_new, self._choices.setdefault(usual.key, usual))

    def _settle(self, lines: list[_Line]) -> None:
        """Of one institute and measurand, the oldest first."""
        wanted = [each for each in lines if _chosen(each.standing.in_reference, each.row.include)]
        for each in wanted[-1:]:
            each.is_to_count = True
        for number, each in enumerate(lines):
            later = [e.standing for e in lines[number + 1 :] if e.standing.has_degree is not False]
            # Two imported results may each have been published with a degree of equivalence.
            is_replaced = any(each.standing.was_sent or other.was_sent for other in later)
            is_valid = not (is_replaced or self._is_too_old(each.row))
            each.has_degree = _chosen(each.standing.has_degree, is_valid)
            each.counts = each.is_to_count
            if self._series.keeps_reference:
                each.counts = each.row.include and not each.is_new
                each.has_degree &= bool(each.known.figures) or not each.counts

    def _is_too_old(self, row: Measurement) -> bool:
        """One with no date is at least as old as the edition that brought it."""
        years, measured = self._series.valid_years, row.date or self._current.imported_at
        if years is None or not measured:
            return False
        end: date = last_day(measured) + relativedelta(years=years)
        return end < self._today

    @property
    def standings(self) -> list[Standing]:
        """Of the results that there still are."""
        own = {each.standing.key: each.standing for each in self._lines}
        return [e for e in own.values() if (e.in_reference, e.has_degree) != (None, None)]

    def rows(self) -> list[Measurement]:
        references = {each.name: each for each in self._current.measurands}
        rows = []
        for each in (each for each in self._lines if each.stays):
            row = replace(each.row, include=each.counts, expired=not each.has_degree)
            if self._series.keeps_reference:
                measurand = references[row.measurand]
                row = replace(
                    row,
                    reference=float(measurand.reference or 0),
                    u_reference=measurand.u_reference,
                    kept=each.known.figures if each.has_degree else (),
                )
            rows.append(row)
        return rows

    def outline(self) -> Outline:
        groups: dict[Key, list[_Line]] = {}
        for each in sorted(self._lines, key=lambda each: (each.row.lab.casefold(), each.order)):
            groups.setdefault(each.standing.key, []).append(each)
        return Outline(
            results=list(map(_listed, groups.values())),
            since=self._since() if self._current.label else None,
            units=self._units,
            k=self._kept_k() if self._series.keeps_reference else None,
        )

    def _kept_k(self) -> float:
        """Refuses a reference value that cannot be kept."""
        current = self._current
        if not current.label or current.is_withdrawn:
            raise ConflictError(say("nothing-to-keep"))
        whole = {e.name for e in current.measurands if None not in (e.reference, e.u_reference)}
        for name in (each.row.measurand for each in self._lines if each.row.measurand not in whole):
            raise ConflictError(say("no-reference-to-keep", label=current.label, measurand=name))
        judged = (each.known.judged for each in self._lines)
        factors = {float(each.degree.k) for each in judged if each}
        if len(factors) > 1:
            raise ConflictError(say("several-factors-to-keep", label=current.label))
        return factors.pop() if factors else 2

    def _since(self) -> Since:
        measurands = self._current.measurands
        references = [
            (each.name, float(each.reference), each.u_reference)
            for each in measurands
            if each.reference is not None
        ]
        degrees = [
            (each.row.measurand, each.row.lab, each.known.figures[0], each.known.figures[1])
            for each in self._lines
            if each.known.figures
        ]
        return Since(
            self._current.label,
            tuple(self._news()),
            tuple(references),
            tuple(degrees) if len(degrees) <= _MOST_FIGURES else None,
        )

    def _news(self) -> Iterator[str]:
        old = [each for each in self._lines if not each.is_new]
        new = [each for each in self._lines if each.is_new]
        had_degree = [each for each in old if each.known.judged]
        kinds = {
            "New results": [each for each in new if each.stays],
            "Results that were sent, and are not used": [each for each in new if not each.stays],
            "Results that no longer have a degree of equivalence": [
                each for each in had_degree if not each.has_degree
            ],
            "Earlier results that now have a degree of equivalence": [
                each for each in old if each.has_degree and not each.known.judged
            ],
            "Earlier results that now count in the reference value": [
                each for each in old if each.counts and not each.row.include
            ],
            "Results that no longer count in the reference value": [
                each for each in old if each.row.include and not each.counts
            ],
        }
        for words, lines in kinds.items():
            if labels := dict.fromkeys(each.standing.label for each in lines):
                yield f"{words}: {listed(labels, len(labels))}."
        measurands = self._current.measurands
        if unknown := dict.fromkeys(lab for each in measurands for lab in each.unknown):
            yield (
                f"The degrees of equivalence of {listed(unknown)} are not carried over, since the"
                " record has no valid result behind them."
            )
        if any(each.is_derived for each in measurands):
            yield "Each earlier result is taken as its published reference value plus its D."
        yield from dict.fromkeys(note for each in measurands for note in each.notes)
        if self._series.keeps_reference:
            yield f"The reference value of the edition {self._current.label} is kept."
        elif all(each.row.reference is None for each in self._lines):
            yield "The reference value is computed again."


def _chosen(choice: bool | None, usual: bool) -> bool:
    return usual if choice is None else choice


def free_round(row: Measurement, taken: set[Key]) -> str:
    """Its own round, or else the first number that tells it from the results of its date."""
    own, number = row.round, 1
    while (row.lab, row.date, own) in taken:
        number += 1
        own = str(number)
    return own


def _listed(lines: Sequence[_Line]) -> ListedResult:
    """What left a verdict open goes on with its result."""
    standing = lines[0].standing
    degrees = [each.known.judged.degree for each in lines if each.known.judged]
    doubtful = [each for each in degrees if not each.has_verdict]
    caveats = [standing.exclusion, *(text for each in doubtful for text in each.caveats)]
    return ListedResult(
        **standing.model_dump(include={"lab", "date", "round"}),
        is_new=lines[0].is_new,
        in_reference=any(each.counts for each in lines),
        has_degree=any(each.has_degree for each in lines),
        via=next((each.via for each in degrees), ""),
        caveats=list(dict.fromkeys(filter(None, caveats))),
        has_verdict=not doubtful,
        stays=any(each.stays for each in lines),
    )
