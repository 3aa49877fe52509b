"""What a report says of a method, and the steps that several methods share.

Each family of methods has its own in `descriptions.py` beside it. In all of them, x_i is a
result, u_i its standard uncertainty, x_ref the reference value, and D_i a degree of equivalence.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from kcrv.model.prose import Source, Text, rich
from kcrv.model.result import MeasurandResult

GUM = Source(
    "JCGM 100:2008, Evaluation of measurement data: Guide to the expression of uncertainty in"
    " measurement"
)
COX = Source(
    "M. G. Cox, The evaluation of key comparison data, Metrologia 39 (2002) 589",
    "10.1088/0026-1394/39/6/10",
)
CONSENSUS_BUILDER = Source(
    "A. Koepke, T. Lafarge, A. Possolo and B. Toman, Consensus building for interlaboratory"
    " studies,"
    " key comparisons, and meta-analysis, Metrologia 54 (2017) S34",
    "10.1088/1681-7575/aa6c0e",
)
DECISION_TREE = Source(
    "A. Possolo, A. Koepke, D. Newton and M. R. Winchester, Decision tree for key comparisons,"
    " J. Res. Natl. Inst. Stand. Technol. 126 (2021) 126007",
    "10.6028/jres.126.007",
)


@dataclass(frozen=True)
class Step:
    """Some sentences, and the formulas in LaTeX that follow them."""

    text: Text
    formulas: tuple[str, ...]


def step(template: str, *formulas: str, **values: Text | Source | int) -> Step:
    return Step(rich(template, **values), formulas)


@dataclass(frozen=True)
class Use:
    """How a method was used: the options, and the results of the measurands that it evaluated."""

    options: Mapping[str, Any]
    results: Sequence[MeasurandResult]

    @property
    def has_excluded(self) -> bool:
        return any(not row.included for each in self.results for row in each.unilateral)

    @property
    def has_transfer(self) -> bool:
        rows = (row for each in self.results for row in each.unilateral)
        return any(row.u_lab not in (None, row.u_x) for row in rows)

    @property
    def has_real(self) -> bool:
        return not all(each.is_complex for each in self.results)

    @property
    def has_complex(self) -> bool:
        return any(each.is_complex for each in self.results)

    @property
    def has_pairs(self) -> bool:
        return bool(self.options.get("bilateral"))

    @property
    def percent(self) -> str:
        return f"{100 * (self.options.get('coverage') or 0.95):g}\u00a0%"

    @property
    def k(self) -> str:
        return f"{self.options.get('k', 2):g}"

    @property
    def trials(self) -> str:
        """The decision tree may leave their number to the method that it chooses."""
        count = self.options.get("trials")
        return f"{count:,}".replace(",", "\u00a0") if count else "many"


@dataclass(frozen=True)
class Description:
    #: It completes "The reference value is obtained by ...".
    title: str
    #: When it is the right method, in a sentence or two. It has the citations.
    why: Text
    steps: Callable[[Use], Iterable[Step]] = lambda use: ()


CHECK = step(
    "The consistency of the $N$ included results is checked about their plain weighted mean $x_w$,"
    " whatever the reference value is:",
    r"\chi^2 = \sum_{i=1}^N \frac{(x_i - x_\text{w})^2}{u_i^2}, \qquad"
    r" x_\text{w} = \frac{\sum_i x_i/u_i^2}{\sum_i 1/u_i^2}",
)
VERDICT = step(
    "The check fails if the probability $p$ of so large a value, for $ν$ = $N$ − 1 degrees of"
    " freedom, is below 0.05. The Birge ratio is the square root of $χ^2/ν$."
)


def inflation(use: Use) -> Iterator[Step]:
    if given := use.options.get("inflate"):
        yield step(
            "The check uses the uncertainties as they were stated. For the reference value and the"
            " degrees of equivalence, each of them is first multiplied by {what}.",
            what="the Birge ratio, if that is above 1" if given == "birge" else f"{given:g}",
        )


def degrees(use: Use, variance: str, if_excluded: str = "") -> Iterator[Step]:
    """`variance` is u²(D_i), and `if_excluded` that of an excluded result, where it differs."""
    yield step(
        "A laboratory's degree of equivalence is its difference $D_i$ from the reference value,"
        " with the expanded uncertainty $U_i$ for $k$ = {k}:",
        r"D_i = x_i - x_\text{ref}, \qquad U_i = k\,u(D_i)",
        f"u^2(D_i) = {variance}",
        k=use.k,
    )
    if use.has_excluded and if_excluded:
        yield step(
            "For a result that is excluded from the reference value,", f"u^2(D_i) = {if_excluded}"
        )


#: u²(D_i) of a result that is independent of the reference value, and of one that has a weight.
INDEPENDENT = r"u_i^2 + u^2(x_\text{ref})"
WEIGHTED = r"(1 - 2w_i)\,u_i^2 + u^2(x_\text{ref})"


def pairs(use: Use, variance: str = "u_i^2 + u_j^2") -> Iterator[Step]:
    if use.has_pairs:
        yield step(
            "The degree of equivalence between two laboratories is",
            rf"D_{{ij}} = x_i - x_j, \qquad U_{{ij}} = k\sqrt{{{variance}}}",
        )


def sampled_degrees(use: Use) -> Iterator[Step]:
    """As the NIST tools give them."""
    others = use.options.get("doe") == "leave-one-out"
    yield step(
        "A laboratory's degree of equivalence is its difference $D_i$ from the reference value"
        + " that the other results give" * others
        + ". Its distribution is sampled, and $U_i$ is the half-width about $D_i$ that holds"
        " {percent} of the draws $D_i^*$:",
        r"D_i = x_i - x_\text{ref}, \qquad \Pr\left(\left|D_i^* - D_i\right| \le U_i\right) = "
        + f"{use.options.get('coverage') or 0.95:g}",
        percent=use.percent,
    )
    if use.has_pairs:
        yield step(
            "The degree of equivalence between two laboratories, $D_ij$ = $D_i$ − $D_j$, has its"
            " $U_ij$ in the same way."
        )
