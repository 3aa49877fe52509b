"""Evaluate key comparisons: reference values and degrees of equivalence."""

from importlib import import_module
from typing import TYPE_CHECKING

from kcrv.model import presenter
from kcrv.version import __version__

if TYPE_CHECKING:
    from kcrv.evaluation.side_by_side import SideBySide
    from kcrv.library import compare, evaluate, link, relative_data
    from kcrv.methods.ccpr.disclosure import Ratios, RelativeDatum, unlabelled_ratios
    from kcrv.model.comparison import Comparison
    from kcrv.model.errors import Fault, InputError, KcrvError, LimitError
    from kcrv.model.measurement import Measurement
    from kcrv.model.result import (
        Bilateral,
        Consistency,
        Link,
        MeasurandResult,
        Pooled,
        Provenance,
        Reference,
        Result,
        Unilateral,
    )
    from kcrv.readers import read
    from kcrv.reports.writing import write_report

__all__ = [
    "Bilateral",
    "Comparison",
    "Consistency",
    "Fault",
    "InputError",
    "KcrvError",
    "LimitError",
    "Link",
    "MeasurandResult",
    "Measurement",
    "Pooled",
    "Provenance",
    "Ratios",
    "Reference",
    "RelativeDatum",
    "Result",
    "SideBySide",
    "Unilateral",
    "__version__",
    "compare",
    "evaluate",
    "link",
    "read",
    "relative_data",
    "unlabelled_ratios",
    "write_report",
]

# A name is imported at its first use, so that one part of the package can load without the rest.
# It comes from the first of these modules that has it.
_MODULES = (
    "kcrv.model.errors",
    "kcrv.model.comparison",
    "kcrv.model.result",
    "kcrv.readers",
    "kcrv.library",
    "kcrv.methods.ccpr.disclosure",
    "kcrv.reports.writing",
)


def _notebook() -> presenter.Presenter:
    from kcrv.reports import notebook

    return notebook


presenter.load = _notebook


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


if not TYPE_CHECKING:  # a type checker would take any misspelt name for one of these

    def __getattr__(name: str) -> object:
        if name in __all__:
            for module in map(import_module, _MODULES):
                if hasattr(module, name):
                    globals()[name] = getattr(module, name)
                    return globals()[name]
        raise AttributeError(f"module 'kcrv' has no attribute {name!r}")
