"""The library's calls. Each reads its tables, unless they have been read, and evaluates them."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from kcrv.evaluation import published
from kcrv.evaluation.all_methods import evaluate_all
from kcrv.evaluation.bundle import is_bundle, reproduce
from kcrv.evaluation.plan import Plan
from kcrv.evaluation.runner import run, thread_count
from kcrv.evaluation.side_by_side import SideBySide
from kcrv.methods.ccpr import disclosure
from kcrv.methods.ccpr.disclosure import RelativeDatum
from kcrv.methods.linking.cox_shirono import DEFAULT_LINK
from kcrv.model.comparison import Comparison, unchecked
from kcrv.model.errors import Fault, InputError, refuse
from kcrv.model.limits import Limits
from kcrv.model.messages import in_context, say
from kcrv.model.options import as_labels
from kcrv.model.published import PUBLISHED
from kcrv.model.result import Result
from kcrv.readers import Source, as_comparison, load
from kcrv.readers.claims import read_claims
from kcrv.readers.options import ReadOptions
from kcrv.readers.published import read_published


def evaluate(comparison: Source, method: str = "auto", **options: Any) -> Result:
    """Evaluate a comparison, or anything that `read` takes. It returns a `Result`.

    The command `kcrv methods NAME` lists a method's options. Trials are drawn on every core,
    unless `threads` gives another number. The result is the same either way.

    This example is CCM.FF-K4. Cox and Shirono (2023, section 5.1) give 5.670 ml, with u = 0.071 ml.

    >>> from kcrv import Comparison, Measurement, evaluate
    >>> x = [5.60, 5.59, 5.63, 5.04, 5.98, 5.54, 5.96, 5.54]
    >>> u = [0.17, 0.22, 0.36, 0.37, 0.31, 0.20, 0.14, 0.15]
    >>> result = evaluate(Comparison(map(Measurement, "ABCDEFGH", x, u)))
    >>> (volume,) = result.measurands
    >>> print(f"{volume.method}: {volume.reference.value:.3f}, u = {volume.reference.u:.3f}")
    procedure-a: 5.670, u = 0.071
    """
    threads = thread_count(options.pop("threads", None))
    return run(Plan(_read(comparison, options), method, _with_claims(options)), threads=threads)


def _with_claims(options: Mapping[str, Any]) -> Mapping[str, Any]:
    """`cmc` may be a file or a frame, besides a list of claims."""
    given = options.get("cmc")
    return options if given is None else {**options, "cmc": read_claims(given)}


def _read(source: Source, options: Mapping[str, Any]) -> Comparison:
    cause = say("option-of-the-reader")
    refuse(Fault(cause, option=name) for name in options if name in ReadOptions.model_fields)
    return as_comparison(source)


def compare(comparison: Source, **options: Any) -> SideBySide:
    """Evaluate a comparison by every method that applies. It returns a `SideBySide`.

    >>> from kcrv import compare, read
    >>> found = compare(read(b"lab,value,u\\nA,0,1\\nB,1,1\\nC,2,1\\nD,4.5,1"), trials=2000)
    >>> [each.lab for each in found.measurands[0].labs if each.depends]
    ['A', 'D']
    """
    threads = thread_count(options.pop("threads", None))
    return evaluate_all(_read(comparison, options), options, threads)


def link(
    regional: Source,
    cipm: Source | Result,
    method: str = DEFAULT_LINK,
    **options: Any,
) -> Result:
    """Link a regional comparison to a CIPM evaluation, or to the file of its bundle.

    `cipm` may also be the CIPM comparison's table. That is evaluated by the option `cipm_method`,
    by default Procedure A, with the laboratories in `cipm_exclude` left out, and with any other
    options of that method in the mapping `cipm_options`. With `cipm_method="published"` it is the
    file of a published table, and `cipm_options` may choose its `designation` and `edition`.

    `correlation` is a number for all linking laboratories, or a mapping from their labels.
    The example is from Cox and Shirono (2023, section 6), who give d = 1.9 and U = 2.2.

    >>> from kcrv import link, read
    >>> cipm = read(b"lab,value,u\\nL1,0,0.5\\nC2,-1.3,1\\nC3,-1.3,1\\nC4,-1.3,1\\nC5,-1.3,1")
    >>> regional = read(b"lab,value,u\\nL1,0,0.5\\nR2,1.9,1")
    >>> (row,) = link(regional, cipm, correlation={"L1": 0}).measurands[0].unilateral
    >>> print(f"{row.lab}: d = {row.d:.1f}, U = {row.U:.1f}")
    R2: d = 1.9, U = 2.2
    """
    if isinstance(cipm, str | PathLike):
        cipm = evaluation_in(Path(cipm)) or cipm
    thread_count(options.pop("threads", None))  # allowed, although a link samples nothing
    cipm_method, settings = options.pop("cipm_method", None), dict(options.pop("cipm_options", {}))
    if excluded := as_labels(options.pop("cipm_exclude", ())):
        if "exclude" in settings:
            raise InputError(say("cipm-exclusions-twice"), option="cipm_exclude")
        settings["exclude"] = excluded
    if cipm_method == PUBLISHED and not isinstance(cipm, Result):
        cipm = published_in(cipm, settings)
    elif not isinstance(cipm, Result):
        cipm = _evaluated(as_comparison(cipm), cipm_method or "procedure-a", settings)
    elif cipm_method or settings:
        raise InputError(say("cipm-evaluated-already"))
    return run(Plan(as_comparison(regional), method, _with_claims(options), cipm=cipm))


def _evaluated(table: Comparison, method: str, settings: Mapping[str, Any]) -> Result:
    try:
        return evaluate(table, method, **{"bilateral": False, **settings})
    except InputError as error:
        raise type(error)(
            Fault(in_context("CIPM comparison", each.placed)) for each in error.faults
        ) from None


def published_in(source: Source, settings: Mapping[str, Any]) -> Result:
    """One edition of a published table, or of the BIPM's XML."""
    if settings.keys() - {"designation", "edition"}:
        raise InputError(say("option-of-published"))
    if not isinstance(source, str | PathLike | bytes):
        raise InputError(say("published-is-a-file"))
    content = source if isinstance(source, bytes) else load(Path(source), Limits())
    found = read_published(content, "", Limits())
    wanted = (str(settings.get(name, "")) for name in ("designation", "edition"))
    edition = published.chosen_edition(found.editions, *wanted)
    return published.as_result(edition, unchecked(found.results).rows)


def evaluation_in(path: Path) -> Result | None:
    """That of a bundle; None for any other file."""
    if not path.is_file() or not is_bundle(content := load(path, Limits())):
        return None
    found = reproduce(content)
    if found.differences:
        raise InputError(say("bundle-does-not-reproduce", path=found.differences[0].path))
    return found.obtained


def relative_data(comparison: Source, pilot: str) -> list[RelativeDatum]:
    """Compute the Relative Data of the CCPR guidelines' Appendix A.

    They show how stable each lamp was, and reveal no laboratory's scale.

    >>> from kcrv import read, relative_data
    >>> table = b"lab,measured_by,round,value,u\\nA,A,1,6,0.1\\nA,P,1,2,0.1\\nA,P,2,3,0.1"
    >>> [datum.value for datum in relative_data(read(table), pilot="P")]
    [1.2, 0.8]
    """
    return disclosure.relative_data(as_comparison(comparison), pilot)
