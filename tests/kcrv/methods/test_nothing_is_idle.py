"""For every method, each column and each option changes the result, is named, or is refused.

Methods, columns and options all come from the code's own tables, and their trial values from their
types, so a new one is covered as it stands.
"""

import re
from dataclasses import fields, replace
from typing import get_args

import numpy as np
import pytest
from pydantic import ValidationError

import kcrv
from kcrv import Comparison, Measurement
from kcrv.methods import METHODS
from kcrv.methods.dark_uncertainty import hierarchical_jumps
from kcrv.model.measurement import DISTRIBUTIONS
from kcrv.montecarlo import chains
from testbed.tables import table

X, U = np.array([9.1, 10.9, 10.2, 9.7, 10.5]), [0.5, 0.8, 0.6, 0.7, 0.9]
TABLES = {
    "consistent": table(X, U),
    "scattered": table(10 + 4 * (X - 10), U, dof=[5, None, 8, None, None]),
}
CIPM = table([1.0, 1.3, 0.6], [0.4, 0.5, 0.3])
#: Each option gets the first of these that its type allows.
TRIAL_VALUES = [
    *(0.65, 3, 700, "A", ["A"], {"A": 0.7}, {"A,B": 0.7}, {"A": {0: 8.2, 1: 10}}),
    {"A": np.linspace(8.2, 10, 50).tolist()},
    [{"lab": "A", "U": 1}],
    {"A": "Late."},
]
# The Type B part is in u already, and a reason is only for a result that is excluded.
COLUMNS = [e for e in fields(Measurement) if e.compare and e.name not in ("u_b", "reason")]


@pytest.fixture(autouse=True)
def short_chains(monkeypatch):
    monkeypatch.setattr(chains, "WARM_UP", 5)
    monkeypatch.setattr(chains, "CHAINS", 16)
    monkeypatch.setattr(hierarchical_jumps, "_SETTLING", 5)
    monkeypatch.setattr(hierarchical_jumps, "_WATCHED", 10)


def outcome(method, comparison, options):
    """Its numbers and its warnings; None if it is refused."""
    options = {"trials": 500} | options
    try:
        if method.links:
            result = kcrv.link(comparison, CIPM, method.name, **options)
        else:
            result = kcrv.evaluate(comparison, method.name, **options)
    except kcrv.InputError:
        return None
    (found,) = result.to_dict()["measurands"]
    found["details"].pop("priors", None)  # these only repeat the options
    return found, found.pop("warnings")


def is_allowed(method, name, value):
    try:
        method.options.model_validate({name: value})
    except ValidationError as error:
        return not any(each["loc"][:1] == (name,) for each in error.errors())
    return True


def other_values(method, name):
    field = method.options.model_fields[name]
    schema = method.describe()["options"][name]
    if schema.get("type") == "boolean":
        return [not field.default]
    if "enum" in schema:
        others = [each for each in schema["enum"] if each != field.default]
        return others[-1:] if field.default == "auto" else others  # auto is one of the others
    allowed = [each for each in TRIAL_VALUES if is_allowed(method, name, each)]
    assert allowed, f"no trial value suits the type of {name}"
    return allowed[:1]


def baseline(method, comparison):
    """With no option, or with the first one that the method cannot do without."""
    singles = (
        {name: value}
        for name in method.options.model_fields
        for value in other_values(method, name)
    )
    for options in ({}, *singles):
        if found := outcome(method, comparison, options):
            return options, found
    raise AssertionError(f"{method.name} refuses the plain table")


def is_heeded(name, before, after):
    if after is None or after[0] != before[0]:
        return True
    telling = (text for text in after[1] if text not in before[1] or "does not" in text)
    return any(re.search(rf"\b{name}s?\b", text) for text in telling)


def other_cell(column, row):
    now = getattr(row, column.name)
    if column.name == "distribution":
        return DISTRIBUTIONS[2]
    if isinstance(now, bool):
        return not now
    if float in (column.type, *get_args(column.type)):
        return 1.3 * now if now else 3.0
    return "2024-01-31"  # both a text and a date


def suited(method, comparison):
    if method.name != "reference-function":
        return comparison
    pairs = zip(comparison.rows, [9.4, 10.7, 10.2, 9.8, 10.1], strict=True)
    return Comparison(replace(row, response=float(y), u_response=0.1) for row, y in pairs)


every_case = pytest.mark.parametrize(
    ("method", "comparison"),
    [
        pytest.param(m, suited(m, c), id=f"{m.name}-{n}")
        for m in METHODS.values()
        for n, c in TABLES.items()
    ],
)


@every_case
def test_every_option(method, comparison):
    options, before = baseline(method, comparison)
    idle = [
        (name, value)
        for name in method.options.model_fields.keys() - options.keys()
        for value in other_values(method, name)
        if not is_heeded(name, before, outcome(method, comparison, options | {name: value}))
    ]
    assert idle == []


@every_case
def test_every_column(method, comparison):
    options, before = baseline(method, comparison)
    idle = []
    for column in (each for each in COLUMNS if each.name != "kept"):  # only the registry sets it
        *others, last = comparison.rows
        changed = replace(last, **{column.name: other_cell(column, last)})
        try:
            after = outcome(method, Comparison([*others, changed]), options)
        except kcrv.InputError:
            after = None
        if not is_heeded(column.name, before, after):
            idle.append(column.name)
    assert idle == []
