"""A fit that gives each artefact a reference value, which with a drift is that of one date."""

from collections.abc import Iterable, Sequence
from typing import Self

from kcrv.model.details import Artefact, Artefacts
from kcrv.model.prose import rich
from kcrv.reports import columns, rounding
from kcrv.reports.kinds.kind import KCRV, Kind
from kcrv.reports.kinds.part import Fact
from kcrv.reports.notation import Scale
from kcrv.reports.structure import Block, Column, Paragraph, Table


class ArtefactsKind(Kind[Artefacts]):
    record = Artefacts

    def _are_several(self) -> bool:
        return len(self.found.references) > 1

    def has_one_value(self) -> bool:
        return not self.found.have_own_values

    def has_relative_pairs(self) -> bool:
        return not self._are_several()

    def in_abstract(self, method: str, value: str) -> str:
        if self._are_several():
            return f"Each artefact's {KCRV} is obtained by {method}."
        return super().in_abstract(method, value)

    def reference_name(self) -> str:
        first = self.found.references[0]
        whose = f" of the artefact {first.artefact}" if self._are_several() else ""
        when = f" on {first.date[:10]}" if first.date else ""
        return f"The {KCRV}{whose}{when}"

    def facts(self) -> Iterable[Fact]:
        scale = self.scale
        for each in self.found.references:
            text = f"{scale.stated(each.exact_value, each.u)}, u = {scale.stated_size(each.u)}"
            if each.date:
                drift, u = map(scale.amount, _drift(each, scale))
                text += f", on {each.date[:10]}; drift in a year {drift}, u = {u}"
            if each.artefact or each.date:
                yield f"Artefact {each.artefact}".strip(), text

    def steps(self) -> Iterable[tuple[str, Table]]:
        if self.found.references and not self.has_one_value():
            yield table_of_artefacts(self.found.references, self.scale)

    @classmethod
    def after_many(cls, parts: Sequence[Self], axis: str) -> Iterable[Block]:
        lines = [(part, each) for part in parts for each in part.found.references]
        if not lines or all(part.has_one_value() for part in parts):
            return
        own = [
            Column(axis, [part.measurand.name for part, _ in lines], is_text=True),
            Column("Unit", [part.scale.unit for part, _ in lines], is_text=True),
            Column("Artefact", [each.artefact for _, each in lines], is_text=True),
            *_columns([(each, part.scale.without_offset) for part, each in lines], Scale("")),
        ]
        caption = "The fitted reference values, with their standard uncertainties."
        yield Paragraph(rich("@references@ gives what the fit finds."))
        yield Table.of(caption, columns.filled(own), "references")


def table_of_artefacts(found: Sequence[Artefact], scale: Scale) -> tuple[str, Table]:
    """With what it is said to do."""
    own = [
        Column("Artefact", [each.artefact or rounding.NONE for each in found], is_text=True),
        *_columns([(each, scale) for each in found], scale),
    ]
    caption = "The fitted values, with their standard uncertainties."
    table = Table.of(caption, columns.filled(own), "references")
    return "gives what the fit finds for each artefact", table


def _drift(artefact: Artefact, scale: Scale) -> tuple[str, str]:
    drift, u = artefact.drift_per_year, artefact.u_drift
    if drift is None or u is None:
        return "", ""
    return scale.difference(drift, u), scale.uncertainty(u)


def _columns(lines: Sequence[tuple[Artefact, Scale]], shared: Scale) -> list[Column]:
    """`shared` is for the headers."""
    values = [scale.value(each.exact_value, each.u) for each, scale in lines]
    drifts = [_drift(each, scale) for each, scale in lines]
    return [
        Column(shared.level_header("Value"), values),
        Column(shared.header(rich("$u$")), [scale.uncertainty(each.u) for each, scale in lines]),
        *columns.in_pairs(shared, ("Drift in a year", rich("$u$ of the drift")), drifts),
        Column("Date of the value", [each.date[:10] for each, _ in lines], is_text=True),
    ]
