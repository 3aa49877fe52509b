"""Many measurands: one table of reference values, one of degrees of equivalence, and the curves."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

from kcrv.model.prose import Text, joined, rich
from kcrv.model.result import MeasurandResult, label_of
from kcrv.reports import rounding
from kcrv.reports.content import verdicts
from kcrv.reports.content.wording import title_of
from kcrv.reports.figures import figures_of, overall_figures
from kcrv.reports.notation import Notation, Scale, common_notation, exact_in, notation_for
from kcrv.reports.structure import Block, Figure, Paragraph, Section, Subject, Table
from kcrv.reports.tables.panels import Group, panels
from kcrv.reports.tables.submitted import FEW_MEASURANDS, MOST_PRINTED
from kcrv.statistics.coverage import coverages_of

#: By laboratory and the number of the measurand: two figures, and whether they stand out.
Cells = dict[str, dict[int, tuple[str, str, bool]]]


class Spectrum:
    def __init__(self, subject: Subject) -> None:
        self._subject, self._measurands = subject, subject.result.measurands
        doe_unit = subject.cover.doe_unit
        self._common = common_notation(self._measurands, doe_unit)
        self._own = [notation_for([each], doe_unit) for each in self._measurands]
        self._is_printed = sum(len(each.unilateral) for each in self._measurands) <= MOST_PRINTED
        self._axis = subject.comparison.axis
        self._used = [coverages_of(each, subject.result.options) for each in self._measurands]

    def sections(self) -> Iterator[Section]:
        text = rich(
            "@kcrvs@ gives the outcome for each measurand, and the workbook has the weights."
        )
        if (
            all(row.weight is None for row in self._measurands[0].unilateral)
            or self._measurands[0].link
        ):
            text = rich("@kcrvs@ gives the outcome for each measurand.")
        blocks: list[Block] = [
            Paragraph(joined([text, verdicts.of_many(self._subject.result)])),
            self.reference_values(),
        ]
        if any(map(_has_own_values, self._measurands)):
            blocks += [Paragraph(rich("@references@ gives what the fit finds.")), self._fitted()]
        if "differences" in self._measurands[0].details and self._is_printed:
            text = rich(
                "@differences@ gives each laboratory's relative difference from the pilot. The"
                " workbook has those of the single artefacts."
            )
            blocks[:0] = [Paragraph(text), *self._differences()]
        figures = list(overall_figures(self._subject, paged=True))
        if relative := [each for each in figures if each.name == "relative-data"]:
            text = rich(
                "@relative-data@ shows the Relative Data, in which an unstable artefact would"
                " stand out."
            )
            blocks += [Paragraph(text), *relative]
        yield Section("Reference values and consistency", blocks)
        if any(each.unilateral for each in self._measurands):
            curves = [each for each in figures if each.name == "spectrum"]
            yield Section("Degrees of equivalence", list(self._degrees(curves)))

    def reference_values(self) -> Table:
        measurands, common = self._measurands, self._common
        scales = [each.values for each in self._own]
        if common and len({m.unit for m in measurands}) == 1 and not any(s.offset for s in scales):
            scales = [common.values] * len(scales)
        is_one = len({replace(scale, offset=Decimal(0)) for scale in scales}) == 1
        shared = replace(scales[0], offset=Decimal(0)) if is_one else Scale("")
        rows = [_line(each, scale, is_one) for each, scale in zip(measurands, scales, strict=True)]
        coverages = [str(rounding.coverage(used.reference)) for used in self._used]
        methods = [title_of(each.method) for each in measurands]
        for row, method, coverage in zip(rows, methods, coverages, strict=True):
            row["coverage"] = coverage.removesuffix(" coverage") * (len(set(coverages)) > 1)
            row["method"] = _short(method) * (len(set(methods)) > 1)
        has_offsets = any(scale.offset for scale in scales)
        headers: dict[str, Text] = {
            "name": self._axis,
            "offset": rich("$x_0$"),
            "unit": "Unit",
            "value": shared.header(rich("($x_ref$ − $x_0$)" if has_offsets else "$x_ref$")),
            **{key: shared.header(rich(symbol)) for key, symbol in _SIZES.items()},
            **{key: shared.header(rich(symbol)) for key, symbol in _PARTS.items()},
            **{key: rich(symbol) for key, symbol in _NUMBERS.items()},
            "chi2": rich("$χ_p^2$" if "pairs" in measurands[0].details else "$χ^2$"),
            "dof": rich("$ν$"),
            "p": rich("$p$"),
            "coverage": "Coverage",
            "method": "Method",
        }
        failed = [i for i, each in enumerate(measurands) if verdicts.passes(each) is False]
        keys = [key for key in headers if any(row.get(key) for row in rows)]
        what = (
            "The reference values $x_ref$, with their standard and expanded uncertainties{coverage}"
        )
        if "value" not in keys:
            what = "The reference values" if "real" in keys else "The outcome"
        caption = rich(
            what
            + ", and the consistency check{of}."
            + " A bold $p$ marks a check that fails." * bool(failed)
            + "".join(f" {text}" for key, text in _NOTES.items() if key in keys),
            coverage=rich(" ({c})", c=rounding.coverage(self._used[0].reference))
            if len(set(coverages)) == 1 and coverages[0]
            else "",
            of=" of the link" * bool(measurands[0].link),
        )
        return Table(
            caption,
            [headers[key] for key in keys],
            [[row.get(key, "") for key in keys] for row in rows],
            tuple(j for j, key in enumerate(keys) if key in ("name", "unit", "coverage", "method")),
            frozenset((i, keys.index("p")) for i in failed),
            key="kcrvs",
        )

    def _fitted(self) -> Table:
        """Each artefact has a reference value of its own, and with a drift that is of one date."""
        rows = [
            [each.name, scale.unit, *_of_an_artefact(found, replace(scale, offset=Decimal(0)))]
            for each, scale in zip(self._measurands, (n.values for n in self._own), strict=True)
            for found in each.details.get("references", ())
        ]
        headers: list[Text] = [self._axis, "Unit", "Artefact", "Value", rich("$u$")]
        headers += ["Drift in a year", rich("$u$ of the drift"), "Date of the value"]
        kept = [j for j in range(len(headers)) if any(row[j] for row in rows)]
        return Table(
            "The fitted reference values, with their standard uncertainties.",
            [headers[j] for j in kept],
            [[row[j] for j in kept] for row in rows],
            tuple(n for n, j in enumerate(kept) if j in (0, 1, 2, 7)),
            key="references",
        )

    def _degrees(self, curves: Sequence[Figure]) -> Iterator[Block]:
        measurands = self._measurands
        is_printed = self._is_printed
        if len(measurands) <= FEW_MEASURANDS:
            curves = [
                replace(
                    figure,
                    key="spectrum",
                    caption=rich("{c} The measurand is {m}.", m=m.name, c=figure.caption),
                )
                for m in measurands
                for figure in figures_of(self._subject, m)
                if figure.name in ("link" if m.link else "equivalence", "ellipses", "fit")
            ]
        where = "@degrees@ gives" if is_printed else "The workbook has"
        shown = "@spectrum@ shows"
        if curves[1:]:
            curves = [*curves[:-1], replace(curves[-1], key="last")]
            shown = f"@spectrum@ {'to' if curves[2:] else 'and'} @last@ show"
        text = f"{where} each laboratory's degrees of equivalence, and {shown} them."
        if any(each.bilateral for each in measurands):
            text += " The matrices of equivalence between laboratories are in the workbook."
        apart = verdicts.discrepant_among(measurands, most=40)
        yield Paragraph(
            joined(
                [rich(text), apart, verdicts.remaining(measurands), verdicts.expired(measurands)]
            )
        )
        yield from self._table() if is_printed else ()
        yield from curves

    def _table(self) -> Iterator[Table]:
        measurands = self._measurands
        notations = [self._common or own for own in self._own]
        cells = Cells()
        for n, (each, notation) in enumerate(zip(measurands, notations, strict=True)):
            for row in each.unilateral:
                sizes = (notation.shown(each, row, size) for size in (row.d, row.U, row.u_x))
                d, expanded = notation.plotted.degree(*sizes)
                dagger = "†" * (not row.included and not each.link)
                cells.setdefault(label_of(row), {})[n] = d + dagger, expanded, row.fails
        is_mixed = len({bool(each.relative) for each in notations}) > 1
        caption = self._caption(
            replace(notations[0], relative=None) if is_mixed else notations[0],
            any("†" in c[0] for o in cells.values() for c in o.values()),
        )
        names = [
            each.name
            if self._common
            else str(notation.plotted.header(each.name))
            + ", relative" * (is_mixed and bool(notation.relative))
            for each, notation in zip(measurands, notations, strict=True)
        ]
        return self._by_laboratory(caption, "degrees", names, cells, ("$D_i$", "$U_i$"))

    def _differences(self) -> Iterator[Table]:
        scale, cells = (self._common or self._own[0]).values, Cells()
        for n, each in enumerate(self._measurands):
            for row in each.unilateral:
                figures = scale.value(row.x, row.u_x), scale.uncertainty(row.u_x), False
                cells.setdefault(label_of(row), {})[n] = figures
        caption = rich(
            "The relative differences $x_i$ from the pilot, and their standard uncertainties"
            " $u_i${unit}.",
            unit=_in_unit(scale.unit),
        )
        names = [each.name for each in self._measurands]
        return self._by_laboratory(caption, "differences", names, cells, ("$x_i$", "$u_i$"))

    def _by_laboratory(
        self, caption: Text, key: str, names: list[str], cells: Cells, symbols: tuple[str, str]
    ) -> Iterator[Table]:
        if len(names) <= FEW_MEASURANDS:
            columns = ([own.get(n) for own in cells.values()] for n in range(len(names)))
            groups = [_group(*each, symbols) for each in zip(names, columns, strict=True)]
            return panels(caption, key, ["Laboratory"], [[lab] for lab in cells], groups)
        groups = [
            _group(lab, list(map(own.get, range(len(names)))), symbols)
            for lab, own in cells.items()
        ]
        return panels(caption, key, [self._axis], [[name] for name in names], groups)

    def _caption(self, notation: Notation, has_excluded: bool) -> Text:
        used = dict.fromkeys(rounding.coverage(each.unilateral) for each in self._used)
        unit = notation.plotted.unit if self._common else "the unit of each measurand"
        relative = ", relative to the reference value" * bool(notation.relative)
        return rich(
            "The degrees of equivalence $D_i$ and their expanded uncertainties $U_i$ ({coverage})"
            "{relative}{unit}.{complex} Bold figures are discrepant.{excluded}",
            complex=" Of a complex result, this is the magnitude of its difference."
            * any(each.is_complex for each in self._measurands),
            coverage=joined(used, " or "),
            relative=relative,
            unit=_in_unit(unit),
            excluded=" A dagger marks an excluded result." * has_excluded,
        )


_SIZES = {
    "u": "$u(x_ref)$",
    "U": "$U(x_ref)$",
    "tau": "$τ$",
    "cutoff": "$u_cut$",
    "h": "$h$",
    "u_h": "$u(h)$",
}
_PARTS = {"real": "Re $z_ref$", "u_real": "$u$(Re)", "imag": "Im $z_ref$", "u_imag": "$u$(Im)"}
_NUMBERS = {"r": "$r$", **{f"b{j}": f"$b_{j}$" for j in range(4)}, "gamma": "$Γ$", "factor": "$f$"}
_NOTES = {
    "r": "The parts of a complex one have the standard uncertainties $u$ and the correlation $r$.",
    "gamma": "The reference function has the coefficients $b_j$, and $Γ$ is its largest residual.",
    "factor": "After the check, the uncertainties are multiplied by $f$.",
    "offset": "The nominal value $x_0$ is taken out.",
    "tau": "The dark uncertainty is $τ$.",
    "cutoff": "The cut-off is $u_cut$.",
    "h": "The linking invariant is $h$.",
}


def _in_unit(unit: str) -> str:
    return f", in {'units of ' * unit.startswith('10')}{unit}" * (unit not in ("", "1"))


def _short(title: str) -> str:
    """Procedure A, and not all that its title says."""
    return title.partition("(")[2].removesuffix(")") or title


def _group(
    title: str, cells: Sequence[tuple[str, str, bool] | None], symbols: tuple[str, str]
) -> Group:
    return Group(
        title,
        list(map(rich, symbols)),
        [[cell[0] if cell else "" for cell in cells], [cell[1] if cell else "" for cell in cells]],
        frozenset(i for i, cell in enumerate(cells) if cell and cell[2]),
    )


def _has_own_values(measurand: MeasurandResult) -> bool:
    fitted = measurand.details.get("references", ())
    return len(fitted) > 1 or any("date" in each for each in fitted)


def _of_an_artefact(found: Mapping[str, Any], scale: Scale) -> list[str]:
    cells = [
        found["artefact"],
        scale.value(exact_in(found, "value"), found["u"]),
        scale.uncertainty(found["u"]),
    ]
    if "date" not in found:
        return [*cells, "", "", ""]
    drift = scale.difference(found["drift_per_year"], found["u_drift"])
    return [*cells, drift, scale.uncertainty(found["u_drift"]), found["date"][:10]]


def _line(measurand: MeasurandResult, scale: Scale, is_in_header: bool) -> dict[str, str]:
    details, link = measurand.details, measurand.link
    line = {"name": measurand.name, "unit": "" if is_in_header else scale.unit}
    if measurand.is_fitted:
        pairs = enumerate(zip(details["coefficients"], details["u_coefficients"], strict=True))
        line |= {f"b{j}": rounding.to_match(b, u) for j, (b, u) in pairs}
        line["gamma"] = rounding.fixed(details["gamma"], 2)
    if "inflation" in details:
        line["factor"] = rounding.fixed(details["inflation"]["factor"], 2)
    if (reference := measurand.reference) and reference.ellipse:
        parts = {"real": reference.u, "imag": reference.u_imag}
        for (key, u), value in zip(
            parts.items(), (reference.value, reference.value_imag), strict=True
        ):
            line |= {key: scale.value(value or 0, u or 0), f"u_{key}": scale.uncertainty(u)}
        line["r"] = rounding.fixed(reference.r, 3)
    elif reference and not _has_own_values(measurand):
        line["offset"] = scale.nominal if scale.offset else ""
        line["value"] = scale.value(reference.exact_value, reference.u or reference.U)
        line |= {"u": scale.uncertainty(reference.u), "U": scale.uncertainty(reference.U)}
    for key, size in (("tau", measurand.tau), ("cutoff", details.get("cutoff"))):
        line[key] = "" if size is None else scale.uncertainty(size)
    if link:
        line |= {"h": scale.difference(link.h, link.u), "u_h": scale.uncertainty(link.u)}
    if test := details.get("pairs"):
        line |= {"chi2": rounding.statistic(test["statistic"]), "p": rounding.sampled_p(test)}
    elif check := link.consistency if link else measurand.consistency:
        line |= {"chi2": rounding.statistic(check.chi2), "dof": str(check.dof)}
        line["p"] = rounding.probability(check.p)
    if "p" in line and line["p"][0] != "<" and float(line["p"]) < 1e-4:
        line["p"] = "< 0.0001"  # so that the column has one notation
    return line
