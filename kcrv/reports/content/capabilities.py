"""The advice on CMC claims and on the transfer standard."""

from collections.abc import Iterator, Sequence

from kcrv.model.prose import Text, rich
from kcrv.model.result import Exceedances, MeasurandResult, label_of, tagged
from kcrv.reports import rounding
from kcrv.reports.notation import Scale, notation_for
from kcrv.reports.structure import Block, Formula, Paragraph, Section, Subject, Table

_MOST_ROWS = 2000
_VERDICTS = {
    "supported": "yes",
    "below-reported": "no: below the reported uncertainty",
    "unsupported": "no: the result is discrepant",
    "undecided": "undecided: see the warning",
    None: "no claim",
}
_FORMULA = (
    r"u_\text{min}^2 = u_{\text{lab},i}^2 + \frac{\max\left(0, D_i^2 - U_i^2\right)}"
    r"{k^2 \left(1 - w_i\right)^2}, \qquad U_\text{min} = 2 u_\text{min}"
)
_ADVICE = (
    "This section is advice to the reviewers of calibration and measurement capabilities (CMCs)."
    " Its formula is not a rule of any committee. A result supports a claim as small as the"
    " uncertainty that the laboratory reported, which is twice $u_{lab,i}$, unless it is"
    " discrepant. In that case the uncertainty is raised until the result would just agree:"
)
_SYMBOLS = (
    "Here $w_i$ is the result's weight in the reference value, or zero if it has none. $U_i$ is the"
    " distance from $D_i$ to the end of its coverage interval on the side of zero, and $k$ is the"
    " evaluation's coverage factor, or 2 for a sampled interval. A claim below $U_min$ is not"
    " supported."
)


def sections(subject: Subject, measurands: Sequence[MeasurandResult]) -> Iterator[Section]:
    rows = [row for each in measurands for row in each.unilateral]
    if any(row.cmc for row in rows):
        blocks = advice(measurands, subject.result.cmc, subject.cover.doe_unit)
        yield Section("Advice on CMC claims", blocks)
    if any(row.transfer for row in rows):
        text = rich(
            "An unstable transfer standard can hide a disagreement. @transfer@ sets each transfer"
            " uncertainty $u_T$ against the laboratory's own. A discrepant result fails. Another"
            " passes if that ratio is at most {limit}, and is otherwise inconclusive. This is"
            " advice to the reviewers, and no rule of a committee.",
            limit=f"{subject.result.options.get('transfer_limit', 2):g}",
        )
        yield Section("Stability of the transfer standard", [Paragraph(text), transfer(measurands)])


def advice(
    measurands: Sequence[MeasurandResult], counts: Sequence[Exceedances], doe_unit: str = ""
) -> list[Block]:
    blocks: list[Block] = [Paragraph(rich(_ADVICE)), Formula(_FORMULA, key="cmc-formula")]
    says = " @claims@ gives the outcome." + " @exceedances@ counts it by laboratory." * bool(counts)
    blocks += [Paragraph(rich(_SYMBOLS + says)), claims(measurands, doe_unit)]
    return blocks + [exceedances(counts)] * bool(counts)


def _table(
    caption: str, key: str, headers: list[Text], rows: list[list[str]], measurands: int
) -> Table:
    """`rows` begin with the measurand and the laboratory, and end with the verdict."""
    if len(rows) > _MOST_ROWS:
        caption += f" These are the first {_MOST_ROWS}; the workbook has all."
    first = 1 if measurands == 1 else 0
    every = ["Measurand", "Laboratory", *headers][first:]
    words = (*range(2 - first), len(every) - 1)
    return Table(rich(caption), every, [row[first:] for row in rows[:_MOST_ROWS]], words, key=key)


def claims(measurands: Sequence[MeasurandResult], doe_unit: str = "") -> Table:
    evaluated = [each for each in measurands if each.unilateral]
    scales = [notation_for([each], doe_unit).degrees for each in evaluated]
    is_one = len(set(scales)) == 1

    def size(scale: Scale, amount: float | None) -> str:
        """With a digit more than usual, since a claim may just miss."""
        if amount is None:
            return ""
        figure = rounding.to_match(scale.size(amount), scale.size(amount), 1)
        return figure if is_one else scale.amount(figure)

    rows = []
    for each, scale in zip(evaluated, scales, strict=True):
        for row in each.unilateral:
            if row.cmc:
                label = tagged(label_of(row), [row.cmc.cmc_id])
                amounts = 2 * (row.u_lab or row.u_x), row.cmc.U_min, row.cmc.U_claimed
                verdict = "the result has expired" if row.expired else _VERDICTS[row.cmc.verdict]
                sizes = [size(scale, one) for one in amounts]
                if row.cmc.U_claimed_to:
                    sizes[-1] += f" to {size(scale, row.cmc.U_claimed_to)}"
                rows.append([each.name, label, *sizes, verdict])
    common = scales[0] if is_one else Scale("")
    headers = [common.header(rich(each)) for each in ("Reported", "$U_min$", "Claimed")]
    caption = (
        "The reported uncertainty, the smallest that the result supports, and the one claimed. All"
        " are expanded with $k$\u00a0=\u00a02."
    )
    return _table(caption, "claims", [*headers, "Supported?"], rows, len(measurands))


def exceedances(counts: Sequence[Exceedances]) -> Table:
    caption = rich(
        "Over all measurands: how many results are discrepant, and how many claims $U_min$ exceeds."
        " About one result in twenty is discrepant by chance."
    )
    rows = [[c.lab, *map(str, (c.results, c.discrepant, c.claims, c.exceedances))] for c in counts]
    headers: list[Text] = ["Laboratory", "Results", "Discrepant", "Claims", "Not supported"]
    return Table(caption, headers, rows, key="exceedances")


def transfer(measurands: Sequence[MeasurandResult]) -> Table:
    rows = [
        [each.name, label_of(row), rounding.fixed(row.transfer.ratio, 2), row.transfer.verdict]
        for each in measurands
        for row in each.unilateral
        if row.transfer
    ]
    caption = "The check for an unstable transfer standard."
    return _table(caption, "transfer", [rich("$u_T$ / $u_lab$"), "Verdict"], rows, len(measurands))
