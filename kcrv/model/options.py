"""The options that methods share, and how options are checked."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from kcrv.model.errors import Fault, InputError, did_you_mean
from kcrv.model.refusals import deepest, in_our_words, steps_to


def _no_bool(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("a number is needed, not true or false")
    return value


def _count(value: Any) -> Any:
    """People write 1e6."""
    if isinstance(value, str) and "e" in value.lower():
        try:
            return float(value)
        except ValueError:
            return value
    return _no_bool(value)


def _labels(value: Any) -> Any:
    return (value,) if isinstance(value, str) else value


NotBool = BeforeValidator(_no_bool)
Number = Annotated[float, NotBool]
Labels = Annotated[tuple[str, ...], BeforeValidator(_labels)]
Trials = Annotated[
    int, Field(ge=100, le=10**15, description="Monte Carlo trials."), BeforeValidator(_count)
]
Seed = Annotated[
    int, Field(ge=0, lt=2**64, description="The same seed gives the same result."), NotBool
]
CoverageFactor = Annotated[
    float, Field(gt=0, le=100, description="Coverage factor of a closed form: U = k·u."), NotBool
]
Coverage = Annotated[
    float, Field(ge=0.5, le=0.9999, description="Coverage probability of a sampled interval.")
]


UseDof = Annotated[
    bool, Field(description="Sample a result with finite degrees of freedom as x + u·t.")
]
Correlation = Annotated[float, Field(ge=-1, le=1), NotBool]


class Options(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    exclude: Labels = Field((), description="Laboratories left out of the reference value.")
    pilot: str | None = Field(
        None, description="The pilot: first reduce lamps and rounds as CCPR Appendix B does."
    )
    bilateral: bool = Field(True, description="Give the bilateral degrees of equivalence.")


class ClosedFormOptions(Options):
    k: CoverageFactor = 2.0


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
        message, (name, *within) = in_our_words(each), steps_to(each) or [""]
        if each["type"] == "extra_forbidden":
            near = did_you_mean(name, model.model_fields)
            message = f"{method} has no such option{near}; it has {', '.join(model.model_fields)}"
        if each["type"] == "extra_forbidden" and each["loc"] == ("correlation",):
            message = (
                f"{method} takes the results as independent; least-squares, procedure-b and"
                " extended-chi2 can use a correlation"
            )
        if within and each["type"] == "extra_forbidden":
            message = "there is no such field"
        place = ".".join(filter(None, within))
        yield Fault(f"{place}: {message}" if place else message, option=name or None)
