"""What a report says of the reference function."""

from collections.abc import Iterator

from kcrv.methods.description import Step, Use, described, step
from kcrv.model.prose import Source

ISO_6143 = Source(
    "ISO 6143, Gas analysis: Comparison methods for determining and checking the composition of"
    " calibration gas mixtures"
)
_TERMS = ("b_0", "b_1 y", "b_2 y^2", "b_3 y^3")
_APART = r"u^2(D_i) = u_i^2 + u^2(x_{\mathrm{ref},i})"


@described(
    "a fitted reference function",
    "Each laboratory prepared its own mixture, and one instrument measured them all. A"
    " regression with uncertainties on both axes {iso} then gives each mixture a reference"
    " value from its response.",
    iso=ISO_6143,
)
def function(use: Use) -> Iterator[Step]:
    terms = _TERMS[: use.options["degree"] + 1]
    yield step(
        "The instrument gave the response $y_i$ for mixture $i$. A function $G$ is fitted to the"
        " $N$ included mixtures. Its coefficients and the adjusted responses $ŷ_i$ minimise",
        r"\chi^2 = \sum_{i=1}^N \frac{\left(x_i - G(\hat{y}_i)\right)^2}{u_i^2}"
        r" + \sum_{i=1}^N \frac{(y_i - \hat{y}_i)^2}{u^2(y_i)}",
        f"G(y) = {' + '.join(terms)}",
    )
    yield step(
        "The consistency check fails if the probability $p$ of so large a value, for $ν$ = $N$ −"
        " {count} degrees of freedom, is below 0.05. The largest of the 2$N$ weighted residuals is"
        " $Γ$, which should not exceed 2. With the vector $g(y)$ of the powers of $y$ in $G$, the"
        " covariance matrix $V_b$ of the coefficients is propagated from the stated uncertainties:",
        r"V_b = \left(\sum_{i=1}^N \frac{g(\hat{y}_i)\,g(\hat{y}_i)^\mathrm{T}}"
        r"{u_i^2 + G'(\hat{y}_i)^2\,u^2(y_i)}\right)^{-1}",
        count=len(terms),
    )
    yield step(
        "Each mixture's reference value is",
        r"x_{\mathrm{ref},i} = G(y_i), \qquad"
        r" u^2(x_{\mathrm{ref},i}) = G'(y_i)^2\,u^2(y_i) + g(y_i)^\mathrm{T} V_b\,g(y_i)",
    )
    yield step(
        "A mixture's degree of equivalence is its difference $D_i$ from its reference value, with"
        " the expanded uncertainty $U_i$ for $k$ = {k}:",
        r"D_i = x_i - x_{\mathrm{ref},i}, \qquad U_i = k\,u(D_i)",
        k=use.k,
    )
    if use.options["covariance"] == "ignore":
        yield step("Each result is taken as independent of its reference value:", _APART)
    else:
        yield step(
            "An included mixture draws the function towards itself, so",
            r"u^2(D_i) = u_i^2 + G'(\hat{y}_i)^2\,u^2(y_i)"
            r" - g(\hat{y}_i)^\mathrm{T} V_b\,g(\hat{y}_i)",
        )
        if use.has_excluded:
            yield step("For a mixture that is excluded from the fit,", _APART)
    if use.has_pairs:
        yield from _pairs(use)


def _pairs(use: Use) -> Iterator[Step]:
    apart = r"C_{ij} = g(y_i)^\mathrm{T} V_b\,g(y_j)"
    yield step(
        "The degree of equivalence between two mixtures is",
        r"D_{ij} = D_i - D_j, \qquad U_{ij} = k\sqrt{u^2(D_i) + u^2(D_j) - 2C_{ij}}",
    )
    if use.options["covariance"] == "ignore":
        yield step("The function that they share gives them the covariance", apart)
        return
    yield step(
        "The function that they share gives two included mixtures the covariance",
        r"C_{ij} = -g(\hat{y}_i)^\mathrm{T} V_b\,g(\hat{y}_j)",
    )
    if use.has_excluded:
        yield step("It is zero if one of them is excluded. If both are,", apart)
