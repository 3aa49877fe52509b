"""Evaluations side by side, for people."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import filterfalse
from typing import Literal

from kcrv.evaluation.side_by_side import Candidate, MeasurandSideBySide, SideBySide, Verdicts
from kcrv.methods import METHODS
from kcrv.model.comparison import Comparison
from kcrv.model.errors import Fault, InputError, first_of
from kcrv.model.messages import Message, say
from kcrv.model.prose import Rich, Run, Text, joined, listed, rich
from kcrv.model.result import Provenance, Reference
from kcrv.reports import columns, own_sections
from kcrv.reports.about import About
from kcrv.reports.content import closing, front, marks, wording
from kcrv.reports.content.document import submitted_section
from kcrv.reports.drawing import degrees, plane
from kcrv.reports.kinds.kind import KCRV
from kcrv.reports.notation import Scale, scale_for
from kcrv.reports.numbering import numbered
from kcrv.reports.panels import Group, grouped
from kcrv.reports.structure import Block, Cover, Figure, Paragraph, Report, Section, Table
from kcrv.statistics.coverage import in_words
from kcrv.statistics.equivalence import Estimate

Place = Literal["terminal", "page", "report"]

# Up to this many evaluations, every degree of equivalence fits in one table.
_FEW = 3


def sections(found: SideBySide, place: Place = "terminal") -> list[Section]:
    """The terminal keeps the methods' names for programs, which its user types."""
    made = [
        Section(each.name or "Reference values and verdicts", list(_Beside(each, place).blocks()))
        for each in found.measurands
    ]
    if found.skipped:
        made.append(Section("Not applied", list(_not_applied(found.skipped, place))))
    return made


def _is_about_coverage(warning: str) -> bool:
    """The table shows each evaluation's coverage, so an idle option for it needs no word."""
    return isinstance(warning, Message) and warning.parameters.get("option") in ("k", "coverage")


def _not_applied(skipped: Mapping[str, str], place: Place) -> Iterator[Block]:
    """Those that have one cause share a paragraph."""
    name = str if place == "terminal" else wording.title_of
    by_cause: dict[str, list[str]] = {}
    for label, message in skipped.items():
        first = first_of(message)
        if isinstance(first, Message) and first.code == "method-not-complex":
            first = say("takes-only-real", measurand=first.parameters["measurand"])
        cause = wording.of_any_method(first, label, place != "terminal")
        by_cause.setdefault(str(cause), []).append(name(label))
    for cause, labels in by_cause.items():
        yield Paragraph(f"{', '.join(labels)}: {cause}.")


def report(found: SideBySide, comparison: Comparison, cover: Cover, command: str) -> Report:
    used = dict.fromkeys(c.method for each in found.measurands for c in each.references)
    about = cover.about or About()
    methods: list[Text] = [*front.paragraphs(about.rationale), *front.paragraphs(about.exclusions)]
    for name in used:
        title = Rich((Run(f"{wording.title_of(name)}.", italic=True),))
        methods.append(joined([title, METHODS[name].description.why]))
    if found.skipped:
        titles = listed(METHODS[name].description.title for name in found.skipped)
        methods.append(f"These methods cannot evaluate the results as they stand: {titles}.")
    notes = [f"{name}: {first_of(cause)}" for name, cause in found.skipped.items()]
    notes += dict.fromkeys(
        f"{label}: {text}"
        for each in found.measurands
        for label, texts in each.warnings.items()
        for text in filter(wording.is_for_programmers, texts)
    )
    provenance = Provenance.of(comparison.sha256)
    own = own_sections.with_figures(about, "the report of the method that is chosen")
    parts = [
        *own["introduction"],
        *front.given_sections(cover),
        *own["measurements"],
        submitted_section(comparison, corrected=marks.corrected(cover, comparison)),
        Section("Methods", list(map(Paragraph, methods)), key="analysis"),
        *sections(SideBySide(found.measurands, {}), "report"),
        *own["conclusions"],
        *own["appendices"],
        *closing.reading(comparison.origin),
        closing.reproducing(command, "the same file", provenance, notes),
    ]
    depending = dict.fromkeys(lab.lab for m in found.measurands for lab in m.labs if lab.depends)
    which = "No laboratory's verdict depends on the method."
    if depending:
        which = f"The method decides whether the results of {listed(depending, 12)} are discrepant."
    outcome = (
        f"This report evaluates the results of {len({row.lab for row in comparison.rows})}"
        f" laboratories by {len(used)} methods, to help in choosing the {KCRV}. {which}"
    )
    title_block = front.front(front.with_years(cover, comparison), [outcome])
    return Report(title_block, numbered(marks.explained(parts, comparison), about.references))


def choose_figure(found: SideBySide, name: str | None) -> Figure:
    for measurand in found.measurands:
        if name in (None, measurand.name) and measurand.references:
            return _Beside(measurand, "page").figure()
    raise InputError(Fault(say("no-reference-to-draw"), option="measurand"))


def _real_parts(every: Sequence[Candidate]) -> Iterator[tuple[Candidate, str, Reference]]:
    """A complex reference value has a line for each part, with the extent of its ellipse."""
    for each in every:
        found = each.reference
        yield each, ", real part" * bool(found.ellipse), found
        if found.u and found.u_imag:
            imaginary = Estimate.expanded(found.value_imag or 0, found.u_imag, found.U / found.u)
            yield each, ", imaginary part", Reference(*imaginary)


class _Beside:
    def __init__(self, measurand: MeasurandSideBySide, place: Place) -> None:
        self._measurand = measurand
        self._in_words, self._is_for_a_report = place != "terminal", place == "report"
        self._name: Callable[[str], str] = wording.title_of if self._in_words else str
        found = [each.reference for each in measurand.references]
        values, sizes = [each.value for each in found], [each.u or each.U for each in found]
        self._is_complex = any(each.ellipse for each in found)
        self._scale: Scale = scale_for([] if self._is_complex else values, sizes, measurand.unit)
        # Each measurand has tables of its own to mention.
        self._key = f"{measurand.name} {measurand.unit}".encode().hex()

    def _mention(self, text: str) -> Iterator[Block]:
        if self._in_words:
            yield Paragraph(rich(text))

    def blocks(self) -> Iterator[Block]:
        measurand, key = self._measurand, self._key
        yield from map(Paragraph, measurand.cautions)
        if measurand.references:
            text = f"@values{key}@ and @figure{key}@ give each one's reference value."
            yield from self._mention(text)
            yield self._references()
            yield from self._exclusions()
            yield self.figure()
        if rows := [[each.lab, self._under(each)] for each in measurand.labs if each.depends]:
            yield from self._mention(f"@verdicts{key}@ shows whose verdict depends on the choice.")
            caption = "Laboratories whose verdict depends on the evaluation."
            headers: list[Text] = ["Laboratory", "Discrepant under"]
            yield Table(caption, headers, rows, (0, 1), key=f"verdicts{self._key}")
        elif any(len(each.degrees) > 1 for each in measurand.labs):
            yield Paragraph("No laboratory's verdict depends on the evaluation.")
        if always := [e.lab for e in measurand.labs if all(d.discrepant for d in e.degrees)]:
            verb = "are" if always[1:] else "is"
            yield Paragraph(f"{listed(always, 500)} {verb} discrepant under every one.")
        if 0 < len(measurand.references) <= _FEW:
            yield from self._mention(f"@degrees{key}@ gives the degrees of equivalence.")
            yield self._degrees()
        if warnings := list(self._warnings()):
            yield from (Paragraph("The evaluations have these warnings."), *warnings)

    def figure(self) -> Figure:
        named = {self._name(each.label): each.reference for each in self._measurand.references}
        caption = "The reference values, with their coverage intervals."
        draw = partial(degrees.references, named, self._scale)
        if self._is_complex:
            caption = "The reference values, with their coverage ellipses."
            draw = partial(plane.references, named, self._scale)
        return Figure("candidates", caption, draw, self._measurand.name, key=f"figure{self._key}")

    def _exclusions(self) -> Iterator[Paragraph]:
        """If they differ. What all of them leave out is among the cautions."""
        having: dict[tuple[str, ...], list[str]] = {}
        for each in self._measurand.references:
            having.setdefault(tuple(each.excluded), []).append(self._name(each.label))
        for labs, names in having.items() if len(having) > 1 else ():
            whom = listed(labs, 20) if labs else "nobody"
            yield Paragraph(f"Left out by {', '.join(names)}: {whom}.")

    def _warnings(self) -> Iterator[Paragraph]:
        """Each once, with the evaluations that have it."""
        measurand, having = self._measurand, dict[Text, list[str]]()
        methods = {each.label: each.method for each in measurand.references}
        for label, texts in measurand.warnings.items():
            for text in filterfalse(_is_about_coverage, texts):
                if self._is_for_a_report and wording.is_for_programmers(text):
                    continue  # the appendix has it
                general = wording.of_any_method(text, methods.get(label, label), self._in_words)
                having.setdefault(general, []).append(self._name(label))
        for general, labels in sorted(having.items(), key=lambda each: len(each[1])):
            whose = "All" if 1 < len(measurand.references) <= len(labels) else ", ".join(labels)
            yield Paragraph(joined([f"{whose}:", general]))

    def _under(self, lab: Verdicts) -> str:
        """Whichever list is the shorter."""
        yes, no = (
            [self._name(d.label) for d in lab.degrees if d.discrepant == verdict]
            for verdict in (True, False)
        )
        return ", ".join(yes) if len(yes) <= len(no) else f"all but {', '.join(no)}"

    def _references(self) -> Table:
        labs, scale = self._measurand.labs, self._scale
        rows = []
        for each, part, found in _real_parts(self._measurand.references):
            size = found.u or found.U
            name = self._name(each.label)
            if each.method not in each.label:
                name += f" ({self._name(each.method)})"
            value = scale.value(found.exact_value, size)
            ends = [scale.value(end, size) for end in found.exact_interval]
            u, tau = scale.uncertainty(found.u), scale.uncertainty(each.tau)
            count = sum(d.discrepant for lab in labs for d in lab.degrees if d.label == each.label)
            rows.append([name + part, value, u, *ends, tau, _coverage(each), str(count)])
        headers: list[Text] = [
            "Evaluation",
            scale.level_header(rich("$x_ref$")),
            scale.header(rich("$u(x_ref)$")),
            *(scale.level_header(rich(end)) for end in ("$a$", "$b$")),
            scale.header(rich("$τ$")),
            "Coverage",
            "Discrepant",
        ]
        caption = rich(
            "The reference values, with their coverage intervals from $a$ to $b$, the dark"
            " uncertainty $τ$, and the number of discrepant results."
        )
        return Table(caption, headers, rows, (0, 6), key=f"values{self._key}")

    def _degrees(self) -> Table:
        labs, scale = self._measurand.labs, self._scale
        by_label = [{degree.label: degree for degree in lab.degrees} for lab in labs]
        groups = []
        for each in self._measurand.references:
            own = [line.get(each.label) for line in by_label]
            pairs = [scale.degree(degree.d, degree.U) if degree else ("", "") for degree in own]
            marked = [n for n, degree in enumerate(own) if degree and degree.discrepant]
            both = columns.in_pairs(scale, (rich("$D_i$"), rich("$U_i$")), pairs, marked)
            groups.append(Group(self._name(each.label), both))
        caption = "The degrees of equivalence."
        if self._in_words:
            caption += " Bold figures are discrepant."
        first = columns.laboratories(lab.lab for lab in labs)
        return grouped(caption, f"degrees{self._key}", first, groups)


def _coverage(candidate: Candidate) -> str:
    used = candidate.coverage
    if used is None or used.unilateral in (None, used.reference):
        return in_words(used.reference if used else None)
    return f"{in_words(used.reference)}; D: {in_words(used.unilateral)}"
