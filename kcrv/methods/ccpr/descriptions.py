"""What a report says of the cut-off, and of the reduction of lamps and rounds."""

from collections.abc import Iterator

from kcrv.methods import description
from kcrv.methods.description import Description, Step, Use, step
from kcrv.model.prose import Source, rich

GUIDELINES = Source(
    "CCPR Key Comparison Working Group, Guidelines for CCPR comparison report preparation, Rev. 2"
    " (2009)"
)


def reduction(pilot: str, has_parts: bool) -> Iterator[Step]:
    """`has_parts` if some readings state the uncertainties of the scale and the round."""
    over_rounds = (
        " Where a laboratory stated the uncertainties of its scale and of each round, the first is"
        " kept whole, and the second is reduced by the averaging."
    )
    yield step(
        "The readings are first reduced to one relative difference from the pilot, {pilot}, for"
        " each"
        " laboratory {guidelines}. The readings of artefact $j$ of laboratory $i$ are averaged"
        " over the"
        " rounds. So are their relative uncertainties, since they are taken as fully correlated."
        " That gives $E_ij$ for the laboratory,"
        " and"
        " $P_ij$ for the pilot." + over_rounds * has_parts + " With the pilot's reproducibility"
        " $u_repro$ and any further relative uncertainty $u_add$ of the transfer,",
        r"\Delta_{ij} = \frac{E_{ij}}{P_{ij}} - 1, \qquad"
        r" u^2(\Delta_{ij}) = u_\text{rel}^2(E_{ij}) + u_\text{repro}^2 + u_\text{add}^2",
        pilot=pilot,
        guidelines=GUIDELINES,
    )
    yield step(
        "The mean over its $n_i$ artefacts is the laboratory's result $x_i$ in all that follows:",
        r"x_i = \frac{1}{n_i}\sum_j \Delta_{ij}, \qquad u_i = \frac{1}{n_i}\sum_j u(\Delta_{ij})",
    )
    yield step(
        "The pilot's result is zero, and its uncertainty is the mean of its own relative"
        " uncertainties. Another laboratory's own uncertainty $u_{lab,i}$ is the mean of its"
        " $u_rel(E_ij)$, and its transfer uncertainty $u_{T,i}$ follows from",
        r"u_{\text{T},i}^2 = u_i^2 - u_{\text{lab},i}^2",
    )


def _cut_off(use: Use) -> Iterator[Step]:
    agreed = use.options.get("cutoff")
    if not isinstance(agreed, float | int):
        yield step(
            ("Where none was agreed, the" if agreed else "The")
            + " cut-off $u_cut$ is the mean of those of the included laboratories' own"
            " uncertainties $u_{lab,i}$ that are at most their median:",
            r"u_\text{cut} = \operatorname{mean}\left\{u_{\text{lab},i} :"
            r" u_{\text{lab},i} \le \operatorname{median}_j\, u_{\text{lab},j}\right\}",
        )
    yield step(
        "A laboratory's own uncertainty is raised to the "
        + "agreed " * isinstance(agreed, float | int)
        + "cut-off $u_cut$ if it is smaller, and is combined with any transfer uncertainty"
        " $u_{T,i}$."
        " That gives the adjusted uncertainties, and the weights of the $N$ included results:",
        r"w_i = \frac{u_{\text{adj},i}^{-2}}{\sum_{j=1}^N u_{\text{adj},j}^{-2}}, \qquad"
        r" u_{\text{adj},i}^2 = \max(u_{\text{lab},i}, u_\text{cut})^2 + u_{\text{T},i}^2",
    )
    yield step(
        "The cut-off changes only the weights, so the uncertainty of the reference value is"
        " propagated from the uncertainties as reported:",
        r"x_\text{ref} = \sum_{i=1}^N w_i x_i, \qquad u^2(x_\text{ref}) = \sum_{i=1}^N w_i^2 u_i^2",
    )
    yield from (description.CHECK, description.VERDICT)
    yield from description.degrees(use, description.WEIGHTED, description.INDEPENDENT)
    yield from description.pairs(use)


CUT_OFF = Description(
    "the weighted mean with cut-off",
    rich(
        "The weighted mean with cut-off is the CCPR's default {guidelines}. It keeps a laboratory"
        " with a very small uncertainty from dominating the reference value.",
        guidelines=GUIDELINES,
    ),
    _cut_off,
)
