"""The options that methods share, and how options are checked."""

import operator
from collections.abc import Iterable, Iterator, Mapping
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from kcrv.model.errors import Fault, InputError, nearest
from kcrv.model.measurement import LONGEST_REASON
from kcrv.model.messages import in_context, say
from kcrv.model.refusals import deepest, in_our_words, steps_to


def option(default: Any, description: str, **limits: Any) -> Any:
    """A method's option. The command, the API and the site all show its description."""
    return Field(default, description=description, **limits)


def _no_bool(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(say("boolean-for-number"))
    return value


def _count(value: Any) -> Any:
    """People write 1e6."""
    if isinstance(value, str) and "e" in value.lower():
        try:
            return float(value)
        except ValueError:
            return value
    return _no_bool(value)


def as_labels(value: Any) -> Any:
    """One label, or any collection of them, as a tuple that can be read twice."""
    if isinstance(value, str):
        return (value,)
    is_plain = isinstance(value, Iterable) and not isinstance(value, Mapping | bytes)
    return tuple(value) if is_plain else value


def with_labels(options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: as_labels(each) if name == "exclude" else each for name, each in options.items()}


NotBool = BeforeValidator(_no_bool)
Number = Annotated[float, NotBool]
Labels = Annotated[tuple[str, ...], BeforeValidator(as_labels)]
Trials = Annotated[
    int,
    Field(ge=100, le=10**15, description="The number of Monte Carlo trials."),
    BeforeValidator(_count),
]
Seed = Annotated[
    int,
    Field(
        ge=0,
        lt=2**64,
        description="The seed of the random numbers. The same seed gives the same result.",
    ),
    NotBool,
]
CoverageFactor = Annotated[
    float,
    Field(
        gt=0,
        le=100,
        description="The coverage factor in U = k·u. It does not apply to a sampled interval.",
    ),
    NotBool,
]
Coverage = Annotated[
    float, Field(ge=0.5, le=0.9999, description="The coverage probability of a sampled interval.")
]


UseDof = Annotated[
    bool,
    Field(
        description=(
            "Draw a result that has degrees of freedom from Student's distribution, and not"
            " from a Gaussian."
        )
    ),
]
Correlation = Annotated[float, Field(ge=-1, le=1), NotBool]


Name = Annotated[str, Field(max_length=200, pattern=r"^[^\x00-\x1f\x7f-\x9f]*$")]
Reason = Annotated[
    str, Field(min_length=1, max_length=LONGEST_REASON, pattern=r"^[^\x00-\x1f\x7f-\x9f]*$")
]
Words = Annotated[str, Field(max_length=10_000, pattern=r"^[^\x00-\x1f\x7f-\x9f]*$")]
Claimed = Annotated[float, Field(gt=1e-75, lt=1e75), NotBool]
Limit = Annotated[float, Field(gt=-1e75, lt=1e75), NotBool]


def _if_given(default: str | None, description: str, **limits: Any) -> Any:
    """A field that earlier releases lack, so that their options stay as they were."""
    return Field(default, description=description, exclude_if=lambda own: own == default, **limits)


class Claim(BaseModel):
    """A calibration and measurement capability (CMC): an expanded uncertainty that is claimed."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    lab: Name
    U: Claimed | None = None
    U_rel: Claimed | None = Field(
        None, description="The claim as a fraction of the value, in place of U."
    )
    k: Annotated[float, Field(ge=0.01, le=100), NotBool] = 2.0
    measurand: Name = Field(
        "",
        description=(
            "If it is empty, the claim holds for every measurand that has no claim of its own."
        ),
    )
    unit: Name = Field("", description="The unit of U or of U_rel, such as %.")
    cmc_id: Name = ""
    U_to: Claimed | None = _if_given(None, "The other end, if U or U_rel is one of two ends.")
    form: Words = _if_given(
        "", "An equation in place of a number, as in Q[20, 0.2 L], L in mm.", max_length=1000
    )
    mode: Literal["absolute", "relative"] | None = _if_given(None, "Of U, or of the equation.")
    lower: Limit | None = _if_given(None, "Where the range of the quantity begins.")
    upper: Limit | None = _if_given(None, "Where that range ends.")
    range_unit: Name = _if_given("", "The unit of that range.")
    subject: Words = _if_given("", "The analyte or the nuclide.")

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        sizes = sum(each is not None for each in (self.U, self.U_rel))
        if sizes > 1 or not (sizes or self.form):
            raise ValueError(say("claim-without-size"))
        if self.U_rel and self.mode == "absolute":
            raise ValueError(say("claim-of-both-modes"))
        return self

    @property
    def is_relative(self) -> bool:
        return self.U_rel is not None or self.mode == "relative"

    @property
    def ends(self) -> list[float]:
        """The one or two numbers that it gives for its uncertainty."""
        return [each for each in (self.U, self.U_rel, self.U_to) if each is not None]

    @property
    def has_range(self) -> bool:
        return self.lower is not None or self.upper is not None

    @property
    def is_plain(self) -> bool:
        """Whether it is one number, for any quantity of any size."""
        is_for_some = self.has_range or self.range_unit or self.subject
        return not (self.form or self.U_to or self.mode or is_for_some)


class _Inline:
    """An option's schema stands alone in `GET /methods`, so it can refer to no other."""

    def __get_pydantic_json_schema__(self, *_: Any) -> dict[str, Any]:
        return {"type": "array", "items": Claim.model_json_schema()}


class Options(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    exclude: Labels = option((), "The laboratories to leave out of the reference value.")
    reasons: dict[str, Reason] = option(
        {},
        "Why a laboratory is excluded, by its label. The result and the report say so.",
        exclude_if=operator.not_,
    )
    pilot: str | None = option(
        None,
        "The pilot's label, for a table of lamps and rounds. The readings are first"
        " turned into one difference from the pilot for each laboratory.",
    )
    bilateral: bool = option(True, "Give the bilateral degrees of equivalence.")
    cmc: Annotated[list[Claim], Field(max_length=200_000), _Inline()] | None = option(
        None,
        "The CMC claims to check. If you give an empty list, you get only the smallest"
        " uncertainty that each result would support.",
        exclude_if=lambda claims: claims is None,
    )
    transfer_check: bool = option(
        False,
        "Check whether the transfer uncertainty may hide a disagreement.",
        exclude_if=operator.not_,
    )
    transfer_limit: Annotated[float, Field(gt=0, le=1000), NotBool] = option(
        2.0,
        "The transfer check is inconclusive if the transfer uncertainty is more than"
        " this many times the laboratory's own.",
        exclude_if=lambda limit: limit == 2,
    )


class ClosedFormOptions(Options):
    k: CoverageFactor = 2.0


class ComplexOptions(ClosedFormOptions):
    coverage: Coverage = option(
        0.95,
        "The coverage probability of the ellipses of complex results. It does not apply"
        " to real results.",
        exclude_if=lambda coverage: coverage == 0.95,
    )


class Sampling(BaseModel):
    trials: Trials = 1_000_000
    seed: Seed = 0


class SampledOptions(Sampling, Options):
    coverage: Coverage = 0.95


OptionsT = TypeVar("OptionsT", bound=Options)
ModelT = TypeVar("ModelT", bound=BaseModel)


def parse_options(model: type[ModelT], method: str, given: Mapping[str, Any]) -> ModelT:
    """`trials` and `seed` are harmless to a closed form, so one set of flags serves a batch."""
    idle = {
        name: value
        for name, value in given.items()
        if name in Sampling.model_fields and name not in model.model_fields
    }
    faults: list[Fault] = []
    try:
        Sampling.model_validate(idle)
    except ValidationError as error:
        faults += _faults(error, model, method)
    try:
        options = model.model_validate({k: v for k, v in given.items() if k not in idle})
    except ValidationError as error:
        faults += _faults(error, model, method)
    if faults:
        raise InputError(faults)
    return options


def _faults(error: ValidationError, model: type[BaseModel], method: str) -> Iterator[Fault]:
    for each in deepest(error.errors()):
        name, *within = steps_to(each) or [""]
        if each["type"] != "extra_forbidden":
            message = in_our_words(each)
        elif within:
            message = say("unknown-field")
        elif name == "correlation":
            message = say("takes-no-correlation", method=method)
        else:
            known = list(model.model_fields)
            message = say("unknown-option", method=method, near=nearest(name, known), known=known)
        place = ".".join(filter(None, within))
        yield Fault(in_context(place, message) if place else message, option=name or None)
