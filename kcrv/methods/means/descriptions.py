"""What a report says of the plain mean, the power-moderated mean and a given reference value."""

from collections.abc import Iterator

from kcrv.methods import complex_steps, description
from kcrv.methods.description import GUM, Step, Use, described, in_full, step
from kcrv.model.details import Kept
from kcrv.model.prose import Source, listed, rich

POMME = Source(
    "S. Pommé and J. Keightley, Determination of a reference value and its uncertainty through a"
    " power-moderated mean, Metrologia 52 (2015) S200",
    "10.1088/0026-1394/52/3/S200",
)


@described(
    "the arithmetic mean",
    "The arithmetic mean {gum} gives each laboratory the same weight. It suits results whose"
    " stated uncertainties are not a reliable guide to their quality.",
    gum=GUM,
)
def mean(use: Use) -> Iterator[Step]:
    yield from _of_real_results(use) if use.has_real else ()
    yield from _of_complex_results(use) if use.has_complex else ()


def _of_complex_results(use: Use) -> Iterator[Step]:
    is_scatter, stated = use.options["uncertainty"] == "scatter", r"\frac{1}{N^2}\sum_{j=1}^N V_j"
    scatter = (
        r"\frac{1}{N(N-1)}\sum_{i=1}^N (z_i - z_\mathrm{ref})(z_i - z_\mathrm{ref})^\mathrm{T}"
    )
    yield complex_steps.vectors(use)
    yield step(
        "The reference value is the mean of the $N$ included results, and its covariance $W$ comes"
        " from {what}:",
        rf"z_\mathrm{{ref}} = \frac{{1}}{{N}}\sum_{{i=1}}^N z_i, \qquad"
        f" W = {scatter if is_scatter else stated}",
        what="their scatter" if is_scatter else "their stated uncertainties",
    )
    yield complex_steps.CHECK
    within = "W" if use.options["degrees"] == "same" else stated
    yield from complex_steps.degrees(use, rf"(1 - 2/N)\,V_i + {within}", f"V_i + {within}")


def _of_real_results(use: Use) -> Iterator[Step]:
    is_scatter = use.options["uncertainty"] == "scatter"
    variance = (
        r"\frac{1}{N(N-1)}\sum_{i=1}^N (x_i - x_\mathrm{ref})^2"
        if is_scatter
        else r"\frac{1}{N^2}\sum_{i=1}^N u_i^2"
    )
    yield step(
        "The reference value is the mean of the $N$ included results, and its uncertainty comes"
        " from {what}:",
        rf"x_\mathrm{{ref}} = \frac{{1}}{{N}}\sum_{{i=1}}^N x_i, \qquad u^2(x_\mathrm{{ref}}) ="
        rf" {variance}",
        what="their scatter" if is_scatter else "their stated uncertainties",
    )
    yield from (description.CHECK, description.VERDICT)
    is_same = use.options["degrees"] == "same"
    within = r"u^2(x_\mathrm{ref})" if is_same else r"\frac{1}{N^2}\sum_{j=1}^N u_j^2"
    yield from description.degrees(use, rf"(1 - 2/N)\,u_i^2 + {within}", f"u_i^2 + {within}")
    yield from description.pairs(use)


@described(
    "the power-moderated mean",
    "The power-moderated mean {pomme} lies between the weighted and the arithmetic mean. It"
    " suits uncertainties that are informative but may be understated, and the BIPM uses it for"
    " its comparisons of radionuclides.",
    pomme=POMME,
)
def power_moderated(use: Use) -> Iterator[Step]:
    alpha = use.options["alpha"]
    yield step(
        "First, $s$ is the smallest value, zero or above, for which the $N$ included results have",
        r"\sum_{i=1}^N \frac{(x_i - x_\mathrm{m})^2}{u_i^2 + s^2} \le N - 1, \qquad"
        r" x_\mathrm{m} = \frac{\sum_i x_i/(u_i^2 + s^2)}{\sum_i 1/(u_i^2 + s^2)}",
    )
    yield step(
        "With their arithmetic mean $x_a$, a typical variance of one result is",
        r"S^2 = N \max\left(\frac{\sum_i (x_i - x_\mathrm{a})^2}{N(N-1)},"
        r" \frac{1}{\sum_i 1/(u_i^2 + s^2)}\right)",
    )
    yield step(
        "The power $α$ = {alpha} moderates the weights:",
        r"w_i = u^2(x_\mathrm{ref})\,(u_i^2 + s^2)^{-\alpha/2} S^{\alpha - 2}, \qquad"
        r" \frac{1}{u^2(x_\mathrm{ref})} = \sum_{i=1}^N (u_i^2 + s^2)^{-\alpha/2} S^{\alpha - 2}",
        r"x_\mathrm{ref} = \sum_{i=1}^N w_i x_i",
        alpha=rich("2 − 3/$N$") if alpha is None else in_full(alpha),
    )
    yield from (description.CHECK, description.VERDICT)
    yield from description.degrees(use, description.WEIGHTED, description.INDEPENDENT)
    yield from description.pairs(use)


@described(
    "adopting a given value",
    "A given reference value suits a comparison in which one value is known far better than the"
    " rest, or is fixed by agreement. Its uncertainty is propagated as the GUM {gum} sets out.",
    gum=GUM,
)
def given(use: Use) -> Iterator[Step]:
    if use.results[0].has(Kept):
        yield from _kept(use)
        return
    if use.options["lab"] is None and use.options["value"] is None:
        yield step(
            "Each result has a reference value $x_{ref,i}$ of its own, which is independent of it."
            " Its degree of equivalence, for $k$ = {k}, is",
            r"D_i = x_i - x_{\mathrm{ref},i}, \qquad"
            r" U_i = k\sqrt{u_i^2 + u^2(x_{\mathrm{ref},i})}",
            k=use.k,
        )
        yield step(
            "The correlation of these reference values is not known. So there is no check of"
            " consistency, and there are no degrees of equivalence between laboratories. No result"
            " has a part in any of them, so it changes nothing whether one is included."
        )
        return
    if lab := use.options["lab"]:
        yield step(
            "The reference value and its uncertainty are the result of {lab}, whose own degree of"
            " equivalence is therefore zero, with no uncertainty. The other results are independent"
            " of it.",
            lab=lab,
        )
    else:
        unit = use.results[0].unit
        yield step(
            "The reference value is given as $x_ref$ = {value}, with the standard uncertainty"
            " $u(x_ref)$ = {u}. It comes from outside the comparison, and is independent of all"
            " results.",
            value=in_full(use.options["value"], unit),
            u=in_full(use.options["u"], unit),
        )
    yield from (description.CHECK, description.VERDICT) if use.results[0].consistency else ()
    yield from description.degrees(use, description.INDEPENDENT)
    yield from description.pairs(use)


def _kept(use: Use) -> Iterator[Step]:
    yield step(
        "The reference value and its uncertainty are kept from the last edition. A result that had"
        " no part in it is independent of it, and its degree of equivalence, for $k$ = {k}, is",
        r"D_i = x_i - x_\mathrm{ref}, \qquad U_i = k\sqrt{u_i^2 + u^2(x_\mathrm{ref})}",
        k=use.k,
    )
    if labs := dict.fromkeys(lab for each in use.results for lab in each.detail(Kept).standing):
        yield step(
            "The earlier degrees of equivalence of {labs} are not computed again. They stand as"
            " they were published.",
            labs=listed(labs, len(labs)),
        )
