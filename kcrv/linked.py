"""Linking a regional comparison to a CIPM comparison, as a table, a result or a bundle."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from kcrv.bundle import is_bundle, reproduce
from kcrv.comparison import Comparison
from kcrv.errors import Fault, InputError
from kcrv.limits import Limits
from kcrv.methods.linking import DEFAULT_LINK
from kcrv.plan import Plan
from kcrv.readers import Source, as_comparison, load
from kcrv.result import Result
from kcrv.runner import evaluate, run


def link(
    regional: Source,
    cipm: Source | Result,
    method: str = DEFAULT_LINK,
    **options: Any,
) -> Result:
    """Link a regional comparison to a CIPM evaluation, or to the file of its bundle.

    `cipm` may also be the CIPM comparison's table. That is evaluated by the option `cipm_method`,
    by default Procedure A, with the laboratories in `cipm_exclude` left out, and with any other
    options of that method in the mapping `cipm_options`.

    `correlation` is a number for all linking laboratories, or a mapping from their labels.
    Cox and Shirono (2023), section 6, who give d = 1.9 and U = 2.2:

    >>> from kcrv import read
    >>> cipm = read(b"lab,value,u\\nL1,0,0.5\\nC2,-1.3,1\\nC3,-1.3,1\\nC4,-1.3,1\\nC5,-1.3,1")
    >>> regional = read(b"lab,value,u\\nL1,0,0.5\\nR2,1.9,1")
    >>> (row,) = link(regional, cipm, correlation={"L1": 0}).measurands[0].unilateral
    >>> print(f"{row.lab}: d = {row.d:.1f}, U = {row.U:.1f}")
    R2: d = 1.9, U = 2.2
    """
    if not isinstance(cipm, Comparison | Result | bytes):
        cipm = evaluation_in(Path(cipm)) or cipm
    cipm_method, excluded = options.pop("cipm_method", None), options.pop("cipm_exclude", ())
    settings = {**({"exclude": excluded} if excluded else {}), **options.pop("cipm_options", {})}
    if not isinstance(cipm, Result):
        cipm = _evaluated(as_comparison(cipm), cipm_method or "procedure-a", settings)
    elif cipm_method or settings:
        raise InputError(
            "the CIPM comparison is evaluated already, so its method, exclusions and options cannot"
            " be set; give its table instead"
        )
    return run(Plan(as_comparison(regional), method, options, cipm=cipm))


def _evaluated(table: Comparison, method: str, settings: Mapping[str, Any]) -> Result:
    try:
        return evaluate(table, method, **{"bilateral": False, **settings})
    except InputError as error:
        raise type(error)(Fault(f"CIPM comparison: {each}") for each in error.faults) from None


def evaluation_in(path: Path) -> Result | None:
    """That of a bundle; None for any other file."""
    if not path.is_file() or not is_bundle(content := load(path, Limits())):
        return None
    found = reproduce(content)
    if found.differences:
        raise InputError(
            f"the bundle's result does not follow from its input ({found.differences[0].path}"
            " differs); evaluate the CIPM comparison again"
        )
    return found.obtained
