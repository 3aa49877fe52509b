"""One measurand's reference value, consistency and degrees of equivalence."""

from collections.abc import Iterable, Iterator, Sequence

from kcrv.model.prose import Text, joined, rich
from kcrv.model.result import Bilateral
from kcrv.reports.bilateral import current_pairs, leaves_out_zero
from kcrv.reports.content import verdicts
from kcrv.reports.figures import figures_of
from kcrv.reports.kinds import View
from kcrv.reports.structure import Block, Figure, Paragraph, Section, Table
from kcrv.reports.tables import one_measurand

_MOST_IN_A_HEAT_MAP = 60


def sections(view: View, has_pairs: bool = True) -> Iterator[Section]:
    """The pairs come last, in an appendix."""
    figures = {each.name: each for each in figures_of(view)}
    yield Section(view.kind.title(), list(_reference(view, figures)), key="outcome")
    if not view.measurand.unilateral:
        return
    blocks, title = list(_unilateral(view, figures)), "Degrees of equivalence"
    are_any = bool(current_pairs(view.measurand) or view.kind.pairs_across())
    if are_any:
        where = "@pairs@" if has_pairs else "The workbook"
        text = f"{where} has the degrees of equivalence between the laboratories."
        blocks.append(Paragraph(rich(text)))
    yield Section(title, blocks)
    if are_any and has_pairs:
        blocks = list(_bilateral(view, figures))
        yield Section(f"{title} between laboratories", blocks, kind="appendix", key="pairs")


def _introduced(tables: Iterable[tuple[str, Table]]) -> Iterator[Block]:
    for does, table in tables:
        yield Paragraph(rich(f"@{table.key}@ {does}."))
        yield table


def _reference(view: View, figures: dict[str, Figure]) -> Iterator[Block]:
    kind = view.kind
    for part in view.parts:
        yield from _introduced(part.steps())
    if kind.states_reference():
        stated = rich(
            "{what} is {symbol}\u00a0=\u00a0{value} (@kcrv@).",
            what=kind.reference_name(),
            symbol=rich(kind.symbol),
            value=verdicts.reference_in_words(kind.reference, kind.scale),
        )
        yield Paragraph(joined([stated, *kind.after_reference()]))
        yield kind.reference_table([size for part in view.parts for size in part.sizes()])
    shown = [each for each in figures.values() if each.shows]
    remarks = (text for part in view.parts for text in part.remarks())
    mentions = (rich(f"@{each.key}@ shows {each.shows}.") for each in shown)
    yield Paragraph(joined([kind.test_in_full(), *remarks, *mentions]))
    for part in view.parts:
        yield from _introduced(part.evidence())
    yield from shown
    for part in view.parts:
        yield from _introduced(part.long_evidence())


def _unilateral(view: View, figures: dict[str, Figure]) -> Iterator[Block]:
    measurand = view.measurand
    of_table = "@unilateral@ gives each laboratory's degree of equivalence with the reference value"
    outcome = [verdicts.discrepant(measurand), *verdicts.caveats([measurand])]
    yield Paragraph(joined([rich(f"{of_table}, and"), rich(view.kind.of_graphs), *outcome]))
    yield one_measurand.unilateral(view)
    yield from (figures[name] for name in view.kind.graphs)


def _bilateral(view: View, figures: dict[str, Figure]) -> Iterator[Block]:
    measurand, tables = view.measurand, list(one_measurand.matrices(view))
    keys = dict.fromkeys(table.key for table in tables)
    sentences: list[Text] = []
    if "matrix" in keys:
        sentences.append(rich("@matrix@ is the matrix of equivalence."))
        sentences.append(_apart(current_pairs(measurand)))
    if "across" in keys:
        text = "@across@ sets each regional laboratory against each CIPM laboratory."
        sentences += [rich(text), _apart(view.kind.pairs_across())]
    if any(row.expired for row in measurand.unilateral):
        sentences.append("Expired results are left out of it.")
    if view.kind.widest_matrix() > one_measurand.MOST_IN_A_MATRIX:
        sentences.append("The matrix of equivalence is too large to print, and is in the workbook.")
    is_drawn = "bilateral" in figures and 3 < len(measurand.unilateral) <= _MOST_IN_A_HEAT_MAP
    if is_drawn:
        which = "pairs of @matrix@" if len(keys) > 1 else "pairs"
        sentences.append(rich(f"@bilateral@ shows which {which} agree."))
    yield Paragraph(joined(sentences))
    yield from tables
    if is_drawn:
        yield figures["bilateral"]


def _apart(pairs: Sequence[Bilateral]) -> str:
    count = sum(map(leaves_out_zero, pairs))
    if len(pairs) == 1:
        return f"The coverage interval of its only pair {'excludes' if count else 'includes'} zero."
    if not count:
        return f"All its {len(pairs)} pairs agree within their coverage intervals."
    return f"The coverage interval excludes zero for {count} of its {len(pairs)} pairs."
