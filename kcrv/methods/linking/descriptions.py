"""What a report says of a link. The regional results are y there, and the CIPM comparison's x."""

import math
from collections.abc import Iterator
from functools import partial

from kcrv.methods.description import Description, Listing, Step, Use, step, tabled
from kcrv.methods.linking.cipm import restored
from kcrv.model.details import Linked
from kcrv.model.prose import Source, Text, listed, rich
from kcrv.model.result import Unilateral

_PAPER = Source(
    "M. Cox and K. Shirono, Analysis of a regional metrology organization key comparison:"
    " model-based unilateral degrees of equivalence, Metrologia 60 (2023) 055014"
)

_AGREEMENT = step(
    "The $n$ linking laboratories' own terms $h_i$ should agree. With the inverse $P$ of their"
    " covariance matrix, the check fails if the probability $p$ of so large a value, for $ν$ = $n$"
    " − 1 degrees of freedom, is below 0.05:",
    r"\chi^2 = \sum_{i,l} P_{il}\,(h_i - h_\mathrm{w})(h_l - h_\mathrm{w}), \qquad"
    r" h_\mathrm{w} = \frac{\sum_{i,l} P_{il}\,h_l}{\sum_{i,l} P_{il}}",
)
_PROPAGATION = step(
    "All these quantities are linear in the results, $x_ref$ too. So each uncertainty and"
    " covariance is propagated exactly, from",
    r"u^2\left(\sum_i a_i x_i + \sum_i b_i y_i\right) = \sum_i \left(a_i^2 u^2(x_i)"
    r" + b_i^2 u^2(y_i) + 2 a_i b_i \rho_i\,u(x_i)\,u(y_i)\right)",
)


def _rounded(figure: float, size: float) -> float:
    """A computed figure has digits that mean nothing. The sixth of `size` is the last kept."""
    return round(figure, 5 - math.floor(math.log10(size)))


def _cipm_figures(row: Unilateral, has_transfer: bool) -> Iterator[float | str]:
    yield row.x_digits or _rounded(row.x, row.u_x)
    yield _rounded(row.u_x, row.u_x)
    if has_transfer:
        yield _rounded(row.u_lab or row.u_x, row.u_x)
    yield round(row.weight or 0.0, 6)


def _cipm(use: Use, has_transfer: bool) -> Step:
    """The table of its degrees of equivalence is rounded, and has no weights."""
    headers: list[Text] = ["Laboratory", rich("$x_i$"), rich("$u(x_i)$")]
    if has_transfer:
        headers.append(rich("$u_lab(x_i)$"))
    headers.append(rich("$w_i$"))
    rows: list[tuple[str | float, ...]] = [
        (each.name, row.lab, *_cipm_figures(row, has_transfer))
        for each in use.results
        for row in restored(each).unilateral
    ]
    if len(use.results) > 1:
        headers.insert(0, "Measurand")
    else:
        rows = [row[1:] for row in rows]
    caption = rich("The CIPM results, in the unit of their measurand, and their weights $w_i$.")
    return tabled(
        "The CIPM reference value $x_ref$ is the sum of $w_i$\u00a0$x_i$ over the results in"
        " @cipm-results@, and does not change.",
        Listing("cipm-results", caption, tuple(headers), tuple(rows)),
    )


def _correlations(use: Use) -> dict[str, tuple[float, bool]]:
    """Each laboratory's stated correlation, and whether it links."""
    found = {lab: (r, False) for lab, r in use.options["correlation"].items() if lab}
    for each in use.results:
        found |= {row.lab: (row.correlation, True) for row in each.detail(Linked).linking}
    return found


def _inputs(use: Use) -> Iterator[Step]:
    cipm = (row for each in use.results for row in each.detail(Linked).cipm)
    cipm_has_transfer = any(row.u_lab not in (None, row.u_x) for row in cipm)
    linking = (row for each in use.results for row in each.detail(Linked).linking)
    is_diluted = any(row.rho not in (None, row.correlation) for row in linking)
    has_transfer = cipm_has_transfer or use.has_transfer or is_diluted
    if use.options["pilot"]:
        yield step("In the link, those relative differences are called $y_i$.")
    yield step(
        "Laboratory $i$ has a result $x_i$ in the CIPM comparison, or a result $y_i$ in this one,"
        " or both."
    )
    if has_transfer or any(row.u_transfer for row in use.rows):
        yield step(
            "The standard uncertainty $u$ of a result combines the one that its laboratory"
            " submitted, $u_lab$, with any transfer uncertainty $u_T$:",
            r"u^2 = u_\mathrm{lab}^2 + u_\mathrm{T}^2",
        )
    yield _cipm(use, cipm_has_transfer)
    if chosen := use.options.get("linking_results"):
        yield step(
            "Of laboratories that have several CIPM results, all of them excluded, the link goes"
            " through {results}. That table gives each of those under the bare label.",
            results=listed(chosen),
        )
    rows = tuple(
        (lab, "yes" if links else "no", r) for lab, (r, links) in _correlations(use).items()
    )
    symbol = "$r_i$" if has_transfer else "$ρ_i$"
    caption = rich(f"The stated correlation {symbol} of a laboratory's two results.")
    yield tabled(
        f"@correlations@ names the linking laboratories, and gives the correlations {symbol} of"
        " their two results. Apart from those in it, all results are independent.",
        Listing("correlations", caption, ("Laboratory", "Links", rich(symbol)), rows),
    )
    if has_transfer:
        yield step(
            "A stated correlation is between the laboratory's own errors. The errors of the"
            " transfer are independent, so its two results have the correlation",
            r"\rho_i = r_i\,\frac{u_\mathrm{lab}(x_i)\,u_\mathrm{lab}(y_i)}{u(x_i)\,u(y_i)}",
        )


def _link(how: str, formulas: tuple[str, ...], use: Use) -> Iterator[Step]:
    yield from _inputs(use)
    yield step(
        "The linking invariant $h$ carries a result of this comparison over to the CIPM's. " + how,
        *formulas,
    )
    if any(abs(r) == 1 and links for r, links in _correlations(use).values()):
        yield step("Where a weight would be infinite, that laboratory alone gives $h$.")
    yield step(
        "The linking laboratories keep their degrees of equivalence from the CIPM comparison. Each"
        " other laboratory $j$ has this one, for $k$ = {k}:",
        r"D_j = y_j + h - x_\mathrm{ref}, \qquad U_j = k\,u(D_j)",
        k=use.k,
    )
    if use.has_pairs:
        yield step(
            "Its degrees of equivalence with another laboratory $l$ of this comparison, and with a"
            " laboratory $i$ of the CIPM comparison, are expanded likewise:",
            r"D_{jl} = y_j - y_l, \qquad D_{ji} = y_j + h - x_i",
        )
    yield _PROPAGATION
    # A laboratory that is correlated but does not link has further terms.
    if all(links or not r for r, links in _correlations(use).values()):
        yield step(
            "In particular,",
            r"u^2(D_j) = u^2(y_j) + u^2(h) + u^2(x_\mathrm{ref})"
            r" - 2\,\mathrm{cov}(h, x_\mathrm{ref})",
        )
    if any(each.link and each.link.consistency for each in use.results):
        yield _AGREEMENT


def _description(name: str, why: str, how: str, *formulas: str) -> Description:
    return Description(
        f"the link of {name}", rich(why, paper=_PAPER), partial(_link, how, formulas)
    )


COX_SHIRONO = _description(
    "Cox and Shirono",
    "In the link of Cox and Shirono {paper}, a linking laboratory's deviation in the CIPM"
    " comparison is transferred in proportion to the correlation of its two results.",
    "It is a weighted mean over the linking laboratories:",
    r"h = \frac{\sum_i q_i h_i}{\sum_i q_i}, \qquad q_i = \frac{1}{(1 - \rho_i^2)\,u^2(y_i)}",
    r"h_i = x_\mathrm{ref} - y_i + \rho_i \frac{u(y_i)}{u(x_i)} (x_i - x_\mathrm{ref})",
)
DECKER = _description(
    "Decker et al.",
    "In the link of Decker et al., as Cox and Shirono {paper} describe it, the whole of a linking"
    " laboratory's deviation in the CIPM comparison carries over.",
    "It is the weighted mean of the linking laboratories' differences:",
    r"h = \frac{\sum_i q_i h_i}{\sum_i q_i}, \qquad h_i = x_i - y_i, \qquad"
    r" q_i = \frac{1}{u^2(x_i - y_i)}",
)
ELSTER = _description(
    "Elster et al.",
    "In the link of Elster et al., as Cox and Shirono {paper} describe it, a linking laboratory's"
    " degree of equivalence carries over. The uncertainty of the CIPM reference value enters the"
    " weights.",
    "With the covariance matrix $Λ$ of the linking laboratories' $x_i$ − $x_ref$ − $y_i$, it is",
    r"h = \frac{\sum_{i,l} (\Lambda^{-1})_{il}\,h_l}{\sum_{i,l} (\Lambda^{-1})_{il}}, \qquad"
    r" h_l = x_l - y_l",
)
