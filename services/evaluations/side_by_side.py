"""Stored evaluations next to each other. Large ones are loaded a measurand at a time."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from kcrv import Result, SideBySide
from kcrv.evaluation.side_by_side import MeasurandSideBySide, side_by_side
from kcrv.model.result import adapter
from services import access
from services.access import Actor
from services.base.backend import Backend
from services.storage.result_documents import Document

# Up to so many degrees of equivalence, a page shows all the measurands.
_MOST_ON_A_PAGE = 3000


class Beside:
    """`evaluations` has each one's id by its label, and `skipped` those that have no result."""

    def __init__(
        self,
        backend: Backend,
        actor: Actor,
        evaluations: Mapping[str, str],
        skipped: Mapping[str, str],
    ) -> None:
        self._database, self._skipped = backend.database, skipped
        with backend.database.read() as session:
            self._documents = {
                label: Document(session, access.evaluation(session, actor, evaluation_id))
                for label, evaluation_id in evaluations.items()
            }
        self._positions = {
            label: {name: n for n, name in enumerate(each.names)}
            for label, each in self._documents.items()
        }
        self.names = list(dict.fromkeys(name for own in self._positions.values() for name in own))

    @property
    def fits_a_page(self) -> bool:
        documents = self._documents.values()
        rows = sum(len(m.unilateral) for each in documents for m in each.outline.measurands)
        return rows <= _MOST_ON_A_PAGE and not any(each.is_large for each in documents)

    def for_a_page(self, name: str | None) -> SideBySide:
        if not self.fits_a_page:
            return self.of(name if name in self.names else None)
        results = {label: each.outline for label, each in self._documents.items()}
        return side_by_side(results, self._skipped)

    def of(self, name: str | None) -> SideBySide:
        """Of one measurand; by default the first."""
        name = next(iter(self.names), "") if name is None else name
        labels = [label for label, own in self._positions.items() if name in own]
        return side_by_side({label: self._result(label, name) for label in labels}, self._skipped)

    def _result(self, label: str, name: str) -> Result:
        document, position = self._documents[label], self._positions[label][name]
        if not document.is_large:
            return replace(document.outline, measurands=[document.outline.measurands[position]])
        with self._database.read() as session:
            return document.without_pairs(session, [position])

    def json(self) -> Iterator[bytes]:
        """That of a `SideBySide` with all the measurands."""
        before, after = SideBySide([], dict(self._skipped)).to_json().encode().split(b"[]", 1)
        yield before + b"["
        every = (each for name in self.names for each in self.of(name).measurands)
        for n, measurand in enumerate(every):
            yield b"," * bool(n) + adapter(MeasurandSideBySide).dump_json(measurand)
        yield b"]" + after


def of_two(backend: Backend, actor: Actor, first_id: str, second_id: str) -> Beside:
    with backend.database.read() as session:
        both = [access.evaluation(session, actor, each) for each in (first_id, second_id)]
    return Beside(backend, actor, {f"{n}: {e.method}": e.id for n, e in enumerate(both, 1)}, {})
