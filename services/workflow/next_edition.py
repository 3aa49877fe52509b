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
    def order(self) -> tuple[str, bool, int, str]:
        return self.row.date, self.is_new, len(self.row.round), self.row.round


def key_of(row: Measurement) -> Key:
    return row.lab, row.date, row.round


def _last_day(text: str) -> date:
    """Of a year, a month or a day."""
    first = date.fromisoformat(f"{text[:10]}-01-01"[:10])
    length = {4: relativedelta(years=1, days=-1), 7: relativedelta(months=1, days=-1)}
    last: date = first + length.get(len(text), relativedelta())
    return last


class NextEdition:
    """`new` has the rows of the new results, in the published units."""

    def __init__(
        self,
        series: Series,
        current: Current,
        new: Sequence[Measurement],
        participants: Sequence[str],
        today: date,
    ) -> None:
        self._series, self._current, self._today = series, current, today
        self._labels = {current.successors.get(lab, lab): lab for lab in participants}
        renamed = (e.model_copy(update={"lab": self._label(e.lab)}) for e in series.standings)
        self._choices = {each.key: each for each in renamed}
        self._lines = [self._line(each, is_new=False) for each in self._published()]
        self._lines += (self._line(Known(row, row.lab, row.date), is_new=True) for row in new)
        own: dict[tuple[str, str], list[_Line]] = {}
        for line in self._lines:
            own.setdefault((line.row.measurand, line.row.lab), []).append(line)
        for lines in own.values():
            self._settle(sorted(lines, key=lambda each: each.order))

    def _label(self, acronym: str) -> str:
        """An institute's results belong together, whatever it was called."""
        today = self._current.successors.get(acronym, acronym)
        return self._labels.get(today, today)

    def _published(self) -> Iterator[Known]:
        for measurand in self._current.measurands:
            taken = set[Key]()
            for each in measurand.results:
                row = replace(each.row, lab=self._label(each.institute), date=each.date)
                row = replace(row, measurand=measurand.name, round=free_round(row, taken))
                taken.add(key_of(row))
                yield each._replace(row=replace(row, row=None, sheet=None, notes=()))

    def _line(self, known: Known, is_new: bool) -> _Line:
        lab, day, number = key = key_of(known.row)
        usual = Standing(lab=lab, date=day, round=number, in_reference=True if is_new else None)
        return _Line(known, is_new, self._choices.setdefault(key, usual))

    def _settle(self, lines: list[_Line]) -> None:
        """Of one institute and measurand, the oldest first."""
        wanted = [each for each in lines if _chosen(each.standing.in_reference, each.row.include)]
        for each in wanted[-1:]:
            each.is_to_count = True
        for number, each in enumerate(lines):
            later = lines[number + 1 :]
            is_replaced = any(each.is_new or other.is_new for other in later)
            is_valid = not (each.row.expired or is_replaced or self._is_too_old(each.row))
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
        end: date = _last_day(measured) + relativedelta(years=years)
        return end < self._today

    @property
    def standings(self) -> list[Standing]:
        """Of the results that there still are."""
        own = {each.standing.key: each.standing for each in self._lines}
        return [e for e in own.values() if (e.in_reference, e.has_degree) != (None, None)]

    def rows(self) -> list[Measurement]:
        """A result that has no part in anything stays behind, in the editions that had it."""
        references = {each.name: each for each in self._current.measurands}
        rows = []
        for each in self._lines:
            row = replace(each.row, include=each.counts, expired=not each.has_degree)
            if self._series.keeps_reference:
                measurand = references[row.measurand]
                row = replace(
                    row,
                    reference=float(measurand.reference or 0),
                    u_reference=measurand.u_reference,
                    kept=each.known.figures if each.has_degree else (),
                )
            if each.counts or each.is_to_count or each.has_degree:
                rows.append(row)
        return rows

    def outline(self) -> Outline:
        groups: dict[Key, list[_Line]] = {}
        for each in sorted(self._lines, key=lambda each: (each.row.lab.casefold(), each.order)):
            groups.setdefault(each.standing.key, []).append(each)
        published = (each.row for each in self._lines if not each.is_new)
        return Outline(
            results=list(map(_listed, groups.values())),
            since=self._since() if self._current.label else None,
            units={row.measurand: row.unit for row in published},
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
        had_degree = [each for each in old if each.known.judged]
        kinds = {
            "New results": [each for each in self._lines if each.is_new],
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
    )
