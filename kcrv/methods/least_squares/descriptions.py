"""What a report says of generalised least squares."""

from collections.abc import Iterator

from kcrv.methods.description import GUM, Description, Step, Use, inflation, step
from kcrv.model.prose import rich


def _adjustment(use: Use) -> Iterator[Step]:
    options = use.options
    drift = ", and its linear drift in time" * (options["drift"] == "linear")
    within = options["within_lab_correlation"]
    tied = f" Two results of one laboratory have the correlation {within:g}." * bool(within)
    yield step(
        "The included results form the vector $x$, with the covariance matrix $V$.{tied} The vector"
        " $β$ holds each artefact's value{drift}, and the design matrix $A$ says which of these"
        " each"
        " result measures:",
        r"\beta = \left(A^\text{T} V^{-1} A\right)^{-1} A^\text{T} V^{-1} x, \qquad"
        r" V_\beta = \left(A^\text{T} V^{-1} A\right)^{-1}",
        tied=tied,
        drift=drift,
    )
    yield step(
        "The degrees of equivalence $D_i$ are the residuals, and they give the consistency check:",
        r"D = x - A\beta, \qquad \chi^2 = D^\text{T} V^{-1} D",
    )
    yield step(
        "Its degrees of freedom $ν$ are the number of included results less that of the parameters,"
        " and it fails if the probability $p$ of so large a value is below 0.05. Each $U_i$, and"
        " each $U_ij$ of $D_ij$ = $D_i$ − $D_j$, is $k$ = {k} times the standard uncertainty that"
        " is"
        " propagated from the full covariance.",
        k=use.k,
    )
    yield from inflation(use)


ADJUSTMENT = Description(
    "generalised least squares",
    rich(
        "Generalised least squares suits correlated results, several artefacts or loops, and a"
        " standard that drifts. All covariances are propagated as the GUM {gum} sets out.",
        gum=GUM,
    ),
    _adjustment,
)
