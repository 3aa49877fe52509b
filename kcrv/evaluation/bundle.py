"""An evaluation's input, options and result in one file, and computing it again from that."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from pydantic import BaseModel, ValidationError

from kcrv.evaluation.errata import causes_of
from kcrv.evaluation.plan import Plan
from kcrv.evaluation.runner import run, thread_count
from kcrv.methods.linking.cipm import restored
from kcrv.model.comparison import Comparison
from kcrv.model.errors import InputError
from kcrv.model.measurement import PLACE, Measurement, records_without
from kcrv.model.messages import say
from kcrv.model.result import Result, adapter

FORMAT = 1


class _Bundle(BaseModel):
    bundle: int
    input: list[Measurement]
    method: str
    options: dict[str, Any]
    result: Result


@dataclass(frozen=True)
class Difference:
    path: str
    stored: Any
    obtained: Any


@dataclass(frozen=True)
class Reproduction:
    stored: Result
    obtained: Result
    #: In everything but the versions and the warnings.
    differences: list[Difference]
    #: What a later version has corrected, in the measurands that differ.
    corrections: list[str]
    #: The differences that none of those accounts for.
    unexplained: list[Difference]


def bundle(comparison: Comparison, result: Result) -> bytes:
    return b"".join(bundle_pieces(comparison, result, [adapter(Result).dump_json(result)]))


def bundle_pieces(
    comparison: Comparison, result: Result, document: Iterable[bytes]
) -> Iterator[bytes]:
    """`document` is the result's JSON, which may be too large to hold twice."""
    records = records_without(comparison.rows, PLACE)
    parts: dict[str, Any] = {"input": records, "method": result.method, "options": result.options}
    if comparison.origin:
        parts["origin"] = comparison.origin.as_document()
    yield json.dumps({"bundle": FORMAT, **parts}).encode()[:-1] + b', "result": '
    yield from document
    yield b"}"


def is_bundle(content: bytes) -> bool:
    if b'"bundle"' not in content:
        return False
    try:
        found = json.loads(content)
    except (ValueError, RecursionError):
        return False
    return isinstance(found, dict) and "bundle" in found


def reproduce(content: bytes) -> Reproduction:
    try:
        given = _Bundle.model_validate_json(content)
    except ValidationError as error:
        first = error.errors()[0]
        cause = ": ".join(filter(None, ("/".join(map(str, first["loc"])), first["msg"])))
        raise InputError(say("not-a-bundle", cause=cause)) from None
    if given.bundle > FORMAT:
        raise InputError(say("bundle-too-new"))
    comparison = Comparison(given.input)
    plan = Plan(comparison, given.method, given.options, cipm=_cipm_of(given.result))
    obtained = run(plan, threads=thread_count())
    stored = json.loads(content)["result"]
    for version in ("kcrv", "numpy", "scipy"):
        stored["provenance"].pop(version, None)
    for measurand in stored["measurands"]:  # they are words for people, and later versions say more
        for words in ("warnings", "warning_codes"):
            measurand.pop(words, None)
        measurand.get("details", {}).pop("reason_code", None)
        if "coverage" not in measurand:  # 1.0.0 understated these for chains
            measurand.get("details", {}).pop("standard_errors", None)
            if not any(row.dof for row in comparison.rows):  # so this prior had no effect
                measurand.get("details", {}).get("priors", {}).pop("sigma_scale", None)
    differences = list(_differences(stored, obtained.to_dict(), ""))
    own = causes_of([each.path for each in differences], comparison, given.result, obtained)
    corrections = list(dict.fromkeys(cause for each in own for cause in each))
    unexplained = [each for each, found in zip(differences, own, strict=True) if not found]
    return Reproduction(given.result, obtained, differences, corrections, unexplained)


def _cipm_of(link: Result) -> Result | None:
    """A link holds all that it used of the CIPM comparison."""
    if not link.provenance.cipm_input_sha256:
        return None
    try:
        measurands = list(map(restored, link.measurands))
    except (KeyError, TypeError, AttributeError, ValueError, ZeroDivisionError):
        raise InputError(say("bundle-without-cipm")) from None
    provenance = replace(link.provenance, input_sha256=link.provenance.cipm_input_sha256)
    return replace(link, provenance=provenance, measurands=measurands)


def _differences(stored: Any, obtained: Any, path: str) -> Iterator[Difference]:
    """A field that a later version has added is no difference."""
    if isinstance(stored, dict) and isinstance(obtained, dict):
        for name, value in stored.items():
            yield from _differences(value, obtained.get(name), f"{path}/{name}")
    elif isinstance(stored, list) and isinstance(obtained, list):
        if len(stored) != len(obtained):
            yield Difference(path[1:], f"{len(stored)} entries", f"{len(obtained)} entries")
        for position, (old, new) in enumerate(zip(stored, obtained, strict=False)):
            labels = [
                str(old[key]) for key in ("lab", "other") if isinstance(old, dict) and key in old
            ]
            yield from _differences(old, new, f"{path}/{'/'.join(labels) or position}")
    elif stored != obtained:
        yield Difference(path[1:], stored, obtained)
