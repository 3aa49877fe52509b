"""Evaluate key comparisons: reference values and degrees of equivalence."""

from kcrv.ccpr.disclosure import Ratios, RelativeDatum, relative_data, unlabelled_ratios
from kcrv.comparing import compare
from kcrv.comparison import Comparison, Measurement
from kcrv.errors import Fault, InputError, KcrvError, LimitError
from kcrv.linked import link
from kcrv.readers import read
from kcrv.result import (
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
from kcrv.runner import evaluate
from kcrv.side_by_side import SideBySide
from kcrv.version import __version__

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
]
