"""From a comparison and options to the parts to compute, and from their outcomes to a result."""

import math
from collections.abc import Callable, Collection, Container, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from kcrv.evaluation import capabilities, reasons, suitability
from kcrv.evaluation.unused import unused_columns, unused_options
from kcrv.methods import METHODS, find_method
from kcrv.methods.ccpr import lamps
from kcrv.methods.method import Method, require_one_result_each
from kcrv.methods.parts import Outcome, Part, Sampled
from kcrv.model import repeats
from kcrv.model.checks import too_few
from kcrv.model.comparison import Comparison, check_size
from kcrv.model.details import details_of
from kcrv.model.errors import Fault, InputError, LimitError, nearest, refuse
from kcrv.model.limits import Limits
from kcrv.model.measurand import Measurand
from kcrv.model.measurement import Measurement, labs_of, notes_of, of_measurand
from kcrv.model.messages import say
from kcrv.model.options import Options, parse_options, with_labels
from kcrv.model.result import MeasurandResult, Pooled, Provenance, Result
from kcrv.statistics import coverage
from kcrv.statistics.slips import slips


def choose(method: str, options: Mapping[str, Any]) -> tuple[Method[Any], Options]:
    chosen = find_method(method)
    return chosen, parse_options(chosen.options, chosen.name, options)


def check_pairs(pairs: int, limits: Limits) -> None:
    limits.check("max_bilateral_pairs", pairs, "bilateral pairs", say("drop-pairs"))


class Plan:
    """The same wherever it is made. It has a part for each measurand, and maybe one for them all.

    Making it checks the table and the options. A part is checked when it is planned, which can be
    slow, so a worker plans only those that it is to compute; `check` plans them all.
    """

    def __init__(
        self,
        comparison: Comparison,
        method: str,
        options: Mapping[str, Any],
        limits: Limits | None = None,
        cipm: Result | None = None,
    ) -> None:
        self.comparison, self.cipm = comparison, cipm
        self._limits = limits = limits or Limits()
        check_size(comparison, limits)
        options = with_labels(options)
        try:
            self.method, self.options = choose(method, options)
        except InputError as error:
            unknown = unknown_labels(set(labs_of(comparison.rows)), options)
            raise InputError([*error.faults, *unknown]) from None
        self._finds_its_labs = "measured_by" in self.method.takes(self.options)
        refuse(unknown_labels(self._labs_in(comparison.rows), options))
        refuse(reasons.faults(comparison.rows, self.options))
        refuse(suitability.faults(self.method, self.options, comparison, cipm))
        pilot = self.options.pilot
        self._reduced = {} if pilot is None else lamps.reduce(comparison, pilot)
        self._rows = self._rows_to_evaluate()
        self.measurands = self._measurands()
        self._claims = self._checked_claims()
        if self.options.transfer_check:
            every = (row for rows in self._rows.values() for row in rows)
            capabilities.require_transfer(any(row.u_transfer for row in every))
        if self.options.bilateral:
            check_pairs(sum(map(self.method.pairs, self.measurands)), limits)
        self._planned: dict[int, Part] = {}

    def _labs_in(self, rows: Sequence[Measurement]) -> set[str]:
        return set(labs_of(rows)) if self._finds_its_labs else {row.lab for row in rows}

    def _checked_claims(self) -> capabilities.Claims | None:
        if self.options.cmc is None:
            return None
        measured = {m.name: (m.unit, self._labs_in(self._rows[m.name])) for m in self.measurands}
        return capabilities.Claims(self.options.cmc, measured, bool(self._reduced))

    @cached_property
    def _across(self) -> Sampled | None:
        return self.method.across(self.measurands, self.options)

    @property
    def size(self) -> int:
        """The number of parts. Asking for it checks what concerns all measurands together."""
        return len(self.measurands) + (self._across is not None)

    def part(self, number: int) -> Part:
        if number == len(self.measurands) and self._across:
            return self._across
        if number not in self._planned:
            self._planned[number] = self._plan(self.measurands[number])
        return self._planned[number]

    def check(self, keep_going: Callable[[], bool] = lambda: True) -> bool:
        """Raises the faults of all parts at once. False if it was stopped before the last."""
        faults: list[Fault] = []
        is_whole = True
        for number in range(len(self.measurands)):
            if number and not (is_whole := keep_going()):
                break
            try:
                self.part(number)
            except LimitError:
                raise
            except InputError as error:
                faults += error.faults
        refuse(dict.fromkeys(faults))
        return is_whole and self.size > 0

    @cached_property
    def sampled(self) -> dict[int, Sampled]:
        """The parts that sample, by their number."""
        self.check()
        parts = enumerate(map(self.part, range(self.size)))
        return {number: part for number, part in parts if isinstance(part, Sampled)}

    @property
    def blocks(self) -> int:
        return sum(part.workload.blocks for part in self.sampled.values())

    def result(self, outcomes: Sequence[Outcome], sampled: Container[int]) -> Result:
        """From the `completed` outcomes of all parts, and the numbers of those that sampled."""
        results = [outcome for outcome in outcomes if isinstance(outcome, MeasurandResult)]
        evaluated = [(self.measurands[n], each, n in sampled) for n, each in enumerate(results)]
        unused = list(unused_options(self.method, self.options, evaluated))
        if self._claims:
            unused += self._claims.unused(results)
        if len(results) > 1:
            unused += self.method.kept_apart(self.options)
        if unused:
            results = [replace(each, warnings=each.warnings + unused) for each in results]
        linked_to = self.cipm.provenance.input_sha256 if self.cipm else ""
        return Result(
            method=self.method.name,
            options=self.options.model_dump(mode="json"),
            provenance=Provenance.of(self.comparison.sha256, linked_to),
            measurands=results,
            pooled=next((outcome for outcome in outcomes if isinstance(outcome, Pooled)), None),
            cmc=capabilities.exceedances(results),
        )

    def completed(self, number: int, result: Outcome) -> Outcome:
        """A part's outcome, with what the plan knows: labels, coverage, and what went unused."""
        if isinstance(result, Pooled):
            return result
        measurand, part = self.measurands[number], self.part(number)
        rows = self._rows[measurand.name]
        uses = set(METHODS[result.method].uses(self.options, result))
        uses -= set() if isinstance(part, Sampled) else {"dof"}
        details, notes = result.details, notes_of(self.comparison.measurands[measurand.name])
        warnings = [
            *(say("read-so", note=note) for note in notes),
            *result.warnings,
            *unused_columns(result.method, uses, rows),
            *slips(measurand.rows),
        ]
        if reduced := self._reduced.get(measurand.name):
            details, warnings = details | details_of(reduced.lamps), reduced.warnings + warnings
        if measurand.labs != [row.lab for row in rows]:
            result = repeats.restored(result, rows, measurand.labs)
        result = reasons.explained(result, self.comparison.measurands[measurand.name], self.options)
        k, probability = (getattr(self.options, name, None) for name in ("k", "coverage"))
        used = coverage.coverages(result, k, probability or coverage.DEFAULT)
        return self._advised(replace(result, coverage=used, details=details, warnings=warnings))

    def _advised(self, result: MeasurandResult) -> MeasurandResult:
        if self._claims:
            result = self._claims.advised(result, dict(self.options))
        if self.options.transfer_check:
            result = capabilities.with_transfer_check(result, self.options.transfer_limit)
        return result

    def _rows_to_evaluate(self) -> dict[str, list[Measurement]]:
        excluded = set(() if self._finds_its_labs else self.options.exclude)
        tables = self.comparison.measurands | {k: v.rows for k, v in self._reduced.items()}
        groups: dict[str, list[Measurement]] = {
            name: [replace(row, include=False) if row.lab in excluded else row for row in rows]
            for name, rows in tables.items()
        }
        least = self.method.fewest(self.options)
        refuse(fault for name, rows in groups.items() for fault in too_few(name, rows, least))
        return groups

    def _measurands(self) -> list[Measurand]:
        cipm = dict(_bases(self.cipm, list(self._rows))) if self.cipm else {}
        labelled = list if self.method.repeats(self.options) else repeats.told_apart
        return [
            Measurand(name, labelled(rows), cipm.get(name)) for name, rows in self._rows.items()
        ]

    def _plan(self, measurand: Measurand) -> Part:
        if not self.method.repeats(self.options):
            require_one_result_each(self.method, measurand)
        part = self.method.plan(measurand, self.options)
        if isinstance(part, Sampled):
            self._limits.check(
                "max_sampled_values",
                math.ceil(part.workload.series * part.workload.trials),
                f"sampled series x trials{of_measurand(measurand.name)}",
                say("use-fewer-trials"),
            )
        return part


def _bases(cipm: Result, names: list[str]) -> Iterator[tuple[str, MeasurandResult]]:
    """What each of these measurands is linked to. If each side has one, it needs no name."""
    from kcrv.methods.linking.figures import basis_of  # a plain evaluation starts without it

    by_name = {each.name: each for each in cipm.measurands}
    if len(names) == len(by_name) == 1 and "" in (*names, *by_name):
        by_name = {names[0]: cipm.measurands[0]}
    for name in (name for name in names if name in by_name):
        given = by_name[name]
        is_fixed = given.method in METHODS and METHODS[given.method].has_fixed_weights
        yield name, basis_of(given, cipm.options, is_fixed)


def unknown_labels(labels: Collection[str], options: Mapping[str, Any]) -> Iterator[Fault]:
    exclude = options.get("exclude")
    for label in exclude if isinstance(exclude, list | tuple | set) else [exclude]:
        if isinstance(label, str) and label not in labels and label != options.get("pilot"):
            yield Fault(
                say("unknown-lab", lab=label, near=nearest(label, labels)), option="exclude"
            )
