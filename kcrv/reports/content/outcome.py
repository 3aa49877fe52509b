"""One measurand's reference value, consistency and degrees of equivalence."""

from collections.abc import Iterator, Sequence

from kcrv.methods import METHODS
from kcrv.model.prose import Text, joined, listed, rich
from kcrv.model.result import Bilateral, Coverages, MeasurandResult
from kcrv.reports import rounding
from kcrv.reports.bilateral import current_pairs, current_pairs_across, leaves_out_zero
from kcrv.reports.content import verdicts
from kcrv.reports.content.verdicts import amount
from kcrv.reports.figures import figures_of
from kcrv.reports.notation import Notation, notation_for
from kcrv.reports.rounding import coverage, unbroken
from kcrv.reports.structure import Block, Figure, Paragraph, Section, Subject
from kcrv.reports.tables import matrices, one_measurand
from kcrv.statistics.coverage import coverages_of

_MOST_IN_A_HEAT_MAP = 60


class Outcome:
    def __init__(self, subject: Subject, measurand: MeasurandResult) -> None:
        self._measurand, self._details = measurand, measurand.details
        self._notation: Notation = notation_for([measurand], subject.cover.doe_unit)
        self._used: Coverages = coverages_of(measurand, subject.result.options)
        self._figures: dict[str, Figure] = {f.name: f for f in figures_of(subject, measurand)}

    def sections(self) -> Iterator[Section]:
        measurand = self._measurand
        title = "Reference value and consistency" if measurand.reference else "Consistency"
        title = "Reference function and consistency" if measurand.is_fitted else title
        yield Section("The link" if measurand.link else title, list(self._reference()))
        if measurand.unilateral:
            yield Section("Degrees of equivalence", list(self._unilateral()))
        if current_pairs(measurand) or current_pairs_across(measurand):
            yield Section("Degrees of equivalence between laboratories", list(self._bilateral()))

    def _reference(self) -> Iterator[Block]:
        measurand, notation = self._measurand, self._notation
        for table in one_measurand.intermediate(measurand, notation):
            yield from (Paragraph(rich(one_measurand.INTRODUCTIONS[table.key])), table)
        if measurand.reference:
            yield Paragraph(joined(self._sentences()))
            yield one_measurand.reference(measurand, notation.values, self._used.reference)
        says = {
            "results": "the results",
            "fit": "the function and its residuals",
            "distribution": "the reference value's distribution",
        }
        names = [name for name in says if name in self._figures]
        shown = (rich(f"@{name}@ shows {says[name]}.") for name in names)
        yield Paragraph(joined([verdicts.in_full(measurand), *self._precision(), *shown]))
        if "labs" in self._details:
            yield Paragraph(rich("@own@ shows how far each laboratory lies from the others."))
            yield one_measurand.own_statistics(measurand)
        yield from (self._figures[name] for name in names)

    def _sentences(self) -> Iterator[Text]:
        measurand, scale = self._measurand, self._notation.values
        assert measurand.reference
        what = "The key comparison reference value (KCRV)"
        if measurand.link and (method := self._details.get("cipm_method")):
            what = (
                f"The KCRV of the CIPM comparison, obtained by {METHODS[method].description.title},"
            )
        elif "pairs" in self._details:
            what = "The candidate for the key comparison reference value (KCRV)"
        elif fitted := self._details.get("references"):
            what += f" of the artefact {fitted[0]['artefact']}" * (len(fitted) > 1)
            what += f" on {fitted[0]['date'][:10]}" if "date" in fitted[0] else ""
        value = verdicts.reference_in_words(measurand.reference, scale)
        symbol = rich("$z_ref$" if measurand.is_complex else "$x_ref$")
        yield rich("{what} is {x}\u00a0=\u00a0{value} (@kcrv@).", what=what, x=symbol, value=value)
        if link := measurand.link:
            yield rich(
                "The link goes through {labs}, and has the invariant $h$\u00a0=\u00a0{h}, with a"
                " standard uncertainty of {u}. Its correlation with $x_ref$ is {r}.",
                r=unbroken(rounding.fixed(self._correlation(link.u), 3)),
                labs=listed(link.linking_labs),
                h=unbroken(scale.amount(scale.difference(link.h, link.u))),
                u=amount(link.u, scale),
            )
            excluded = {row["lab"] for row in self._details["cipm"] if not row["included"]}
            if outside := [lab for lab in link.linking_labs if lab in excluded]:
                yield rich(
                    "The CIPM reference value leaves out {labs}, but the link does not.",
                    labs=listed(outside),
                )

    def _correlation(self, u_h: float) -> float:
        assert self._measurand.reference
        product = u_h * (self._measurand.reference.u or 0)
        return self._details["covariance"] / product if product else 0.0

    def _precision(self) -> Iterator[Text]:
        details = self._details
        if error := details.get("standard_errors", {}).get("reference", {}).get("value"):
            size = amount(error, self._notation.values)
            yield f"The reference value has a Monte Carlo standard error of {size}."
        if "r_hat" in details:
            rounded = float(f"{details['ess']:.2g}")
            samples = f"{rounded:,.0f}".replace(",", "\u00a0")
            yield (
                f"The chains' potential scale reduction is {details['r_hat']:.3f}, where a value"
                " below 1.05 shows that they have converged. The reference value has an"
                f" effective sample size of about {samples}."
            )

    def _unilateral(self) -> Iterator[Block]:
        measurand = self._measurand
        name, says = "equivalence", "is their graph"
        if measurand.link:
            name, says = "link", "sets them beside those of the CIPM comparison"
        text = (
            "@unilateral@ gives each laboratory's degree of equivalence with the reference value,"
            f" and @{name}@ {says}."
        )
        if measurand.link and "cipm" in self._details:
            text += " The linking laboratories keep theirs from @cipm@."
        text += " @ellipses@ shows the complex differences." * measurand.is_complex
        outcome = (
            verdicts.discrepant(measurand),
            verdicts.remaining([measurand]),
            verdicts.expired([measurand]),
        )
        yield Paragraph(joined([rich(text), *outcome]))
        yield one_measurand.unilateral(measurand, self._notation, coverage(self._used.unilateral))
        yield self._figures[name]
        yield from [self._figures["ellipses"]] if measurand.is_complex else ()

    def _bilateral(self) -> Iterator[Block]:
        measurand = self._measurand
        found = list(matrices.of(measurand, self._notation, coverage(self._used.bilateral)))
        keys = dict.fromkeys(table.key for table in found)
        across = current_pairs_across(measurand)
        says = {
            "matrix": ("is the matrix of equivalence", current_pairs(measurand)),
            "across": ("sets each regional laboratory against each CIPM laboratory", across),
        }
        sentences: list[Text] = [
            rich(f"@{key}@ {says[key][0]}. {_apart(says[key][1])}") for key in keys
        ]
        if any(row.expired for row in measurand.unilateral):
            sentences.append("Expired results are left out of it.")
        if matrices.is_left_out(measurand):
            sentences.append(
                "The matrix of equivalence is too large to print, and is in the workbook."
            )
        is_drawn = 3 < len(measurand.unilateral) <= _MOST_IN_A_HEAT_MAP
        figure = self._figures.get("bilateral") if is_drawn else None
        which = "pairs of @matrix@" if len(keys) > 1 else "pairs"
        sentences += [rich(f"@bilateral@ shows which {which} agree.")] if figure else []
        yield Paragraph(joined(sentences))
        yield from found
        yield from [figure] if figure else ()


def _apart(pairs: Sequence[Bilateral]) -> str:
    count = sum(map(leaves_out_zero, pairs))
    if len(pairs) == 1:
        return f"The coverage interval of its only pair {'excludes' if count else 'includes'} zero."
    if not count:
        return f"All its {len(pairs)} pairs agree within their coverage intervals."
    return f"The coverage interval excludes zero for {count} of its {len(pairs)} pairs."
