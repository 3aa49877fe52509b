"""What earlier versions got wrong, so that a bundle which no longer reproduces can be told why.

docs/upgrading.md lists the same corrections.
"""

from collections.abc import Iterator, Sequence

from kcrv.model.comparison import Comparison
from kcrv.model.details import Chains, Draws, SampledTests
from kcrv.model.measurement import Measurement
from kcrv.model.result import MeasurandResult, Result

#: No correction has changed these.
_AS_REPORTED = ("name", "unit", "lab", "x", "included")


def causes_of(
    paths: Sequence[str], comparison: Comparison, stored: Result, now: Result
) -> list[list[str]]:
    """For each path at which they differ, a sentence for each correction that bears on it."""
    earlier = {each.name: each for each in stored.measurands}
    causes = {}
    for n, each in enumerate(now.measurands if paths else ()):
        if each.name in earlier:
            rows = comparison.measurands.get(each.name, ())
            causes[str(n)] = [
                cause
                for since in _SINCE.get(stored.provenance.kcrv, ())
                for cause in since(rows, stored, earlier[each.name], each)
            ]
    causes["pooled"] = causes["cmc"] = [cause for own in causes.values() for cause in own]
    steps = (path.removeprefix("measurands/").split("/") for path in paths)
    return [[] if step[-1] in _AS_REPORTED else causes.get(step[0], []) for step in steps]


def _is_correlated(given: object) -> bool:
    return any(given.values()) if isinstance(given, dict) else bool(given)


def _since_1_0(
    rows: Sequence[Measurement], stored: Result, then: MeasurandResult, now: MeasurandResult
) -> Iterator[str]:
    options = stored.options
    has_lamps = bool(options.get("pilot"))
    is_sampled = now.has(Draws) or now.has(SampledTests)
    shaped = [row for row in rows if row.dof or row.distribution not in (None, "gaussian")]
    if now.has(Chains) and now.detail(Chains).jumps:
        yield "1.0.0 could leave the chains of a hierarchical model in the wrong mode."
    if is_sampled and any(row.u_transfer for row in shaped):
        yield (
            "1.0.0 gave the transfer uncertainty the laboratory's own degrees of freedom or"
            " distribution."
        )
    if now.has(Chains) and shaped and any(row.u_transfer for row in rows):
        yield "1.0.0 counted the transfer uncertainty in the prior of a laboratory's own."
    if _is_correlated(options.get("correlation")) and (
        has_lamps or any(row.u_transfer for row in rows)
    ):
        yield "1.0.0 applied a correlation to the transfer uncertainty too."
    if has_lamps and any(0 in (row.u_rel_repro, row.u_rel_add) for row in rows):
        yield "1.0.0 averaged a zero into the pilot's reproducibility or further uncertainty."
    if "knapp-hartung" in options.get("uncertainty", "") and options.get("coverage", 0.95) != 0.95:
        yield "1.0.0 gave a 95 % Knapp-Hartung interval, whatever coverage was asked for."
    if stored.method == "auto" and shaped and then.method != now.method:
        yield "1.0.0 chose Procedure A although a result states another distribution."


def _since_1_1(
    rows: Sequence[Measurement], stored: Result, then: MeasurandResult, now: MeasurandResult
) -> Iterator[str]:
    version = stored.provenance.kcrv
    if stored.options.get("doe") == "leave-one-out" and now.bilateral:
        yield f"{version} took a pair's two leave-one-out degrees of equivalence as independent."
    claims = zip(then.unilateral, now.unilateral, strict=False)
    if any(a.cmc and b.cmc and a.cmc.U_claimed != b.cmc.U_claimed for a, b in claims):
        yield f"{version} took a CMC claim in % for an absolute one."


_SINCE = {"1.0.0": (_since_1_0, _since_1_1), "1.1.0": (_since_1_1,)}
