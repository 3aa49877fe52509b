"""What a report says of a link. The regional results are y there, and the CIPM comparison's x."""

import math
from collections.abc import Iterator
from functools import partial

from kcrv.methods.description import Description, Listing, Step, Use, step, tabled
from kcrv.methods.least_squares.descriptions import FIT_OF_EFFECTS, model_of_effects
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
_GENERAL_PROPAGATION = step(
    "Each uncertainty is propagated linearly, with all these covariances. Only the part of $y_i$"
    " that follows $x_i$ has any covariance with $x_ref$, so",
    r"\mathrm{cov}(x_i, y_i) = \rho_i\,u(x_i)\,u(y_i), \qquad \mathrm{cov}(y_i, x_\mathrm{ref})"
    r" = \rho_i\,\frac{u(y_i)}{u(x_i)}\,\mathrm{cov}(x_i, x_\mathrm{ref})",
)
Line = tuple[str | float, ...]


def _rounded(figure: float, size: float) -> float:
    """A computed figure has digits that mean nothing. The sixth of `size` is the last kept."""
    return round(figure, 5 - math.floor(math.log10(size)))


def _cipm_figures(row: Unilateral, has_transfer: bool, is_sum: bool) -> Iterator[float | str]:
    size = row.u_x or row.U or 1
    yield row.x_digits or _rounded(row.x, size)
    yield _rounded(row.u_x, size) if row.u_x else ""
    if has_transfer:
        yield _rounded(row.u_lab or row.u_x, size)
    if is_sum:
        yield round(row.weight or 0.0, 6)


def _listing(use: Use, headers: list[Text], rows: list[Line], caption: str, key: str) -> Listing:
    """Each row begins with its measurand, which one alone does not need."""
    if len(use.results) > 1:
        return Listing(key, rich(caption), ("Measurand", *headers), tuple(rows))
    return Listing(key, rich(caption), tuple(headers), tuple(row[1:] for row in rows))


def _cipm(use: Use, has_transfer: bool) -> Iterator[Step]:
    """The table of its degrees of equivalence is rounded, and has no weights."""
    headers: list[Text] = ["Laboratory", rich("$x_i$"), rich("$u(x_i)$")]
    if has_transfer:
        headers.append(rich("$u_lab(x_i)$"))
    sums, others = list[Line](), list[Line]()
    for each in use.results:
        figures, rows = each.detail(Linked).cipm_figures, restored(each).unilateral
        for n, row in enumerate(rows):
            line = each.name, row.lab, *_cipm_figures(row, has_transfer, not figures)
            if not figures:
                sums.append(line)
            elif (c := figures.covariances[n]) is not None:
                others.append((*line, _rounded(c, row.u_x**2)))
    caption = "The CIPM results, in the unit of their measurand, and their "
    if sums:
        weighted = [*headers, rich("$w_i$")]
        yield tabled(
            "The CIPM reference value $x_ref$ is the sum of $w_i$\u00a0$x_i$ over the results in"
            " @cipm-results@, and does not change.",
            _listing(use, weighted, sums, f"{caption}weights $w_i$.", "cipm-results"),
        )
    if others:
        yield from _of_figures(use)
        caption += "covariances $c_i$ with the reference value."
        listing = _listing(use, [*headers, rich("$c_i$")], others, caption, "cipm-figures")
        yield tabled("@cipm-figures@ gives these figures.", listing)


def _of_figures(use: Use) -> Iterator[Step]:
    found = [each for result in use.results if (each := result.detail(Linked).cipm_figures)]
    if any(each.is_link for each in found):
        yield step(
            "The comparison linked to is itself linked, with an invariant $h_0$, and takes the"
            " place of the CIPM comparison here. Its $x_ref$ is the CIPM's less $h_0$, with the"
            " uncertainty of that difference. If it is linked by a ratio, its results are"
            " multiplied by exp($h_0$) instead, and $u(x_ref)$ holds that factor's uncertainty."
        )
    if any(each.is_about_zero for each in found):
        yield step(
            "The CIPM comparison has no single reference value. So its degrees of equivalence stand"
            " for its results, and $x_ref$ is zero, with the uncertainty of what they are counted"
            " from."
        )
    yield step(
        "The CIPM reference value $x_ref$ does not change. The link rests on the figures of that"
        " comparison, in a form that is the program's own, and not that of the paper. There"
        " $u(x_i)$ is the total that the degrees of equivalence $D_i$ rest on, with any dark"
        " uncertainty or inflation. Each result then has this covariance with $x_ref$:",
        r"c_i = \frac{u^2(x_i) + u^2(x_\mathrm{ref}) - u^2(D_i)}{2}",
    )


def _regional(use: Use) -> Iterator[Step]:
    if use.options["first_stage"] == "given-reference":
        yield step(
            "A result $y_i$ of this comparison is the submitted value less its own reference value."
            " The uncertainty of that is added like a transfer uncertainty."
        )
    elif use.options["first_stage"] == "laboratory-effects":
        yield from model_of_effects(use)
        yield FIT_OF_EFFECTS
        yield step(
            "A laboratory's result $y_i$ in this comparison is its effect, added to the first"
            " artefact's value. The effects are counted from the mean of the laboratories' scales,"
            " with weights by their uncertainties, or equal ones if there are differences. The"
            " link takes the full covariance of the $y_i$ from this fit."
        )


def _correlations(use: Use) -> dict[str, tuple[float, bool]]:
    """Each laboratory's stated correlation, and whether it links."""
    found = {lab: (r, False) for lab, r in use.options["correlation"].items() if lab}
    for each in use.results:
        found |= {row.lab: (row.correlation, True) for row in each.detail(Linked).linking}
    return found


def _inputs(use: Use) -> Iterator[Step]:
    cipm = (row for each in use.results for row in each.detail(Linked).cipm)
    cipm_has_transfer = any(row.u_lab not in (None, 0, row.u_x) for row in cipm)
    linking = (row for each in use.results for row in each.detail(Linked).linking)
    is_diluted = any(row.rho not in (None, row.correlation) for row in linking)
    has_transfer = cipm_has_transfer or use.has_transfer or is_diluted
    yield from _regional(use)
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
    yield from _cipm(use, cipm_has_transfer)
    if chosen := use.options.get("linking_results"):
        yield step(
            "Of laboratories that have several CIPM results, the link goes through"
            " {results}. That table gives each of those under the bare label.",
            results=listed(chosen),
        )
    rows = tuple(
        (lab, "yes" if links else "no", r) for lab, (r, links) in _correlations(use).items()
    )
    is_fitted = use.options["first_stage"] == "laboratory-effects"
    rest = "" if is_fitted else " Apart from those in it, all results are independent."
    symbol = "$r_i$" if has_transfer else "$ρ_i$"
    caption = rich(f"The stated correlation {symbol} of a laboratory's two results.")
    yield tabled(
        f"@correlations@ names the linking laboratories, and gives the correlations {symbol} of"
        f" their two results.{rest}",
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
    is_by_ratio = use.options["invariant"] == "ratio"
    if is_by_ratio:
        yield step(
            "This link is by a ratio, which is the program's own extension. In the formulas for"
            " $h$, each value stands for its natural logarithm, and each uncertainty and covariance"
            " for the relative one."
        )
    yield step(
        "The linking invariant $h$ carries a result of this comparison over to the CIPM's. " + how,
        *formulas,
    )
    if any(abs(r) == 1 and links for r, links in _correlations(use).values()):
        yield step("Where a weight would be infinite, that laboratory alone gives $h$.")
    linked = r"y_j\,e^h" if is_by_ratio else "y_j + h"
    within = r"(y_j - y_l)\,e^h" if is_by_ratio else "y_j - y_l"
    yield step(
        "The linking laboratories keep their degrees of equivalence from the CIPM comparison. Each"
        " other laboratory $j$ has this one, for $k$ = {k}:",
        rf"D_j = {linked} - x_\mathrm{{ref}}, \qquad U_j = k\,u(D_j)",
        k=use.k,
    )
    if use.has_pairs:
        yield step(
            "Its degrees of equivalence with another laboratory $l$ of this comparison, and with a"
            " laboratory $i$ of the CIPM comparison, are expanded likewise:",
            rf"D_{{jl}} = {within}, \qquad D_{{ji}} = {linked} - x_i",
        )
    found = [each.detail(Linked) for each in use.results]
    is_plain = not any(each.ratio or each.regional for each in found)
    is_of_sums = not any(each.cipm_figures for each in found)
    yield _PROPAGATION if is_plain and is_of_sums else _GENERAL_PROPAGATION
    # A laboratory that is correlated but does not link has further terms.
    if is_plain and all(links or not r for r, links in _correlations(use).values()):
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
