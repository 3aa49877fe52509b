"""An agreed cut-off, as it is given: a number or a percentage, for all measurands or for each."""

import re
from decimal import Decimal
from typing import Annotated, Any

from pydantic import Field, ValidationError, ValidatorFunctionWrapHandler, WrapValidator

from kcrv.model.measurement import LARGEST
from kcrv.model.messages import say
from kcrv.model.options import Number

Cutoff = float | str | dict[str, float] | dict[str, float | str] | None

# Lamps' uncertainties are seldom above this fraction, and often above this many per cent.
_MAY_MEAN_PER_CENT = 0.01
_TYPED_PERCENTAGE = re.compile(r"([0-9]{0,9}[.,]?[0-9]{1,15})%")


def _tidied(size: Any) -> Any:
    text = " ".join(size.split()).replace(" %", "%") if isinstance(size, str) else ""
    typed = _TYPED_PERCENTAGE.fullmatch(text)
    return f"{Decimal(typed[1].replace(',', '.')):f} %" if typed else size


def _typed_mapping(value: Any) -> Any:
    """A form has one line for it: 400 nm=0.25; 500 nm=0.3."""
    if not isinstance(value, str) or "=" not in value:
        return value
    pairs = [each.rpartition("=") for each in value.split(";") if each.strip()]
    sizes = {name.strip(): size.strip() for name, _, size in pairs}
    if len(sizes) < len(pairs):
        raise ValueError(say("measurand-named-twice"))
    return sizes


def _one_fault(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
    """And not one for each form that it might have had."""
    value = _typed_mapping(value)
    if isinstance(value, dict):
        value = {name: _tidied(size) for name, size in value.items()}
    try:
        return handler(_tidied(value))
    except ValidationError:
        raise ValueError(say("bad-cutoff")) from None


_Size = Annotated[Number, Field(ge=0, le=LARGEST)]
_Percentage = Annotated[str, Field(pattern=r"^[0-9]{1,24}(\.[0-9]{1,15})? %$")]
_AsNumbers = _Size | dict[str, _Size]
_WithPercentages = _Percentage | dict[str, _Size | _Percentage]
CutoffOption = Annotated[_AsNumbers | _WithPercentages | None, WrapValidator(_one_fault)]


def agreed_cutoff(cutoff: Cutoff, measurand: str) -> float | str | None:
    return cutoff.get(measurand) if isinstance(cutoff, dict) else cutoff


def size_of(agreed: float | str, are_lamps: bool) -> float:
    """In the unit of the results. Those of lamps are fractions, and any others are in per cent.

    >>> size_of("0.3 %", True), size_of("0.3 %", False), size_of(0.3, True)
    (0.003, 0.3, 0.3)
    """
    if not isinstance(agreed, str):
        return agreed
    return float(Decimal(agreed.removesuffix(" %")).scaleb(-2 if are_lamps else 0))


def in_per_cent(cutoff: Any) -> Any:
    """One for lamps.

    >>> in_per_cent(0.4), in_per_cent({"400 nm": 0.003, "500 nm": "0.2 %"})
    ('40 %', {'400 nm': '0.3 %', '500 nm': '0.2 %'})
    """
    if isinstance(cutoff, dict):
        return {name: in_per_cent(size) for name, size in cutoff.items()}
    if isinstance(cutoff, str) or not (cutoff == 0 or 1e-9 < cutoff < 1e6):
        return cutoff
    return f"{Decimal(f'{cutoff:.8g}').scaleb(2):f} %"


def doubt_about(cutoff: Cutoff) -> str:
    """If a fraction for lamps is so large that a percentage may be meant."""
    for size in cutoff.values() if isinstance(cutoff, dict) else [cutoff]:
        if isinstance(size, float) and size >= _MAY_MEAN_PER_CENT:
            return say("cutoff-may-be-per-cent", size=f"{size:g}", meaning=in_per_cent(size))
    return ""
