"""What a report says of generalised least squares."""

from collections.abc import Iterator

from kcrv.methods import correlation_steps
from kcrv.methods.description import GUM, Step, Use, described, in_full, inflation, step

_STABLE = step(
    "The vector $β$ holds each artefact's value. The design matrix $A$ has a row for each result,"
    " with 1 for its artefact and 0 for any other."
)
_DRIFTING = step(
    "The vector $β$ holds each artefact's value, at the mean date of its included results, and its"
    " linear drift. The design matrix $A$ has a row for each result. That has 1 for its artefact's"
    " value, the time since that mean date for its artefact's drift, and otherwise 0. Time is in"
    " years of 365.25 days. A bare year stands for 2 July, and a bare month for its 16th day."
)


def _covariance(use: Use) -> Iterator[Step]:
    stated, within = use.options["correlation"], use.options["within_lab_correlation"]
    if not (stated or within):
        yield step("Their covariance matrix $V$ is diagonal, with the entries $u_i^2$.")
        return
    yield correlation_steps.covariance(use)
    if within:
        yield step(
            "Two results of one laboratory have the correlation {r}{rest}",
            r=in_full(within),
            rest=", unless another is stated." if stated else ". Other pairs are independent.",
        )
    if stated:
        yield correlation_steps.stated(use, within)


@described(
    "generalised least squares",
    "Generalised least squares suits correlated results, several artefacts or loops, and a"
    " standard that drifts. All covariances are propagated as the GUM {gum} sets out.",
    gum=GUM,
)
def adjustment(use: Use) -> Iterator[Step]:
    yield from _covariance(use)
    yield _DRIFTING if use.options["drift"] == "linear" else _STABLE
    inverse = "the inverse of $V$"
    if use.has_excluded:
        inverse = "the inverse of the included results' part of $V$, and zero for the others"
    yield step(
        f"The results form the vector $x$, and the matrix $P$ is {inverse}. The fit and its"
        " covariance are",
        r"\beta = V_\beta A^\mathrm{T} P x, \qquad V_\beta = \left(A^\mathrm{T} P A\right)^{-1}",
    )
    yield step(
        "The degrees of equivalence $D_i$ are the residuals, and they give the consistency check:",
        r"D = x - A\beta, \qquad \chi^2 = D^\mathrm{T} P D",
    )
    yield step(
        "Its degrees of freedom $ν$ are the number of included results less that of the parameters,"
        " and it fails if the probability $p$ of so large a value is below 0.05. The Birge ratio is"
        " the square root of $χ^2/ν$. The residuals' covariance matrix $C$ gives their expanded"
        " uncertainties, for $k$ = {k}. With the identity matrix $I$,",
        r"C = R V R^\mathrm{T}, \qquad R = I - A V_\beta A^\mathrm{T} P, \qquad"
        r" U_i = k\sqrt{C_{ii}}",
        k=use.k,
    )
    if use.has_pairs:
        yield step(
            "The degree of equivalence between two results is",
            r"D_{ij} = D_i - D_j, \qquad U_{ij} = k\sqrt{C_{ii} + C_{jj} - 2C_{ij}}",
        )
    yield from inflation(use)
