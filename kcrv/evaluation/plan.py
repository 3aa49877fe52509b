"""From a comparison and options to the parts to compute, and from their outcomes to a result."""

import math
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from kcrv.evaluation.unused_columns import unused_columns
from kcrv.evaluation.unused_options import unused_options
from kcrv.methods import METHODS, find_method
from kcrv.methods.ccpr import lamps
from kcrv.methods.linking.cipm import is_fixed_sum
from kcrv.methods.method import Method, require_one_result_each
from kcrv.methods.parts import Outcome, Part, Sampled
from kcrv.model import repeats
from kcrv.model.comparison import Comparison, Measurement, check_size, of_measurand, too_few
from kcrv.model.errors import Fault, InputError, LimitError, refuse
from kcrv.model.limits import Limits
from kcrv.model.measurand import Measurand
from kcrv.model.options import Options, parse_options
from kcrv.model.result import MeasurandResult, Pooled, Provenance, Result
from kcrv.statistics import coverage
from kcrv.statistics.slips import slips
from kcrv.version import __version__


def choose(method: str, options: Mapping[str, Any]) -> tuple[Method[Any], Options]:
    chosen = find_method(method)
    return chosen, parse_options(chosen.options, chosen.name, options)


class Plan:
    """Cheap to make, and the same wherever it is made. Making it checks everything."""

    def __init__(
        self,
        comparison: Comparison,
        method: str,
        options: Mapping[str, Any],
        limits: Limits | None = None,
        cipm: Result | None = None,
    ) -> None:
        self.comparison, self.cipm = comparison, cipm
        limits = limits or Limits()
        check_size(comparison, limits)
        faults = list(_unknown_labels(comparison, options))
        try:
            self.method, self.options = choose(method, options)
        except InputError as error:
            faults[:0] = error.faults
        refuse(faults)
        refuse(_link_faults(self.method, cipm, comparison.measurands))
        pilot = self.options.pilot
        self._reduced = {} if pilot is None else lamps.reduce(comparison, pilot)
        self._rows = self._rows_to_evaluate()
        self.measurands = self._measurands()
        self.parts = self._parts(limits)
        #: The parts that sample, by their place in `parts`.
        self.sampled = {n: part for n, part in enumerate(self.parts) if isinstance(part, Sampled)}

    @property
    def blocks(self) -> int:
        return sum(part.workload.blocks for part in self.sampled.values())

    def result(self, outcomes: Sequence[Outcome]) -> Result:
        """`outcomes` come in the order of `parts`."""
        results = [outcome for outcome in outcomes if isinstance(outcome, MeasurandResult)]
        results = list(map(self._completed, results, self.measurands, self.parts))
        sampled = (isinstance(part, Sampled) for part in self.parts)
        evaluated = list(zip(self.measurands, results, sampled, strict=False))
        if unused := list(unused_options(self.method, self.options, evaluated)):
            results = [replace(each, warnings=each.warnings + unused) for each in results]
        linked_to = self.cipm.provenance.input_sha256 if self.cipm else ""
        return Result(
            method=self.method.name,
            options=self.options.model_dump(mode="json"),
            provenance=Provenance(self.comparison.sha256, __version__, np.__version__, linked_to),
            measurands=results,
            pooled=next((outcome for outcome in outcomes if isinstance(outcome, Pooled)), None),
        )

    def _completed(
        self, result: MeasurandResult, measurand: Measurand, part: Part
    ) -> MeasurandResult:
        rows = self._rows[measurand.name]
        uses = set(METHODS[result.method].uses(self.options, result))
        uses -= set() if isinstance(part, Sampled) else {"dof"}
        details = result.details
        warnings = [
            *result.warnings,
            *unused_columns(result.method, uses, rows),
            *slips(measurand.rows),
        ]
        if reduced := self._reduced.get(measurand.name):
            details, warnings = details | reduced.details, reduced.warnings + warnings
        if measurand.labs != [row.lab for row in rows]:
            result = repeats.restored(result, rows, measurand.labs)
        k, probability = (getattr(self.options, name, None) for name in ("k", "coverage"))
        used = coverage.coverages(result, k, probability or coverage.DEFAULT)
        return replace(result, coverage=used, details=details, warnings=warnings)

    def _rows_to_evaluate(self) -> dict[str, list[Measurement]]:
        excluded = set(self.options.exclude)
        tables = self.comparison.measurands | {k: v.rows for k, v in self._reduced.items()}
        groups: dict[str, list[Measurement]] = {
            name: [replace(row, include=False) if row.lab in excluded else row for row in rows]
            for name, rows in tables.items()
        }
        refuse(fault for name, rows in groups.items() for fault in too_few(name, rows))
        return groups

    def _measurands(self) -> list[Measurand]:
        cipm = {each.name: each for each in self.cipm.measurands} if self.cipm else {}
        labelled = list if self.method.repeats(self.options) else repeats.told_apart
        return [
            Measurand(name, labelled(rows), cipm.get(name)) for name, rows in self._rows.items()
        ]

    def _parts(self, limits: Limits) -> list[Part]:
        if self.options.bilateral:
            pairs = sum(map(self.method.pairs, self.measurands))
            limits.check("max_bilateral_pairs", pairs, "bilateral pairs", "use --no-bilateral")
        parts: list[Part] = []
        faults: list[Fault] = []
        for measurand in self.measurands:
            try:
                parts.append(self._part(measurand, limits))
            except LimitError:
                raise
            except InputError as error:
                faults += error.faults
        refuse(dict.fromkeys(faults))
        across = self.method.across(self.measurands, self.options)
        return [*parts, across] if across else parts

    def _part(self, measurand: Measurand, limits: Limits) -> Part:
        if not self.method.repeats(self.options):
            require_one_result_each(self.method.name, measurand)
        part = self.method.plan(measurand, self.options)
        if isinstance(part, Sampled):
            limits.check(
                "max_sampled_values",
                math.ceil(part.workload.series * part.workload.trials),
                f"sampled series x trials{of_measurand(measurand.name)}",
                "use fewer --trials",
            )
        return part


def _link_faults(
    method: Method[Any], cipm: Result | None, names: Container[str]
) -> Iterator[Fault]:
    if method.links and cipm is None:
        message = f"{method.name} links two comparisons: use `kcrv link`, or name a CIPM evaluation"
        yield Fault(message, option="method")
    for each in cipm.measurands if cipm and method.links else ():
        if each.name in names and not (
            METHODS[each.method].has_fixed_weights and is_fixed_sum(each)
        ):
            yield Fault(
                f"the CIPM reference value{of_measurand(each.name)} comes from {each.method}, and"
                " linking needs a weighted mean of independent results, whose weights the stated"
                " uncertainties fix: that of procedure-a or weighted-mean-cutoff, for example"
            )
    if cipm is not None and not method.links:
        choices = ", ".join(name for name, each in METHODS.items() if each.links)
        yield Fault(f"{method.name} does not link; choose from {choices}", option="method")


def _unknown_labels(comparison: Comparison, options: Mapping[str, Any]) -> Iterator[Fault]:
    exclude = options.get("exclude")
    labels = {row.lab for row in comparison.rows}
    for label in exclude if isinstance(exclude, list | tuple | set) else [exclude]:
        if isinstance(label, str) and label not in labels and label != options.get("pilot"):
            yield Fault(f"no laboratory is called {label!r}", option="exclude")
