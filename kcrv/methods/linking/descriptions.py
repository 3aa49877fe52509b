"""What a report says of a link. The regional results are y there, and the CIPM comparison's x."""

from collections.abc import Iterator
from functools import partial

from kcrv.methods.description import Description, Step, Use, step
from kcrv.model.prose import Source, rich

_PAPER = Source(
    "M. Cox and K. Shirono, Analysis of a regional metrology organization key comparison:"
    " model-based"
    " unilateral degrees of equivalence, Metrologia 60 (2023) 055014"
)

_AGREEMENT = (
    " A generalised $χ^2$ checks that their own terms $h_i$ agree; the check fails if the"
    " probability $p$ of so large a value is below 0.05."
)


def _link(how: str, formulas: tuple[str, ...], use: Use) -> Iterator[Step]:
    yield step(
        "Each linking laboratory $i$ has a result $x_i$ in the CIPM comparison and a result $y_i$"
        " in"
        " this one, with the correlation $ρ_i$. The CIPM reference value $x_ref$ does not change."
        " The linking invariant $h$ carries a result of this comparison over to the CIPM's. " + how,
        *formulas,
    )
    yield step(
        "Each other laboratory $j$ then has the degree of equivalence",
        r"D_j = y_j + h - x_\text{ref}, \qquad U_j = k\,u(D_j)",
        r"u^2(D_j) = u^2(y_j) + u^2(h) + u^2(x_\text{ref}) - 2\operatorname{cov}(h, x_\text{ref})",
    )
    yield step(
        "Here $k$ = {k}. The uncertainty $u(h)$ and the covariance are propagated exactly from the"
        " uncertainties and correlations of all results. The linking laboratories keep their"
        " degrees of equivalence from the CIPM comparison."
        + _AGREEMENT
        * any(each.link and each.link.consistency for each in use.results),
        k=use.k,
    )
    if use.has_pairs:
        yield step(
            "The degrees of equivalence with another laboratory $l$ of this comparison, and with a"
            " laboratory $i$ of the CIPM comparison, are",
            r"D_{jl} = y_j - y_l, \qquad u^2(D_{jl}) = u^2(y_j) + u^2(y_l)",
            r"D_{ji} = y_j + h - x_i, \qquad"
            r" u^2(D_{ji}) = u^2(y_j) + u^2(h) + u^2(x_i) - 2\operatorname{cov}(h, x_i)",
        )


def _description(name: str, why: str, how: str, *formulas: str) -> Description:
    return Description(
        f"the link of {name}", rich(why, paper=_PAPER), partial(_link, how, formulas)
    )


COX_SHIRONO = _description(
    "Cox and Shirono",
    "In the link of Cox and Shirono {paper}, a linking laboratory's deviation in the CIPM"
    " comparison"
    " is transferred in proportion to the correlation of its two results.",
    "It is a weighted mean over the linking laboratories:",
    r"h = \frac{\sum_i q_i h_i}{\sum_i q_i}, \qquad q_i = \frac{1}{(1 - \rho_i^2)\,u^2(y_i)}",
    r"h_i = x_\text{ref} - y_i + \rho_i \frac{u(y_i)}{u(x_i)} (x_i - x_\text{ref})",
)
DECKER = _description(
    "Decker et al.",
    "In the link of Decker et al., as Cox and Shirono {paper} describe it, the whole of a linking"
    " laboratory's deviation in the CIPM comparison carries over.",
    "It is the weighted mean of the linking laboratories' differences:",
    r"h = \frac{\sum_i q_i (x_i - y_i)}{\sum_i q_i}, \qquad q_i = \frac{1}{u^2(x_i - y_i)}",
)
ELSTER = _description(
    "Elster et al.",
    "In the link of Elster et al., as Cox and Shirono {paper} describe it, a linking laboratory's"
    " degree of equivalence carries over. The uncertainty of the CIPM reference value enters the"
    " weights.",
    "With the covariance matrix $Λ$ of the differences $x_i$ − $x_ref$ − $y_i$, it is",
    r"h = \frac{\sum_{i,l} (\Lambda^{-1})_{il}\,(x_l - y_l)}{\sum_{i,l} (\Lambda^{-1})_{il}}",
)
