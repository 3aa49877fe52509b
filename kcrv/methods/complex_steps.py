"""What the descriptions of the weighted and the plain mean say of complex results."""

from collections.abc import Iterator

from kcrv.methods.description import Step, Use, step
from kcrv.statistics.bivariate import factor

CHECK = step(
    "The consistency of the $N$ included results is checked about their weighted mean $z_w$. The"
    " check fails if the probability $p$ of so large a value, for $ν$ = 2($N$ − 1) degrees of"
    " freedom, is below 0.05:",
    r"\chi^2 = \sum_{i=1}^N (z_i - z_\mathrm{w})^\mathrm{T} V_i^{-1} (z_i - z_\mathrm{w})",
)


def vectors(use: Use) -> Step:
    added = r" + u_{\mathrm{T},i}^2" if use.has_transfer else ""
    transfer = " A transfer uncertainty $u_{T,i}$ adds to both variances." if added else ""
    return step(
        "Each complex result is a vector $z_i$ of its real and its imaginary part, and is"
        " independent of the others. The laboratory's standard uncertainties of the two parts, and"
        f" their correlation $r_i$, give its covariance matrix $V_i$.{transfer} Its entries are",
        rf"V_{{i,11}} = u_{{\mathrm{{Re}},i}}^2{added}, \qquad"
        rf" V_{{i,22}} = u_{{\mathrm{{Im}},i}}^2{added}, \qquad"
        r" V_{i,12} = r_i\,u_{\mathrm{Re},i}\,u_{\mathrm{Im},i}",
    )


def degrees(use: Use, covariance: str, if_excluded: str) -> Iterator[Step]:
    yield step(
        "A laboratory's difference from the reference value, and its covariance, are",
        rf"d_i = z_i - z_\mathrm{{ref}}, \qquad V(d_i) = {covariance}",
    )
    if use.has_excluded:
        yield step(
            "For a result that is excluded from the reference value,", f"V(d_i) = {if_excluded}"
        )
    yield step(
        "The degree of equivalence $D_i$ is the magnitude of that difference. $U_i$ is the radius,"
        f" in the direction of $d_i$, of the ellipse that has the coverage $P$ = {use.percent}, for"
        " which $k$ = {k}:",
        r"D_i = \left|d_i\right|, \qquad"
        r" U_i = \frac{k\,D_i}{\sqrt{d_i^\mathrm{T} V(d_i)^{-1} d_i}},"
        r" \qquad k = \sqrt{-2\ln(1 - P)}",
        k=f"{factor(use.coverage):.2f}",
    )
    yield step(
        "The semi-axes of an ellipse, the reference value's too, are $k$ times the square roots of"
        " its covariance matrix's eigenvalues. Where $d_i$ is zero, $U_i$ is the minor one."
    )
    if use.has_pairs:
        yield step(
            "The degree of equivalence between two laboratories is reduced in the same way, from"
            " the difference $z_i$ − $z_j$ with the covariance $V_i$ + $V_j$."
        )
