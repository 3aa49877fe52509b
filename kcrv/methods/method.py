"""What the table of methods holds for each one."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic

from kcrv.methods.description import Description
from kcrv.methods.parts import ClosedForm, Part, Sampled
from kcrv.model.errors import InputError
from kcrv.model.measurand import Measurand
from kcrv.model.measurement import Measurement
from kcrv.model.messages import say
from kcrv.model.options import ComplexOptions, OptionsT
from kcrv.model.result import MeasurandResult
from kcrv.statistics.coverage import DEFAULT

_MOST_ROWS = 2000


def _all_pairs(measurand: Measurand) -> int:
    return math.comb(len(measurand.rows), 2)


@dataclass(frozen=True, kw_only=True)
class Method(Generic[OptionsT]):
    #: For programs, such as `procedure-a`.
    name: str
    #: One sentence for people.
    summary: str
    #: The paper or standard that it follows.
    source: str
    #: What a report says of it, with its formulas.
    description: Description
    #: The model of its options; `ClosedFormOptions` and `SampledOptions` have the usual ones.
    options: type[OptionsT]
    #: Checks one measurand and says what to compute. It must be quick: the API calls it.
    plan: Callable[[Measurand, OptionsT], Part]
    #: Likewise for what concerns all measurands together.
    across: Callable[[Sequence[Measurand], OptionsT], Sampled | None] = lambda *_: None
    #: How many bilateral degrees of equivalence it gives, for the limit.
    pairs: Callable[[Measurand], int] = _all_pairs
    #: Whether it can take several included results of one laboratory.
    repeats: Callable[[OptionsT], bool] = lambda options: False
    #: Which it takes of the columns that change what a row means: `measured_by`, `against` and
    #: `reference`. One that takes `measured_by` finds its laboratories and their exclusions itself.
    takes: Callable[[OptionsT], tuple[str, ...]] = lambda options: ()
    #: The included results that it needs of each measurand.
    fewest: Callable[[OptionsT], int] = lambda options: 2
    takes_complex: bool = False
    #: Whether it links a regional comparison to a CIPM evaluation.
    links: bool = False
    #: Whether `kcrv compare` runs it: it proposes a reference value of its own, unaided.
    compared: bool = True
    #: The optional columns that it heeds; `dof` only where it samples. The others are named.
    uses: Callable[[Any, MeasurandResult], tuple[str, ...]] = lambda *_: ()
    #: Of a method that chooses another: the options that it heeded itself.
    own_options: Callable[[Measurand, MeasurandResult], Sequence[str]] = lambda *_: ()
    #: Whether its reference value can be Σw·x with weights that the scatter does not move.
    has_fixed_weights: bool = False
    #: Whether the scatter of the values widens the degrees of equivalence, other than by a τ.
    widens_with_scatter: Callable[[Mapping[str, Any], MeasurandResult], bool] = lambda *_: False
    #: Warnings for a table of several measurands, about what does not reach from one to another.
    kept_apart: Callable[[OptionsT], list[str]] = lambda options: []

    def describe(self) -> dict[str, Any]:
        """For `kcrv methods`, the API and the web form: options as JSON Schema."""
        return {
            "name": self.name,
            "summary": self.summary,
            "source": self.source,
            "links": self.links,
            "options": self.options.model_json_schema()["properties"],
        }


def closed_form(
    evaluate: Callable[[Measurand, OptionsT], MeasurandResult],
    check: Callable[[Measurand, OptionsT], None] = lambda *_: None,
) -> Callable[[Measurand, OptionsT], Part]:
    """The plan of a method that samples nothing. `check` refuses what it cannot evaluate."""

    def plan(measurand: Measurand, options: OptionsT) -> Part:
        check(measurand, options)
        return ClosedForm(partial(evaluate, measurand, options))

    return plan


def require_complex_for_coverage(measurands: Sequence[Measurand], options: ComplexOptions) -> None:
    """Beside a k it is only named as unused, so that one set of options serves several methods."""
    is_alone = options.coverage != DEFAULT and "k" not in options.model_fields_set
    if is_alone and not any(each.is_complex for each in measurands):
        raise InputError(say("coverage-of-real-results"), option="coverage")


def require_few_rows(method: str, measurand: Measurand) -> None:
    """For a method whose matrices are dense."""
    name, count = measurand.name, len(measurand.rows)
    if count > _MOST_ROWS:
        cause = say(
            "too-many-results", method=method, limit=_MOST_ROWS, measurand=name, count=count
        )
        raise InputError(cause)


def require_one_result_each(method: Method[Any], measurand: Measurand) -> None:
    seen: set[str] = set()
    for row in measurand.rows:  # excluded ones have labels of their own by now
        if row.lab in seen:
            message = say(
                "several-results",
                method=method.name,
                lab=row.lab,
                measurand=measurand.name,
                remedy=_remedy(method.links, row),
            )
            raise InputError(row.fault("lab", message))
        seen.add(row.lab)


def _remedy(is_link: bool, repeated: Measurement) -> str:
    if repeated.measured_by:
        return say("reduce-lamps", other=way_to("laboratory-effects", is_link))
    if repeated.response is not None:
        return say("use-reference-function")
    if repeated.date or repeated.artefact or repeated.round:
        return say("use-effects", way=way_to("laboratory-effects", is_link))
    return say("use-distances") if repeated.point else ""


def way_to(method: str, is_link: bool) -> str:
    """For a refusal. A link has the other method as its first stage."""
    return say("as-stage-of-link", method=method) if is_link else say("as-method", method=method)
