"""The result document: the same from the library, the command and the API."""

import json
import operator
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cache, partial
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, TypeVar

import numpy as np
import scipy
from pydantic import Field, TypeAdapter

from kcrv.model import presenter
from kcrv.model.comparison import Comparison
from kcrv.model.details import R, Record, ReferenceFunction, has_record, record_in
from kcrv.model.digits import exact
from kcrv.model.measurement import TAGS
from kcrv.model.messages import CATALOGUE, Coded, Message, coded
from kcrv.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = 1
_IN_A_REPR = 3
#: The tags that a bilateral row has for each of its two results.
PAIR_TAGS = ("artefact", "round", "date", "number")

Interval = tuple[float, float]
# Left out of the document where it is empty.
Tag = Annotated[str, Field(exclude_if=operator.not_)]

_T = TypeVar("_T")
# Left out of the document where it is null: only some kinds of result have it.
Occasional = Annotated[_T | None, Field(exclude_if=partial(operator.is_, None))]
#: Of a real and an imaginary part.
Covariance = tuple[tuple[float, float], tuple[float, float]]


@dataclass(frozen=True, slots=True)
class Ellipse:
    """A coverage region: its semi-axes, and the major one's angle to the real axis in degrees."""

    major: float
    minor: float
    angle: float


@dataclass(frozen=True, slots=True)
class Reference:
    """The key comparison reference value. `u` is null where it has no variance.

    Of a complex one, `value` and `u` are the real part's, and `interval` is the extent of the
    `ellipse` along the real axis.
    """

    value: float
    u: float | None
    U: float
    interval: Interval
    value_imag: Occasional[float] = None
    u_imag: Occasional[float] = None
    r: Occasional[float] = None
    ellipse: Occasional[Ellipse] = None
    #: The same as text, where they have more digits than a double can hold.
    value_digits: Tag = ""
    interval_digits: Occasional[tuple[str, str]] = None

    @property
    def exact_value(self) -> Decimal:
        return exact(self.value, self.value_digits)

    @property
    def exact_interval(self) -> tuple[Decimal, Decimal]:
        low, high = map(exact, self.interval, self.interval_digits or ("", ""))
        return low, high


@dataclass(frozen=True, slots=True)
class Consistency:
    """The conventional chi-squared check, about the weighted mean or the generalised fit."""

    chi2: float
    dof: int
    p: float
    birge_ratio: float
    consistent: bool


@dataclass(frozen=True, slots=True)
class Capability:
    """Advice on a CMC. `U_min` is the smallest expanded uncertainty (k = 2) that is supported."""

    U_min: float
    #: Null without a claim. A plain number is never undecided.
    verdict: Literal["supported", "below-reported", "unsupported", "undecided"] | None
    #: The claim, for k = 2 and in the unit of the result.
    U_claimed: float | None = None
    cmc_id: Tag = ""
    #: If the claim gives only two ends: the larger, while `U_claimed` is the smaller.
    U_claimed_to: Occasional[float] = None


@dataclass(frozen=True, slots=True)
class TransferCheck:
    """Whether an unstable transfer standard may hide a disagreement."""

    #: The transfer uncertainty over the laboratory's own.
    ratio: float
    verdict: Literal["pass", "inconclusive", "fail"]


@dataclass(frozen=True, slots=True)
class Exceedances:
    """Of a laboratory's results over all measurands."""

    lab: str
    results: int
    discrepant: int
    claims: int
    #: The claims that `U_min` exceeds.
    exceedances: int


@dataclass(frozen=True, slots=True)
class Unilateral:
    """A laboratory's degree of equivalence with the reference value."""

    lab: str
    included: bool
    x: float
    u_x: float
    weight: float | None
    d: float
    u: float | None
    U: float
    interval: Interval
    En: float | None
    discrepant: bool
    artefact: Tag = ""
    measured_by: Tag = ""
    round: Tag = ""
    date: Tag = ""
    point: Tag = ""
    axis: Tag = ""
    #: Counts a laboratory's results that nothing else tells apart.
    number: Tag = ""
    #: `u_x` without the transfer uncertainty. Null in a result of kcrv 1.0.0.
    u_lab: float | None = None
    cmc: Annotated[Capability | None, Field(exclude_if=operator.not_)] = None
    transfer: Annotated[TransferCheck | None, Field(exclude_if=operator.not_)] = None
    #: Of a complex result, whose real part is `x`. `d` is then the magnitude of the difference.
    x_imag: Occasional[float] = None
    u_x_imag: Occasional[float] = None
    r_x: Occasional[float] = None
    d_real: Occasional[float] = None
    d_imag: Occasional[float] = None
    covariance: Occasional[Covariance] = None
    #: Of a mixture, which has a reference value of its own.
    response: Occasional[float] = None
    u_response: Occasional[float] = None
    x_ref: Occasional[float] = None
    u_ref: Occasional[float] = None
    #: `x` as text, where it has more digits than a double can hold.
    x_digits: Tag = ""
    #: An expired result has its figures, `discrepant` among them, but no verdict.
    expired: Annotated[bool, Field(exclude_if=operator.not_)] = False
    #: Why it is excluded, if that was said.
    reason: Tag = ""

    @property
    def exact_x(self) -> Decimal:
        return exact(self.x, self.x_digits)

    @property
    def fails(self) -> bool:
        """Whether people are told that it is discrepant."""
        return self.discrepant and not self.expired


@dataclass(frozen=True, slots=True)
class Bilateral:
    """The degree of equivalence of two laboratories. `d` is `lab`'s value minus `other`'s."""

    lab: str
    other: str
    d: float
    u: float | None
    U: float
    interval: Interval
    En: float | None
    artefact: Tag = ""
    round: Tag = ""
    date: Tag = ""
    other_artefact: Tag = ""
    other_round: Tag = ""
    other_date: Tag = ""
    number: Tag = ""
    other_number: Tag = ""
    d_real: Occasional[float] = None
    d_imag: Occasional[float] = None
    covariance: Occasional[Covariance] = None


@dataclass(frozen=True, slots=True)
class Link:
    """The link from a regional comparison to a CIPM one.

    `h` is the linking invariant, which carries a regional value over to the CIPM comparison.
    `bilateral` compares each regional laboratory with each laboratory of the CIPM comparison.
    """

    h: float
    u: float
    linking_labs: list[str]
    bilateral: list[Bilateral]
    #: Of the linking laboratories' separate terms for h; null if there is only one.
    consistency: Consistency | None = None


@dataclass(frozen=True, slots=True)
class Coverage:
    """What an interval stands for: a coverage factor, or else a coverage probability."""

    k: float | None = None
    probability: float | None = None


@dataclass(frozen=True, slots=True)
class Coverages:
    """The coverage that each kind of interval really has; null where there is no such interval."""

    reference: Coverage | None
    unilateral: Coverage | None
    bilateral: Coverage | None


@dataclass(frozen=True, slots=True, kw_only=True)
class MeasurandResult:
    """The evaluation of one measurand.

    `method` names the method that was really used, so it is never `auto`. `tau` is the dark
    uncertainty, if the method estimates one.
    """

    name: str
    unit: str
    method: str
    reference: Reference | None
    tau: float | None = None
    consistency: Consistency | None
    unilateral: list[Unilateral]
    bilateral: list[Bilateral]
    link: Link | None = None
    details: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    coverage: Coverages | None = None
    #: For each of the warnings, its `code` and `parameters`. They follow from the warnings.
    warning_codes: Annotated[list[Coded | None], Field(exclude_if=operator.not_)] = field(
        default_factory=list, compare=False
    )

    def __post_init__(self) -> None:
        warnings, codes = self.warnings, self.warning_codes
        is_parsed = not any(isinstance(each, Message) for each in warnings)
        if is_parsed and len(codes) == len(warnings):
            warnings = list(map(CATALOGUE.restored, warnings, codes))
        codes = list(map(coded, warnings))
        object.__setattr__(self, "warnings", warnings)
        object.__setattr__(self, "warning_codes", codes if any(codes) else [])

    def has(self, kind: type[Record]) -> bool:
        """Whether its details have a record of this kind, from `kcrv.model.details`."""
        return has_record(self.details, kind)

    def detail(self, kind: type[R]) -> R:
        """A record that it has."""
        return record_in(self.details, kind)

    @property
    def is_complex(self) -> bool:
        return bool(self.reference and self.reference.ellipse)

    @property
    def has_own_references(self) -> bool:
        """Whether each result is compared with a reference value of its own."""
        return any(row.x_ref is not None for row in self.unilateral)

    @property
    def is_fitted(self) -> bool:
        """Whether a reference function gives each result a reference value of its own."""
        return self.has(ReferenceFunction)

    def __repr__(self) -> str:
        return f"<kcrv.MeasurandResult {_in_a_line(self)}>"


def _in_a_line(measurand: MeasurandResult) -> str:
    parts = [measurand.method]
    if (reference := measurand.reference) and measurand.is_complex:
        value = f"{complex(reference.value, reference.value_imag or 0):.10g} {measurand.unit}"
        parts.append(f"reference value {value.strip()}")
    elif reference:
        value, expanded = (
            f"{each} {measurand.unit}".strip()
            for each in (f"{reference.value:.10g}", f"{reference.U:.2g}")
        )
        parts.append(f"reference value {value} with U = {expanded}")
    apart = sum(row.fails for row in measurand.unilateral)
    parts.append(f"{len(measurand.unilateral)} results, {apart} discrepant")
    parts += [f"warnings: {len(measurand.warnings)}"] if measurand.warnings else []
    return (f"{measurand.name[:40]}: " if measurand.name else "") + "; ".join(parts)


@dataclass(frozen=True, slots=True)
class Provenance:
    """The checksum of the input, and the versions of kcrv, NumPy and SciPy that evaluated it."""

    input_sha256: str
    kcrv: str
    numpy: str
    #: Only in a link: the input of the CIPM evaluation that it rests on.
    cipm_input_sha256: Tag = ""
    #: Empty in a result of kcrv 1.1.0 or before.
    scipy: Tag = ""

    @classmethod
    def of(cls, input_sha256: str, cipm_input_sha256: str = "") -> Self:
        """With the versions that run here."""
        return cls(input_sha256, __version__, np.__version__, cipm_input_sha256, scipy.__version__)

    @property
    def libraries(self) -> str:
        return f"NumPy {self.numpy}" + (f" and SciPy {self.scipy}" if self.scipy else "")


@dataclass(frozen=True, slots=True)
class Pooled:
    """The extended chi-squared test of several measurands together.

    `statistic` is the mean of the measurands' pair statistics. `p` is its p-value, which is found
    by sampling, and `p_error` is the Monte Carlo error of `p`.
    """

    statistic: float
    p: float
    p_error: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Result:
    """The result of an evaluation. No number is rounded, and one that does not exist is `None`."""

    format: int = FORMAT
    method: str
    options: dict[str, Any]
    provenance: Provenance
    measurands: list[MeasurandResult]
    pooled: Pooled | None = None
    #: Only where claims were checked, over several measurands.
    cmc: Annotated[list[Exceedances], Field(exclude_if=operator.not_)] = field(default_factory=list)

    def __repr__(self) -> str:
        lines = [f"<kcrv.Result by {self.method}", *map(_in_a_line, self.measurands[:_IN_A_REPR])]
        if (more := len(self.measurands) - _IN_A_REPR) > 0:
            lines.append(f"and {more} more measurands")
        return "\n  ".join(lines) + ">"

    def _repr_html_(self) -> str:
        return presenter.load().as_html(self)

    def summary(self, doe_unit: str = "") -> str:
        """The text that the command prints, with the warnings."""
        return presenter.load().as_text(self, doe_unit)

    def to_frame(self, table: str = "unilateral") -> Any:
        """A pandas frame of `unilateral`, `bilateral` or `reference`, with a column `measurand`."""
        return presenter.load().as_frame(self, table)

    def plot(
        self,
        figure: str = "equivalence",
        measurand: str | None = None,
        *,
        doe_unit: str = "",
        comparison: Comparison | None = None,
    ) -> "Figure":
        """A Matplotlib figure. Of several measurands it shows all, unless one is named.

        The figures are `equivalence`, `results`, `bilateral`, `distribution`, `link`, `ellipses`,
        `fit`, `artefacts`, `spectrum` and `relative-data`. The last needs the `comparison`, which
        also names a spectrum's axis.
        """
        return presenter.load().as_plot(self, figure, measurand, doe_unit, comparison)

    def to_json(self) -> str:
        """The result document, as text."""
        return adapter(Result).dump_json(self).decode()

    def to_dict(self) -> dict[str, Any]:
        """The result document, as dictionaries and lists."""
        return dict(json.loads(self.to_json()))

    @classmethod
    def from_json(cls, text: str | bytes) -> "Result":
        """The result that a document holds."""
        result: Result = adapter(Result).validate_json(text)
        return result


def without_pairs(measurand: MeasurandResult) -> MeasurandResult:
    """Without its bilateral degrees of equivalence, which are most of a large result."""
    link = measurand.link and replace(measurand.link, bilateral=[])
    return replace(measurand, bilateral=[], link=link)


def label_of(row: Unilateral) -> str:
    """The laboratory, with what tells this result from its others."""
    return tagged(row.lab, (getattr(row, tag) for tag in (*TAGS, "number")))


def tagged(lab: str, tags: Iterable[str]) -> str:
    text = ", ".join(filter(None, tags))
    return f"{lab} ({text})" if text else lab


@cache
def adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)
