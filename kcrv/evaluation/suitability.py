"""Whether a method takes a table of this kind. A refusal leads to one that does."""

from collections.abc import Iterator
from typing import Any

from kcrv.methods import METHODS
from kcrv.methods.method import Method, way_to
from kcrv.model.comparison import Comparison
from kcrv.model.errors import Fault
from kcrv.model.messages import say
from kcrv.model.options import Options
from kcrv.model.result import Result


def faults(
    method: Method[Any], options: Options, comparison: Comparison, cipm: Result | None
) -> Iterator[Fault]:
    yield from _link_faults(method, cipm)
    yield from _complex_faults(method, options, comparison)
    yield from _design_faults(method, options, comparison)


def _link_faults(method: Method[Any], cipm: Result | None) -> Iterator[Fault]:
    if method.links and cipm is None:
        yield Fault(say("no-cipm-evaluation", method=method.name), option="method")
    if cipm and not method.links:
        known = [name for name, each in METHODS.items() if each.links]
        yield Fault(say("method-does-not-link", method=method.name, known=known), option="method")


def _complex_faults(
    method: Method[Any], options: Options, comparison: Comparison
) -> Iterator[Fault]:
    names = (name for name, rows in comparison.measurands.items() if rows[0].value_imag is not None)
    measurand = next(names, None)
    if measurand is None:
        return
    if not method.takes_complex:
        known = [name for name, each in METHODS.items() if each.takes_complex]
        message = say("method-not-complex", measurand=measurand, method=method.name, known=known)
        yield Fault(message, option="method")
    for name in ("pilot", "cmc", "transfer_check"):
        if getattr(options, name) not in (None, False):
            yield Fault(say("option-not-complex", measurand=measurand), option=name)


def _design_faults(method: Method[Any], options: Options, table: Comparison) -> Iterator[Fault]:
    """Evaluated as plain results, these would give numbers that mean nothing."""
    takes = () if options.pilot else method.takes(options)
    if "against" not in takes and any(row.against for row in table.rows):
        way = way_to("laboratory-effects", method.links)
        yield Fault(say("table-of-differences", way=way), column="against")
    for rows in () if "reference" in takes else table.measurands.values():
        # With artefacts, a fit finds their values itself.
        if len({row.reference for row in rows}) > 1 and not any(row.artefact for row in rows):
            way = way_to("given-reference", method.links)
            yield Fault(say("table-of-own-references", way=way), column="reference")
            return
