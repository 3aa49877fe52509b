"""What a report says of a method, and the steps that several methods share.

Each family of methods has its own in `descriptions.py` beside it. In all of them, x_i is a
result, u_i its standard uncertainty, x_ref the reference value, and D_i a degree of equivalence.
A reader must be able to compute the figures again, so the steps state every option that changes
one, with all the digits that were given.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from kcrv.model.measurement import Measurement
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
    " studies, key comparisons, and meta-analysis, Metrologia 54 (2017) S34",
    "10.1088/1681-7575/aa6c0e",
)
DECISION_TREE = Source(
    "A. Possolo, A. Koepke, D. Newton and M. R. Winchester, Decision tree for key comparisons,"
    " J. Res. Natl. Inst. Stand. Technol. 126 (2021) 126007",
    "10.6028/jres.126.007",
)


@dataclass(frozen=True)
class Listing:
    """A table of inputs. Its numbers are printed in full."""

    #: What a step mentions it by.
    key: str
    caption: Text
    headers: tuple[Text, ...]
    rows: tuple[tuple[str | float, ...], ...]


@dataclass(frozen=True)
class Step:
    """Some sentences, and the formulas in LaTeX or the table that follow them."""

    text: Text
    formulas: tuple[str, ...] = ()
    listing: Listing | None = None


def step(template: str, *formulas: str, **values: Text | Source | int) -> Step:
    return Step(rich(template, **values), formulas)


def tabled(template: str, listing: Listing) -> Step:
    return Step(rich(template), listing=listing)


def as_decimal(number: float) -> str:
    """The shortest digits that give this number.

    >>> as_decimal(2.0), as_decimal(-1e-05), as_decimal(6.62607015e-34)
    ('2', '-0.00001', '6.62607015e-34')
    """
    digits = Decimal(repr(number)).normalize()
    return f"{digits:f}" if -10 < digits.adjusted() < 15 else f"{digits:e}"


def in_full(number: float, unit: str = "") -> Text:
    """For a sentence.

    >>> print(in_full(-6.62607015e-34, "g"))
    −6.62607015\xa0×\xa010⁻³⁴\xa0g
    """
    digits, _, power = as_decimal(number).replace("-", "−").partition("e")
    template = "{digits}"
    if power:
        template += f"\u00a0×\u00a0$10^{power.removeprefix('+')}$"
    if unit not in ("", "1"):
        template += "\u00a0{unit}"
    return rich(template, digits=digits, unit=unit)


@dataclass(frozen=True)
class Use:
    """How a method was used: the options, and the results of the measurands that it evaluated."""

    options: Mapping[str, Any]
    results: Sequence[MeasurandResult]
    #: What the method was given. Lamps that are reduced keep no dof and no distribution.
    rows: Sequence[Measurement] = ()

    @property
    def has_dof(self) -> bool:
        return any(row.dof for row in self.rows)

    @property
    def has_excluded(self) -> bool:
        return any(not row.included for each in self.results for row in each.unilateral)

    @property
    def has_transfer(self) -> bool:
        """Whether it was kept apart from the laboratories' own, which kcrv 1.0.0 did not do."""
        rows = [row for each in self.results for row in each.unilateral]
        if not rows:
            return any(row.u_transfer for row in self.rows)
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
    def own(self) -> str:
        """The symbol of a laboratory's own standard uncertainty, for a sentence."""
        return "$u_{lab,i}$" if self.has_transfer else "$u_i$"

    @property
    def own_in_latex(self) -> str:
        return r"u_{\mathrm{lab},i}" if self.has_transfer else "u_i"

    @property
    def coverage(self) -> float:
        return float(self.options.get("coverage") or 0.95)

    @property
    def percent(self) -> str:
        return f"{Decimal(repr(self.coverage)).scaleb(2):f}\u00a0%"

    @property
    def k(self) -> Text:
        return in_full(self.options.get("k", 2))

    @property
    def trials(self) -> str:
        return f"{self.options['trials']:,}".replace(",", "\u00a0")


Steps = Callable[[Use], Iterable[Step]]


@dataclass(frozen=True)
class Description:
    #: It completes "The reference value is obtained by ...".
    title: str
    #: When it is the right method, in a sentence or two. It has the citations.
    why: Text
    steps: Steps = lambda use: ()


def described(title: str, why: str, **sources: Source) -> Callable[[Steps], Description]:
    """For the function that gives a method's steps."""
    return lambda steps: Description(title, rich(why, **sources), steps)


CHECK = step(
    "The consistency of the $N$ included results is checked about their plain weighted mean $x_w$,"
    " whatever the reference value is:",
    r"\chi^2 = \sum_{i=1}^N \frac{(x_i - x_\mathrm{w})^2}{u_i^2}, \qquad"
    r" x_\mathrm{w} = \frac{\sum_i x_i/u_i^2}{\sum_i 1/u_i^2}",
)
VERDICT = step(
    "The check fails if the probability $p$ of so large a value, for $ν$ = $N$ − 1 degrees of"
    " freedom, is below 0.05. The Birge ratio is the square root of $χ^2/ν$."
)


def inflation(use: Use) -> Iterator[Step]:
    if given := use.options.get("inflate"):
        yield step(
            "The check uses the uncertainties as they were stated. For the reference value and the"
            " degrees of equivalence, each of them{also} is first multiplied by {what}.",
            also=", the transfer uncertainties too," if use.has_transfer else "",
            what="the Birge ratio, if that is above 1" if given == "birge" else in_full(given),
        )


def degrees(use: Use, variance: str, if_excluded: str = "") -> Iterator[Step]:
    """`variance` is u²(D_i), and `if_excluded` that of an excluded result, where it differs."""
    yield step(
        "A laboratory's degree of equivalence is its difference $D_i$ from the reference value,"
        " with the expanded uncertainty $U_i$ for $k$ = {k}:",
        r"D_i = x_i - x_\mathrm{ref}, \qquad U_i = k\,u(D_i)",
        f"u^2(D_i) = {variance}",
        k=use.k,
    )
    if use.has_excluded and if_excluded:
        yield step(
            "For a result that is excluded from the reference value,", f"u^2(D_i) = {if_excluded}"
        )


#: u²(D_i) of a result that is independent of the reference value, and of one that has a weight.
INDEPENDENT = r"u_i^2 + u^2(x_\mathrm{ref})"
WEIGHTED = r"(1 - 2w_i)\,u_i^2 + u^2(x_\mathrm{ref})"


def pairs(use: Use, variance: str = "u_i^2 + u_j^2") -> Iterator[Step]:
    if use.has_pairs:
        yield step(
            "The degree of equivalence between two laboratories, for $k$ = {k}, is",
            rf"D_{{ij}} = x_i - x_j, \qquad U_{{ij}} = k\sqrt{{{variance}}}",
            k=use.k,
        )
