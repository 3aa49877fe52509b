"""What the descriptions of the weighted and the plain mean say of complex results."""

from collections.abc import Iterator

from kcrv.methods.description import Step, Use, step
from kcrv.statistics.bivariate import factor

VECTORS = step(
    "Each complex result is a vector $z_i$ of its real and its imaginary part. Their standard"
    " uncertainties and their correlation give its covariance matrix $V_i$."
)
CHECK = step(
    "The consistency of the $N$ included results is checked about their weighted mean $z_w$. The"
    " check fails if the probability $p$ of so large a value, for $ν$ = 2($N$ − 1) degrees of"
    " freedom, is below 0.05:",
    r"\chi^2 = \sum_{i=1}^N (z_i - z_\text{w})^\text{T} V_i^{-1} (z_i - z_\text{w})",
)


def degrees(use: Use, covariance: str, if_excluded: str) -> Iterator[Step]:
    yield step(
        "A laboratory's difference from the reference value, and its covariance, are",
        rf"d_i = z_i - z_\text{{ref}}, \qquad V(d_i) = {covariance}",
    )
    if use.has_excluded:
        yield step(
            "For a result that is excluded from the reference value,", f"V(d_i) = {if_excluded}"
        )
    yield step(
        "The degree of equivalence $D_i$ is the magnitude of that difference. $U_i$ is the radius,"
        " in the direction of $d_i$, of the ellipse that has {percent} coverage, for which"
        " $k$ = {k}:",
        r"D_i = \left|d_i\right|, \qquad U_i = \frac{k\,D_i}{\sqrt{d_i^\text{T} V(d_i)^{-1} d_i}}",
        percent=use.percent,
        k=f"{factor(use.options.get('coverage') or 0.95):.2f}",
    )
    if use.has_pairs:
        yield step(
            "The degree of equivalence between two laboratories is reduced in the same way, from"
            " the difference $z_i$ − $z_j$ with the covariance $V_i$ + $V_j$."
        )
