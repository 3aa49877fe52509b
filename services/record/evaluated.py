"""One of this registry's results as a published table, with the caveats of each row."""

from collections.abc import Iterator

from pydantic import BaseModel

from kcrv import Comparison, MeasurandResult, Reference, Result, Unilateral
from kcrv.methods.linking.cipm import restored
from kcrv.methods.linking.figures import has_failed
from kcrv.model import published
from kcrv.model.details import Effects, Lamps
from kcrv.model.published import Degree, Judged, Verdict
from kcrv.model.result import Coverage, label_of
from kcrv.reports.notation import Scale, notation_for
from kcrv.statistics.coverage import as_factor, coverages_of
from services.base.errors import say
from services.record.editions import Computed
from services.workflow.contents import Draft
from services.workflow.dossier import Dossier
from services.workflow.next_edition import key_of
from services.workflow.series import ListedResult, Outline


class Evaluated(BaseModel):
    """What the public pages say of a measurand, besides its degrees of equivalence."""

    method: str
    reference: Reference | None
    tau: float | None
    coverage: Coverage | None
    #: How the report prints the values.
    scale: Scale
    #: Whether they are relative differences from the pilot, as those of lamps are.
    is_relative: bool
    #: Whether each result has a reference value of its own.
    has_own_references: bool = False
    linking_labs: list[str] = []
    #: Of a link: what it holds of the CIPM comparison, which may not be in the record.
    cipm: list[Judged] = []
    cipm_coverage: Coverage | None = None
    cipm_method: str = ""


def fill(edition: published.Edition, result: Result, dossier: Dossier) -> Computed:
    """Gives the edition its measurands and its degrees of equivalence."""
    computed = Computed(participants=dossier.reporting)
    for each in result.measurands:
        coverage = coverages_of(each, result.options).unilateral
        edition.measurands[each.name] = _measurand(each)
        computed.evaluated[each.name] = _evaluated(each, coverage).model_dump(mode="json")
        for row in (row for row in each.unilateral if not (row.expired and dossier.series)):
            caveats = tuple(map(_in_a_line, _caveats(each, row, dossier)))
            has_verdict = not (row.expired or has_failed(each) or _errors(row.lab, dossier))
            degree = _degree(each, row, coverage)
            edition.degrees.append(degree._replace(caveats=caveats, has_verdict=has_verdict))
            computed.verdicts.append(Verdict(*row.interval, row.discrepant))
    return computed


def as_of_a_series(edition: published.Edition, table: Comparison, outline: Outline) -> None:
    """Gives each degree of equivalence what its result has had since it was sent."""
    listed = {each.key: each for each in outline.results}
    waiting: dict[tuple[str, str], list[ListedResult]] = {}
    for row in (row for row in table.rows if not row.expired):
        waiting.setdefault((row.measurand, row.lab), []).append(listed[key_of(row)])
    counts = {place: len(own) for place, own in waiting.items()}
    for number, degree in enumerate(edition.degrees):
        result = waiting[degree.measurand, degree.institute].pop(0)
        edition.degrees[number] = degree._replace(
            lab=result.label if counts[degree.measurand, result.lab] > 1 else result.lab,
            year=result.date[:4],
            via=result.via,
            caveats=tuple(dict.fromkeys((*degree.caveats, *map(_in_a_line, result.caveats)))),
            has_verdict=degree.has_verdict and result.has_verdict,
        )


def _in_a_line(text: str) -> str:
    return " ".join(text.split())


def caveats_of(result: Result, dossier: Dossier, draft: Draft, labs: list[str]) -> list[str]:
    """Of these laboratories' results in a draft. Its readers may not know what came after it."""
    printed = [entry for entry in dossier.appendix if entry.text in draft.cover.appendix]
    then = dossier.model_copy(update={"appendix": printed})
    rows = ((each, row) for each in result.measurands for row in each.unilateral if row.lab in labs)
    found = [text for each, row in rows for text in _caveats(each, row, then)]
    return list(
        dict.fromkeys([*found, *(text for lab in labs for text in draft.caveats.get(lab, ()))])
    )


def _text(figure: float | None) -> str:
    return "" if figure is None else repr(float(figure))


def _is_about_zero(result: MeasurandResult) -> bool:
    """Laboratory effects count from their own mean. No single artefact's value stands for that."""
    return result.has(Effects) and result.detail(Effects).have_own_values


def _measurand(result: MeasurandResult) -> published.Measurand:
    """The published table has no place for a complex reference value."""
    reference = result.reference
    if _is_about_zero(result):
        return published.Measurand("0", _text(result.detail(Effects).u_origin), result.unit)
    if reference is None or result.is_complex:
        return published.Measurand(unit=result.unit)
    value = reference.value_digits or _text(reference.value)
    return published.Measurand(value, _text(reference.u), result.unit)


def _degree(result: MeasurandResult, row: Unilateral, coverage: Coverage | None) -> Degree:
    low, high = row.interval
    is_symmetric = (low, high) == (row.d - row.U, row.d + row.U)
    common = _measurand(result)
    return Degree(
        measurand=result.name,
        lab=label_of(row),
        d=_text(row.d),
        expanded=_text(row.U),
        below="" if is_symmetric else _text(row.d - low),
        above="" if is_symmetric else _text(high - row.d),
        k=f"{as_factor(coverage):.6g}" if coverage else "2",
        unit=result.unit,
        reference=_text(row.x_ref) or common.reference,
        u_reference=_text(row.u_ref) or common.u_reference,
        reference_unit=result.unit,
        u=_text(row.u_x or None),
        in_kcrv=row.included,
        institute=row.lab,
    )


def _evaluated(result: MeasurandResult, coverage: Coverage | None) -> Evaluated:
    cipm = restored(result) if result.link else None
    scaled = result if result.unilateral or not cipm else cipm
    found = Evaluated(
        method=result.method,
        reference=None if _is_about_zero(result) else result.reference,
        tau=result.tau,
        coverage=coverage,
        scale=notation_for([scaled]).values,
        is_relative=result.has(Lamps),
        has_own_references=result.has_own_references,
    )
    if result.link and cipm:
        found.linking_labs, found.cipm_method = result.link.linking_labs, cipm.method
        found.cipm_coverage = cipm.coverage.unilateral if cipm.coverage else None
        for row in cipm.unilateral:
            degree = _degree(cipm, row, None)._replace(has_verdict=not row.expired)
            found.cipm.append(Judged(degree, Verdict(*row.interval, row.discrepant)))
    return found


def _errors(lab: str, dossier: Dossier) -> list[str]:
    return [entry.text for entry in dossier.appendix if entry.error_of == lab]


def _caveats(result: MeasurandResult, row: Unilateral, dossier: Dossier) -> Iterator[str]:
    if result.link and result.link.consistency and not result.link.consistency.consistent:
        yield say("caveat-failed-link", labs=result.link.linking_labs)
    elif has_failed(result):
        yield say("caveat-link-beneath")
    yield from _errors(row.lab, dossier)
    if row.lab in dossier.excluded or result.name in dossier.left_out_of.get(row.lab, ()):
        entries = [entry for entry in dossier.appendix if entry.excludes(row.lab, result.name)]
        yield from (entry.text for entry in entries[-1:])
    if row.expired:
        yield say("caveat-expired", lab=row.lab)
