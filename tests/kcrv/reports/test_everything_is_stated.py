"""A report states each option and each column that changes a figure (CCPR guidelines, 5.4).

Methods, options and columns come from the code's own tables, and an option's trial value from its
type. So one that is added fails here until the report states it.
"""

import re
from dataclasses import fields, replace
from functools import cache
from typing import get_args

import numpy as np
import pytest
from pydantic import ValidationError

import kcrv
from kcrv import Comparison, Measurement
from kcrv.methods import METHODS
from kcrv.methods.dark_uncertainty import hierarchical
from kcrv.methods.means import mean
from kcrv.methods.method import closed_form
from kcrv.montecarlo import chains
from kcrv.reports.content import capabilities
from kcrv.reports.structure import Cover, Subject
from testbed.tables import PLATE, REFLECTION
from tests.support.printed import method_of, sections_of, text_of

LABS = ["Alfa", "Bravo", "Delta", "Echo"]
RESPONSES = [9.4, 10.7, 10.2, 9.8]


def results(values, **columns):
    """With all that an option may need in order to have an effect."""
    rows = [
        Measurement(lab, x, u, u_transfer=0.5, date=f"202{n}-01-01", **columns)
        for n, (lab, x, u) in enumerate(zip(LABS, values, [0.5, 0.8, 0.6, 0.7], strict=True))
    ]
    return [replace(rows[0], dof=5, distribution="student-t"), *rows[1:]]


def lamps():
    return [
        Measurement(lab, x, 0.05, measured_by=reader, artefact="lamp", round=str(n))
        for lab, own in zip(LABS, [9.1, 10.9, 10.2, 9.7], strict=True)
        for n, (reader, x) in enumerate([(lab, own), (lab, own + 0.1), ("Pilot", 10)])
    ]


def untyped(file):
    """So that a report prints a cell that is changed, and not what the file had."""
    return [replace(row, typed=None) for row in kcrv.read(file).rows]


CLOSE, SCATTERED = [9.1, 10.9, 10.2, 9.7], [6.4, 13.6, 10.9, 8.8]
TABLES = {
    "close": results(CLOSE),
    "scattered": results(SCATTERED),
    "two": results(SCATTERED, measurand="First") + results(CLOSE, measurand="Second"),
    "two close": results(CLOSE, measurand="First") + results(CLOSE, measurand="Second"),
    "repeated": [*results(CLOSE), Measurement("Alfa", 9.9, 0.5, date="2025-01-01")],
    "lamps": lamps(),
    "complex": untyped(REFLECTION),
    "plate": untyped(PLATE),
}
CIPM = Comparison([*results([1.0, 1.3, 0.6, 0.9])[:3], Measurement("Golf", 1.1, 0.4)])
#: A table, and the options that are set beside the one on trial. A method may refuse some.
SETTINGS = [
    ("scattered", {}),
    ("two", {}),
    ("scattered", {"uncertainty": "knapp-hartung"}),
    ("scattered", {"uncertainty": "bootstrap"}),
    ("scattered", {"uncertainty": "bootstrap", "doe": "leave-one-out"}),
    ("scattered", {"estimator": "median"}),
]
#: Those that are tried only for an option that has had no effect so far.
RESERVES = [
    ("close", {}),
    ("repeated", {}),
    ("complex", {}),
    ("close", {"transfer_check": True}),
    ("scattered", {"value": 10, "u": 0.1, "lab": None}),
    ("close", {"use_dof": False}),
    ("close", {"normality": 0.999999}),
    ("two close", {}),
    ("repeated", {"first_stage": "laboratory-effects"}),
]
#: What a method cannot do without.
NEEDS = {
    "given-reference": {"lab": "Bravo"},
    **{name: {"correlation": 0.5} for name, each in METHODS.items() if each.links},
}
#: Each option gets those that its type allows. They have digits that rounding would lose.
TRIAL_VALUES = [
    *(0.654321, 0.987654, 1.23456, 2, 777, "Alfa", ["Alfa"]),
    *({"Alfa": 0.654321}, {"First": 0.654321}, {"Alfa,Delta": 0.654321}),
    [[1, 0, 0.654321, 0], [0, 1, 0, 0], [0.654321, 0, 1, 0], [0, 0, 0, 1]],
    {"Alfa": {0: 5.54321, 0.456: 6.32109, 1: 7.12345}},
    {"Alfa": np.linspace(5.5, 7.1, 50).tolist()},
    [{"lab": "Echo", "U": 1.23}],
]
#: These change what kind of table is needed, so they have tests of their own.
APART = {"pilot", "invariants", "linking_results"}
APART |= {"reasons"}  # it changes no figure


@pytest.fixture(autouse=True)
def short_chains(monkeypatch):
    """They need not converge to show whether an option has an effect."""
    monkeypatch.setattr(chains, "WARM_UP", 2)
    monkeypatch.setattr(hierarchical, "_FEWEST_SWEEPS", 4)
    monkeypatch.setattr(hierarchical, "scout", lambda model: None)


class Evaluation:
    """`figures` is None if the method refuses."""

    def __init__(self, method, rows, options):
        if method.name == "reference-function":
            rows = [
                replace(row, response=RESPONSES[n % 4], u_response=0.1) if not row.response else row
                for n, row in enumerate(rows)
            ]
        options = {"trials": 500} | NEEDS.get(method.name, {}) | options
        try:
            self.comparison = Comparison(rows)
            if method.links:
                cipm = cipm_for(rows, options.pop("cipm_method", "procedure-a"))
                self.result = kcrv.link(self.comparison, cipm, method.name, **options)
            else:
                self.result = kcrv.evaluate(self.comparison, method.name, threads=1, **options)
        except kcrv.InputError:
            self.figures = None
            return
        document = self.result.to_dict()
        for each in document["measurands"]:
            del each["warnings"]
            each.pop("warning_codes", None)
            for no_figure in ("reason", "reason_code", "path", "priors", "procedure_a"):
                each["details"].pop(no_figure, None)
        self.figures = document["measurands"], document["pooled"]

    def sections(self):
        """With no warnings, which might mention an option by chance."""
        quiet = [replace(each, warnings=[]) for each in self.result.measurands]
        return sections_of(self.comparison, replace(self.result, measurands=quiet))

    def account(self):
        """What the report says was done, without what came of it."""
        sections = self.sections()
        subject = Subject(Cover("K"), self.comparison, self.result)
        advice = capabilities.sections(subject, self.result.measurands)
        exclusions = [each for each in sections if each.title == "Exclusions and remarks"]
        return text_of([*method_of(sections), *advice, *exclusions])


def cipm_for(rows, method="procedure-a"):
    return _cipm(tuple(dict.fromkeys(row.measurand for row in rows)), method)


@cache
def _cipm(names, method):
    rows = (replace(row, measurand=name) for name in names for row in CIPM.rows)
    return kcrv.evaluate(Comparison(rows), method)


def is_allowed(method, name, value):
    try:
        method.options.model_validate({name: value})
    except ValidationError as error:
        return not any(each["loc"][:1] == (name,) for each in error.errors())
    return True


@cache
def schemas_of(options):
    return options.model_json_schema()["properties"]


def choices_of(method, name):
    """The words that it can be, or true and false, but for its default."""
    schema = schemas_of(method.options)[name]
    forms = schema.get("anyOf", [schema])
    found = [word for form in forms for word in form.get("enum", ())]
    found += [form["const"] for form in forms if "const" in form]
    found += [True, False] if schema.get("type") == "boolean" else []
    return [each for each in found if each != method.options.model_fields[name].default]


def values_of(method, name):
    """The first of each shape that its type allows."""
    shapes = {}
    for value in TRIAL_VALUES:
        if is_allowed(method, name, value) and value != method.options.model_fields[name].default:
            shape = repr(value) if isinstance(value, dict | list) else "single"
            shapes.setdefault(shape, value)
    return list(shapes.values())


def pieces(value):
    """What must be printed. A sample is too long, so its size stands for it."""
    match value:
        case dict():
            return [
                piece
                for key, each in value.items()
                for piece in ([] if key in ("lab", "U") else pieces(key)) + pieces(each)
            ]
        case list() if len(value) > 20:
            return [str(len(value))]
        case list():
            return [piece for each in value for piece in pieces(each)]
        case str():
            return value.split(",")
    return [] if value in (0, 1) else [str(value)]


def without_figures(text):
    return re.sub(r"[\d.]+", "", text)


def is_stated(value, is_choice, before, after):
    if is_choice:
        return without_figures(after) != without_figures(before)
    if after == before:
        return False
    after = after.replace("65.4321 %", "0.654321")
    # A label may have been there already, but a number must be new.
    return all(
        after.count(piece) > (0 if piece.isalpha() else before.count(piece))
        for piece in pieces(value)
    )


def trials_of(method, names, table, options):
    """Each option that changes a figure here, with its value and whether the report states it."""
    if not options.keys() <= method.options.model_fields.keys():
        return
    before = Evaluation(method, TABLES[table], options)
    if before.figures is None:
        return
    account = before.account()
    for name in names:
        choices = choices_of(method, name)
        for value in [*choices, *values_of(method, name)]:
            after = Evaluation(method, TABLES[table], options | {name: value})
            if after.figures not in (None, before.figures):
                yield name, value, is_stated(value, value in choices, account, after.account())


def faults_of(method):
    names = sorted(method.options.model_fields.keys() - APART)
    if method.links:
        names.remove("exclude")  # no regional result is in the reference value
    if method.name == "elster":
        names.remove("invariant")  # it refuses a ratio
    faults, tried = [], set()
    for setting in SETTINGS + RESERVES:
        wanted = [name for name in names if setting in SETTINGS or name not in tried]
        for name, value, stated in trials_of(method, wanted, *setting) if wanted else ():
            tried.add(name)
            faults += [] if stated else [f"{name}={value} is not stated, with {setting}"]
    return faults + [f"no setting gives {name} an effect" for name in names if name not in tried]


every_method = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)


@every_method
def test_every_option_that_changes_a_figure_is_stated(method):
    assert faults_of(method) == []


def test_a_new_option_is_found_out(monkeypatch):
    class Options(mean.MeanOptions):
        stretch: float = 1.0
        doubled: bool = False

    def evaluate(measurand, options):
        k = options.k * options.stretch * (2 if options.doubled else 1)
        return mean.evaluate(measurand, options.model_copy(update={"k": k}))

    method = replace(mean.METHOD, options=Options, plan=closed_form(evaluate))
    monkeypatch.setitem(METHODS, "mean", method)
    found = {fault.partition(" is not")[0] for fault in faults_of(method)}
    assert found == {"stretch=0.654321", "doubled=True"}


#: What the method of analysis must have, if the column changes a figure.
SPOKEN_OF = {
    **dict.fromkeys(("lab", "measurand", "unit"), ""),
    "value": "x_i|z_i|y_i",
    "u": r"u_i|u\(y_i\)|u_\{\\mathrm\{Re",
    "include": "included|linking",
    "dof": "ν_i",
    "distribution": "stated another distribution|stated distribution",
    "u_transfer": r"u_T",
    "artefact": "artefact",
    "date": "date",
    "round": "rounds",
    "measured_by": "for the pilot",
    "u_rel_repro": "u_repro",
    "u_rel_add": "u_add",
    "u_rel_scale": r"\{scale\}",
    "u_rel_round": r"\{round\}",
    "value_imag": "imaginary",
    "u_imag": r"\{Im\}",
    "r": "r_i",
    "response": "response y_i",
    "u_response": r"u\^2\(y_i\)",
    "point": "points",
    "axis": "axis",
    "u_shared": "u_S",
    "u_b": "Type B",
    "against": "against",
    "reference": "x_ref,i",
    "u_reference": r"u\^2\(x_",
}


def other_cell(column, row):
    now = getattr(row, column.name)
    if column.name == "distribution":
        return "triangular"
    if isinstance(now, bool):
        return not now
    if float in (column.type, *get_args(column.type)):
        return round(1.01 * now, 4) if now else 0.4321 + 4 * (column.name == "dof")
    return "2031-07-19"  # both a text and a date


def numbers_in(figures):
    """Labels and units are no figures."""
    if isinstance(figures, dict):
        return numbers_in(list(figures.values()))
    if isinstance(figures, list | tuple):
        return [number for each in figures for number in numbers_in(each)]
    if isinstance(figures, float):
        return [f"{figures:.9g}"]  # a tag may change the order of a sum
    return [] if isinstance(figures, str) else [figures]


def unstated_columns(method, rows, options):
    """The first result gets another cell in each column."""
    before = Evaluation(method, rows, options)
    assert before.figures
    for column in (each for each in fields(Measurement) if each.compare):
        if column.name == "kept":
            continue  # only the registry sets it, for an edition of a continuing comparison
        if column.name in ("expired", "value_digits"):
            continue  # the one takes a verdict away, and the other is a part of the value
        if column.name in ("point", "axis") and not rows[0].point:
            continue  # without distances, they only choose other random numbers
        cell = other_cell(column, rows[0])
        after = Evaluation(method, [replace(rows[0], **{column.name: cell}), *rows[1:]], options)
        if not after.figures or numbers_in(after.figures) == numbers_in(before.figures):
            continue
        sections = after.sections()
        submitted = [each for each in sections if each.title == "Results of the participants"]
        if ("excluded" if cell is False else str(cell)) not in text_of(submitted):
            yield f"{column.name} is not printed"
        if not re.search(SPOKEN_OF[column.name], text_of(method_of(sections))):
            yield f"{column.name} is not explained"


BARE = [Measurement(row.lab, row.value, row.u) for row in TABLES["close"]]


@every_method
@pytest.mark.parametrize("rows", [BARE, TABLES["scattered"]], ids=["bare", "full"])
def test_every_column_that_changes_a_figure_is_printed_and_explained(method, rows):
    assert list(unstated_columns(method, rows, {})) == []


@pytest.mark.parametrize(
    ("name", "rows", "options"),
    [
        ("weighted-mean-cutoff", TABLES["lamps"], {"pilot": "Pilot"}),
        ("mean", [replace(row, u_rel_scale=0.004) for row in lamps()], {"pilot": "Pilot"}),
        ("procedure-a", TABLES["complex"], {}),
        ("mean", TABLES["complex"], {}),
        ("extended-chi2", TABLES["plate"], {"invariants": "distances"}),
        ("least-squares", TABLES["repeated"], {"drift": "linear"}),
        (
            "laboratory-effects",
            [replace(r, u_shared=0.2) for r in TABLES["repeated"]],
            {"drift": "linear"},
        ),
        (
            "given-reference",
            [replace(r, reference=9.5, u_reference=0.1) for r in BARE],
            {"lab": None},
        ),
        ("dersimonian-laird", BARE, {"uncertainty": "bootstrap"}),
        ("dersimonian-laird", BARE, {"uncertainty": "bootstrap", "doe": "leave-one-out"}),
        ("reference-function", [replace(BARE[0], response=9.4, u_response=0.1), *BARE[1:]], {}),
    ],
)
def test_so_are_the_columns_of_other_kinds_of_table(name, rows, options):
    assert list(unstated_columns(METHODS[name], rows, options)) == []


def test_the_pilot_is_named():
    account = Evaluation(METHODS["mean"], TABLES["lamps"], {"pilot": "Pilot"}).account()
    assert "from the pilot, Pilot," in account


def test_a_given_reference_value_has_all_its_digits():
    options = {"lab": None, "value": 9.87654321012, "u": 1.23456789e-12}
    account = Evaluation(METHODS["given-reference"], BARE, options).account()
    assert "9.87654321012" in account
    assert "1.23456789 × 10⁻¹²" in account


def test_an_option_that_the_chosen_method_ignores_is_not_claimed():
    options = {"doe": "leave-one-out", "normality": 0.999999}
    found = Evaluation(METHODS["decision-tree"], TABLES["close"], options)
    assert found.result.measurands[0].method == "weighted-median"
    assert "that the other" not in found.account()
