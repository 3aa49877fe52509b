"""The validation report that an accredited laboratory keeps on file."""

import json
import platform
from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np
import scipy

from kcrv.reports.structure import Column, Facts, Front, Report, Section, Table
from kcrv.validation.cases import Case, Check
from kcrv.version import __version__

Run = tuple[Case, list[Check]]


def environment() -> dict[str, str]:
    return {
        "kcrv": __version__,
        "NumPy": np.__version__,
        "SciPy": scipy.__version__,
        "Python": platform.python_version(),
        "Platform": platform.platform(),
        "Date": f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
    }


def verdict(runs: Sequence[Run]) -> str:
    checks = [check for _, own in runs for check in own]
    if missed := sum(not check.holds for check in checks):
        return f"FAILED: {missed} of {len(checks)} figures in {len(runs)} cases are off."
    return f"Passed: all {len(checks)} figures of {len(runs)} cases are within their tolerances."


def report(runs: Sequence[Run]) -> Report:
    """Cases with a miss come first."""
    ordered = sorted(runs, key=lambda run: all(check.holds for check in run[1]))
    facts = tuple(environment().items())
    front = Front("Validation of kcrv", facts=facts, abstract=(verdict(runs),))
    return Report(front, [_section(*run) for run in ordered])


def _section(case: Case, checks: list[Check]) -> Section:
    def shown(figure: object) -> str:
        return f"{figure:.12g}" if isinstance(figure, float) else str(figure)

    missed = [i for i, check in enumerate(checks) if not check.holds]
    tolerances = ["exact" if c.tolerance is None else f"{c.tolerance:.2g}" for c in checks]
    columns = [
        Column("Figure", [c.path for c in checks], is_text=True),
        Column("Expected", [shown(c.expected) for c in checks]),
        Column("Obtained", [shown(c.obtained) for c in checks]),
        Column("Tolerance", tolerances),
        Column("", ["holds" if c.holds else "MISS" for c in checks], is_text=True, marked=missed),
    ]
    facts = [
        ("Data", f"{case.file}: {case.source}"),
        ("Expected figures", case.basis),
        *[("Note", case.note)] * bool(case.note),
        ("Options", json.dumps(case.options)),
    ]
    title = ", ".join(filter(None, (case.comparison, case.measurand, case.method)))
    return Section(title, [Facts(facts), Table.of("", columns)])
