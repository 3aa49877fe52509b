"""The agreed link follows who takes part, so that a change of members needs no other method."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from kcrv import Fault
from kcrv.methods.linking.linking_labs import EVERY
from kcrv.model.options import as_labels
from kcrv.model.prose import listed
from services.base.errors import say


def adapted(
    options: Mapping[str, Any], present: Collection[str], excluded: Collection[str]
) -> dict[str, Any]:
    """Without the laboratories that can no longer link. An excluded one keeps its correlation."""
    found, named = dict(options), as_labels(options.get("linking", ()))
    # With none left, an empty list would let all others link.
    staying = [lab for lab in named if lab in present and lab not in excluded]
    if staying and len(staying) < len(named):
        found["linking"] = staying
    if isinstance(stated := options.get("correlation"), Mapping):
        found["correlation"] = {lab: r for lab, r in stated.items() if lab in (EVERY, *present)}
    if chosen := as_labels(options.get("linking_results", ())):
        found["linking_results"] = [each for each in chosen if each.partition(" (")[0] in present]
    return found


def strangers(options: Mapping[str, Any], participants: Collection[str]) -> Iterator[Fault]:
    stated = options.get("correlation")
    named = {"linking": as_labels(options.get("linking", ()))}
    named["correlation"] = list(stated) if isinstance(stated, Mapping) else []
    for option, labs in named.items():
        for lab in (lab for lab in labs if lab not in (EVERY, *participants)):
            yield Fault(say("not-a-participant", lab=lab), option=option)


def linking_labs(options: Mapping[str, Any], common: Sequence[str]) -> list[str]:
    """`common` are in both comparisons, and are not excluded."""
    named = as_labels(options.get("linking", ()))
    return [lab for lab in common if not named or lab in named]


def links_unasked(options: Mapping[str, Any]) -> bool:
    """Whether one correlation was agreed for whoever is in both comparisons."""
    stated = options.get("correlation", {})
    return not options.get("linking") and (not isinstance(stated, Mapping) or EVERY in stated)


def with_newcomers(
    options: Mapping[str, Any], before: Sequence[str], correlations: Mapping[str, float]
) -> dict[str, Any]:
    """Those that get a correlation link too. `before` are the ones that have linked so far."""
    stated = options.get("correlation", {})
    every = dict(stated) if isinstance(stated, Mapping) else {EVERY: stated}
    found = {**options, "correlation": every | dict(correlations)}
    return found if links_unasked(options) else found | {"linking": [*before, *correlations]}


def effect(before: Sequence[str], after: Sequence[str]) -> str:
    """A sentence, if the linking laboratories change."""
    if set(before) == set(after):
        return ""
    if len(after) == 1:
        return f"The link then goes through {after[0]} alone, so it cannot be checked."
    return f"The link then goes through {listed(after)}."
