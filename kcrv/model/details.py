"""What each family of methods adds to a result, as typed records.

A result's `details` is the fields of its records, side by side in one dictionary. That is the
released form, so a field keeps its name. One that has a default is left out while it has that
value, and may be missing from an older result.
"""

from decimal import Decimal
from functools import cache
from typing import Any, Literal, Self, TypeVar

import msgspec

from kcrv.model.digits import exact
from kcrv.model.messages import CATALOGUE, Coded, coded


class Record(msgspec.Struct, frozen=True, omit_defaults=True):
    pass


R = TypeVar("R", bound=Record)


def details_of(*records: Record) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for record in records:
        found |= msgspec.to_builtins(record, enc_hook=_plain)
    return found


def _plain(value: Any) -> str | float:
    """Of a message, or of one of NumPy's numbers."""
    return str(value) if isinstance(value, str) else float(value)


@cache
def _required(kind: type[Record]) -> frozenset[str]:
    return frozenset(field.name for field in msgspec.structs.fields(kind) if field.required)


def has_record(details: dict[str, Any], kind: type[Record]) -> bool:
    return _required(kind) <= details.keys()


def record_in(details: dict[str, Any], kind: type[R]) -> R:
    return msgspec.convert(details, kind)


# Procedure A, and the methods that choose another


class Discrepant(Record, frozen=True):
    discrepant: list[str]


class Inflation(Record, frozen=True):
    factor: float
    #: After it.
    chi2: float | None


class Inflated(Record, frozen=True):
    inflation: Inflation


class Choice(Record, frozen=True):
    reason: str
    #: Its code and parameters, from which a report words it.
    reason_code: Coded | None = None

    @classmethod
    def because(cls, reason: str) -> Self:
        return cls(reason, coded(reason))

    @property
    def message(self) -> str:
        return CATALOGUE.restored(self.reason, self.reason_code)


class BeyondProcedureA(Record, frozen=True):
    #: Its `value`, its `u`, and who is `discrepant` by it.
    procedure_a: dict[str, Any]


class TreeTests(Record, frozen=True):
    p_homogeneity: float
    p_normality: float
    p_symmetry: float
    path: list[str]
    #: The names of the tests on that path.
    tested: list[str] = []


# Sampling


class Histogram(Record, frozen=True):
    start: float
    width: float
    counts: list[int]
    below: int
    above: int
    start_digits: str = ""

    @property
    def exact_start(self) -> Decimal:
        return exact(self.start, self.start_digits)


class Draws(Record, frozen=True):
    """Of a reference value that was sampled."""

    #: The Monte Carlo errors of the `reference`, `unilateral` and any sampled `bilateral` figures.
    standard_errors: dict[str, Any]
    histogram: Histogram

    @property
    def error_of_value(self) -> float | None:
        error: float | None = self.standard_errors["reference"]["value"]
        return error


class Chains(Record, frozen=True, kw_only=True):
    r_hat: float
    ess: float
    ess_tau: float
    #: Whether they jumped between modes.
    jumps: bool | None = None
    priors: dict[str, float]


# Extended chi-squared


class SampledTest(Record, frozen=True, kw_only=True):
    lab: str = ""
    statistic: float
    p: float
    p_error: float
    consistent: bool | None = None


class Distance(Record, frozen=True):
    points: list[str]
    statistic: float
    #: Each laboratory's `lab`, `x` and `u`.
    results: list[dict[str, Any]]


class SampledTests(Record, frozen=True):
    classical: SampledTest
    pairs: SampledTest
    labs: list[SampledTest]
    distances: list[Distance] = []


# The CCPR's lamps and cut-off


class Lamp(Record, frozen=True):
    lab: str
    artefact: str
    rounds: int
    mean: float
    u_rel: float
    pilot_rounds: int
    pilot_mean: float
    pilot_u_rel: float
    u_rel_repro: float
    u_rel_add: float
    delta: float
    u_delta: float


class Difference(Record, frozen=True):
    """A laboratory's relative difference from the pilot."""

    lab: str
    delta: float
    u_delta: float
    u_rel: float
    u_transfer: float


class Lamps(Record, frozen=True):
    lamps: list[Lamp]
    differences: list[Difference]


class Adjusted(Record, frozen=True):
    lab: str
    u: float
    u_adjusted: float
    u_transfer: float
    u_for_weight: float


class CutOff(Record, frozen=True):
    cutoff: float
    adjusted: list[Adjusted]


# Fits


class Artefact(Record, frozen=True):
    """With a drift, its value is that on the `date`."""

    artefact: str
    value: float
    u: float
    U: float
    value_digits: str = ""
    date: str = ""
    drift_per_year: float | None = None
    u_drift: float | None = None

    @property
    def exact_value(self) -> Decimal:
        return exact(self.value, self.value_digits)


class Artefacts(Record, frozen=True):
    references: list[Artefact]

    @property
    def have_own_values(self) -> bool:
        """With several artefacts or a drift, the results have no one reference value."""
        return len(self.references) != 1 or bool(self.references[0].date)


class Stability(Record, frozen=True):
    """The residuals' chi-squared. With no degree of freedom it has no `p`."""

    chi2: float
    dof: int
    p: float | None


class Residual(Record, frozen=True, kw_only=True):
    """One row of the table, less its artefact's value and its laboratory's effect."""

    #: The laboratory that measured it.
    lab: str
    against: str = ""
    artefact: str = ""
    round: str = ""
    date: str = ""
    x: float
    u_x: float
    residual: float
    u_residual: float
    #: False for a single result that was left out of the fit.
    fitted: bool
    x_digits: str = ""

    @property
    def exact_x(self) -> Decimal:
        return exact(self.x, self.x_digits)


class Effects(Artefacts, frozen=True):
    """A table of differences has no artefacts."""

    fit: Stability
    residuals: list[Residual]
    #: Of the weighted mean of the laboratories' scales, from which their effects are counted.
    u_origin: float
    cutoff: float | None = None


class ReferenceFunction(Record, frozen=True):
    coefficients: list[float]
    u_coefficients: list[float]
    covariance: list[list[float]]
    #: The largest weighted residual.
    gamma: float


# Other means, and robust estimates


class Moderation(Record, frozen=True):
    alpha: float
    s: float
    S: float


class Kept(Record, frozen=True):
    """The reference value is that of an earlier edition."""

    #: The laboratories whose degrees of equivalence stand as they were published.
    standing: list[str]


class Spread(Record, frozen=True):
    s: float


class Subset(Record, frozen=True):
    left_out: list[str]


class Bootstrap(Record, frozen=True):
    bootstrap: Literal["resampling", "parametric"]


# Links


class LinkingLab(Record, frozen=True, kw_only=True):
    lab: str
    correlation: float
    #: The correlation of its total uncertainties.
    rho: float | None = None
    weight: float
    h: float
    #: Its regional result, and that one's covariance with the reference value x_ref - h.
    y: float | None = None
    u_y: float | None = None
    u_lab: float | None = None
    covariance_of_y: float | None = None
    y_digits: str = ""


class CipmResult(Record, frozen=True, kw_only=True):
    lab: str
    included: bool
    x: float
    #: Null if it was not published.
    u_x: float | None
    u_lab: float | None = None
    weight: float | None = None
    d: float
    u: float | None = None
    U: float
    #: Only where it is not d ± U.
    interval: tuple[float, float] | None = None
    x_digits: str = ""
    expired: bool = False
    #: If it was chosen among its laboratory's excluded results, what tells it from the others.
    tags: dict[str, str] = {}

    @property
    def exact_x(self) -> Decimal:
        return exact(self.x, self.x_digits)

    @property
    def fails(self) -> bool:
        low, high = self.ends
        return (low > 0 or high < 0) and not self.expired

    @property
    def ends(self) -> tuple[float, float]:
        return self.interval or (self.d - self.U, self.d + self.U)


class Figures(Record, frozen=True):
    """Of a CIPM evaluation that is known by its figures alone, as a report prints them."""

    #: Of each result with the reference value. Null where its figures do not give one.
    covariances: list[float | None]
    #: The comparison and the edition, if they were published ones.
    source: str = ""
    #: Of its degrees of equivalence, if they have no coverage factor.
    probability: float | None = None
    #: The dark uncertainty that the results' uncertainties hold.
    tau: float | None = None
    #: Whether the values are degrees of equivalence, for want of one reference value.
    is_about_zero: bool = False
    is_link: bool = False
    #: Whether it is a link by a ratio, and whether it or a link beneath it has failed its check.
    is_by_ratio: bool = False
    has_failed: bool = False


class Ratio(Record, frozen=True):
    """The regional results are shown times the `factor` exp(h), in the CIPM comparison's unit."""

    factor: float
    regional_unit: str


class Linked(Record, frozen=True, kw_only=True):
    #: Of h and the reference value.
    covariance: float
    linking: list[LinkingLab]
    cipm_method: str = ""
    cipm_k: float | None = None
    cipm: list[CipmResult]
    #: Only where the reference value is no weighted sum that the link could propagate.
    cipm_figures: Figures | None = None
    ratio: Ratio | None = None
    #: The fit that gave each regional laboratory one result.
    regional: Effects | None = None
