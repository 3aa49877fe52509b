"""Stated correlations between results."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from kcrv.model.errors import Fault, InputError, nearest
from kcrv.model.measurand import Floats, Measurand
from kcrv.model.messages import say
from kcrv.model.options import Correlation
from kcrv.statistics.blas import one_thread

Stated = dict[str, Correlation] | list[list[Correlation]]

# A pivot this small is rounding error in a singular matrix.
_SINGULAR = 1e-12


def _triples(value: Any) -> Any:
    """[["A", "B", 0.5], ...] and {("A", "B"): 0.5, ...} say the same as {"A,B": 0.5, ...}."""
    if isinstance(value, Mapping):
        return _once((_key(pair), r) for pair, r in value.items())
    rows = value if isinstance(value, list | tuple) else ()
    if rows and all(
        isinstance(r, list | tuple) and len(r) == 3 and isinstance(r[0], str) for r in rows
    ):
        return _once((f"{a},{b}", r) for a, b, r in rows)
    if rows and all(isinstance(r, tuple) and len(r) == 2 and isinstance(r[0], tuple) for r in rows):
        return _once((_key(pair), r) for pair, r in rows)
    return value.tolist() if isinstance(value, np.ndarray) else value


def _once(pairs: Iterable[tuple[Any, Any]]) -> dict[Any, Any]:
    found: dict[Any, Any] = {}
    for key, r in pairs:
        if found.setdefault(key, r) is not r and found[key] != r:
            raise ValueError(say("pair-given-twice", key=key))
    return found


def _key(pair: Any) -> Any:
    return ",".join(map(str, pair)) if isinstance(pair, tuple) else pair


Correlations = Annotated[
    Stated,
    BeforeValidator(_triples),
    Field(
        description=(
            "The correlations between results. Write A,B=0.6 for the laboratories A and B,"
            " or give a matrix in the order of the table's rows."
        )
    ),
]


def _refusal(message: str) -> InputError:
    return InputError(Fault(message, option="correlation"))


def _pairs_in(key: str, labs: set[str]) -> Iterator[tuple[str, str]]:
    """A label may have a comma of its own."""
    cuts = ((key[:i].strip(), key[i + 1 :].strip()) for i, c in enumerate(key[:500]) if c == ",")
    return ((a, b) for a, b in cuts if a in labs and b in labs)


def check_labels(measurands: Sequence[Measurand], stated: Stated) -> None:
    """A pair may be absent from some measurands, but not from all."""
    for key in stated if isinstance(stated, dict) else ():
        found = {
            (a, b)
            for each in measurands
            for a, b in _pairs_in(key, set(each.labs))
            if a != b or each.labs.count(a) > 1
        }
        if len(found) != 1:
            labs = {lab for each in measurands for lab in each.labs}
            unknown = [part for part in map(str.strip, key.split(",")[:2]) if part not in labs]
            near = next(filter(None, (nearest(part, labs) for part in unknown)), None)
            raise _refusal(say("unknown-pair", key=key, near=near))


def correlation_matrix(measurand: Measurand, stated: Stated, within_lab: float = 0.0) -> Floats:
    n, labs = len(measurand.rows), np.array(measurand.labs, dtype=object)
    if isinstance(stated, list):
        if [len(row) for row in stated] != [n] * n:
            raise _refusal(say("matrix-size", count=n, measurand=measurand.name))
        matrix = np.array(stated, dtype=float)
        if (
            within_lab
            or not np.allclose(matrix, matrix.T, rtol=0, atol=1e-12)
            or not np.allclose(matrix.diagonal(), 1, rtol=0, atol=1e-12)
        ):
            raise _refusal(say("matrix-form"))
    else:
        matrix = within_lab * (labs[:, None] == labs).astype(float)
        given: dict[frozenset[str], float] = {}
        for key, r in stated.items():
            for a, b in _pairs_in(key, set(measurand.labs)):
                if given.setdefault(frozenset((a, b)), r) != r:
                    raise _refusal(say("correlation-given-twice", lab=a, other=b))
                matrix[np.ix_(labs == a, labs == b)] = matrix[np.ix_(labs == b, labs == a)] = r
    np.fill_diagonal(matrix, 1)
    return matrix


def of_totals(measurand: Measurand, matrix: Floats) -> Floats:
    """The correlations of the whole errors: a stated one ties u alone, and not the transfer."""
    own = measurand.u_lab / measurand.u
    diluted: Floats = matrix * np.outer(own, own)
    np.fill_diagonal(diluted, 1)
    return diluted


def lower_factor(measurand: Measurand, matrix: Floats, order: Sequence[int]) -> Floats:
    """Cholesky's, of the results in this order. Not LAPACK's, whose last bits vary by machine."""
    chosen = matrix[np.ix_(order, order)]
    lower = np.eye(len(order))
    for j in np.flatnonzero((chosen != 0).sum(axis=1) > 1):
        column = chosen[j:, j] - np.einsum("ik,k->i", lower[j:, :j], lower[j, :j])
        if column[0] < _SINGULAR:
            places = [*np.flatnonzero(lower[j, :j]), j]
            tied = dict.fromkeys(measurand.labs[order[int(i)]] for i in places)
            raise _refusal(say("not-positive-definite", labs=list(tied), measurand=measurand.name))
        lower[j:, j] = column / np.sqrt(column[0])
    return lower


def quick_lower_factor(measurand: Measurand, matrix: Floats, order: Sequence[int]) -> Floats:
    """LAPACK's, for thousands of results. Ours then names the cause of a failure."""
    with suppress(np.linalg.LinAlgError), one_thread():
        lower = np.linalg.cholesky(matrix[np.ix_(order, order)])
        if lower.diagonal().min() ** 2 >= _SINGULAR:
            return np.asarray(lower)
    return lower_factor(measurand, matrix, order)


def included_first(measurand: Measurand) -> list[int]:
    """So that neither the order of rows nor an excluded result changes an included one."""
    rows = measurand.rows
    return sorted(range(len(rows)), key=lambda i: (not rows[i].include, rows[i].identity))
