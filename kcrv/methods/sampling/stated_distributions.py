"""The distribution that each laboratory states (Bich et al. 2002, section 6, step 1)."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Annotated

from pydantic import AfterValidator, BaseModel, Field

from kcrv.model.errors import Fault, InputError, nearest, refuse
from kcrv.model.measurand import Measurand
from kcrv.model.measurement import LARGEST, Measurement
from kcrv.model.messages import say
from kcrv.model.options import Number, UseDof, option
from kcrv.montecarlo.distributions import Error, own_error
from kcrv.montecarlo.tabulated import Tabulated

MOST_VALUES = 100_000
_FEWEST_VALUES, _FEW_VALUES = 20, 1000
# In units of u: beyond the first a distribution and its row are said to differ, and beyond the
# second they cannot be one result.
_NOTICED, _REFUSED = 0.05, 3

Value = Annotated[Number, Field(ge=-LARGEST, le=LARGEST)]


def _rising(table: dict[float, float]) -> dict[float, float]:
    if not all(0 <= p <= 1 for p in table):
        raise ValueError(say("bad-probability"))
    if any(a[1] > b[1] for a, b in pairwise(sorted(table.items()))):
        raise ValueError(say("falling-quantiles"))
    if not {0, 1} <= table.keys() and len(table.keys() - {0, 1}) < 2:
        raise ValueError(say("too-few-quantiles"))
    return table


class StatedDistributions(BaseModel):
    use_dof: UseDof = True
    samples: dict[
        str, Annotated[list[Value], Field(min_length=_FEWEST_VALUES, max_length=MOST_VALUES)]
    ] = option({}, 'Give a laboratory\'s distribution as a sample, as in {"PTB": [9.8, ...]}.')
    quantiles: dict[
        str, Annotated[dict[float, Value], Field(max_length=MOST_VALUES), AfterValidator(_rising)]
    ] = option(
        {},
        'Give a laboratory\'s distribution by its quantiles, as in {"PTB": {"0.025":'
        ' 9.1, "0.975": 11.4}}.',
    )

    def tabulated(self, measurand: Measurand, row: Measurement) -> tuple[str, str] | None:
        """The option and the key that give this result's distribution."""
        found = [
            (option, key)
            for option in ("samples", "quantiles")
            for key in (row.lab, f"{row.lab},{measurand.name}")
            if key in getattr(self, option)
        ]
        if len(found) > 1:
            raise InputError(say("two-distributions", lab=row.lab), option=found[1][0])
        return found[0] if found else None

    def own_errors(self, measurand: Measurand) -> list[Error]:
        """Steps 1a and 1b, without the transfer."""
        return [self._own_error(measurand, row) for row in measurand.rows]

    def _own_error(self, measurand: Measurand, row: Measurement) -> Error:
        if not (found := self.tabulated(measurand, row)):
            return own_error(row, self.use_dof)
        option, key = found
        error = (
            Tabulated.of_sample(self.samples[key], row.value)
            if option == "samples"
            else Tabulated.of_quantiles(self.quantiles[key], row.value)
        )
        if abs(error.mean) > _REFUSED * row.u or not 1 / _REFUSED < error.scale / row.u < _REFUSED:
            message = say("distribution-in-other-unit", difference=_differs(measurand, row, error))
            raise InputError(message, option=option)
        return error

    def beyond_procedure_a(self, measurand: Measurand) -> list[str]:
        """The included laboratories that state a distribution other than the Gaussian."""
        return [
            row.lab
            for row in measurand.rows
            if row.include
            if self.tabulated(measurand, row)
            or row.distribution in ("rectangular", "triangular", "lognormal")
            or (row.distribution == "student-t" and row.dof and self.use_dof)
        ]

    def cautions(self, measurand: Measurand, errors: Sequence[Error]) -> Iterator[str]:
        overruled = []
        for row, error in zip(measurand.rows, errors, strict=True):
            if isinstance(error, Tabulated):
                yield from self._of_tabulated(measurand, row, error)
            elif row.dof is not None and row.distribution not in (None, "student-t"):
                overruled.append(row.lab)
        if overruled:
            yield say("distribution-over-dof", labs=list(overruled))

    def _of_tabulated(
        self, measurand: Measurand, row: Measurement, error: Tabulated
    ) -> Iterator[str]:
        option, key = self.tabulated(measurand, row) or ("", "")
        if max(abs(error.mean), abs(error.scale - row.u)) > _NOTICED * row.u:
            yield say(
                "distribution-differs", option=option, difference=_differs(measurand, row, error)
            )
        if row.dof or row.distribution:
            yield say("table-over-columns", lab=row.lab, option=option)
        if option == "samples" and (count := len(self.samples[key])) < _FEW_VALUES:
            yield say("small-sample", lab=row.lab, count=count)
        if option == "quantiles" and not {0, 1} <= self.quantiles[key].keys():
            yield say("gaussian-tails", lab=row.lab)


def _differs(measurand: Measurand, row: Measurement, error: Tabulated) -> str:
    return say(
        "figures-of-distribution",
        lab=row.lab,
        measurand=measurand.name,
        mean=row.value + error.mean,
        scale=error.scale,
        value=row.value,
        u=row.u,
    )


def check_keys(measurands: Sequence[Measurand], stated: StatedDistributions) -> None:
    """Each key must name one result."""
    if not (stated.samples or stated.quantiles):
        return
    keys = [key for m in measurands for lab in m.labs for key in (lab, f"{lab},{m.name}")]
    refuse(
        Fault(say("unknown-result", key=key, near=nearest(key, set(keys) - {key})), option=option)
        for option in ("samples", "quantiles")
        for key in getattr(stated, option)
        if keys.count(key) != 1
    )
