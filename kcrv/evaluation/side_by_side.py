"""Several evaluations next to each other: whose verdict depends on which one is taken?"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace

from kcrv.model import presenter
from kcrv.model.messages import say
from kcrv.model.prose import listed
from kcrv.model.result import Coverages, MeasurandResult, Reference, Result, adapter, label_of
from kcrv.statistics.coverage import as_factor, coverages_of, in_words

# Coverage factors within this ratio, such as 2 and 1.96, are meant alike.
_ALIKE = 1.05


@dataclass(frozen=True)
class Candidate:
    """`label` names the evaluation, and `method` is the one that it really used."""

    label: str
    method: str
    reference: Reference
    tau: float | None
    coverage: Coverages | None = None
    #: The results that have no part in it.
    excluded: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Degree:
    label: str
    d: float
    U: float
    discrepant: bool


@dataclass(frozen=True)
class Verdicts:
    lab: str
    degrees: list[Degree]
    #: Discrepant in some evaluations, and not in others.
    depends: bool


@dataclass(frozen=True)
class MeasurandSideBySide:
    name: str
    unit: str
    references: list[Candidate]
    labs: list[Verdicts]
    #: Each evaluation's own, by its label.
    warnings: dict[str, list[str]] = field(default_factory=dict)
    #: About setting them side by side.
    cautions: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class SideBySide:
    """The results of several methods for one comparison, as `compare` returns them.

    `skipped` names each method that gave no result, with the reason.
    """

    measurands: list[MeasurandSideBySide]
    skipped: dict[str, str]

    def __repr__(self) -> str:
        labels = {each.label for m in self.measurands for each in m.references}
        labs = dict.fromkeys(each.lab for m in self.measurands for each in m.labs if each.depends)
        whose = listed(labs, 10) if labs else "nobody"
        return f"<kcrv.SideBySide of {len(labels)} evaluations; the verdict depends for {whose}>"

    def _repr_html_(self) -> str:
        return presenter.load().as_html(self)

    def summary(self) -> str:
        """The text that the command prints."""
        return presenter.load().as_text(self)

    def to_json(self) -> str:
        return adapter(SideBySide).dump_json(self).decode()


def side_by_side(results: Mapping[str, Result], skipped: Mapping[str, str]) -> SideBySide:
    """The results must be of one table, since measurands are matched by name and unit."""
    groups: dict[tuple[str, str], dict[str, MeasurandResult]] = {}
    for label, result in results.items():
        for each in result.measurands:
            groups.setdefault((each.name, each.unit), {})[label] = replace(
                each, coverage=coverages_of(each, result.options)
            )
    return SideBySide([_measurand(*key, group) for key, group in groups.items()], dict(skipped))


def _measurand(name: str, unit: str, group: dict[str, MeasurandResult]) -> MeasurandSideBySide:
    degrees: dict[str, list[Degree]] = {}
    for label, each in group.items():
        for row in (row for row in each.unilateral if not row.expired):
            degrees.setdefault(label_of(row), []).append(
                Degree(label, row.d, row.U, row.discrepant)
            )
    return MeasurandSideBySide(
        name,
        unit,
        [
            Candidate(label, m.method, m.reference, m.tau, m.coverage, _excluded(m))
            for label, m in group.items()
            if m.reference
        ],
        [
            Verdicts(lab, own, len({each.discrepant for each in own}) > 1)
            for lab, own in degrees.items()
        ],
        {label: each.warnings for label, each in group.items() if each.warnings},
        [*_exclusions(group.values()), *_expired(group.values()), *_cautions(group.values())],
    )


def _excluded(result: MeasurandResult) -> list[str]:
    """Not a link's, none of whose results counts."""
    return [] if result.link else [label_of(row) for row in result.unilateral if not row.included]


def _exclusions(results: Iterable[MeasurandResult]) -> Iterator[str]:
    own = [_excluded(each) for each in results if not each.link]
    if own and (always := [lab for lab in own[0] if all(lab in each for each in own)]):
        yield say("always-excluded", labs=list(always))


def _expired(results: Iterable[MeasurandResult]) -> Iterator[str]:
    labels = dict.fromkeys(label_of(row) for m in results for row in m.unilateral if row.expired)
    if labels:
        yield say("expired-side-by-side", labs=list(labels))


def _cautions(results: Iterable[MeasurandResult]) -> Iterator[str]:
    used = {m.coverage.unilateral for m in results if m.coverage and m.coverage.unilateral}
    ranked = sorted(used, key=as_factor)
    if ranked and as_factor(ranked[-1]) > _ALIKE * as_factor(ranked[0]):
        yield say("different-coverage", coverages=list(map(in_words, ranked)))
