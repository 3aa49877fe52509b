"""What a report says of the cut-off, and of the reduction of lamps and rounds."""

from collections.abc import Iterator, Sequence

from kcrv.methods import description
from kcrv.methods.description import Listing, Step, Use, described, in_full, step, tabled
from kcrv.model.measurement import Measurement
from kcrv.model.prose import Source, rich

GUIDELINES = Source(
    "CCPR Key Comparison Working Group, Guidelines for CCPR comparison report preparation, Rev. 2"
    " (2009)"
)


def reduction(pilot: str, readings: Sequence[Measurement]) -> Iterator[Step]:
    yield step(
        "The readings are first reduced to one relative difference from the pilot, {pilot}, for"
        " each laboratory {guidelines}. The readings of artefact $j$ of laboratory $i$ are averaged"
        " over the rounds. That gives $E_ij$ for the laboratory, and $P_ij$ for the pilot. Their"
        " relative uncertainties $u_rel$ are averaged too, since they are taken as fully"
        " correlated.",
        pilot=pilot,
        guidelines=GUIDELINES,
    )
    if any(row.u_rel_scale is not None for row in readings):
        yield step(
            "Where the relative uncertainties of the scale and of each of the $m$ rounds $r$ are"
            " stated, they are used instead, and only the second is reduced by the averaging:",
            r"u_\mathrm{rel}^2 = \left(\frac{1}{m}\sum_r u_{\mathrm{scale},r}\right)^2"
            r" + \frac{1}{m^2}\sum_r u_{\mathrm{round},r}^2",
        )
    yield step(
        "An artefact has the pilot's reproducibility $u_repro$, and any further relative"
        " uncertainty $u_add$ of the transfer. Each is the mean over those of its readings, the"
        " pilot's too, that state one above zero."
    )
    if any(row.u_transfer for row in readings):
        yield step(
            "The transfer uncertainty $u_T$ of a reading is divided by that reading, averaged"
            " likewise, and added to $u_add$ in quadrature."
        )
    yield step(
        "The artefact's relative difference is then",
        r"\Delta_{ij} = \frac{E_{ij}}{P_{ij}} - 1, \qquad"
        r" u^2(\Delta_{ij}) = u_\mathrm{rel}^2(E_{ij}) + u_\mathrm{repro}^2 + u_\mathrm{add}^2",
    )
    yield step(
        "The mean over its $n_i$ artefacts is the laboratory's result $x_i$ in all that follows:",
        r"x_i = \frac{1}{n_i}\sum_j \Delta_{ij}, \qquad u_i = \frac{1}{n_i}\sum_j u(\Delta_{ij})",
    )
    yield step(
        "The pilot's result is zero, and its uncertainty is the mean of $u_rel(P_ij)$ over all"
        " artefacts. Another laboratory's own uncertainty $u_{lab,i}$ is the mean of its"
        " $u_rel(E_ij)$, and its transfer uncertainty $u_{T,i}$ follows from",
        r"u_{\mathrm{T},i}^2 = u_i^2 - u_{\mathrm{lab},i}^2",
    )


def _size_of_cut_off(use: Use) -> Iterator[Step]:
    agreed = use.options["cutoff"]
    if isinstance(agreed, str):
        yield step("The agreed cut-off is $u_cut$ = {size}.", size=agreed.replace(" ", "\u00a0"))
        return
    if isinstance(agreed, float | int):
        units = {each.unit for each in use.results}
        if len(units) > 1:
            size = rich("{size}, in the unit of each measurand", size=in_full(agreed))
        else:
            size = rich("{size}", size=in_full(agreed, *units))
        yield step("The agreed cut-off is $u_cut$ = {size}.", size=size)
        return
    rows = tuple((m.name, agreed[m.name]) for m in use.results if m.name in (agreed or ()))
    if rows:
        caption = "The agreed cut-offs, each in the unit of its measurand's results."
        headers = ("Measurand", rich("$u_cut$"))
        yield tabled(
            "@cut-offs@ gives the cut-offs $u_cut$ that were agreed.",
            Listing("cut-offs", caption, headers, rows),
        )
    if len(rows) < len(use.results):
        yield step(
            ("Where none was agreed, the" if rows else "The")
            + " cut-off $u_cut$ is the mean of those of the included laboratories' own"
            " uncertainties $u_{lab,i}$ that are at most their median."
        )


@described(
    "the weighted mean with cut-off",
    "The weighted mean with cut-off is the CCPR's default {guidelines}. It keeps a laboratory"
    " with a very small uncertainty from dominating the reference value.",
    guidelines=GUIDELINES,
)
def cut_off(use: Use) -> Iterator[Step]:
    yield from _size_of_cut_off(use)
    yield step(
        "A laboratory's own uncertainty $u_{lab,i}$ is raised to the cut-off if it is smaller, and"
        " is combined with any transfer uncertainty $u_{T,i}$. That gives the adjusted"
        " uncertainties, and the weights of the $N$ included results:",
        r"w_i = \frac{u_{\mathrm{adj},i}^{-2}}{\sum_{j=1}^N u_{\mathrm{adj},j}^{-2}}, \qquad"
        r" u_{\mathrm{adj},i}^2 = \max(u_{\mathrm{lab},i}, u_\mathrm{cut})^2 + u_{\mathrm{T},i}^2",
    )
    yield step(
        "The cut-off changes only the weights, so the uncertainty of the reference value is"
        " propagated from the uncertainties as reported:",
        r"x_\mathrm{ref} = \sum_{i=1}^N w_i x_i, \qquad"
        r" u^2(x_\mathrm{ref}) = \sum_{i=1}^N w_i^2 u_i^2",
    )
    yield from (description.CHECK, description.VERDICT)
    yield from description.degrees(use, description.WEIGHTED, description.INDEPENDENT)
    yield from description.pairs(use)
