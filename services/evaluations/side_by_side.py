"""Stored evaluations next to each other. They are loaded a measurand at a time."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from kcrv import SideBySide
from kcrv.evaluation.side_by_side import MeasurandSideBySide, side_by_side
from kcrv.model.result import adapter
from kcrv.reports.content.wording import title_of
from services import access
from services.access import Actor
from services.base.backend import Backend
from services.base.errors import say
from services.evaluations import standing
from services.evaluations.same_data import Table, tables_of
from services.storage.result_documents import Document

# Up to so many degrees of equivalence, a page shows all the measurands.
_MOST_ON_A_PAGE = 3000


@dataclass(frozen=True)
class _Measurand:
    """One table's."""

    name: str
    labels: list[str]
    cautions: list[str]


class Beside:
    """`evaluations` has each one's id by its label, and `skipped` those that have no result.

    Measurands that have one name in several tables stay apart, and are named after their tables.
    """

    def __init__(
        self,
        backend: Backend,
        actor: Actor,
        evaluations: Mapping[str, str],
        skipped: Mapping[str, str],
    ) -> None:
        self._database, self._skipped = backend.database, dict(skipped)
        with backend.database.read() as session:
            found = {
                label: access.evaluation(session, actor, evaluation_id)
                for label, evaluation_id in evaluations.items()
            }
            self._documents = {label: Document(session, each) for label, each in found.items()}
            tables = tables_of(session, found)
            standings = standing.in_session(session, actor, list(evaluations.values()))
        self._positions = {
            label: {name: n for n, name in enumerate(each.names)}
            for label, each in self._documents.items()
        }
        self._measurands = _measurands_of(tables, self._documents)
        self._outdated = {k for k, each in evaluations.items() if standings[each].table_has_changed}
        self.names = list(self._measurands)

    @cached_property
    def fits_a_page(self) -> bool:
        documents = self._documents.values()
        if any(each.takes_long for each in documents):
            return False
        with self._database.read() as session:
            results = [each.without_pairs(session) for each in documents]
        rows = sum(len(each.unilateral) for result in results for each in result.measurands)
        return rows <= _MOST_ON_A_PAGE

    def for_a_page(self, name: str | None) -> SideBySide:
        if not self.fits_a_page:
            return self.of(name if name in self.names else None)
        return SideBySide(list(self._every()), self._skipped)

    def of(self, name: str | None) -> SideBySide:
        """Of one measurand; by default the first."""
        name = next(iter(self.names), "") if name is None else name
        if name not in self._measurands:
            return SideBySide([], self._skipped)
        wanted = self._measurands[name]
        results = {}
        with self._database.read() as session:
            for label in wanted.labels:
                position = self._positions[label][wanted.name]
                results[label] = self._documents[label].without_pairs(session, [position])
        cautions = wanted.cautions + self._since_changed(wanted.labels)
        named = [
            replace(each, name=name, cautions=cautions + each.cautions)
            for each in side_by_side(results, {}).measurands
        ]
        return SideBySide(named, self._skipped)

    def _since_changed(self, labels: list[str]) -> list[str]:
        outdated = [label for label in labels if label in self._outdated]
        if outdated == labels:
            return [say("compared-all-outdated")]
        return [say("compared-outdated", labels=list(map(title_of, outdated)))] if outdated else []

    def _every(self) -> Iterator[MeasurandSideBySide]:
        for name in self.names:
            yield from self.of(name).measurands

    def json(self) -> Iterator[bytes]:
        """That of a `SideBySide` with all the measurands."""
        before, after = SideBySide([], self._skipped).to_json().encode().split(b"[]", 1)
        yield before + b"["
        for n, measurand in enumerate(self._every()):
            text = adapter(MeasurandSideBySide).dump_json(measurand)
            yield b"," + text if n else text
        yield b"]" + after


def _measurands_of(tables: list[Table], documents: Mapping[str, Document]) -> dict[str, _Measurand]:
    """By the names that they are shown under, no two of which are alike."""
    having = [_labels_by_measurand(table, documents) for table in tables]
    counts = Counter(name for own in having for name in own)
    taken = {name for name, count in counts.items() if count == 1}
    titles, found = set[str](), {}
    for table, own in zip(tables, having, strict=True):
        title = _claim(table.name, titles)
        for name, labels in own.items():
            shown, cautions = name, []
            if counts[name] > 1:
                shown = _claim(f"{title}: {name}" if name else title, taken)
                cautions.append(say("compared-apart") if len(labels) > 1 else say("compared-alone"))
            if len({table.versions[label] for label in labels}) > 1:
                cautions.append(say("compared-versions"))
            found[shown] = _Measurand(name, labels, cautions)
    return found


def _labels_by_measurand(table: Table, documents: Mapping[str, Document]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for label in table.versions:
        for name in documents[label].names:
            found.setdefault(name, []).append(label)
    return found


def _claim(wanted: str, taken: set[str]) -> str:
    """Adds that name to `taken`, with a number if it is there already."""
    name, number = wanted, 1
    while name in taken:
        number += 1
        name = f"{wanted} ({number})"
    taken.add(name)
    return name


def of_two(backend: Backend, actor: Actor, first_id: str, second_id: str) -> Beside:
    with backend.database.read() as session:
        both = [access.evaluation(session, actor, each) for each in (first_id, second_id)]
    return Beside(backend, actor, {f"{n}: {e.method}": e.id for n, e in enumerate(both, 1)}, {})
