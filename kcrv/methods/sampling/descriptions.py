"""What a report says of how results are drawn, and of degrees of equivalence that are sampled."""

from collections.abc import Iterator
from statistics import fmean, pstdev

from kcrv.methods.description import Listing, Step, Use, as_decimal, step, tabled
from kcrv.model.prose import rich

_SHAPES = {"rectangular", "triangular", "lognormal"}


def seed(use: Use) -> Step:
    return step("The random numbers have the seed {seed}.", seed=use.options["seed"])


def transfer(use: Use) -> Iterator[Step]:
    if use.has_transfer:
        yield step(
            "A result's error also has an independent Gaussian term for the transfer, with the"
            " standard deviation $u_{T,i}$."
        )


def distributions(use: Use) -> Iterator[Step]:
    """As the laboratories stated them."""
    yield step(
        "Each result is drawn from a Gaussian with the mean $x_i$ and the standard deviation"
        f" {use.own}, unless its laboratory stated another distribution."
    )
    if any(row.distribution in _SHAPES for row in use.rows):
        yield step(
            "A rectangular, triangular or lognormal distribution has that same mean and standard"
            " deviation."
        )
    if use.has_dof and use.options["use_dof"]:
        yield step(
            "A result with finite degrees of freedom $ν_i$, and no other stated distribution, is"
            f" $x_i$ plus {use.own} times a draw from Student's $t$ with $ν_i$ degrees of freedom."
            f" So {use.own} is its scale, and not its standard deviation."
        )
    elif use.has_dof:
        yield step(
            "The degrees of freedom are not used, so Student's $t$ is replaced by the Gaussian."
        )
    if use.options["samples"]:
        yield _samples(use)
    if use.options["quantiles"]:
        yield _quantiles(use)
    if use.options.get("correlation"):
        yield step(
            "The correlations are imposed by a Gaussian copula: standard Gaussian numbers are drawn"
            " with the correlations $r_ij$, and each is replaced by the same quantile of its"
            " laboratory's distribution."
        )
    yield from transfer(use)


def _samples(use: Use) -> Step:
    rows = tuple(
        (key, len(sample), float(f"{fmean(sample):.12g}"), float(f"{pstdev(sample):.6g}"))
        for key, sample in use.options["samples"].items()
    )
    caption = "The distributions that were given as samples, in the unit of their results."
    headers = ("Laboratory", "Values", "Mean", "Standard deviation")
    return tabled(
        "The laboratories in @samples@ are drawn from samples of their own instead, whose values"
        " are in this report's JSON form. The $r$th smallest of $n$ values is the quantile at"
        " ($r$ − ½)/$n$. Between two of them, the value is linear in the standard Gaussian's"
        " quantile.",
        Listing("samples", caption, headers, rows),
    )


def _quantiles(use: Use) -> Step:
    rows = tuple(
        (key, p, value)
        for key, table in use.options["quantiles"].items()
        for p, value in sorted((float(p), value) for p, value in table.items())
    )
    caption = "The distributions that were given as quantiles, in the unit of their results."
    return tabled(
        "The laboratories in @quantiles@ are drawn from the quantiles there instead. If both"
        " bounds are given, at the probabilities 0 and 1, the density is constant from each"
        " quantile to the next. Otherwise it is so only next to a bound; elsewhere the value is"
        " linear in the standard Gaussian's quantile, and the outermost stretch goes on as a tail.",
        Listing("quantiles", caption, ("Laboratory", "Probability", "Quantile"), rows),
    )


#: As the NIST tools draw a result that has degrees of freedom.
UNIT_ERROR = Step(
    rich(
        "Here $T(ν)$ is a draw from Student's $t$ with $ν$ degrees of freedom, divided by $φ$; for"
        " infinite $ν$ it is a standard Gaussian. For $ν$ above 2, $φ$ is the standard deviation"
        " of $t$. Otherwise there is none, and the second form stands in:"
    ),
    (
        r"\varphi = \sqrt{\frac{\nu}{\nu - 2}}",
        r"\varphi = 1.5\left(1 - 0.75 \times 0.4668994"
        r" - 0.3998882\,(\nu^{-3/4} - 1)\right)^{-4/3}",
    ),
)


def leaves_one_out(use: Use) -> bool:
    return bool(use.options.get("doe") == "leave-one-out")


def degrees(use: Use) -> Step:
    """As the NIST tools give them. Each method goes on to say how it draws them."""
    others = " that the other included results give" if leaves_one_out(use) else ""
    return step(
        "A laboratory's degree of equivalence is its difference $D_i$ from the reference"
        " value{others}. Its distribution is sampled, and $U_i$ is the half-width about $D_i$ that"
        f" holds {use.percent} of the draws $D_i^*$:",
        r"D_i = x_i - x_\mathrm{ref}, \qquad \Pr\left(\left|D_i^* - D_i\right| \le U_i\right) = "
        + as_decimal(use.coverage),
        others=others,
    )


def pairs(use: Use, errors: str) -> Iterator[Step]:
    """`errors` names what one laboratory's draws have besides the reference value."""
    if use.has_pairs and leaves_one_out(use):
        yield step(
            "The degree of equivalence between two laboratories is $D_ij$ = $D_i$ − $D_j$. The"
            " difference of their draws gives a half-width $H_ij$ in the same way. Each term holds"
            " the other's result, and linear propagation with fixed weights gives their correlation"
            " $r_ij$. Unless both results are excluded,",
            r"U_{ij} = H_{ij} \sqrt{1 - \frac{2 r_{ij} U_i U_j}{U_i^2 + U_j^2}}",
        )
    elif use.has_pairs:
        yield step(
            "The degree of equivalence between two laboratories is $D_ij$ = $x_i$ − $x_j$. $U_ij$"
            f" is the half-width about zero that holds {use.percent} of the difference of their"
            f" independent errors {errors}.",
        )
