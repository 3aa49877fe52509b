"""What a report says of generalised least squares, and of laboratory effects."""

from collections.abc import Iterator
from typing import Any

from kcrv.methods import correlation_steps
from kcrv.methods.description import (
    GUM,
    VERDICT,
    Listing,
    Step,
    Use,
    described,
    in_full,
    inflation,
    step,
    tabled,
)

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


def model_of_effects(use: Use) -> Iterator[Step]:
    """The model and the rows' covariance, which a link of such a comparison states too."""
    has_values = any(not row.against for row in use.rows) or not use.rows
    drift = r" + \beta_a\,(t_i - t_a)" if use.options["drift"] == "linear" else ""
    if has_values:
        yield step(
            "Row $i$ of the results is the value $x_i$ of an artefact $a$, as measured by a"
            " laboratory $l$. With the artefact's own value $θ_a$, the laboratory's effect $Δ_l$"
            " and an error $e_i$, the model is",
            rf"x_i = \theta_a{drift} + \Delta_l + e_i",
        )
    if drift:
        yield step(
            "Each artefact drifts by $β_a$ in a year of 365.25 days, counted from the mean date"
            " $t_a$ of its results. A bare year stands for 2 July, and a bare month for its 16th"
            " day."
        )
    if any(row.against for row in use.rows):
        yield step(
            "A row $i$ that compares a laboratory $l$ against another, $m$, is the difference of"
            " their effects, with an error $e_i$:",
            r"x_i = \Delta_l - \Delta_m + e_i",
        )
    transfer = r" + u_{\mathrm{T},i}^2" if any(row.u_transfer for row in use.rows) else ""
    of_transfer = " The transfer uncertainty $u_T$ is independent." if transfer else ""
    yield step(
        "The errors have the covariance matrix $V$. All rows of one laboratory share the part $u_S$"
        " of their standard uncertainty $u$. Where that is not stated, it is the Type B part, or"
        f" else zero.{of_transfer} So for two rows $i$ and $j$ of one laboratory,",
        rf"V_{{ii}} = u_i^2{transfer}, \qquad"
        rf" V_{{ij}} = u_{{\mathrm{{S}},i}}\,u_{{\mathrm{{S}},j}}",
    )


def _between_labs(stated: Any) -> Step:
    if not stated:
        return step("Different laboratories are independent.")
    if isinstance(stated, dict):
        pairs = tuple((key.replace(",", ", "), r) for key, r in stated.items())
    else:
        cells = ((r, s, each) for r, row in enumerate(stated, 1) for s, each in enumerate(row, 1))
        pairs = tuple((f"rows {r}, {s}", each) for r, s, each in cells if r < s and each)
    listing = Listing("correlations", "The stated correlations.", ("Between", "Correlation"), pairs)
    text = (
        "@correlations@ gives further correlations. Each, times $u_i$ and $u_j$, is a covariance."
    )
    return tabled(text, listing) if pairs else step("Different laboratories are independent.")


def _weights(use: Use) -> Step:
    zero = " An excluded laboratory has no weight, but its rows stay in the fit."
    opening = "The included effects add up to zero with the weights $w_l$." + (
        zero if use.has_excluded else ""
    )
    if use.options["weights"] == "equal":
        return step(f"{opening} The weights are equal:", r"\sum_l w_l\,\Delta_l = 0")
    size, cutoff = "u_l", ""
    if use.options["weights"] == "cutoff":
        size = r"\max(u_l, u_\mathrm{cut})"
        cutoff = " The cut-off $u_cut$ is the mean of the included $u_l$ up to their median."
    return step(
        f"{opening}{cutoff} With the inverse $P$ of one laboratory's part of $V$,",
        rf"\sum_l w_l\,\Delta_l = 0, \qquad w_l \propto \frac{{1}}{{{size}^2}}, \qquad"
        r" \frac{1}{u_l^2} = \sum_{i,j} P_{ij}",
    )


FIT_OF_EFFECTS = step(
    "The parameters are fitted by generalised least squares, and their covariances are propagated"
    " from $V$. The residuals $e$ test the artefacts' stability and the shared parts. Their degrees"
    " of freedom are the number of fitted rows less that of the free parameters:",
    r"\chi_\mathrm{fit}^2 = e^\mathrm{T} V^{-1} e",
)


@described(
    "laboratory effects",
    "A fit by least squares gives each laboratory one degree of equivalence, however many"
    " artefacts, rounds and dates it measured. Its details are those of the program kcrv, and no"
    " committee's. All covariances are propagated as the GUM {gum} sets out.",
    gum=GUM,
)
def effects(use: Use) -> Iterator[Step]:
    yield from model_of_effects(use)
    yield _between_labs(use.options["correlation"])
    yield _weights(use)
    yield FIT_OF_EFFECTS
    yield step(
        "A laboratory's degree of equivalence is its effect, expanded for $k$ = {k}:",
        r"D_l = \Delta_l, \qquad U_l = k\,u(\Delta_l)",
        k=use.k,
    )
    yield step(
        "The consistency check is of the $N$ included effects. It takes their $N$ − 1 differences"
        " $δ$ from any one of them, with the covariance matrix $C$:",
        r"\chi^2 = \delta^\mathrm{T} C^{-1} \delta",
    )
    yield VERDICT
    if use.has_pairs:
        yield step(
            "The degree of equivalence between two laboratories is",
            r"D_{lm} = \Delta_l - \Delta_m, \qquad U_{lm} = k\,u(\Delta_l - \Delta_m)",
        )
