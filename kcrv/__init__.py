"""Evaluate key comparisons: reference values and degrees of equivalence."""

from kcrv.evaluation.side_by_side import SideBySide
from kcrv.library import compare, evaluate, link, relative_data
from kcrv.methods.ccpr.disclosure import Ratios, RelativeDatum, unlabelled_ratios
from kcrv.model import presenter
from kcrv.model.comparison import Comparison, Measurement
from kcrv.model.errors import Fault, InputError, KcrvError, LimitError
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
from kcrv.version import __version__


def _notebook() -> presenter.Presenter:
    from kcrv.reports import notebook

    return notebook


presenter.load = _notebook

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
